"""Tenants, and a labeling's own part of the graph, as a Python program meets them."""

from concurrent.futures import ThreadPoolExecutor, wait

import networkx as nx
import pytest

import stoc
from stoc import InputError, NotFoundError
from stoc_core.explain import baseline

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
COUNTRIES = {"north": ("Norway", "Sweden"), "south": ("Spain", "Italy")}


def two_tenants():
    """Each has two cliques of six, which differ in country. All speak their tenant's language."""
    graph = nx.Graph()
    for tenant, countries in COUNTRIES.items():
        for side, country in enumerate(countries):
            keys = [f"{tenant}{side}{index}" for index in range(6)]
            values = {"country": country, "language": f"{tenant}ish", "age": 30 + 20 * side}
            graph.add_nodes_from(keys, tenant=tenant, **values)
            graph.add_edges_from(nx.complete_graph(keys).edges)
        graph.add_edge(f"{tenant}00", f"{tenant}10")
    graph.add_edge("north01", "south01")
    graph.add_node("stray", country="Norway")
    graph.add_edge("stray", "north02")
    return stoc.from_networkx(graph)


def accounts(**selection):
    """Three accounts of each tenant share a phone, which has no tenant."""
    graph = nx.Graph()
    graph.add_node("phone", labels=["Phone"])
    for tenant in COUNTRIES:
        for index in range(3):
            graph.add_node(f"{tenant}{index}", labels=["Account"], tenant=tenant)
            graph.add_edge(f"{tenant}{index}", "phone")
    return stoc.from_networkx(graph, labels="labels", **selection)


@pytest.mark.parametrize("options", [{}, {"method": "stoc", "mode": "sc", "tau": 0.1}])
def test_no_answer_crosses_a_partition(options):
    result = stoc.cluster(two_tenants(), partition_by="tenant", **options)
    assert sorted(map(len, result.to_sets())) == [6] * 4
    assert result.summary()["partitionCount"] == 2
    assert {each.node[:5] for each in result.similar("north01", 100)} == {"north"}
    assert {each.node[:5] for each in result.around("north01", tau=1)} == {"north"}
    with pytest.raises(InputError, match="different partitions"):
        result.distance("north01", "south01")

    described = result.describe(result.community("north01"))
    traits = {each["value"]: each["shareOverall"] for each in described["traits"]}
    assert traits["Norway"] == 0.5
    assert not {"northish", "north"} & traits.keys()
    rival = result.community("north11")
    assert [each["communityId"] for each in described["neighbours"]] == [rival]
    runner_up = result.explain("north01")["runnerUp"]
    assert runner_up is None or runner_up["communityId"] == rival


