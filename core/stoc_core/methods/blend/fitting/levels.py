"""The levels of a run: finer ones within the first, and each as users know it if that will do."""

from dataclasses import replace

import numpy as np

from stoc_core.leiden.network import renumbered
from stoc_core.leiden.objective import Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.contract import EarlierRun
from stoc_core.storage.arrays import Ints, Longs

_MOST_WEIGHT, _GROUP_COST = 0.1, 0.2
"""Within a community attributes are alike, so they only settle close calls, and place nodes that
have no link. With more weight their cost for each group would undo what the links find."""


def nested(whole: Partitioner, top: Choice, count: int, earlier: EarlierRun) -> list[Choice]:
    """`top`, and so many levels below it, each of which partitions the groups of the one before.

    The `earlier` labels are by node of the network. If they are binding, no member moves.
    """
    weight = min(top.recipe.attribute_weight, _MOST_WEIGHT)
    finer = replace(
        top.recipe,
        resolution=1,
        odds=0,
        attribute_weight=weight,
        group_cost=_GROUP_COST,
        count=None,
    )
    levels: list[Choice] = []
    for depth, recipe in enumerate([top.recipe, *[finer] * count]):
        partitioner = whole.within(levels[-1].groups) if levels else whole
        labels = earlier.labels[depth] if depth < len(earlier.labels) else np.empty(0, np.int64)
        if earlier.is_binding and (labels >= 0).any():
            held = as_groups(labels, partitioner.network.parents)
            groups = partitioner.with_carriers(recipe, held)
        else:
            found = partitioner.find_anew(recipe) if levels else top.groups
            groups = as_known(partitioner, recipe, found, labels, earlier.is_seed and not depth)
        levels.append(Choice(recipe, renumbered(groups)))
    return levels


def as_known(
    partitioner: Partitioner, recipe: Recipe, found: Ints, labels: Longs, is_seed: bool
) -> Ints:
    """The partition that users know by these labels, mended, unless `found` is clearly better."""
    if not (known := labels >= 0).any():
        return found
    held = as_groups(labels, partitioner.network.parents)
    return partitioner.closest_good(recipe, found, held, known, is_seed=is_seed)


def as_groups(labels: Longs, parents: Ints) -> Ints:
    """A node without a label stands alone, and no group spans two parents."""
    distinct = np.where(labels >= 0, labels, -1 - np.arange(len(labels)))
    codes = np.unique(distinct, return_inverse=True)[1] << 32 | parents
    return np.unique(codes, return_inverse=True)[1].astype(np.int32)
