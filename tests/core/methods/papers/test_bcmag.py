import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist

import stoc
from stoc import generators, measures
from stoc_core.methods.papers.bcmag import embedding, kmeans, solver
from stoc_core.methods.papers.bcmag.augmentation import augment
from stoc_core.methods.papers.bcmag.bootstrap import bootstrap
from stoc_core.methods.papers.bcmag.coarsening import hierarchy
from stoc_core.methods.papers.bcmag.counts import apportion
from stoc_core.methods.papers.bcmag.matrix import definite_laplacian
from stoc_core.methods.papers.bcmag.options import BcmagOptions
from stoc_core.metrics.agreement import agreement
from tests.changes import PutEdge, PutNode
from tests.core.methods.papers import bcmag_reference as paper
from tests.core.methods.papers.problems import categories, numbers, posed, problem_of, sets
from tests.model import Model, partition

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AS_WRITTEN = {"attribute_weight": 1, "smoothing": 0, "normalize": False}
FIGURE_1 = (1, 2), (1, 3), (1, 4), (2, 4), (2, 3)
TABLE_1 = {"l1": "MFFM", "l2": "RDID", "l3": "CPJC"}


def solve(problem, **options):
    return solver.solve(problem, BcmagOptions(**options))


def problem_from(w, labels=(), columns=(), **more):
    named = [categories(f"l{j}", np.array(label)) for j, label in enumerate(labels)]
    return problem_of([np.triu(w)], [*named, *columns], **more)


def augmented(*parts, **more):
    problem = problem_from(*parts, **more)
    return augment(problem, problem.columns)


def clusters(groups):
    return partition(dict(enumerate(groups)))


def planted(seed, size=45):
    """Three groups, weights whose mean is 1, and two noisy labels."""
    random, groups = np.random.default_rng(seed), np.arange(size) % 3
    linked = random.random((size, size)) < np.where(groups[:, None] == groups, 0.7, 0.06)
    w = np.triu(linked * random.uniform(0.5, 1.5, linked.shape), 1)
    labels = [np.where(random.random(size) < 0.85, groups, other) for other in (0, 3)]
    return (w + w.T) / w[w > 0].mean(), labels


def cliques(*sizes, chained=False):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    w = (groups[:, None] == groups) - np.eye(len(groups))
    if chained:
        w = np.maximum(w, path(len(groups)))
    return w, groups


def path(size):
    return np.eye(size, k=1) + np.eye(size, k=-1)


def star(size):
    return np.pad(np.zeros((size - 1, size - 1)), (1, 0), constant_values=1) * (1 - np.eye(size))


def sample_graph():
    w = np.zeros((4, 4))
    w[tuple(np.transpose(FIGURE_1) - 1)] = 1
    return w + w.T, [[label.index(value) for value in label] for label in TABLE_1.values()]


def test_the_sample_graph_augments_to_the_papers_12_vertices_and_17_edges():
    adjacency = augmented(*sample_graph()).adjacency
    edges = {(i + 1, j + 1) for i, j in zip(*sparse.triu(adjacency).nonzero(), strict=True)}
    values = {1: (5, 7, 10), 2: (6, 8, 11), 3: (6, 9, 12), 4: (5, 8, 10)}
    assert (adjacency.shape[0], len(edges), set(adjacency.data)) == (12, 17, {1})
    assert edges == {*FIGURE_1, *((i, j) for i in values for j in values[i])}


def test_the_sample_graph_has_the_papers_overlapping_clusters():
    nodes = [
        PutNode(str(i + 1), (), {name: label[i] for name, label in TABLE_1.items()})
        for i in range(4)
    ]
    graph = Model([*nodes, *(PutEdge(str(i), str(j)) for i, j in FIGURE_1)]).graph()
    kinds = dict.fromkeys(TABLE_1, "categorical")
    result = stoc.cluster(graph, "bcmag", communities=2, attributes=kinds)
    assert partition(result.labels) == {frozenset("14"), frozenset("23")}
    assert {
        "".join(sorted(key for key, shares in result.memberships.items() if community in shares))
        for community in result.communities()
    } == {"124", "234"}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_labels", [True, False], ids=["BCMAG", "BCMG"])
