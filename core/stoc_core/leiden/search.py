"""The Leiden scheme: move nodes, find the parts of each group, and go on with parts as nodes."""

import numpy as np
from numpy.random import Generator

from stoc_core.leiden.moves import Anchors, move, refine, rescore
from stoc_core.leiden.network import Network, by_group, renumbered
from stoc_core.leiden.objective import INNER, MEMBERS, SCORE, Objective, Recipe
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import Floats, Ints, Longs, indices_of, sums_by

ANCHORS = 256
_REACH = 32
_NO_ANCHORS = Anchors(np.zeros(1, np.int64), np.empty(0, np.int32), 0)
_STALLED = 0.95


def uses_anchors(recipe: Recipe) -> bool:
    return not recipe.connected and bool(recipe.attribute_weight or recipe.count)


def largest_by_parent(sizes: Floats, parents: Ints) -> Ints:
    """The positions of each parent's `ANCHORS` largest groups, by parent and then falling size."""
    order = np.arange(len(sizes), dtype=np.int32)
    if len(sizes) > ANCHORS and parents.min() == parents.max():  # spares most of the sort
        order = indices_of(sizes >= np.partition(sizes, -ANCHORS)[-ANCHORS])
    order = order[np.lexsort((-sizes[order], parents[order]))]
    rank = np.arange(len(order)) - np.searchsorted(parents[order], parents[order])
    return order[indices_of((rank < ANCHORS) & (sizes[order] > 0))]


class Search:
    """Improves partitions under one objective."""

    def __init__(self, recipe: Recipe, objective: Objective, surplus: Longs | None = None) -> None:
        self._recipe, self._objective = recipe, objective
        self.surplus = np.zeros(len(objective.terms), np.int64) if surplus is None else surplus
        """By parent, by how many groups the recipe's count is passed."""

    def values(self, network: Network, groups: Ints) -> Floats:
        """By parent."""
        totals, parents = network.totals(groups), network.parents_of(groups)
        rescore(self._objective, totals, parents)
        return sums_by(parents, totals[:, SCORE], len(self.surplus))

    def sweep(self, network: Network, groups: Ints, random: Generator | None = None) -> Ints:
        """One pass from single nodes up to whole groups. It never lowers the value.

        With `random` it builds parts in a new order, and so finds moves that the last pass missed.
        """
        node_of = np.arange(len(groups), dtype=np.int32)
        inner = None
        while True:
            groups, inner = self._move(network, groups, None, inner)
            parts = self._parts(network, groups, random)
            if parts.max() + 1 == len(parts):
                return groups[node_of]
            network, node_of = network.contracted(parts), parts[node_of]
            one_of = np.empty(len(network.rows), np.int32)
            one_of[parts] = np.arange(len(parts))
            groups, inner = groups[one_of], inner[one_of]

    def moved(self, network: Network, groups: Ints, order: Ints | None = None) -> Ints:
        """The groups after moves of single nodes. They are `renumbered`."""
        return self._move(network, groups, order, None)[0]

    def _move(
        self, network: Network, groups: Ints, order: Ints | None, inner: Floats | None
    ) -> tuple[Ints, Floats]:
        """Takes and gives the `inner` weight of each node's group, to spare a pass over links."""
        groups = renumbered(groups)
        totals = (network.totals if inner is None else network.sums)(groups, len(groups) + 1)
        if inner is not None:
            totals[groups, INNER] = inner
        parents = network.parents_of(groups)
        rescore(self._objective, totals[: len(parents)], parents)
        rescore(self._objective, network.rows, network.parents)
        anchors = self._anchors(network, totals[: len(parents), MEMBERS], parents)
        queue = np.arange(network.free, dtype=np.int32) if order is None else order
        move(network, self._objective, groups, totals, anchors, queue, self.surplus)
        return renumbered(groups), totals[groups, INNER]

    def _parts(self, network: Network, groups: Ints, random: Generator | None) -> Ints:
        """Numbered group by group, so that linked parts lie close in memory. The pinned go last."""
        free = network.free
        if random:
            shuffled = random.permutation(free).astype(np.int32)
            bounds, order = by_group(groups[shuffled])
            order = shuffled[order]
        else:
            bounds, order = by_group(groups[:free])
        places, founders = (
            np.arange(len(groups), dtype=np.int32),
            np.arange(len(groups), dtype=np.int32),
        )
        places[order] = founders[:free]
        spread(bounds, refine, network, self._objective, bounds, order, places, founders)
        parts = renumbered(founders)[places]
        if parts[:free].max() + 1 > _STALLED * free:  # few links are left to build parts with
            parts[:free] = groups[:free] + len(parts)
            return renumbered(parts)
        return parts

    def _anchors(self, network: Network, sizes: Floats, parents: Ints) -> Anchors:
        # Only a cost for each group makes a node with links prefer a group that it has none to.
        by_theme = self._recipe.group_cost or self._recipe.count
        if not uses_anchors(self._recipe) or (not by_theme and np.diff(network.offsets).all()):
            return _NO_ANCHORS
        largest = largest_by_parent(sizes, parents)
        offsets = np.searchsorted(parents[largest], np.arange(parents.max() + 2))
        return Anchors(offsets, largest, _REACH if by_theme else 0)
