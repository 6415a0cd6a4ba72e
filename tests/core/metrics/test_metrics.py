from random import Random

import igraph
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as sklearn

from stoc_core.graph.selection import Selection
from stoc_core.metrics import quality
from stoc_core.metrics.agreement import agreement
from stoc_core.storage.arrays import NONE
from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, labels_of
from tests.model import Model, partition

randoms = st.integers(0, 2**32).map(Random)


def clustered(random):
    churn = Churn(random, 40)
    model = Model(churn.start(3))
    engine = engine_of(model.graph(), tau=0.7, hops=2, attributes=ATTRIBUTES)
    batch = churn.batch(model, 20)
    model.apply(batch)
    apply(engine, batch)
    return model, engine, engine.labelings["main"]


@given(randoms)
def test_modularity_equals_igraphs(random):
    model, engine, labeling = clustered(random)
    labels = labels_of(engine)
    peer = igraph.Graph.TupleList(
        [(e.source, e.target, e.weight) for e in model.edges], weights=True
    )
    expected = peer.modularity([labels[key] for key in peer.vs["name"]], "weight")
    assert quality.modularity(engine.graph, labeling.communities.group_of) == pytest.approx(
        expected
    )


def test_a_carrier_counts_with_the_group_that_most_of_its_links_lead_to():
    pairs = ["a1-x", "a2-x", "b1-x", "b1-y", "b2-y", "y-far", "lost-astray"]
    edges = [PutEdge(*pair.split("-")) for pair in pairs]
    members = ["a1", "a2", "b1", "b2"]
    nodes = [PutNode(key, ("Member",), {}) for key in members]
    graph = Model([*nodes, *edges], Selection(members=("Member",))).graph()
    groups = np.full(graph.capacity, NONE, np.int32)
    groups[graph.find(members)] = [5, 5, 3, 3]

    peer = igraph.Graph.TupleList(pair.split("-") for pair in pairs)
    placed = {"a1": 0, "a2": 0, "x": 0, "lost": 2, "astray": 3}
    expected = peer.modularity([placed.get(key, 1) for key in peer.vs["name"]])
    assert quality.modularity(graph, groups) == pytest.approx(expected)


def coordinates(name, value):
    match name:
        case "age":
            return [(min(max(value, 20), 60) - 20) / 40]
        case "height":
            return [value]
        case "city":
            return [(value == city) / 2**0.5 for city in ("Oslo", "Rome")]
        case "tags":
            return [(tag in value) / (2 * len(value)) ** 0.5 for tag in ("go", "tea", "ski", "art")]
        case "taste":
            return np.array(value) / np.linalg.norm(value) / 2
        case "home":
            return [value["x"] / 10, value["y"] / 10]


@given(randoms)
def test_wcss_is_the_sum_of_squares_about_each_mean(random):
    model, engine, labeling = clustered(random)
    expected = 0
    for group in partition(labels_of(engine)):
        for name, attribute in ATTRIBUTES.items():
            held = [model.properties[key][name] for key in group if name in model.properties[key]]
            if held:
                points = np.array([coordinates(name, value) for value in held])
                expected += attribute["weight"] * ((points - points.mean(axis=0)) ** 2).sum()
    found = quality.wcss(labeling.space.features, labeling.communities.group_of)
    assert found == pytest.approx(expected, abs=1e-5)


def test_size_distribution():
    sizes = np.array([1] * 8 + [5, 27], np.int32)
    found = quality.size_distribution(sizes)
    assert [found[name] for name in ("min", "p50", "p90", "p999", "max", "mean")] == [
        1,
        1,
        5,
        27,
        27,
        4,
    ]
    assert quality.size_counts(sizes) == {1: 8, 5: 1, 27: 1}


@given(randoms, st.integers(2, 200), st.integers(1, 300), st.integers(2, 9))
def test_agreement_equals_scikit_learns(random, count, groups, classes):
    known = np.array([0, 1] + [random.randrange(classes) for _ in range(count)])
    found = np.array([k if random.random() < 0.3 else random.randrange(groups) for k in known])
    assert agreement(found, known) == pytest.approx(
        (
            sklearn.adjusted_mutual_info_score(known, found),
            sklearn.adjusted_rand_score(known, found),
            sklearn.normalized_mutual_info_score(known, found),
        ),
        abs=1e-8,
    )
