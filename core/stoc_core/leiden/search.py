"""The Leiden scheme: move nodes, find the parts of each group, and go on with parts as nodes."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from stoc_core.leiden.choice import MOST_ANCHORS, Anchors
from stoc_core.leiden.contraction import contracted
from stoc_core.leiden.grouping import Grouping
from stoc_core.leiden.moves import move_in_batches, move_in_turn
from stoc_core.leiden.network import Network, by_group, intersected, renumbered
from stoc_core.leiden.objective import INNER, MEMBERS, Objective, Recipe
from stoc_core.leiden.refinement import refine
from stoc_core.leiden.tally import Tally
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, indices_of, sums_by

_REACH = 32
_NO_ANCHORS = Anchors(np.zeros(1, np.int64), np.empty(0, np.int32), 0)
_STALLED = 0.95
_MANY_ENTRIES = 2**19
"""From here on, nodes move in batches."""
_TOLERANCE, _TIGHTER = 0.002, 10
"""The share of a large network's nodes that may still be moving when it is contracted, and by what
that is divided at each level. With more, weak communities would have no time to grow."""


class Swept(NamedTuple):
    groups: Ints
    inner: Floats
    """By group, the weight of the links within it."""
    parts: Ints
    """The nodes of its second level, with which a later sweep can skip a refinement."""


class _Start(NamedTuple):
    """Groups, with what is known of them."""

    groups: Ints
    inner: Floats | None = None
    """By group, the weight of the links within it."""
    is_due: Bools | None = None
    """By node, whether it may have a move. By default all may."""


class _Moved(NamedTuple):
    """As `_Start`. Only moves in batches leave any node due, and are counted."""

    groups: Ints
    inner: Floats
    is_due: Bools | None
    moves: int

    def for_parts(self, parts: Ints) -> _Start:
        groups = np.empty(parts.max() + 1, np.int32)
        groups[parts] = self.groups
        if self.is_due is None:
            return _Start(groups, self.inner)
        is_due = np.bincount(parts) > 1  # a part of one node has no move that the node had not
        is_due[parts[self.is_due]] = True
        return _Start(groups, self.inner, is_due)


def uses_anchors(recipe: Recipe) -> bool:
    return not recipe.connected and bool(recipe.attribute_weight or recipe.count)


def largest_by_parent(sizes: Floats, parents: Ints) -> Ints:
    """The positions of each parent's largest groups, by parent and then falling size."""
    order = np.arange(len(sizes), dtype=np.int32)
    if len(sizes) > MOST_ANCHORS and parents.min() == parents.max():  # spares most of the sort
        order = indices_of(sizes >= np.partition(sizes, -MOST_ANCHORS)[-MOST_ANCHORS])
    order = order[np.lexsort((-sizes[order], parents[order]))]
    rank = np.arange(len(order)) - np.searchsorted(parents[order], parents[order])
    return order[indices_of((rank < MOST_ANCHORS) & (sizes[order] > 0))]


class Search:
    """Improves partitions under one objective."""

    def __init__(self, recipe: Recipe, objective: Objective, surplus: Longs | None = None) -> None:
        self._recipe, self._objective = recipe, objective
        self.surplus = np.zeros(len(objective.terms), np.int64) if surplus is None else surplus
        """By parent, by how many groups the recipe's count is passed."""

    def values(self, network: Network, groups: Ints) -> Floats:
        """By parent."""
        parents = network.parents_of(groups)
        scores = Tally.of(self._objective, network.totals(groups), parents).scores
        return sums_by(parents, scores, len(self.surplus))

    def sweep(
        self,
        network: Network,
        groups: Ints,
        random: Generator | None = None,
        known_parts: Ints | None = None,
    ) -> Swept:
        """One pass from single nodes up to whole groups. It never lowers the value.

        With `random` it builds parts in a new order, and so finds moves that the last pass missed.
        """
        moved, tolerance = self._move(network, _Start(groups), _TOLERANCE), _TOLERANCE
        if known_parts is not None:
            parts = intersected(moved.groups, known_parts)
        elif moved.is_due is not None and np.array_equal(groups, np.arange(network.free)):
            # The first groups of a large network need no refinement, unless nodes are pinned.
            parts = moved.groups
        else:
            parts = self._parts(network, moved.groups, random)
        levels: list[Ints] = []
        while parts.max() + 1 < len(parts):
            network, levels = contracted(network, parts), [*levels, parts]
            moved = self._move(network, moved.for_parts(parts), tolerance := tolerance / _TIGHTER)
            parts = self._parts(network, moved.groups, random)
        groups = moved.groups
        for level in reversed(levels):
            groups = groups[level]
        return Swept(groups, moved.inner, levels[0] if levels else parts)

    def moved(self, network: Network, groups: Ints, order: Ints | None = None) -> Ints:
        """The groups after moves of single nodes, or of those in `order`. They are `renumbered`."""
        return self._move(network, _Start(groups), 0, order).groups

    def settled(self, network: Network, swept: Swept) -> tuple[Ints, float]:
        """The groups after last moves, and the share of a large network's nodes that made one."""
        moved = self._move(network, _Start(swept.groups, swept.inner), 0)
        return moved.groups, moved.moves / len(moved.groups)

    def _move(
        self, network: Network, start: _Start, tolerance: float, order: Ints | None = None
    ) -> _Moved:
        groups = renumbered(start.groups)
        if start.inner is None:
            inner = network.inner_weights(groups)
        else:
            inner = start.inner[_old_numbers(start.groups, groups)]
        grouping = Grouping.of(network, self._objective, groups, inner, self.surplus)
        sizes, parents = grouping.tally.rows[: len(inner), MEMBERS], grouping.parents[: len(inner)]
        arguments = network, self._objective, grouping, self._anchors(network, sizes, parents)
        is_due, moves = None, 0
        if order is None and len(network.neighbours) >= _MANY_ENTRIES:
            is_due, moves = move_in_batches(*arguments, start.is_due, tolerance)
        else:
            move_in_turn(
                *arguments, np.arange(network.free, dtype=np.int32) if order is None else order
            )
        numbers = renumbered(groups)
        return _Moved(
            numbers, grouping.tally.rows[_old_numbers(groups, numbers), INNER], is_due, moves
        )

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


@kernel
def _old_numbers(before: Ints, after: Ints) -> Ints:
    """By group, given each node's group before and after it was `renumbered`."""
    numbers, count = np.empty(len(after) + 1, np.int32), 0
    for node, group in enumerate(after):
        numbers[count] = before[node]
        count += group == count
    return numbers[:count]
