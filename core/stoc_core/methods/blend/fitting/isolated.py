"""Members without links. They are placed last, so that they do not sway the others."""

import numpy as np

from stoc_core.leiden.network import Network, by_group, renumbered
from stoc_core.leiden.objective import MEMBERS, PROFILED, VOLUME, Recipe
from stoc_core.leiden.tally import dot
from stoc_core.methods.blend.attributes.projection import Embedding, of_length_one
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import Evidence
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import LearnedParameters
from stoc_core.runtime.jit import kernel, wide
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
    means = of_length_one(network.profiles[isolated].astype(np.float32))
    members = rows[isolated, MEMBERS]
    groups[isolated] = len(groups) + _around_founders(means, members, bounds, count, most)
    return renumbered(groups)


@kernel
def _far_apart(means: Embedding, count: int) -> Ints:
    """Up to so many distinct rows, each the least like those before it."""
    chosen, likeness = np.empty(count, np.int32), np.full(len(means), -np.inf)
    for found in range(count):
        least = wide(likeness.argmin())
        if likeness[least] >= _SAME:
            return chosen[:found]
        chosen[found], likeness[least] = least, 1.0
        for row in range(len(means)):
            likeness[row] = max(likeness[row], dot(means, row, means, least))
    return chosen


@kernel
def _around_founders(
    means: Embedding, members: Floats, bounds: Longs, count: int, most: float
) -> Ints:
    """A group for each mean profile. They lie by partition, and in random order within each."""
    groups, sizes = np.empty(len(means), np.int32), np.zeros(len(means))
    for partition in range(len(bounds) - 1):
        start, end = bounds[partition], bounds[partition + 1]
        if start == end:
            continue
        founders = _far_apart(means[start : min(end, start + _CANDIDATES)], count)
        latest = np.full(len(founders), NONE, np.int32)
        for place in range(start, end):
            nearest, best = 0, -np.inf
            for each, founder in enumerate(founders):
                likeness = dot(means, place, means, start + founder)
                if likeness > best:
                    nearest, best = each, likeness
            if latest[nearest] == NONE or sizes[latest[nearest]] + members[place] > most:
                latest[nearest] = place
            groups[place] = latest[nearest]
            sizes[groups[place]] += members[place]
    return groups