def test_a_member_without_the_value_has_no_label(tmp_path):
    result = stoc.cluster(two_tenants(), "stoc", partition_by="tenant", write_name=True)
    assert result.labels["stray"] is result.community("stray") is None
    with pytest.raises(NotFoundError, match="no single value of 'tenant'"):
        result.similar("stray")
    assert result.seed("stray") is None
    result.to_csv(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().replace('"', "").splitlines()[-1] == "stray,,,"
    assert result.summary()["warnings"] == [
        "Members without a single value of 'tenant' get no label: 1.",
        "Relationships between nodes that differ in 'tenant' are ignored: 1.",
    ]


def test_a_frame_has_no_seed_for_a_member_without_the_value():
    graph = nx.empty_graph(2)
    graph.nodes[1]["tenant"] = "north"
    result = stoc.cluster(stoc.from_networkx(graph), "stoc", partition_by="tenant")
    assert result.to_pandas()["seed"].to_dict() == {0: None, 1: 1}


def test_a_node_that_changes_its_tenant_moves():
    live = stoc.Live(two_tenants(), "components", partition_by="tenant")

    def move(key, **properties):
        return live.apply({"op": "node", "id": key, "properties": properties})

    assert move("north01", tenant="south") == {"north01": live.community("south00")}
    assert move("stray", tenant="north") == {"stray": live.community("north00")}
    assert move("stray") == {"stray": None}


def test_no_query_sees_a_node_halfway_between_tenants(monkeypatch):
    live = stoc.Live(two_tenants(), "components", partition_by="tenant")
    north, asked = live.community("north00"), []
    with ThreadPoolExecutor(1) as thread:

        def ask_before_publishing(_):
            asked.append(thread.submit(live.describe, north))
            wait(asked, timeout=0.2)

        live.describe(north)
        monkeypatch.setattr(live._engine, "reserve_ids", ask_before_publishing)
        live.apply({"op": "node", "id": "north01", "properties": {"tenant": "south"}})
    assert asked[0].result()["neighbours"] == []


def test_a_node_that_has_left_a_large_tenant_is_no_longer_compared(monkeypatch):
    monkeypatch.setattr(baseline, "_is_stale", lambda *_: False)  # as after a few changes in many
    live = stoc.Live(two_tenants(), "components", partition_by="tenant")
    assert live.explain("north00")["runnerUp"] is None
    moved = {"tenant": "south", "country": "Norway", "language": "northish", "age": 30}
    live.apply({"op": "node", "id": "north01", "properties": moved})
    assert live.explain("north00")["runnerUp"] is None


def test_a_tenant_may_be_a_neighbour():
    graph = nx.Graph()
    graph.add_nodes_from("abcd", labels=["User"])
    graph.add_nodes_from("NS", labels=["Tenant"])
    graph.add_edges_from(["ab", "bc", "cd"], type="KNOWS")
    graph.add_edges_from(["aN", "bN", "cS", "dS"], type="IN")
    selection = {"members": ["User"], "attributes": {"tenant": {"via": "IN"}}}
    graph = stoc.from_networkx(graph, labels="labels", **selection)
    live = stoc.Live(graph, "components", partition_by="tenant")
    assert sorted(map(sorted, live.to_sets())) == [["a", "b"], ["c", "d"]]
    edge = {"source": "c", "type": "IN"}
    live.apply([edge | {"op": "delete-edge", "target": "S"}, edge | {"op": "edge", "target": "N"}])
    assert live.to_sets() == [{"a", "b", "c"}, {"d"}]


def test_a_shared_carrier_counts_within_each_partition():
    graph = accounts(members=["Account"])
    result = stoc.cluster(graph, "components", partition_by="tenant", max_degree=3)
    assert result.members("south0") == ["south0", "south1", "south2"]
    carriers = result.describe(result.community("north0"))["carriers"]
    assert carriers == [{"node": "phone", "memberCount": 3}]
    assert len(stoc.cluster(graph, "components", max_degree=3).communities()) == 6
    assert graph.keys.slots == 7  # the caller's graph has no copies


def test_a_labeling_takes_its_own_part():
    rings = stoc.cluster(accounts(), "components", members=["Account"])
    assert (set(rings.labels.values()), len(rings.labels)) == ({0}, 6)
    apart = stoc.cluster(accounts(), "components", node_labels=["Account"])
    assert len(apart.communities()) == len(apart.labels) == 6
    with pytest.raises(NotFoundError, match="outside the labeling's part"):
        apart.community("phone")


@pytest.mark.parametrize(
    ("selection", "options", "cause"),
    [
        ({}, {"partition_by": "tenent"}, "Did you mean 'tenant'"),
        ({"attributes": {}}, {"partition_by": "tenant"}, "keep_properties"),
        ({}, {"node_labels": ["Acount"]}, "Did you mean 'Account'"),
        ({}, {"relationship_types": ["USES"]}, "no relationship type 'USES'"),
        ({"members": ["Account"]}, {"node_labels": ["Phone"]}, "select no member"),
        ({"members": ["Account"]}, {"members": ["Phone"]}, "read with other members"),
    ],
)
def test_a_part_that_is_not_there_is_refused(selection, options, cause):
    with pytest.raises(InputError, match=cause):
        stoc.cluster(accounts(**selection), **options)