def test_every_step_matches_the_dense_transcription(seed, has_labels):
    w, labels = planted(seed)
    problem = problem_from(w, labels)
    graph = augment(problem, problem.columns if has_labels else [])
    w_a, blocks = paper.augmented(w, labels if has_labels else [])
    assert graph.adjacency.toarray() == pytest.approx(w_a)

    vectors, rate = paper.smooth_vectors(paper.laplacian(w_a), 1e-8, problem.random())
    ours = bootstrap(definite_laplacian(graph.adjacency), 1e-8, 40, problem.random())
    assert ours.columns == pytest.approx(vectors[:, 1:], abs=1e-7)

    v = paper.block_coordinates(vectors, blocks)
    points = embedding.block_coordinates(graph, embedding.basis(ours.columns), problem.random())
    distances = paper.dist(v[:, None], v)[np.triu_indices(len(v), 1)]
    assert pdist(points) == pytest.approx(distances, abs=1e-6)

    solution = solve(problem, communities=3, augment=has_labels, **AS_WRITTEN)
    assert solution.figures["dimensions"] == vectors.shape[1] - 1
    assert solution.figures["convergence_rate"] / rate == pytest.approx(1, rel=1e-4)
    groups, cost = paper.k_means_step(v, solution.groups)
    assert clusters(groups) == clusters(solution.groups)
    assert cost <= 1.05 * paper.least_cost(v, 3, problem.random())


def test_a_value_brings_its_holders_to_the_cluster_that_has_half_of_them():
    w, labels = planted(0)
    solution = solve(problem_from(w, labels), communities=3)
    w_a, blocks = paper.augmented(w, labels)
    inside = [solution.groups == group for group in range(3)]
    with_values = [
        {
            *np.flatnonzero(each),
            *(j for j in blocks[:, 1:].flat if each[w_a[j, :45] > 0].mean() >= 0.5),
        }
        for each in inside
    ]
    found = [set(np.flatnonzero(column)) for column in solution.overlaps.toarray().T]
    assert found == paper.overlapping(with_values, blocks)
    assert sum(map(len, found)) > len(w)


def test_the_dimension_follows_the_rate_up_to_its_cap():
    problem = problem_from(*planted(0))
    rates = 1e-2, 1e-8, 1e-14
    figures = [solve(problem, communities=3, convergence_rate=rate).figures for rate in rates]
    assert figures[0]["dimensions"] < figures[1]["dimensions"] < figures[2]["dimensions"]
    assert all(each["convergence_rate"] <= rate for each, rate in zip(figures, rates, strict=True))
    capped = solve(problem, communities=3, max_dimensions=2).figures
    assert capped["dimensions"] == 2
    assert capped["convergence_rate"] > 1e-8


def nmi_of(generated, **options):
    graph, truth = generated
    return measures.nmi(stoc.cluster(graph, "bcmag", **options).labels, truth)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("degree", [5, 20])
def test_planted_groups_are_found_below_the_threshold_only_with_the_attribute(degree):
    threshold = 2 * math.sqrt(degree)
    below, above = (
        generators.planted_partition(400, 2, degree=degree, contrast=ratio * threshold)
        for ratio in (0.5, 2)
    )
    assert nmi_of(below, communities=2) == nmi_of(below, communities=2, **AS_WRITTEN) == 1
    assert nmi_of(below, communities=2, augment=False) < 0.05
    assert nmi_of(above, communities=2, augment=False) > 0.7


def test_clear_links_outvote_noisy_attributes_and_give_the_count():
    assert nmi_of(generators.lfr(mixing=0.1, noise=0.6)) > 0.95


def test_a_number_is_shared_between_the_knots_around_it():
    (block,) = augmented(path(15), columns=[numbers("n", np.linspace(0, 1, 15))]).blocks
    assert block.shares.shape == (15, 8)
    assert block.shares.sum(axis=1) == pytest.approx(1)
    assert (np.diff(block.shares @ np.arange(8)) > 0).all()


@pytest.mark.parametrize("kind", ["numeric", "vector", "set"])
def test_other_kinds_split_a_clique_even_with_values_missing(kind):
    random, sides = np.random.default_rng(0), np.arange(40) % 2
    rows = np.eye(2)[sides] + random.random((40, 2)) / 10
    rows[:4] = np.nan
    column = {
        "numeric": numbers("a", rows[:, 0].round()),
        "vector": numbers("a", rows, "vector"),
        "set": sets("a", (np.repeat(rows, 4, axis=1) > 0.5) & (random.random((40, 8)) < 0.9)),
    }[kind]
    groups = solve(problem_from(cliques(40)[0], columns=[column]), communities=2).groups
    assert clusters(groups[4:]) == clusters(sides[4:])


