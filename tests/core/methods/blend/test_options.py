"""A fresh run, under each option."""

from collections import Counter
from itertools import combinations
from random import Random

import pytest

import stoc
from benchmarks.graphs import many_small_groups
from stoc_core.metrics.agreement import agreement
from tests.changes import PutEdge, PutNode
from tests.core.methods.blend.graphs import edge_messages, planted, recovery
from tests.model import Model, linked, partition, two_cliques


def count(result, level=0):
    return len(result.communities(level=level))


def test_the_answer_does_not_depend_on_the_order_of_rows():
    def properties(group, random):
        return {"age": group + random.gauss(0, 1), "tags": [f"t{group}", f"u{random.randrange(4)}"]}

    model, random = planted(6, 25, 2, 1, properties), Random(0)
    for edge in model.edges:
        edge.weight, edge.type = random.uniform(0.1, 3), random.choice("AB")
    model.edges += [PutEdge(e.source, e.target, "A", random.random()) for e in model.edges[:40] * 3]
    results = [stoc.cluster(model.graph(Random(order)), levels=1) for order in range(3)]
    assert results[0].summary()["learned"]["attributeWeight"] > 0
    for result in results[1:]:
        assert result.labels == results[0].labels
        assert result.labels_at(1) == results[0].labels_at(1)
        assert result.summary()["learned"] == results[0].summary()["learned"]


@pytest.mark.filterwarnings("ignore:315 members have no link")
@pytest.mark.parametrize("size", [0, 1, 315])
def test_nodes_without_edges_stand_alone(size):
    model = Model(PutNode(str(key), (), {"kind": "ab"[key % 2]}) for key in range(size))
    assert sorted(stoc.cluster(model.graph(), levels=1).labels.values()) == list(range(size))


def test_heavy_edges_decide():
    model = linked(combinations(range(8), 2))
    for edge in model.edges:
        edge.weight = 1e12 if int(edge.source) % 2 == int(edge.target) % 2 else 1e11
    assert partition(stoc.cluster(model.graph()).labels) == {frozenset("0246"), frozenset("1357")}


@pytest.mark.parametrize("properties", [{}, {"country": "NO"}])
@pytest.mark.parametrize("resolution", [None, "auto"])
def test_a_hub_glues_nothing_together(properties, resolution):
    model = planted(12, 10, 4, 0, lambda group, random: properties)
    model.apply([PutEdge("hub", key) for key in list(model.properties)])
    assert recovery(stoc.cluster(model.graph(), resolution=resolution).labels) == 1


def test_a_higher_resolution_gives_more_communities():
    graph = planted(16, 15, 3, 1, lambda group, random: {"half": f"h{group % 4}"}).graph()
    counts = [count(stoc.cluster(graph, resolution=each)) for each in (0.05, 1, 20)]
    assert counts[0] < counts[1] < counts[2]


@pytest.mark.thorough
@pytest.mark.slow
def test_many_small_groups_are_found():
    generated = many_small_groups(10_000, seed=2)
    graph = generated.graph()

    def found(**options):
        labels = stoc.cluster(graph, **options).labels
        return agreement([labels[str(node)] for node in range(10_000)], generated.groups).ari

    assert found(attribute_weight=0) < 0.9
    assert found() > 0.95
    assert found(resolution="auto") > 0.95


@pytest.mark.parametrize("wanted", [1, 3, 6, 17, 123])
@pytest.mark.parametrize("described", [False, True])
def test_the_count_is_met(wanted, described):
    model = planted(6, 20, 4, 0.2, lambda group, _: {"kind": f"k{group}"} if described else {})
    model.apply(PutNode(key, (), {}) for key in "xyz")
    result = stoc.cluster(model.graph(), communities=wanted)
    assert count(result) == wanted
    if wanted == 6:
        assert recovery(result.labels) == 1


@pytest.mark.parametrize(
    ("options", "found", "cause"),
    [
        ({"communities": 1, "max_size": 5}, 3, "max_size and connected come first"),
        ({"communities": 1, "connected": True}, 3, "max_size and connected come first"),
        ({"communities": 50}, 11, "only 11 members"),
    ],
)
def test_a_count_that_cannot_be_met_brings_a_warning(options, found, cause):
    graph = Model([*two_cliques(), PutNode("lone", (), {})]).graph()
    with pytest.warns(UserWarning, match=cause):
        result = stoc.cluster(graph, **options)
    assert count(result) == found
    assert cause in result.summary()["warnings"][0]


def test_size_limits_hold_in_a_run_and_under_growth():
    model = linked([*combinations(range(200), 2), ("p", "q"), ("r", "s")])
    model.apply([PutNode("lone", (), {})])
    live = stoc.Live(model.graph(), min_size=3, max_size=50)
    for step in range(6):
        sizes = Counter(live.labels.values())
        assert all(3 <= size <= 50 for label, size in sizes.items() if label is not None)
        assert [live.labels[key] for key in ("p", "q", "lone")] == [None] * 3
        assert None not in [live.labels[str(key)] for key in range(200)]
        newcomers = range(200 + 7 * step, 207 + 7 * step)
        live.apply(edge_messages((new, old) for new in newcomers for old in range(new)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 9, "max_size": 3}, "min_size .9. is above max_size"),
        ({"resolution": "fine"}, "resolution"),
        ({"resolution": 0}, "resolution"),
        ({"attribute_weight": -1}, "attribute_weight"),
        ({"method": "stoc", "levels": 1}, "choose the method 'blend'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(stoc.InputError, match=message):
        stoc.cluster(Model(two_cliques()).graph(), **options)


def test_levels_find_groups_within_groups():
    model, random = planted(40, 8, 12, 0), Random(1)
    for key in list(model.properties) * 2:
        family = int(key.partition(".")[0]) // 10
        cousin = f"{family * 10 + random.randrange(10)}.{random.randrange(8)}"
        model.edges.append(PutEdge(key, cousin, ""))
    result = stoc.cluster(model.graph(), levels=1)
    assert count(result) == 4
    assert recovery(result.labels_at(1)) > 0.95


def test_a_clique_has_no_finer_level():
    model = planted(4, 8, 40, 0)
    model.edges += linked(("0.0", f"{group}.{n}") for group in (1, 2, 3) for n in range(2)).edges
    result = stoc.cluster(model.graph(), levels=2)
    assert partition(result.labels_at(2)) == partition(result.labels)
