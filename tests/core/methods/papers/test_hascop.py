from dataclasses import replace
from itertools import islice, product

import numba
import numpy as np
import pytest
from scipy import sparse

from stoc import generators
from stoc_core.methods.papers.fuzzy.views import attribute_views, link_views
from stoc_core.methods.papers.hascop import solver
from stoc_core.methods.papers.hascop.distances import Pairs
from stoc_core.methods.papers.hascop.options import HascopOptions
from stoc_core.methods.papers.hascop.similarity import Weighted, similarities_of
from stoc_core.metrics.agreement import agreement
from tests.core.methods.papers.problems import numbers, posed, problem_of, random_graph


def solve(problem, **options):
    return solver.solve(problem, HascopOptions(**options))


def as_in_the_paper(matrices, amounts, kinds):
    """Algorithm 1, with the manual's cut-off and merges. Yields memberships and both weights."""
    size = matrices.shape[1]
    values = [each[:, None] for each in amounts] + [np.eye(4)[each] / 2**0.5 for each in kinds]
    w_l, w_a, theta = np.full(2, 1 / 2), np.full(4, 1 / 4), np.eye(size)  # lines 1 and 3
    while True:
        links = np.tensordot(w_l, matrices + np.eye(size), 1)  # line 2
        s = np.zeros_like(theta)
        for i, j in np.ndindex(theta.shape):
            others = theta[:, j] * (np.arange(size) != i)
            if others.any():
                gaps = [((a[i] - others @ a / others.sum()) ** 2).sum() for a in (links, *values)]
                link_sim = 1 / (1 + np.sqrt(gaps[0]))  # (2)
                attr_sim = 1 / (1 + np.sqrt(w_a @ gaps[1:]))  # (3)
                s[i, j] = link_sim * attr_sim  # (4)

        for row in s:
            cut = (row.max() + np.average(row, weights=theta.sum(axis=0) * (row > 0))) / 2
            row[row == 0] = row.max()  # a cluster of its own
            row[row < cut - 1e-9] = row[np.argsort(-row, kind="stable")[8:]] = 0
        theta = s / s.sum(axis=1, keepdims=True)  # (5)

        clusters = [set(np.flatnonzero(column)) for column in theta.T]
        link_scores, attr_scores = np.zeros(2), np.zeros(4)
        for j, cluster in enumerate(clusters):
            for a, b in product(cluster, cluster):
                link_scores += (matrices[:, a, b] != 0) * (theta[a, j] + theta[b, j])  # (6)
            for a in cluster:
                attr_scores += [any(x[a] == x[b] for b in cluster - {a}) for x in amounts + kinds]
        w_l = (w_l + link_scores / link_scores.sum()) / 2  # (7)
        w_a = (w_a + attr_scores / attr_scores.sum()) / 2
        theta = merged(theta, clusters)  # line 15
        yield theta, w_l, w_a


def merged(theta, clusters):
    by_size = sorted(
        (j for j, each in enumerate(clusters) if each), key=lambda j: -len(clusters[j])
    )
    hosts = {}
    for rank, j in enumerate(by_size):
        shared = {host: len(clusters[j] & clusters[host]) for host in by_size[:rank]}
        if max(shared.values(), default=0) > len(clusters[j]) / 2:
            hosts[j] = max(shared, key=shared.get)
    columns = {}
    for j in by_size:
        target = hosts[j] if j in hosts and hosts[j] not in hosts else j
        columns[target] = columns.get(target, 0) + theta[:, j]
    return np.column_stack([*columns.values()])


@pytest.mark.parametrize("seed", range(4))
def test_each_iteration_matches_the_papers_equations(seed):
    problem, *arrays = random_graph(seed)
    ours = islice(solver.iterations(problem, HascopOptions(as_published=True, directed=True)), 5)
    for found, (theta, w_l, w_a) in zip(ours, as_in_the_paper(*arrays), strict=False):
        assert found.memberships.toarray() == pytest.approx(theta, abs=1e-6)
        assert found.types.weights == pytest.approx(w_l, abs=1e-6)
        assert found.attributes.weights == pytest.approx(w_a, abs=1e-6)


def test_the_papers_check_values():
    """Its v1 links as its cluster does, and its v5 differs from that cluster in four places."""
    links = np.zeros((5, 5))
    links[:2, :3] = links[4, 2:4] = 1
    (view,) = link_views(problem_of([links * (1 - np.eye(5))]), directed=True, unit=False)
    pairs = Pairs(np.zeros((5, 1), np.int32), sparse.csr_array([[1.0], [1], [0], [0], [0]]))
    found = similarities_of(pairs, view, Weighted([], np.ones(0))).overall
    assert found[[0, 4], 0] == pytest.approx([1, 1 / 3])


def test_a_centre_is_the_mean_of_the_others_that_have_a_value():
    (view,) = attribute_views(problem_of(np.zeros((1, 4, 4)), [numbers("n", [0, 1, np.nan, 0.4])]))
    memberships = sparse.csr_array([[1, 0], [0.25, 0.75], [0.5, 0.5], [1, 0]])
    found = Pairs(np.tile(np.int32([0, 1]), (4, 1)), memberships).compared(
        replace(view, rows=sparse.csr_array(view.rows))
    )
    expected = [[0.52**2, 1], [0.8**2, np.nan], [np.nan, np.nan], [0.2**2, 0.6**2]]
    np.testing.assert_allclose(found.distances, expected)


@pytest.mark.parametrize(("size", "count"), [(2, 1), (2, 100), (3, 3), (8, 30), (100, 3)])
def test_cliques_are_found_however_many(size, count):
    truth = np.arange(size * count) // size
    found = solve(problem_of([np.triu(truth[:, None] == truth, 1)]))
    assert agreement(found.groups, truth).ami == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_groups_and_gives_noise_the_lowest_weights(seed):
    generated = generators.multigraph(400, 4 + seed, noise_attributes=2, noise_types=1, seed=seed)
    problem, truth = posed(generated)
    found = solve(problem)
    assert found.memberships.shape[1] in (4 + seed, 5 + seed)
    assert agreement(found.groups, truth).ami > 0.8
    types, attributes = found.type_weights, found.attribute_weights
    assert min(types, key=types.get) == "NOISE0"
    assert set(sorted(attributes, key=attributes.get)[:2]) == {"noise0", "noise1"}


def test_fixed_weights_are_the_users():
    problem = random_graph(0)[0]
    problem.columns[0] = problem.columns[0]._replace(weight=5.0)
    found = solve(problem, learn_weights=False)
    assert [*found.attribute_weights.values()] == pytest.approx([5 / 8, 1 / 8, 1 / 8, 1 / 8])


def test_a_run_that_is_cut_short_says_so():
    problem, _ = posed(generators.multigraph(200))
    assert solve(problem, max_iterations=1).figures == {"iterations": 1, "converged": 0}
    assert solve(problem).figures["converged"] == 1


def test_threads_and_blocks_change_no_digit(monkeypatch):
    problem, _ = posed(generators.multigraph(200))
    found = []
    for threads, block in (1, 200), (3, 64):
        monkeypatch.setattr("stoc_core.methods.papers.hascop.similarity._BLOCK", block)
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(solve(problem))
    assert (found[0].memberships != found[1].memberships).nnz == 0


def test_many_nodes_without_links_or_values_stay_alone():
    assert len(set(solve(problem_of(np.zeros((1, 90, 90)))).groups)) == 90
