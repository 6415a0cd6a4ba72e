import math
from datetime import date
from itertools import combinations
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.distance.metric import measure
from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, labels_of, tuned_of
from tests.core.distance.searching import around, similar
from tests.core.reference import Reference
from tests.model import Model, linked, partition, two_cliques

COMBINED, SEMANTIC, TOPOLOGICAL = range(3)


def distances(model, pairs, **options):
    graph = model.graph()
    space = engine_of(graph, **{"hops": 1} | options).labelings["main"].space
    ones, others = zip(*pairs, strict=True)
    return measure(space.metric, graph.find(ones), graph.find(others))


def between(one, other, attribute):
    nodes = [PutNode("one", (), {"value": one}), PutNode("other", (), {"value": other})]
    return distances(Model(nodes), [("one", "other")], attributes={"value": attribute})[0, SEMANTIC]


def test_the_papers_figure_1():
    sex = [1, 1, 1, 0, 0, 0, 0, 1]
    xs = [0, 0, 0.1, 0.2, 0.4, 0.55, 0.6, 0.7]
    ys = [0.1, 0, 0.1, 0, 0, 0.1, 0, 0.09]
    nodes = [PutNode(f"v{i}", (), {"sex": sex[i], "x": xs[i], "y": ys[i]}) for i in range(8)]
    edges = [PutEdge(f"v{one}", f"v{other}") for one, other in ["01", "02", "07", "12", "13"]]
    unit = {"kind": "numeric", "range": [0, 1]}

    found = distances(
        Model(nodes + edges),
        [("v0", f"v{i}") for i in range(1, 8)],
        attributes={"sex": "categorical", "x": unit, "y": unit},
    )

    by_equation_2 = [0.0471, 0.0471, 0.4387, 0.5277, 0.5926, 0.6201, 0.3300]
    assert found[:, SEMANTIC] == pytest.approx(by_equation_2, abs=5e-5)
    assert found[:2, TOPOLOGICAL] == pytest.approx([0.4, 0.25])
    assert found[:, COMBINED].tolist() == found[:, 1:].max(axis=1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("variant", [{}, {"exact": True}, {"mode": "sc"}, {"mode": "toc"}], ids=str)
@given(st.integers(0, 2**32).map(Random), st.integers(1, 3), st.sampled_from([2, 8, 64]))
def test_distances_and_queries_equal_the_reference(variant, random, hops, size):
    model = Model(Churn(random, 20).start(1.5))
    options = {"hops": hops, "sketch_size": size, "attributes": ATTRIBUTES} | variant
    engine = engine_of(model.graph(), tau=0.61, **options)
    graph, space = engine.graph, engine.labelings["main"].space
    reference, keys = Reference(model, **tuned_of(engine)), list(model.properties)

    ones, others = zip(*combinations(keys, 2), strict=True)
    found = measure(space.metric, graph.find(ones), graph.find(others))[:, COMBINED]
    assert found == pytest.approx(list(map(reference.distance, ones, others)), abs=1e-6)

    key = random.choice(keys)
    node = graph.find([key])[0]
    circle = around(space, node, 0.61, None)
    assert set(graph.keys.texts(circle.nodes)) == reference.query(key, set(keys))
    assert circle.nodes[0] == node
    assert around(space, node, 0.61, 3).nodes.tolist() == circle.nodes[:3].tolist()

    nearest = similar(space, node, 5)
    expected = sorted(reference.distance(key, other) for other in keys if other != key)[:5]
    assert nearest.distances == pytest.approx(expected, abs=1e-6)
    assert nearest.nodes.tolist() == similar(space, node, 99).nodes[:5].tolist()


@pytest.mark.parametrize(
    ("one", "other", "attribute", "expected"),
    [
        (30, "30.0", "categorical", 0),
        ("007", 7, "categorical", 1),
        (2**60, 2**60 + 1, "categorical", 1),
        (True, "TRUE", "categorical", 0),
        (["a", "b", "a"], "a", "set", 0.5),
        (list(range(300)), [str(item) for item in range(399, 99, -1)], "set", 0.5),
        (-50, 500, {"kind": "numeric", "range": [0, 10]}, 1),
        (-1e308, 1e308, "numeric", 1),
        (date(1970, 1, 2), "1970-01-03", {"kind": "numeric", "range": [0, 864_000]}, 0.1),
        ([1, 0], [0, 5], "vector", 0.5),
        ([1e200, 0], [-1e-200, 0], "vector", 1),
        ([0, 0], {"x": 3, "y": 4}, {"kind": "point", "scale": 10}, 0.5),
        (
            {"latitude": 0, "longitude": 179.5},
            [0, -179.5],
            {"kind": "point", "scale": 1_000_000, "geographic": True},
            0.1112,
        ),
    ],
)
def test_one_attribute(one, other, attribute, expected):
    assert between(one, other, attribute) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("value", "attribute"),
    [
        (None, "categorical"),
        ("", "categorical"),
        (math.nan, "categorical"),
        ([], "set"),
        ("thirty", {"kind": "numeric", "range": [0, 1]}),
        (math.inf, {"kind": "numeric", "range": [0, 1]}),
        ([0, 0], {"kind": "vector", "dimensions": 2}),
        ([1, 2, 3], {"kind": "vector", "dimensions": 2}),
        ([95, 0], {"kind": "point", "scale": 1, "geographic": True}),
    ],
)
def test_a_missing_or_unusable_value_is_not_shared(value, attribute):
    assert math.isnan(between(value, value, attribute))


def test_ages_of_every_sort_leave_two_cliques_two_groups():
    ages = [30, 30.0, "30", None, math.nan, math.inf, 30, 30, "unknown", 30]
    keys = [side + digit for side in "ab" for digit in "01234"]
    aged = [PutNode(key, (), {"age": age}) for key, age in zip(keys, ages, strict=True)]
    engine = engine_of(Model(two_cliques() + aged).graph())

    assert partition(labels_of(engine)) == {frozenset(keys[:5]), frozenset(keys[5:])}
    features = engine.labelings["main"].space.features
    assert features.coverage() == {"age": (6, 3)}
    apply(engine, [PutNode("a4", (), {"age": 31})])
    assert features.coverage() == {"age": (7, 2)}


def test_larger_sketches_come_closer_to_the_true_distance():
    random = Random(0)
    model = linked((node, (node + random.randrange(60)) % 900) for node in [*range(900)] * 6)
    pairs = [(str(node), str(node + 20)) for node in range(0, 880, 4)]
    truth = distances(model, pairs, hops=3, tau=1, exact=True)[:, TOPOLOGICAL]

    def error(size):
        found = distances(model, pairs, hops=3, tau=1, sketch_size=size)[:, TOPOLOGICAL]
        return np.abs(found - truth).mean()

    assert 0.2 > error(8) > 2 * error(128) > 0
    assert error(900) == 0
