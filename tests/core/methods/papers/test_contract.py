"""What every method owes its users, whatever it is good at."""

import json
from functools import cache
from random import Random

import pytest

import stoc
from stoc_core.graph.selection import Selection
from stoc_core.methods.registry import METHODS
from tests.changes import PutEdge, PutNode
from tests.core.churn import ATTRIBUTES, Churn
from tests.core.methods.papers.problems import COUNTING
from tests.model import BATCH_METHODS, Model, clique, partition

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

every_method = pytest.mark.parametrize("method", METHODS)

LEFT, RIGHT = ([f"{side}{number}" for number in range(8)] for side in "ab")
SIDES = {frozenset(LEFT), frozenset(RIGHT)}
VALUES = {
    "age": (25, 55),
    "city": ("Oslo", "Rome"),
    "tags": (["go", "tea"], ["ski", "art"]),
    "taste": ([1, 0.1, 0], [0, 0.1, 1]),
    "home": ({"x": 0, "y": 1}, {"x": 9, "y": 8}),
}
"""One attribute of each kind, and its value on either side."""


def values(side, names=VALUES):
    return {name: VALUES[name][side] for name in names}


def sides(names=VALUES):
    return [*clique(LEFT, **values(0, names)), *clique(RIGHT, **values(1, names))]


def graph_of(changes, names=VALUES, **selection):
    attributes = {name: ATTRIBUTES[name] for name in names}
    return Model(changes, Selection.parse({"attributes": attributes, **selection}, "")).graph()


def check(result, keys):
    """Exactly these nodes have a label, and all that is said of them fits it."""
    assert result.labels.keys() == set(keys)
    sizes = result.communities()
    assert sorted(sizes.values()) == sorted(map(len, partition(result.labels)))
    for key, shares in result.memberships.items():
        assert next(iter(shares)) == result.labels[key]
        assert shares.keys() <= sizes.keys()
        assert list(shares.values()) == sorted(shares.values(), reverse=True)
        assert all(0 < share <= 1 for share in shares.values())
        assert sum(shares.values()) < 1.001 or set(shares.values()) == {1}
    json.dumps(result.summary(), allow_nan=False)
    return result


def groups_among(result, keys):
    return partition({key: result.labels[key] for key in keys})


@cache
def messy():
    """Hubs, weights, parallel edges, several types and many missing values."""
    return Model(Churn(Random(3), 60).start(2.5))


@pytest.mark.slow
@every_method
def test_the_order_of_rows_does_not_matter(method):
    one, other = (
        stoc.cluster(messy().graph(Random(order)), method, attributes=ATTRIBUTES)
        for order in range(2)
    )
    check(one, messy().properties)
    assert (one.labels, one.memberships) == (other.labels, other.memberships)
    assert one.learned == other.learned


@every_method
@pytest.mark.parametrize("count", [0, 1, 2, 7])
@pytest.mark.parametrize("names", [[], VALUES], ids=["bare", "with values"])
def test_graphs_without_edges(method, count, names):
    nodes = [PutNode(str(number), (), values(number % 2, names)) for number in range(count)]
    check(stoc.cluster(Model(nodes).graph(), method), map(str, range(count)))


@every_method
def test_a_single_edge(method):
    check(stoc.cluster(Model([PutEdge("a", "b")]).graph(), method), "ab")


@every_method
@pytest.mark.parametrize("names", [[], *([name] for name in VALUES), VALUES], ids="+".join)
def test_two_parts_are_found_with_any_kind_of_attribute(method, names):
    result = check(stoc.cluster(graph_of(sides(names), names), method), LEFT + RIGHT)
    assert partition(result.labels) == SIDES


@every_method
def test_isolated_nodes_and_missing_values_do_not_disturb_the_rest(method):
    odd = [
        PutNode("bare", (), {}),
        PutNode("lonely", (), values(0)),
        PutNode("a1", (), {}),
        PutNode("b1", (), {"age": "unknown", "city": "Rome", "tags": [], "taste": [0, 0, 0]}),
    ]
    result = stoc.cluster(graph_of([*sides(), *odd]), method)
    check(result, [*LEFT, *RIGHT, "bare", "lonely"])
    assert groups_among(result, LEFT + RIGHT) == SIDES


@every_method
def test_members_are_grouped_through_carriers(method):
    changes = []
    for side, keys in enumerate([LEFT, RIGHT]):
        shops = [f"shop{side}{number}" for number in range(3)]
        changes += [PutNode(key, ("Person",), values(side)) for key in keys]
        changes += [PutNode(shop, ("Shop",), {}) for shop in shops]
        changes += [PutEdge(key, shop) for key in keys for shop in shops]
    result = check(stoc.cluster(graph_of(changes, members=["Person"]), method), LEFT + RIGHT)
    assert partition(result.labels) == SIDES


@every_method
def test_carriers_alone_give_no_community(method):
    check(stoc.cluster(graph_of(clique(LEFT), [], members=["Person"]), method), [])


@pytest.mark.parametrize("method", COUNTING)
def test_the_count_of_communities(method):
    graph = graph_of([*sides(), PutEdge("a0", "b0")])
    assert partition(stoc.cluster(graph, method, communities=2).labels) == SIDES
    assert len(check(stoc.cluster(graph, method, communities=1), LEFT + RIGHT).communities()) == 1
    with pytest.warns(UserWarning, match="communities"):
        result = stoc.cluster(graph, method, communities=100)
    assert check(result, LEFT + RIGHT).summary()["warnings"]


@every_method
def test_small_groups_get_no_label(method):
    graph = graph_of([*sides(), *clique([*LEFT, "a8"], **values(0))])
    result = stoc.cluster(graph, method, min_size=9)
    assert result.labels == dict.fromkeys([*LEFT, "a8"], 0) | dict.fromkeys(RIGHT)
    assert {key: [*shares] for key, shares in result.memberships.items()} == {
        key: [] if label is None else [0] for key, label in result.labels.items()
    }


@pytest.mark.slow
@every_method
def test_changes_are_followed_and_ids_last(method):
    live = stoc.Live(graph_of(sides()), method)
    before, everyone = live.labels, [*LEFT, *RIGHT]
    for number in range(3):  # enough for a fresh run
        new = f"new{number}"
        edges = [{"op": "edge", "source": new, "target": key} for key in everyone[len(LEFT) :]]
        everyone.append(new)
        moved = live.apply([{"op": "node", "id": new, "properties": values(1)}, *edges])
        assert moved == {new: before["b0"]}
        check(live, everyone)
    assert live.summary()["freshRuns"] > 1 or method not in BATCH_METHODS
    assert live.apply([{"op": "delete-node", "id": "a7"}]) == {"a7": None}
    assert live.retune() == {}
    live.apply([{"op": "delete-node", "id": key} for key in everyone])
    check(live, [])


@every_method
def test_a_live_result_can_start_empty(method):
    live = stoc.Live(Model().graph(), method)
    edges = [each for each in sides() if isinstance(each, PutEdge)]
    live.apply([{"op": "edge", "source": each.source, "target": each.target} for each in edges])
    assert partition(check(live, LEFT + RIGHT).labels) == SIDES


@every_method
def test_explanations(method):
    result = stoc.cluster(graph_of(sides()), method)
    why = result.explain("a1")
    assert (why["communityId"], why["links"], why["linkShare"]) == (result.labels["a1"], 7, 1)
    assert ("city", "Oslo") in {(each["attribute"], each["value"]) for each in why["traits"]}
    assert result.describe(result.labels["b1"])["members"] == RIGHT
    assert {each.node for each in result.similar("a1", 7)} == set(LEFT) - {"a1"}
