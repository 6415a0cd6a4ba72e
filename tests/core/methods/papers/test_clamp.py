import numba
import numpy as np
import pytest
from scipy import sparse

from stoc import generators
from stoc_core.methods.papers.clamp import members, solver, steps
from stoc_core.methods.papers.clamp.options import ClampOptions
from stoc_core.methods.papers.clamp.start import random_start
from stoc_core.metrics.agreement import agreement
from tests.core.methods.papers.problems import numbers, posed, problem_of, random_graph


def solve(problem, **options):
    return solver.solve(problem, ClampOptions(**options))


def first_model(problem, views, options):
    return solver.first_model(members.LocalMembers(views), problem.size, options, problem.random())


def iterations(problem, count, **given):
    """Yields each, with its memberships."""
    options = ClampOptions(max_iterations=count, **given)
    views = solver.views_of(problem, options)
    local = members.LocalMembers(views)
    for each in solver.iterations(local, first_model(problem, views, options), options):
        yield each, local.memberships


def as_in_the_paper(matrices, amounts, kinds, firsts, f, lam, learns):
    """Algorithm 1. Yields memberships, the three kinds of weights, and the objective."""
    size = matrices.shape[1]
    w = [each + np.eye(size) for each in matrices]  # (2)
    links, means, modes = ([each[firsts] for each in part] for part in (w, amounts, kinds))
    w_t, w_a, w_links = np.full(len(w), 1 / len(w)), np.full(4, 1 / 4), 1 / 2  # (21)

    def terms():
        sc = [((a[:, None] - c) ** 2).sum(axis=2) / size for a, c in zip(w, links, strict=True)]
        delta = [(a[:, None] - c) ** 2 for a, c in zip(amounts, means, strict=True)]
        delta += [1.0 * (a[:, None] != c) for a, c in zip(kinds, modes, strict=True)]  # (5)
        return np.array(sc), np.array(delta)  # (1), with the divisor of (3)

    def distance():
        sc, delta = terms()
        return (1 - w_links) * np.tensordot(w_a, delta, 1) + w_links * np.tensordot(w_t, sc, 1)

    def softened(scores):
        powers = np.exp(np.array(scores) * np.log(2) / -lam)
        return powers / powers.sum()

    while True:
        d = np.maximum(distance(), 1e-14)  # (6)
        theta = 1 / ((d[:, :, None] / d[:, None, :]) ** (1 / (f - 1))).sum(axis=2)  # (13)
        pull = theta**f
        links = [pull.T @ a / pull.sum(axis=0)[:, None] for a in w]  # (10)
        modes = [np.argmax([pull[a == y].sum(axis=0) for y in range(4)], 0) for a in kinds]  # (11)
        means = [pull.T @ a / pull.sum(axis=0) for a in amounts]  # (12)
        if learns:
            sc, delta = terms()
            s_t = w_links * (pull * sc).sum(axis=(1, 2))  # (15)
            ad = (1 - w_links) * (pull * delta).sum(axis=(1, 2))  # (16)
            w_t, w_a = softened(s_t), softened(ad)  # (14)
            w_links = softened([w_t @ s_t / w_links, w_a @ ad / (1 - w_links)])[0]  # (18) to (20)
        every = np.array([w_links, 1 - w_links, *w_t, *w_a])
        yield theta, w_t, w_a, w_links, (pull * distance()).sum() + lam * every @ np.log2(every)


@pytest.mark.parametrize(
    ("seed", "f", "lam", "learns"),
    [(0, 1.1, 1.0, True), (1, 1.5, 3.0, True), (2, 2.0, 100.0, True), (3, 1.1, 1.0, False)],
)
def test_each_iteration_matches_the_papers_equations(seed, f, lam, learns):
    problem, *arrays = random_graph(seed)
    firsts = random_start(problem.size, 3, problem.random()).argmax(axis=0)
    options = {"fuzzifier": f, "regularization": lam, "learn_weights": learns}
    ours = iterations(problem, 8, communities=3, as_published=True, directed=True, **options)
    theirs = as_in_the_paper(*arrays, firsts, f, lam, learns)
    for (found, memberships), (theta, w_t, w_a, w_links, objective) in zip(
        ours, theirs, strict=False
    ):
        assert memberships.toarray() == pytest.approx(theta, abs=1e-6)
        assert found.model.weights.within == pytest.approx([*w_t, *w_a], abs=1e-6)
        assert found.model.weights.links == pytest.approx(w_links, abs=1e-6)
        assert found.objective == pytest.approx(objective, rel=1e-6)


