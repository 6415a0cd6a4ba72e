"""SA-Cluster against its equations, and what it adds to them."""

from dataclasses import replace

import numpy as np
import pytest

import stoc
from benchmarks.data_sets import DataSet
from benchmarks.papers.hint import hinted
from stoc import generators, measures
from stoc_core.methods.papers.sa_cluster.augmented import AugmentedGraph
from stoc_core.methods.papers.sa_cluster.balance import attribute_weights_to_try
from stoc_core.methods.papers.sa_cluster.nominal import nominal_attributes
from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.methods.papers.sa_cluster.rounds import medoids
from stoc_core.methods.papers.sa_cluster.solver import solve
from stoc_core.methods.papers.sa_cluster.starts import densest
from stoc_core.metrics.agreement import agreement
from tests.core.methods.papers import sa_cluster_reference as reference
from tests.core.methods.papers.problems import categories, numbers, posed, problem_of, sets

VARIANTS = "sa-cluster", "s-cluster", "w-cluster"


def random_graph(seed, size=40):
    """Three groups, and three attributes that follow them well, poorly and not at all."""
    random, groups = np.random.default_rng(seed), np.arange(size) % 3
    chances = np.where(groups[:, None] == groups, 0.45, 0.08)
    edges = np.triu(random.random((size, size)) < chances, 1)
    values = [
        np.where(random.random(size) < share, groups, random.integers(3, size=size))
        for share in (0.9, 0.5, 0)
    ]
    columns = [categories(f"a{number}", row) for number, row in enumerate(values)]
    return problem_of([edges], columns), 1.0 * (edges | edges.T), values


def cliques(*sizes):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return np.triu(groups[:, None] == groups, 1), groups


def run(problem, **options):
    return solve(problem, SaClusterOptions(**options))


def distances(problem, **options):
    return (
        AugmentedGraph(problem, SaClusterOptions(**options))
        .walk(1)
        .towards(np.arange(problem.size))
    )


def nominal(columns, **options):
    size = len(columns[0].present)
    problem = problem_of(np.zeros((1, size, size)), columns)
    return nominal_attributes(problem, SaClusterOptions(**options))


def codes_of(column, **options):
    (attribute,) = nominal([column], **options)
    return attribute.tokens.indices


def test_the_check_value_of_the_paper():
    """r1 has two coauthors and no path to r5. Both are among the eight who work on XML."""
    edges, _ = cliques(3, 4, 4)
    authors = np.arange(1, 12)
    problem = problem_of([edges], [sets("topic", np.column_stack([authors <= 8, authors >= 8]))])
    assert distances(problem, restart=0.2, walk_length=2)[0, 4].round(3) == 0.005
    assert distances(problem, variant="s-cluster", walk_length=20)[0, 4] == 0


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("neumann", [False, True])
@pytest.mark.parametrize("walks", [{}, {"walk_length": 2, "restart": 0.6}])
def test_distances_are_those_of_the_equations(variant, neumann, walks):
    problem, links, values = random_graph(0)
    np.testing.assert_allclose(
        distances(problem, variant=variant, neumann=neumann, **walks),
        reference.distances(links, values, np.ones(3), variant, **walks),
        atol=1e-12,
    )


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("seed", "count", "given"),
    [(0, 3, {}), (1, 2, {"sigma": 0.01}), (2, 5, {"walk_length": 8}), (3, 18, {"restart": 0.4})],
)
def test_each_iteration_is_that_of_the_paper(variant, seed, count, given):
    problem, links, values = random_graph(seed)
    options = {"variant": variant, **given}
    expected = list(reference.cluster(links, values, count, 20, **options))
    for cap, neumann in (1, False), (2, False), (20, False), (20, True):
        found = run(
            problem,
            communities=count,
            as_published=True,
            max_iterations=cap,
            neumann=neumann,
            **options,
        )
        assert min(cap, 2) <= found.figures["iterations"] <= cap
        groups, weights, objective = expected[found.figures["iterations"] - 1]
        np.testing.assert_array_equal(found.groups, groups)
        assert found.figures["objective"] == pytest.approx(objective)
        if variant != "s-cluster":
            assert [*found.attribute_weights.values()] == pytest.approx(weights)


def test_the_estimates_of_a_large_graph_choose_among_the_best_vertices():
    problem, groups = posed(generators.planted_partition(600, 4, noise=0.2))
    graph, everyone = AugmentedGraph(problem, SaClusterOptions()), np.arange(problem.size)
    walk = graph.walk(1)
    assert not walk.is_exact
    r = walk.towards(everyone)

    by_density = np.argsort(np.exp(-(r**2) / 2).sum(axis=1))
    assert set(densest(walk, everyone, 4, 1.0, problem.random())) <= set(by_density[:12])
    chosen, _ = medoids(walk, everyone, groups, np.unique(groups, return_index=True)[1])
    for group, medoid in enumerate(chosen):
        members = everyone[groups == group]
        gaps = np.linalg.norm(r[members] - r[members].mean(axis=0), axis=1)
        assert medoid in members[np.argsort(gaps)[:5]]


def test_a_graph_too_large_for_the_closed_form_has_its_walks_summed(monkeypatch):
    problem, *_ = random_graph(0)
    expected = run(problem, communities=3, neumann=True)
    monkeypatch.setattr("stoc_core.methods.papers.sa_cluster.walk.SMALL_LIMIT", 0)
    found = run(problem, communities=3, neumann=True)
    np.testing.assert_array_equal(found.groups, expected.groups)
    assert "neumann takes at most" in found.warnings[0]
    assert not expected.warnings


def test_a_run_that_is_cut_short_says_so():
    found = run(random_graph(0)[0], communities=3, as_published=True, max_iterations=1)
    assert "Raise max_iterations" in found.warnings[0]


