"""Conditions, windows and weights by type, through the readers and `Live`."""

import re
from datetime import UTC, date, datetime

import networkx as nx
import pandas as pd
import pytest

import stoc
from tests import ROOT

NODES = """id,:LABEL,Active,country
ada,Customer,TRUE,NO
bo,Customer,false,SE
cy,Customer,true,SE
di,Customer,true,
tea,Product,,
jam,Product,,
"""
EDGES = """source,target,type,time,amount,weight
ada,tea,ORDERED,31.12.2025,20,5
ada,tea,ORDERED,15.01.2024,30,5
bo,tea,ORDERED,01.06.2025,7,5
bo,jam,ORDERED,01.06.2025,,5
cy,jam,ORDERED,01.02.2026,9,5
cy,jam,ORDERED,,9,5
di,jam,ORDERED,01.06.2025,9,5
ada,bo,KNOWS,long ago,n/a?,5
"""
WHERE = {
    "Customer": {"active": True, "country": ["NO", "SE"]},
    "ORDERED": {"time": {"last": "P12M"}},
}
SETTINGS = {"where": WHERE, "as_of": date(2026, 1, 1), "weight": {"ORDERED": "amount"}}
BO_IS_BACK = {"op": "node", "id": "bo", "properties": {"active": True, "country": "SE"}}

pytestmark = pytest.mark.filterwarnings("ignore:.*(is read as|are not used)")


@pytest.fixture
def read(save):
    files = save("nodes.csv", NODES), save("edges.csv", EDGES)
    return lambda **settings: stoc.read_files(*files, **SETTINGS | settings)


def edges_of(graph):
    links, rows = graph.links.arrays, graph.passing_edges()
    return sorted((*graph.keys.texts(links.ends[row]), links.weights[row]) for row in rows)


def test_a_node_that_enters_brings_its_edges_from_the_file(read):
    graph = read(attributes={})
    assert (graph.node_count, edges_of(graph)) == (4, [("ada", "tea", 20)])
    live = stoc.Live(graph, "components")
    assert live.labels.keys() == {"ada", "cy", "tea", "jam"}
    assert live.summary()["attributes"] == {}
    with pytest.raises(stoc.StocError, match="does not meet the conditions"):
        live.community("bo")

    live.apply([BO_IS_BACK])
    assert edges_of(live.graph) == [
        ("ada", "bo", 1),
        ("ada", "tea", 20),
        ("bo", "jam", 1),
        ("bo", "tea", 7),
    ]
    assert live.apply([BO_IS_BACK | {"properties": {"country": "SE"}}])["bo"] is None
    assert edges_of(live.graph) == edges_of(graph)


def test_a_caller_moves_the_windows_but_not_back(read):
    live = stoc.Live(read(), "components")
    assert (live.apply([]), live.as_of) == ({}, datetime(2026, 1, 1, tzinfo=UTC))
    live.apply([], as_of="2026-12-31T01:00:00+01:00")
    assert edges_of(live.graph) == [("cy", "jam", 9)]
    assert live.summary()["asOf"] == "2026-12-31T00:00:00Z"
    with pytest.raises(stoc.InputError, match="cannot go back"):
        live.apply([BO_IS_BACK], as_of="2026-12-30")
    assert "bo" not in live.labels


def test_exports_and_measures_leave_out_what_fails(read, tmp_path):
    result = stoc.cluster(graph := read(), "components")
    result.to_file(tmp_path / "out.graphml")
    written = nx.read_graphml(tmp_path / "out.graphml")
    assert (set(written), [*written.edges()]) == (set(result.labels), [("ada", "tea")])
    assert stoc.measures.density(graph, result.labels) == 1


