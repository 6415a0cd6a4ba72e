"""Members without links. They are placed last, so that they do not sway the others."""

import numpy as np

from stoc_core.leiden.network import Network, by_group, renumbered
from stoc_core.leiden.objective import MEMBERS, PROFILE, PROFILED, VOLUME, Recipe
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import Evidence
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import LearnedParameters
from stoc_core.runtime.jit import kernel, reordering
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, indices_of, sums_by

_TELLING, _STILL_TELLING = 0.2, 0.12
"""The share of a label that attributes must foretell to place members, and to go on doing so."""
_FEWEST_FOUNDERS, _MOST_FOUNDERS = 32, 1024
_FOUNDERS_A_GROUP = 4
_CANDIDATES = 2**12
_SAME = 0.9999


def can_place(
    options: BlendOptions,
    recipe: Recipe,
    evidence: Evidence,
    selected: SelectedAttributes,
    earlier: LearnedParameters | None,
) -> bool:
    """Whether attributes alone tell enough of a member's community. If not, it would be a guess."""
    if not selected.samples:
        return False
    is_asked = options.attribute_weight or options.communities
    if is_asked or recipe.is_led_by_attributes or selected.has_many_values:
        return True
    least = _STILL_TELLING if earlier and earlier.places_isolated else _TELLING
    return evidence.values > least * evidence.labels


def alone(groups: Ints, count: int) -> Ints:
    """The linked nodes' groups, and then one for each other node, up to `count` nodes."""
    return np.append(groups, np.arange(len(groups), count, dtype=np.int32))


def count_isolated(network: Network) -> int:
    return int(network.rows[:, MEMBERS] @ (network.rows[:, VOLUME] == 0))


def are_most_alone(network: Network) -> bool:
    return bool(2 * count_isolated(network) > network.rows[:, MEMBERS].sum())


def gathered(network: Network, recipe: Recipe, groups: Ints) -> Ints:
    """The same groups, but where most members have no link, these lie around a few of their kind.

    Left to single moves, all would join whichever group of their partition is largest, since it
    costs the least.
    """
    rows, partitions = network.rows, network.parents
    is_isolated = rows[:, VOLUME] == 0
    are_most = sums_by(partitions, np.where(is_isolated, 1, -1) * rows[:, MEMBERS]) > 0
    isolated = indices_of(is_isolated & (rows[:, PROFILED] > 0) & are_most[partitions])
    if recipe.connected or not len(isolated):
        return groups
    count = min(max(_FOUNDERS_A_GROUP * (recipe.count or 0), _FEWEST_FOUNDERS), _MOST_FOUNDERS)
    bounds, order = by_group(partitions[isolated])
    groups, isolated = groups.copy(), isolated[order]
    most = float(recipe.max_size or np.inf)
    groups[isolated] = len(groups) + _around_founders(rows, isolated, bounds, count, most)
    return renumbered(groups)


@reordering
def _likeness(rows: Floats, one: int, other: int) -> float:
    """Of their mean profiles."""
    total = 0.0
    for column in range(rows.shape[1] - PROFILE):
        total += rows[one, PROFILE + column] * rows[other, PROFILE + column]
    return float(total / (rows[one, PROFILED] * rows[other, PROFILED]))


@kernel
def _far_apart(rows: Floats, nodes: Ints, count: int) -> Ints:
    """Up to so many nodes with distinct profiles, each the least like those before it."""
    chosen, likeness = np.empty(count, np.int32), np.full(len(nodes), -np.inf)
    for found in range(count):
        least = likeness.argmin()
        if likeness[least] >= _SAME:
            return chosen[:found]
        chosen[found], likeness[least] = nodes[least], 1.0
        for place, node in enumerate(nodes):
            likeness[place] = max(likeness[place], _likeness(rows, node, chosen[found]))
    return chosen


@kernel
def _around_founders(rows: Floats, nodes: Ints, bounds: Longs, count: int, most: float) -> Ints:
    """A group for each of the nodes, which lie by partition, and in random order within each."""
    groups, sizes = np.empty(len(nodes), np.int32), np.zeros(len(nodes))
    for partition in range(len(bounds) - 1):
        start, end = bounds[partition], bounds[partition + 1]
        if start == end:
            continue
        founders = _far_apart(rows, nodes[start : min(end, start + _CANDIDATES)], count)
        latest = np.full(len(founders), NONE, np.int32)
        for place in range(start, end):
            node, nearest, best = nodes[place], 0, -np.inf
            for each, founder in enumerate(founders):
                likeness = _likeness(rows, node, founder)
                if likeness > best:
                    nearest, best = each, likeness
            if latest[nearest] == NONE or sizes[latest[nearest]] + rows[node, MEMBERS] > most:
                latest[nearest] = place
            groups[place] = latest[nearest]
            sizes[groups[place]] += rows[node, MEMBERS]
    return groups
