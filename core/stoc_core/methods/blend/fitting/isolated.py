"""Members without links. They are placed last, so that they do not sway the others."""

import numpy as np

from stoc_core.leiden.network import Network, renumbered
from stoc_core.leiden.objective import MEMBERS, PROFILE, PROFILED, VOLUME, Recipe
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import Evidence
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import LearnedParameters
from stoc_core.storage.arrays import Floats, Ints, indices_of

_TELLING, _STILL_TELLING = 0.2, 0.12
"""The share of a label that attributes must foretell to place members, and to go on doing so."""
_FEWEST_FOUNDERS, _MOST_FOUNDERS = 32, 1024
_FOUNDERS_A_GROUP = 4
_CHUNK = 2**12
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

    Left to single moves, all would join whichever group is largest, since it costs the least.
    """
    rows = network.rows
    isolated = indices_of((rows[:, VOLUME] == 0) & (rows[:, PROFILED] > 0))
    if recipe.connected or not len(isolated) or not are_most_alone(network):
        return groups
    count = min(max(_FOUNDERS_A_GROUP * (recipe.count or 0), _FEWEST_FOUNDERS), _MOST_FOUNDERS)
    founders = _far_apart(rows[isolated[:_CHUNK], PROFILE:], count)  # positions are in random order
    nearest = np.concatenate(
        [
            (rows[chunk, PROFILE:] @ founders.T).argmax(axis=1)
            for chunk in np.split(isolated, range(_CHUNK, len(isolated), _CHUNK))
        ]
    )
    order = np.argsort(nearest, kind="stable")
    places = np.arange(len(order))
    ranks = places - np.searchsorted(nearest[order], nearest[order])
    groups = groups.copy()
    groups[isolated[order]] = len(groups) + places - ranks % (recipe.max_size or len(order))
    return renumbered(groups)


def _far_apart(profiles: Floats, count: int) -> Floats:
    """Up to so many distinct profiles, each the least like those before it."""
    chosen, likeness = [0], profiles @ profiles[0]
    while len(chosen) < count and likeness.min() < _SAME:
        chosen.append(int(likeness.argmin()))
        likeness = np.maximum(likeness, profiles @ profiles[chosen[-1]])
    return profiles[chosen]