@pytest.mark.parametrize(
    ("where", "told"),
    [
        ({"Custmer": {"active": True}}, "no such label or relationship type.*mean 'Customer'"),
        ({"Customer": {"activ": True}}, "no Customer node has the property 'activ'"),
        ({"Customer": {"country": "no"}}, "condition on 'country'.*like 'NO', 'SE'"),
        ({"Customer": {"country": "NO", "active": False}}, "meets all of its conditions"),
        ({"ORDERED": {"day": {"last": "P1D"}}}, "no ORDERED relationship has the property 'day'"),
        ({"ORDERED": {"time": {"last": "PT1H"}}}, "as of 2026-01-01T00:00:00Z.*like 2025-12-31"),
        ({"Customer": {"active": True}}, "as_of has no effect"),
    ],
)
def test_a_condition_that_nothing_meets_is_reported(read, where, told):
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        read(where=where)
    assert any(re.search(told, str(each.message)) for each in caught)


def test_the_report_comes_and_goes(read):
    live = stoc.Live(read(), "components")
    with pytest.warns(UserWarning, match="no ORDERED relationship meets"):
        live.apply([], as_of="2030-01-01")
    order = {"op": "edge", "source": "cy", "target": "tea", "type": "ORDERED"}
    live.apply([order | {"properties": {"time": date(2029, 5, 1)}}])
    assert not any("graph.where" in warning for warning in live.summary()["warnings"])


def test_messages_that_would_silently_miss_their_conditions(read):
    live = stoc.Live(read(), "components")
    edge = {"op": "edge", "source": "ada", "target": "tea"}
    for name in "time", "amount":
        with pytest.raises(stoc.InputError, match=f"'{name}' belongs inside"):
            live.apply([edge | {"type": "ORDERED", name: 1}])
    with pytest.raises(stoc.InputError, match="has the weight -1"):
        live.apply([edge | {"type": "ORDERED", "properties": {"amount": -1}}])
    with pytest.warns(UserWarning, match="had no type.*ORDERED"):
        live.apply([edge])


def test_weights_by_type_name_what_is_wrong(read):
    with pytest.raises(stoc.InputError, match=r"weight of ORDERED\. Did you mean 'amount'"):
        read(weight={"ORDERED": "amont"})
    with pytest.raises(stoc.InputError, match="Did you mean 'ORDERED'"):
        read(weight={"ORDERD": "amount"})
    with pytest.warns(UserWarning, match=r"were skipped \(1 in all\): 'n/a\?' on line 9"):
        read(weight={"KNOWS": "amount"})


def test_frames_and_networks_take_the_same_settings():
    times = pd.to_datetime(["2025-06-01", "2024-06-01", None]).tz_localize("Europe/Oslo")
    edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4], "time": times, "n": [3, 4, 5]})
    edges["type"] = "T"
    nodes = pd.DataFrame({"id": [1, 2, 3, 4], "ok": [True, True, True, False]})
    where = {"all_nodes": {"ok": True}, "all_edges": {"time": {"last": "P1Y"}}}
    settings = {"where": where, "as_of": pd.Timestamp("2026-01-01"), "weight": {"T": "n"}}
    network = nx.from_pandas_edgelist(edges, edge_attr=True)
    nx.set_node_attributes(network, dict(zip(nodes["id"], nodes["ok"], strict=True)), "ok")
    for graph in (
        stoc.from_pandas(nodes, edges, **settings),
        stoc.from_networkx(network, **settings),
    ):
        assert (graph.node_count, edges_of(graph)) == (3, [("1", "2", 3)])


def test_via_attributes_follow_their_window_and_can_be_tested(read):
    where = {"ORDERED": WHERE["ORDERED"], "Customer": {"bought": "jam"}}
    settings = {"node_labels": ["Customer"], "attributes": {"bought": {"via": "ORDERED"}}}
    live = stoc.Live(read(where=where, **settings), "components")
    assert live.labels.keys() == {"bo", "di"}
    live.apply([], as_of="2026-02-01")
    assert live.labels.keys() == {"bo", "cy", "di"}
    order = {"op": "edge", "source": "ada", "target": "jam", "type": "ORDERED"}
    live.apply([order | {"properties": {"time": "2026-05-01"}}], as_of="2026-06-01")
    assert live.labels.keys() == {"ada", "cy"}


def test_the_example_in_the_manual():
    [code] = re.findall(r"```python\n(.*?)```", (ROOT / "docs/filters.md").read_text(), re.DOTALL)
    assert "assert" in code
    exec(code, {})