def test_the_vote_lowers_the_weight_of_noise():
    weights = run(random_graph(0, size=120)[0], communities=3).attribute_weights
    assert weights["a0"] > weights["a1"] > weights["a2"]
    assert sum(weights.values()) == pytest.approx(3)


def test_numbers_are_cut_by_frequency_or_by_width():
    column = numbers("x", np.array([0, 0.01, 0.02, 0.03, np.nan, 0.04, 1]))
    assert codes_of(column, bins=2).tolist() == [0, 0, 0, 1, 1, 1]
    assert codes_of(column, bins=2, binning="width").tolist() == [0, 0, 0, 0, 0, 1]
    assert codes_of(column, bins=6, binning="width").tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("kind", ["vector", "point"])
def test_vectors_and_points_are_cut_into_cells(kind):
    groups = np.arange(60) % 3
    rows = np.eye(3)[groups] + np.random.default_rng(0).normal(0, 0.02, (60, 3))
    codes = codes_of(numbers("x", rows, kind), bins=2, communities=3)
    assert agreement(codes, groups).ari == 1


def test_very_many_attributes_become_their_principal_components():
    random, groups = np.random.default_rng(0), np.arange(120) % 2
    table = random.random((120, 40))
    table[:, :10] += groups[:, None]
    columns = [numbers(f"x{number}", row) for number, row in enumerate(table.T)]
    first, *others = nominal(columns, max_attributes=3, bins=2)
    assert len(others) == 2
    assert agreement(first.tokens.indices, groups).ari == 1
    loadings = np.linalg.eigh(np.corrcoef(table.T))[1][:, -1]
    assert [*first.origins.values()] == pytest.approx(loadings**2, abs=1e-3)

    unlinked = problem_of(np.zeros((1, 120, 120)), columns)
    found = run(unlinked, max_attributes=3, bins=2, communities=2)
    weights = [*found.attribute_weights.values()]
    assert agreement(found.groups, groups).ari > 0.8
    assert min(weights[:10]) > max(weights[10:])


def test_a_value_that_all_share_and_the_unit_of_weights_change_nothing():
    problem, *_ = random_graph(0)
    altered = replace(
        problem,
        edges=problem.edges._replace(weights=problem.edges.weights * 2.0**40),
        columns=[*problem.columns, categories("same", np.zeros(problem.size, int))],
    )
    plain, found = run(problem), run(altered)
    np.testing.assert_array_equal(found.groups, plain.groups)
    assert found.attribute_weights == {**plain.attribute_weights, "same": 0}


@pytest.mark.parametrize("count", [1, 2, 5, 70])
def test_without_a_count_each_clique_is_a_community(count):
    edges, groups = cliques(*[5] * count)
    assert agreement(run(problem_of([edges])).groups, groups).ari == 1


def test_components_without_a_centroid_join_the_smallest_community():
    found = run(problem_of([cliques(9, 6, 1, 1)[0]]), communities=2)
    assert agreement(found.groups, np.repeat([0, 1], [9, 8])).ari == 1
    assert "from 2 of the nodes" in found.warnings[0]


def test_nodes_beyond_every_walk_join_the_nearest_community():
    found = run(problem_of([np.eye(100, k=1)]), communities=3, walk_length=2)
    assert np.count_nonzero(np.diff(found.groups)) == 2
    assert not found.warnings


def test_an_attribute_that_links_do_not_follow_stays_light():
    graph = generators.planted_partition(400, 4, degree=20, noise=0.75)
    problem, groups = posed(graph)
    assert agreement(run(problem).groups, groups).ami > 0.7


@pytest.mark.parametrize(("inside", "tries"), [(0.4, 2), (0.1, 1)])
def test_links_through_carriers_can_speak_for_an_attribute(inside, tries):
    random, groups = np.random.default_rng(0), np.arange(180) % 3
    is_member = np.arange(180) < 90
    chances = np.where(groups[:, None] == groups, inside, 0.1) * np.outer(is_member, ~is_member)
    column = categories("group", np.where(is_member, groups, -1))
    problem = problem_of([random.random((180, 180)) < chances], [column], is_member)
    assert (
        len(attribute_weights_to_try(AugmentedGraph(problem, SaClusterOptions()), random)) == tries
    )


@pytest.mark.parametrize("variant", ["sa-cluster", "w-cluster"])
def test_nodes_without_links_follow_their_values_and_those_without_values_their_links(variant):
    edges, _ = cliques(6, 6, 1, 1, 1)
    values = np.array([0, 0, 0, 0, -1, -1, 1, 1, 1, 1, -1, -1, 0, 1, -1])
    found = run(problem_of([edges], [categories("side", values)]), variant=variant)
    assert agreement(found.groups, np.array([0] * 6 + [1] * 6 + [0, 1, 2])).ari == 1


@pytest.mark.parametrize("variant", VARIANTS)
def test_more_clusters_than_nodes_leave_each_node_alone(variant):
    found = run(random_graph(0)[0], communities=1000, variant=variant)
    assert sorted(found.groups) == [*range(40)]


@pytest.mark.usefixtures("shared_data")
def test_political_blogs_are_dense_and_pure_in_five_clusters():
    graph = DataSet("polblogs").graph()
    labels = stoc.cluster(graph, "sa-cluster", communities=5).labels
    assert len(set(labels.values())) == 5
    assert measures.density(graph, labels) >= 0.85
    assert measures.entropy(graph, labels) <= 0.15


@pytest.mark.usefixtures("shared_data")
def test_a_good_attribute_is_kept():
    data = DataSet("cora")
    graph, hints = hinted(data)
    labels = stoc.cluster(graph, "sa-cluster").labels
    assert data.agreement(labels).ami >= 0.7 * data.agreement(hints).ami
