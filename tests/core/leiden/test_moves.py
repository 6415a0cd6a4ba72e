"""Moves and contraction, against the objective computed from a dense matrix."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from stoc_core.leiden import search
from stoc_core.leiden.choice import Anchors
from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.grouping import NEW, Grouping
from stoc_core.leiden.moves import propose
from stoc_core.leiden.network import Network, intersected, renumbered
from stoc_core.leiden.objective import (
    FULL_PROFILE,
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    VOLUME,
    Recipe,
    Scopes,
    Terms,
)
from stoc_core.leiden.partition import Partitioner
from stoc_core.leiden.search import Search
from stoc_core.methods.blend.profiles import in_bytes
from stoc_core.storage.arrays import NONE
from tests.effort import thorough

UNIT = 2.0**24
NO_ANCHORS = Anchors(np.zeros(1, np.int64), np.empty(0, np.int32), 0)
RECIPES = [Recipe(), Recipe(2.0, attribute_weight=0.5), Recipe(odds=2.0, attribute_weight=1.0)]


def network_of(seed, count=40, parents=1):
    """A ring in each parent, so that every node has links, and random ones beside."""
    random, nodes = np.random.default_rng(seed), np.arange(count, dtype=np.int32)
    weights = random.integers(1, 5, (count, count)) * (random.random((count, count)) < 3 / count)
    weights[nodes, (nodes + parents) % count] = 1
    weights = np.triu(weights + weights.T, 1) * (nodes[:, None] % parents == nodes % parents)
    matrix = sparse.csr_array(UNIT * (weights + weights.T))
    rows = np.zeros((count, PROFILE + 3))
    rows[:, VOLUME], rows[:, [NODES, MEMBERS, PROFILED]] = matrix.sum(axis=1), 1
    rows[:, PROFILE:] = in_bytes(random.normal(size=(count, 3)))
    lists = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
    return Network.of(*lists, rows, nodes % np.int32(parents))


def matrix_of(network):
    return sparse.csr_array(network[2::-1], (network.free, len(network.rows))).toarray()


def scopes_of(network):
    return Scopes.of_partitions(np.full(network.parents.max() + 1, UNIT))


def objective_of(network, recipe):
    return recipe.objective(network.sums(network.parents), scopes_of(network))


def value_of(network, objective, groups):
    terms, matrix, total = Terms(*objective.terms[0]), matrix_of(network), 0.0
    for members in groups == np.unique(groups)[:, None]:
        inner, volume = matrix[members][:, members].sum() / 2, matrix[members].sum()
        size, profile = members.sum(), network.profiles[members].sum(axis=0, dtype=float)
        if terms.affinity:
            total += UNIT * size * np.log(size) + inner * np.log1p(terms.affinity / volume)
        else:
            total += inner - terms.chance * volume**2
        total += terms.pull * (profile @ profile) / FULL_PROFILE**2 / size
    return total / UNIT


def values_after_moves(network, objective, groups, node):
    """By the group that the node could be in."""
    options = {*groups[matrix_of(network)[node] > 0].tolist(), int(groups[node]), NEW}
    return {
        group: value_of(network, objective, np.where(np.arange(len(groups)) == node, group, groups))
        for group in options
    }


def random_groups(count, seed):
    return renumbered(np.random.default_rng(seed).integers(8, size=count, dtype=np.int32))


@pytest.fixture(params=["in turn", "in batches"])
def schedule(request, monkeypatch):
    if request.param == "in batches":
        monkeypatch.setattr(search, "_MANY_ENTRIES", 1)


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_proposal_is_the_best_move_and_changes_nothing(recipe):
    network, groups = network_of(0, 30), random_groups(30, 1)
    objective, inner = objective_of(network, recipe), network.inner_weights(groups)
    grouping = Grouping.of(network, objective, groups.copy(), inner, np.zeros(1, np.int64))
    nodes, targets = np.arange(30, dtype=np.int32), np.empty(30, np.int32)
    before = grouping.tally.rows.copy()

    propose(network, objective, grouping, NO_ANCHORS, nodes, targets, 0, 30)

    assert (grouping.groups == groups).all()
    assert (grouping.tally.rows == before).all()
    assert (targets != NONE).sum() > 10
    for node, target in enumerate(np.where(targets == NONE, groups, targets)):
        values = values_after_moves(network, objective, groups, node)
        assert values[target] == pytest.approx(max(values.values()), abs=1e-4)


@pytest.mark.parametrize("recipe", RECIPES)
def test_moves_and_sweeps_raise_the_value_that_they_report(schedule, recipe):
    for seed in range(5):
        network, groups = network_of(seed), random_groups(40, seed)
        objective = objective_of(network, recipe)
        finder = Search(recipe, objective)
        moved = finder.moved(network, groups)
        swept = finder.sweep(network, moved)
        values = [value_of(network, objective, each) for each in (groups, moved, swept.groups)]
        assert values[0] < values[1] <= values[2] + 1e-9
        assert finder.values(network, moved)[0] / UNIT == pytest.approx(values[1], abs=1e-4)
        np.testing.assert_array_equal(swept.inner, network.inner_weights(swept.groups))


def test_limits_hold_though_a_whole_batch_wants_the_same_group(schedule):
    for seed, size in product(range(5), (3, 7)):
        network = network_of(seed, 60, parents=2)
        whole = Partitioner(network, scopes_of(network), most_sweeps=2)
        groups = whole.find_anew(Recipe(0.1, attribute_weight=2.0, group_cost=0.3, max_size=size))
        assert np.bincount(groups).max() == size
        assert (network.parents_of(groups)[groups] == network.parents).all()
        counted = whole.find_anew(Recipe(attribute_weight=1.0, count=size))
        assert whole.counts(counted).tolist() == [size, size]


@pytest.mark.parametrize("count", [40, 700])
def test_contraction_sums_links_and_rows(count, monkeypatch):
    monkeypatch.setattr("stoc_core.runtime.threads._WORTH_A_THREAD", 500)
    network = network_of(0, count)
    groups = renumbered(np.random.default_rng(0).integers(count // 4, size=count, dtype=np.int32))
    members = np.eye(groups.max() + 1)[groups]
    between = members.T @ matrix_of(network) @ members

    coarse = contracted(network, groups)

    np.testing.assert_array_equal(coarse.rows[:, INNER], between.diagonal() / 2)
    np.fill_diagonal(between, 0)
    np.testing.assert_array_equal(matrix_of(coarse), between)
    assert len(coarse.neighbours) == np.count_nonzero(between)
    np.testing.assert_array_equal(coarse.rows[:, VOLUME:], members.T @ network.rows[:, VOLUME:])
    np.testing.assert_array_equal(coarse.profiles, members.T @ network.profiles)


def test_an_intersection_has_a_group_for_each_pair():
    ones, others = random_groups(50, 0), random_groups(50, 1)
    both = intersected(ones, others)
    pairs = set(zip(ones, others, strict=True))
    assert len(set(zip(both, ones, others, strict=True))) == len(pairs) == both.max() + 1


@pytest.mark.parametrize("recipe", [thorough(RECIPES[2])])
def test_profiles_in_bytes_give_the_same_partition(schedule, recipe):
    network = network_of(0, 200)
    narrow = network._replace(profiles=network.profiles.astype(np.int8))
    found = [Partitioner(each, scopes_of(each)).find_anew(recipe) for each in (network, narrow)]
    np.testing.assert_array_equal(*found)


def giants_with_one_more(count, size):
    """Nodes for so many members, in a ring. Each has a link to one more member that is like it."""
    giants, random = np.arange(count), np.random.default_rng(0)
    ends = np.tile(giants, 2), np.append((giants + 1) % count, giants + count)
    links = sparse.csr_array((np.full(2 * count, UNIT), ends), (2 * count, 2 * count))
    matrix, sizes = links + links.T, np.repeat([size, 1], count)
    rows = np.zeros((2 * count, PROFILE + 16))
    rows[:, INNER], rows[:, [NODES, MEMBERS, PROFILED]] = 5 * UNIT * (sizes - 1), sizes[:, None]
    rows[:, VOLUME] = matrix.sum(axis=1) + 2 * rows[:, INNER]
    rows[:, PROFILE:] = np.tile(in_bytes(random.normal(size=(count, 16))), (2, 1)) * sizes[:, None]
    lists = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
    return Network.of(*lists, rows, np.zeros(2 * count, np.int32))


def test_rounding_does_not_part_a_giant_from_the_small_rest_of_its_group():
    network, nodes = giants_with_one_more(50, 30_001), np.arange(100, dtype=np.int32)
    objective, groups = objective_of(network, Recipe(attribute_weight=1.0)), nodes % np.int32(50)
    inner, targets = network.inner_weights(groups), np.empty_like(nodes)
    grouping = Grouping.of(network, objective, groups, inner, np.zeros(1, np.int64))

    propose(network, objective, grouping, NO_ANCHORS, nodes, targets, 0, 100)

    assert (targets == NONE).all()  # or the rest would follow it, again and again


def test_pinned_nodes_stay_apart_though_all_nodes_start_alone(schedule):
    whole = network_of(0, 60)
    network = whole._replace(offsets=whole.offsets[:51])
    recipe, nodes = Recipe(), np.arange(60, dtype=np.int32)

    swept = Search(recipe, objective_of(whole, recipe)).sweep(network, nodes)

    assert len(set(swept.groups[50:])) == 10
    np.testing.assert_array_equal(swept.inner, network.inner_weights(swept.groups))
