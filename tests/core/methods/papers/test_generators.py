"""Generated graphs have what was asked for."""

import numpy as np
import pytest

import stoc
from stoc import generators, measures
from stoc_core.attributes.encoding import numbers_of


def edges_of(graph, kind=None):
    links, rows = graph.links.arrays, graph.links.rows()
    return links.ends[rows if kind is None else rows[links.types[rows] == graph.types[kind]]]


def column(graph, name):
    return numbers_of(graph.properties.take(name, graph.nodes()))


def is_simple(graph):
    return len(np.unique(np.sort(edges_of(graph)), axis=0)) == graph.edge_count


def commonest_share(values):
    return np.unique(values, return_counts=True)[1].max() / len(values)


@pytest.mark.parametrize("generate", ["planted_partition", "lfr", "multigraph"])
def test_the_seed_decides(generate):
    one, same, other = (getattr(generators, generate)(200, seed=seed) for seed in (1, 1, 2))
    assert one.truth == same.truth
    assert edges_of(one.graph).tolist() == edges_of(same.graph).tolist()
    assert edges_of(one.graph).tolist() != edges_of(other.graph).tolist()
    with pytest.raises(stoc.InputError, match="nodes is 0"):
        getattr(generators, generate)(0)


def test_planted_partition():
    graph, truth = generators.planted_partition(4000, 4, degree=10, contrast=16, noise=0.3)
    assert is_simple(graph)
    assert 2 * graph.edge_count / 4000 == pytest.approx(10, rel=0.03)
    assert measures.density(graph, truth) == pytest.approx(22 / 40, abs=0.02)  # c_in is 22
    assert (column(graph, "group") != list(truth.values())).mean() == 0.3
    assert generators.planted_partition(6, 1, degree=6).graph.edge_count == 15


@pytest.mark.parametrize(("nodes", "mixing"), [(130, 0), (1000, 0.1), (1000, 0.7)])
def test_lfr(nodes, mixing):
    graph, truth = generators.lfr(nodes, mixing=mixing, noise=0.2)
    groups, degrees = np.array(list(truth.values())), np.bincount(edges_of(graph).ravel())
    assert is_simple(graph)
    assert degrees.mean() == pytest.approx(25, rel=0.06)
    assert np.median(degrees) < degrees.mean() < degrees.max() <= 40
    assert 60 <= np.bincount(groups).min() <= np.bincount(groups).max() <= 100
    assert measures.density(graph, truth) == pytest.approx(1 - mixing, abs=0.02)
    shares = [commonest_share(column(graph, "a1")[groups == each]) for each in set(groups)]
    assert np.mean(shares) == pytest.approx(0.8, abs=0.01)


def test_multigraph():
    graph, truth = generators.multigraph(500, 5, noise_attributes=2, noise_types=1)
    groups = np.array(list(truth.values()))
    for name in "a0", "a1", "a2", "a3", "noise0", "noise1":
        least = min(commonest_share(column(graph, name)[groups == each]) for each in range(5))
        assert (least >= 0.8) == name.startswith("a")
    for kind in "T0", "T1", "NOISE0":
        sources, targets = edges_of(graph, kind).T
        followers = np.unique(groups[sources] * 500 + targets, return_counts=True)[1]
        assert followers.min() >= 79 if kind != "NOISE0" else followers.max() < 20  # less a loop
        assert len(sources) / 500 == pytest.approx(10, rel=0.3)
    assert measures.density(*generators.multigraph(100, assortative=True)) == 1