def test_a_continuous_number_reveals_groups_that_the_links_hide():
    problem, truth = posed(generators.planted_partition(300, 2, degree=6, contrast=2, noise=None))
    column = numbers("a", (truth + problem.random().random(300) / 4) / 1.25)
    groups = solve(replace(problem, columns=[column]), communities=2).groups
    assert agreement(groups, truth).ami > 0.8


def test_attribute_edges_weigh_more_only_in_dense_graphs():
    for size, given, weight in (26, None, 1), (101, None, 2), (101, 0.5, 0.5):
        problem = problem_from(cliques(size)[0], [np.arange(size) % 2])
        assert augment(problem, problem.columns, given).adjacency[0, size] == weight


def test_a_value_that_all_have_joins_no_components():
    w, groups = cliques(5, 5)
    assert augmented(w, [[0] * 10]).blocks == []
    assert clusters(solve(problem_from(w, [[0] * 10])).groups) == clusters(groups)


@pytest.mark.parametrize("heavier", [0, 1])
def test_the_heavier_attribute_decides(heavier):
    labels = [np.arange(24) % 2, np.arange(24) // 12]
    columns = [categories(f"l{j}", label) for j, label in enumerate(labels)]
    columns[heavier] = columns[heavier]._replace(weight=10.0)
    groups = solve(problem_from(cliques(24)[0], columns=columns), communities=2).groups
    assert clusters(groups) == clusters(labels[heavier])


def test_many_attributes_are_projected_with_their_distances_kept():
    random = np.random.default_rng(0)
    w, labels = planted(0)[0], random.integers(3, size=(60, 45))
    graph, blocks = augmented(w, labels), paper.augmented(w, labels)[1]
    places = random.normal(size=(graph.adjacency.shape[0], 10))
    points = embedding.block_coordinates(graph, places, random)
    assert points.shape == (45, embedding.MOST_COORDINATES)
    assert pdist(points) == pytest.approx(pdist(places[blocks].reshape(45, -1)), rel=0.2)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_the_unit_of_the_weights_does_not_matter(unit):
    w, labels = planted(1)
    one, other = (solve(problem_from(each, labels)).groups for each in (w, w * unit))
    assert clusters(one) == clusters(other)


def test_a_bridge_may_weigh_next_to_nothing():
    w, groups = cliques(6, 6)
    w[0, -1] = 1e-200
    assert clusters(solve(problem_from(w)).groups) == clusters(groups)


def test_components_share_the_count_by_their_size():
    assert apportion(np.array([10, 0, 61, 29, 2]), 10).tolist() == [1, 0, 6, 3, 0]
    w, groups = cliques(8, 8, 8, 9, chained=True)
    w[23, 24] = 0
    for count in 4, None:
        assert clusters(solve(problem_from(w), communities=count).groups) == clusters(groups)


def test_components_without_a_community_join_the_smallest():
    solution = solve(problem_from(cliques(9, 6, 2, 1)[0]), communities=2)
    assert clusters(solution.groups) == clusters([0] * 9 + [1] * 9)
    assert "3 nodes lie in components too small" in solution.warnings[0]


def test_a_shortfall_of_communities_is_reported():
    solution = solve(problem_from(path(30)), communities=5, max_dimensions=1)
    assert "Found 2 communities, not 5" in solution.warnings[0]


def test_a_hub_does_not_stall_the_coarsening():
    levels = hierarchy(definite_laplacian(sparse.csr_array(star(500))), np.ones(500))
    assert len(levels) <= 2
    assert not len(levels[-1].matrix.values)


@pytest.mark.parametrize("shape", [path, star, lambda size: cliques(size)[0]])
@pytest.mark.parametrize("size", [2, 3, 4, 12])
def test_degenerate_graphs_give_the_count_asked_for(shape, size):
    for count in {1, 2, size}:
        assert len(set(solve(problem_from(shape(size)), communities=count).groups)) == count


def test_carriers_take_up_no_community():
    w, is_member = cliques(6, 6, 6, chained=True)[0], np.arange(18) < 12
    for count in 2, 12:
        groups = solve(problem_from(w, is_member=is_member), communities=count).groups
        assert clusters(groups[:12]) == clusters(np.arange(12) * count // 12)


def test_k_means_ends_on_all_points_after_a_start_on_a_sample():
    random, groups = np.random.default_rng(0), np.arange(6000) % 5
    points = 10 * np.eye(5)[groups] + random.normal(size=(6000, 5))
    centres = kmeans.fit(points, 5, random, restarts=2)
    found = kmeans.nearest(points, centres)
    assert clusters(found) == clusters(groups)
    assert centres == pytest.approx(np.array([points[found == k].mean(axis=0) for k in range(5)]))
