"""The measures against their definitions, written out."""

from collections import Counter
from itertools import combinations
from math import log2
from random import Random
from statistics import fmean

import pytest
from sklearn import metrics

import stoc
from stoc import measures
from stoc_core.graph.selection import Selection
from tests.changes import PutEdge, PutNode
from tests.core.churn import Churn
from tests.model import Model, partition

ATTRIBUTES = {"city": {"kind": "categorical", "weight": 3}, "age": "numeric", "tags": "set"}


def bits(values):
    return -sum(n / len(values) * log2(n / len(values)) for n in Counter(values).values())


def bits_given(values, labels):
    groups = partition({key: labels[key] for key in values})
    return sum(len(group) / len(values) * bits([values[key] for key in group]) for group in groups)


@pytest.fixture(params=range(3))
def case(request):
    random = Random(request.param)
    model = Model(Churn(random, 30).start(3), Selection(attributes=ATTRIBUTES))
    return model, model.graph(random), {key: random.randrange(4) for key in model.properties}


def test_density_and_ratio_cut(case):
    model, graph, labels = case
    inside = [labels[edge.source] == labels[edge.target] for edge in model.edges]
    assert measures.density(graph, labels) == pytest.approx(fmean(inside))
    cuts = [
        sum(e.weight for e in model.edges if (e.source in group) != (e.target in group))
        / len(group)
        for group in partition(labels)
    ]
    assert measures.ratio_cut(graph, labels) == pytest.approx(sum(cuts) / 2)
    assert measures.density(graph, dict.fromkeys(labels)) == 0


def test_entropy(case):
    model, graph, labels = case

    def left(name, value=lambda value: value):
        held = {key: value(each[name]) for key, each in model.properties.items() if name in each}
        return bits_given(held, labels)

    expected = (3 * left("city") + left("age") + left("tags", frozenset)) / 5
    assert measures.entropy(graph, labels) == pytest.approx(expected)
    ages = [each["age"] for each in model.properties.values() if "age" in each]
    halves = left("age", lambda age: 2 * age >= min(ages) + max(ages))
    assert measures.entropy(graph, labels, {"age": 2}, bins=2) == pytest.approx(halves)


def test_similar_connectivity(case):
    model, graph, labels = case
    shares, ties = {"A": 0.25, "B": 0.75}, {"A": Counter(), "B": Counter(), "": Counter()}
    for edge in model.edges:
        ties[edge.type][edge.source, edge.target] += edge.weight

    def tie(kind, one, other):
        return 1 if one == other else ties[kind][one, other] / max(ties[kind].values())

    def apart(one, other):
        return sum(
            share * (tie(kind, one, key) - tie(kind, other, key)) ** 2
            for kind, share in shares.items()
            for key in labels
        )

    expected = sum(
        len(group) * fmean(apart(*pair) for pair in combinations(group, 2))
        for group in partition(labels)
        if len(group) > 1
    )
    assert measures.similar_connectivity(graph, labels, shares) == pytest.approx(expected / 30**2)


def test_the_similar_connectivity_of_kim_and_max():
    ties = {"Kim": {"Max": 0.7, "Sam": 1, "Neo": 1, "Ava": 1}}
    ties["Max"] = {"Sam": 1, "Xia": 0.9, "Neo": 0.3, "Ava": 1}
    edges = [PutEdge(one, other, None, w) for one in ties for other, w in ties[one].items()]
    found = measures.pair_connectivity(Model(edges).graph(), "Kim", "Max", directed=False)
    assert found == pytest.approx(1.48)


def test_agreement_with_the_truth(case):
    *_, labels = case
    truth = {key: "abc"[(label + (int(key[5:]) % 3 == 0)) % 3] for key, label in labels.items()}
    lists = list(labels.values()), list(truth.values())
    for over, average, factor in (
        ("mean", "arithmetic", 1),
        ("min", "min", 1),
        ("sum", "arithmetic", 0.5),
    ):
        expected = factor * metrics.normalized_mutual_info_score(*lists, average_method=average)
        assert measures.nmi(labels, truth, over) == pytest.approx(expected)
    assert measures.ami(labels, truth) == pytest.approx(metrics.adjusted_mutual_info_score(*lists))
    left = bits_given(truth, labels)
    assert measures.conditional_entropy(labels, truth) == pytest.approx(left)
    assert measures.information_gain(labels, truth) == pytest.approx(bits(lists[1]) - left)
    assert measures.dice(labels, truth) == {
        truth[min(a)]: max(2 * len(a & b) / (len(a) + len(b)) for b in partition(labels))
        for a in partition(truth)
    }


def test_degenerate_and_bad_input():
    graph, one = Model([PutNode("1", (), {})]).graph(), {1: 0}
    for measure in "density", "entropy", "ratio_cut", "similar_connectivity":
        assert getattr(stoc.measures, measure)(graph, one) == 0
    assert measures.nmi(one, {"1": "a"}) == 1
    with pytest.raises(stoc.UnknownNodeError, match="'2'"):
        measures.density(graph, {2: 0})
    with pytest.raises(stoc.InputError, match="share no key"):
        measures.nmi(one, {2: 0})
    with pytest.raises(stoc.InputError, match="no attribute 'age'"):
        measures.entropy(graph, one, {"age": 1})
