from random import Random

import pytest

import stoc
from tests.model import Model, clique
from tests.stoc.service.data_sets import read_rows
from tests.stoc.service.harness import groups_of, neo4j_table, stored_labels
from tests.stoc.service.planted import (
    GROUP_SIZE,
    PLANTED_OPTIONS,
    load_planted,
    planted_groups,
    properties_of,
    write_csv,
)

FIRST_GROUP = [str(node) for node in range(GROUP_SIZE)]


def test_from_files_to_live_queries(tmp_path):
    people = [["id", "age"], ["ada", 36], ["bo", 37], ["cy", 70], ["di", 71]]
    nodes = write_csv(tmp_path / "nodes.csv", people)
    edges = write_csv(tmp_path / "edges.csv", [["source", "target"], ["cy", "di"]])
    graph = stoc.read_files(str(nodes), str(edges))
    result = stoc.cluster(graph, method="stoc", alpha_s=0.4)
    assert result.labels["cy"] == result.labels["di"] == 0
    assert result.summary()["communityCount"] == 3

    live = stoc.Live(graph, method="stoc")
    moved = live.apply([{"op": "edge", "source": "ada", "target": "bo"}])
    assert len(moved) == 1
    assert live.labels == result.labels | moved
    assert live.community("ada") == live.community("bo")
    assert [near.node for near in live.around("ada", tau=0.3)] == ["ada", "bo"]
    assert [near.node for near in live.similar("ada", top=10)] == ["bo", "cy", "di"]
    assert graph.edge_count == 1


def test_a_result_answers_by_key(graph, tmp_path):
    result = stoc.cluster(graph, **PLANTED_OPTIONS)
    assert repr(result) == "<Result: 3 communities of 24 nodes>"
    assert groups_of(result.labels) == planted_groups(3)
    assert result.community(3) == result.labels["3"]
    assert result.members(3) == FIRST_GROUP
    assert result.members("3", limit=2) == FIRST_GROUP[:2]
    assert stoc.cluster(graph, "stoc", **PLANTED_OPTIONS).seed(3) in FIRST_GROUP
    assert result.communities() == dict.fromkeys(range(3), GROUP_SIZE)
    assert result.distance(1, 7) == pytest.approx(1 / 9)
    result.to_csv(tmp_path / "labels.csv")
    rows = read_rows(tmp_path / "labels.csv")
    assert {row["id"]: int(row["community"]) for row in rows} == result.labels


def test_around_needs_no_clustering(graph):
    circle = stoc.around(graph, 3, **PLANTED_OPTIONS)
    assert circle == stoc.cluster(graph, **PLANTED_OPTIONS).around(3)
    assert sorted(near.node for near in circle) == FIRST_GROUP
    assert stoc.around(graph, 3, limit=1, **PLANTED_OPTIONS) == [stoc.Neighbour("3", 0)]


@pytest.mark.parametrize("question", ["community", "seed", "members", "around", "similar"])
def test_an_unknown_node_is_named(graph, question):
    with pytest.raises(stoc.UnknownNodeError, match="No node has the key 'zed'"):
        getattr(stoc.cluster(graph), question)("zed")


@pytest.mark.parametrize(
    "run",
    [stoc.cluster, stoc.Live, lambda graph, **options: stoc.around(graph, 3, **options)],
    ids=["cluster", "Live", "around"],
)
def test_wrong_names_do_not_pass_unnoticed(graph, run):
    with pytest.raises(stoc.InputError, match="Did you mean 'tau'"):
        run(graph, tao=0.3)
    with pytest.raises(stoc.InputError, match="Did you mean 'city'"):
        run(graph, attributes={"citty": "categorical"})
    with pytest.warns(UserWarning, match="No node has the property 'height'"):
        run(graph, attributes={"height": "numeric"})


def test_a_list_of_changes_applies_whole_or_not_at_all(graph):
    live = stoc.Live(graph)
    with pytest.raises(stoc.InputError, match="Change 2"):
        live.apply([{"op": "delete-node", "id": 3}, {"op": "edge"}])
    assert "3" in live.labels
    assert live.apply([]) == {}
    assert live.apply({"op": "delete-node", "id": 3})["3"] is None
    assert "3" not in live.labels


@pytest.mark.slow
@pytest.mark.parametrize("method", ["blend", "stoc"])
def test_live_reports_the_labels_that_changed(graph, method):
    random, live = Random(1), stoc.Live(graph, method, min_size=2, alpha_s=0.5)
    for turn in range(1, 60):
        changes = []
        for node in random.sample(range(24 + 3 * turn), 5):
            changes += [
                {"op": "node", "id": node, "properties": properties_of(node)},
                {"op": "edge", "source": node, "target": node ^ 1},
                {"op": "edge", "source": node, "target": node ^ 2},
            ]
        changes.append({"op": "delete-node", "id": random.randrange(24 + turn)})
        before, runs = live.labels, live.summary()["freshRuns"]
        moved = live.retune() if turn % 20 == 0 else live.apply(changes)
        after = live.labels
        changed = {key: label for key, label in after.items() if label != before.get(key)}
        changed |= dict.fromkeys(before.keys() - after.keys())
        assert changed.items() <= moved.items()
        assert all(after.get(key) == label for key, label in moved.items())
        # Only a tuning that follows a batch can move a node back to where it was.
        assert moved == changed or live.summary()["freshRuns"] > runs
    if method == "stoc":
        fresh = stoc.cluster(live.graph, method, min_size=2, **live.tuned)
        assert groups_of(live.labels) == groups_of(fresh.labels)


def test_from_neo4j_and_back(neo4j, neo4j_server, graph):
    load_planted(neo4j, 3)
    table = neo4j_table(neo4j_server)
    result = stoc.cluster(stoc.from_neo4j(**table, key="id"))
    assert stoc.from_neo4j(table["uri"], auth=("neo4j", table["password"])).node_count == 24
    with pytest.raises(stoc.InputError, match="auth must be"):
        stoc.from_neo4j(table["uri"], auth="secret")
    assert result.labels == stoc.cluster(graph).labels
    assert (result.to_neo4j(), result.to_neo4j(), result.to_neo4j("my circle")) == (24, 0, 24)
    assert stored_labels(neo4j, "id") == stored_labels(neo4j, "id", "my circle") == result.labels
    for taken in ("id", "city"):
        with pytest.raises(stoc.InputError, match="a key or an attribute"):
            result.to_neo4j(taken)
    with pytest.raises(stoc.InputError, match="did not come from Neo4j"):
        stoc.cluster(graph).to_neo4j()


@pytest.mark.parametrize("method", ["blend", "stoc", "components"])
def test_a_stream_deletes_the_last_edge_and_the_last_node(method):
    live = stoc.Live(Model(clique("ab")).graph(), method=method)
    live.apply({"op": "delete-edge", "source": "a", "target": "b"})
    assert [live.members(key) for key in "ab"] == [["a"], ["b"]]
    live.apply([{"op": "delete-node", "id": key} for key in "ab"])
    assert (live.labels, live.summary()["communityCount"]) == ({}, 0)