def test_kim_and_max_differ_by_the_papers_check_value():
    weights = np.zeros((6, 6))
    weights[:2] = [0, 0.7, 1, 0, 1, 1], [0.7, 0, 1, 0.9, 0.3, 1]
    problem = problem_of([weights])
    options = ClampOptions(communities=1, as_published=True, directed=True)
    views = solver.views_of(problem, options)
    only_max = sparse.csr_array(np.eye(6)[:, [1]])
    centres = steps.reduce_centres([steps.sums_of(views, only_max)])
    model = first_model(problem, views, options)._replace(centres=centres)
    assert steps.unified_distances(views, model)[0, 0] * 6 == pytest.approx(1.48)


@pytest.mark.parametrize("as_published", [False, True])
@pytest.mark.parametrize("count", [2, 12, 70])
def test_the_objective_never_rises(as_published, count):
    problem, _ = posed(generators.multigraph(200, noise_attributes=2, noise_types=1, seed=count))
    first, second = problem.columns[:2]
    has = np.arange(200) % 4 > 0
    problem.columns[:2] = [
        first._replace(present=has, tokens=sparse.csr_array(first.tokens.toarray() * has[:, None])),
        second._replace(present=~has, numbers=second.numbers * ~has[:, None], weight=3.0),
    ]
    found = iterations(problem, 12, communities=count, as_published=as_published)
    objectives = np.array([each.objective for each, _ in found])
    assert (np.diff(objectives) <= 1e-9).all()
    assert objectives[-1] < objectives[0]


def test_blocks_add_up_to_the_whole():
    problem, options = random_graph(0)[0], ClampOptions(communities=3)
    views = solver.views_of(problem, options)
    model = first_model(problem, views, options)

    def both_jobs(*parts):
        blocks = [[view.part(rows) for view in views] for rows in parts]
        memberships, sums = zip(*(steps.map_memberships(b, model) for b in blocks), strict=True)
        moved = model._replace(centres=steps.reduce_centres(sums))
        return steps.reduce_costs(map(steps.map_costs, blocks, memberships, [moved] * len(parts)))

    assert both_jobs(slice(20, 30), slice(1), slice(1, 20)) == pytest.approx(both_jobs(slice(30)))


def test_the_thread_count_changes_no_digit(monkeypatch):
    monkeypatch.setattr(members, "_LEAST_BLOCK", 16)
    problem, _ = posed(generators.multigraph(300))
    found = []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(solve(problem))
    assert (found[0].memberships != found[1].memberships).nnz == 0
    assert found[0].figures == found[1].figures


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_groups_and_their_count(seed):
    problem, truth = posed(generators.multigraph(400, 4 + seed, seed=seed))
    found = solve(problem)
    assert found.memberships.shape[1] == 4 + seed
    assert agreement(found.groups, truth).ami > 0.7


def test_lambda_sets_how_far_the_weights_part():
    problem, _ = posed(generators.multigraph(300, noise_attributes=1))

    def spread(**options):
        return np.std([*solve(problem, communities=5, **options).attribute_weights.values()])

    assert spread(regularization=1e-3) > spread() > spread(regularization=1e6) > 0
    assert spread(learn_weights=False) == pytest.approx(0)


def test_many_groups_are_told_apart_by_their_links():
    problem, truth = posed(generators.multigraph(1000, 20))
    assert agreement(solve(problem).groups, truth).ami > 0.9


def test_attributes_decide_where_the_links_are_noise():
    random, truth = np.random.default_rng(0), np.arange(300) % 3
    columns = [numbers(name, (truth + random.random(300) / 2) / 3) for name in "ab"]
    found = solve(problem_of([random.random((300, 300)) < 0.02], columns), communities=3)
    assert agreement(found.groups, truth).ami > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_noise_gets_the_lowest_weights(seed):
    problem, _ = posed(generators.multigraph(400, noise_attributes=2, noise_types=1, seed=seed))
    found = solve(problem)
    types, attributes = found.type_weights, found.attribute_weights
    assert min(types, key=types.get) == "NOISE0"
    assert set(sorted(attributes, key=attributes.get)[:2]) == {"noise0", "noise1"}


def test_a_clique_is_one_community():
    assert not solve(problem_of([np.triu(np.ones((9, 9)), 1)])).groups.any()
