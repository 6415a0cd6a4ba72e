"""The attributes that few nodes have, listed by node."""

from collections.abc import Iterable, Mapping
from typing import get_args

import numpy as np

from stoc_core.graph.attributes import Kind
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import (
    Bools,
    Floats,
    Ints,
    Longs,
    entries_in_runs,
    offsets_of,
)
from stoc_core.storage.ragged import Ragged, Starts
from stoc_core.storage.runs import Runs

KINDS: tuple[Kind, ...] = get_args(Kind)


class RareFeatures:
    """A node's list has two halves: the position of each item's attribute, rising, and the items.

    The items of a value are what its full column would hold. Those of an unusable one are NaN.
    """

    def __init__(self, kinds: Mapping[str, Kind]) -> None:
        self.names = list(kinds)
        self.positions = {name: position for position, name in enumerate(kinds)}
        self.kinds = np.array([KINDS.index(kind) for kind in kinds.values()], np.uint8)
        self.lists = Ragged(np.float64)
        self.counts: Longs = np.zeros((len(kinds), 2), np.int64)
        """For each attribute, the nodes with a usable value, and those with an unusable."""

    def replace(self, nodes: Ints, values: Iterable[tuple[str, Ints, Runs]]) -> None:
        """With an attribute's name, positions in `nodes`, and their items; none if unusable."""
        parts = [_entries(self.positions[name], rows, runs) for name, rows, runs in values]
        if not parts and not self.lists.lengths[nodes].any():
            return
        rows, positions, items = np.concatenate([np.empty((3, 0)), *parts], axis=1)
        # Both sorts are stable, so the items of a value keep their order.
        order = np.argsort(positions, kind="stable")
        halves = np.concatenate([positions[order], items[order]])
        owners = np.tile(rows[order].astype(np.int64), 2)
        offsets = offsets_of(np.bincount(owners, minlength=len(nodes)))
        self._count(nodes, -1)
        self.lists.assign(nodes, Runs(offsets, halves[np.argsort(owners, kind="stable")]))
        self._count(nodes, 1)

    def has(self, name: str, nodes: Ints) -> Bools:
        return self._locate(name, nodes)[1] > 0

    def items(self, name: str, nodes: Ints) -> Runs:
        """Empty for a node without a usable value."""
        starts, lengths = self._locate(name, nodes)
        places = entries_in_runs(starts, lengths)
        return Runs(offsets_of(lengths), self.lists.items[places])

    def usable(self, nodes: Ints) -> tuple[Longs, Longs]:
        """For each usable value of these nodes: the position of its node, and of its attribute."""
        if not self.names:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        rows, positions, are_unusable = _list_values(*self.lists.take(nodes))
        return rows[are_unusable == 0], positions[are_unusable == 0]

    def _locate(self, name: str, nodes: Ints) -> tuple[Longs, Longs]:
        lists = self.lists
        return _search(lists.starts, lists.lengths, lists.items, nodes, self.positions[name])

    def _count(self, nodes: Ints, sign: int) -> None:
        _, positions, are_unusable = _list_values(*self.lists.take(nodes))
        np.add.at(self.counts, (positions, are_unusable), sign)


def _entries(position: int, rows: Ints, runs: Runs) -> Floats:
    """A column for each item: its row, the position of its attribute, and itself."""
    lengths = np.maximum(runs.lengths, 1)
    entries = np.full((3, lengths.sum()), np.nan)
    entries[0], entries[1] = np.repeat(rows, lengths), position
    entries[2, np.repeat(runs.lengths > 0, lengths)] = runs.items
    return entries


@kernel
def _list_values(offsets: Longs, lists: Floats) -> Longs:
    """A column for each value: its row, the position of its attribute, and 1 if it is unusable."""
    found, count = np.empty((3, len(lists) // 2), np.int64), 0
    for row in range(len(offsets) - 1):
        start, half = offsets[row], (offsets[row + 1] - offsets[row]) // 2
        for place in range(start, start + half):
            if place == start or lists[place] != lists[place - 1]:
                found[0, count], found[1, count] = row, lists[place]
                found[2, count] = np.isnan(lists[place + half])
                count += 1
    return found[:, :count]


@kernel
def _search(
    starts: Starts, lengths: Ints, lists: Floats, nodes: Ints, position: int
) -> tuple[Longs, Longs]:
    """Where each node's usable items of one attribute start, and how many they are."""
    firsts, counts = np.zeros(len(nodes), np.int64), np.zeros(len(nodes), np.int64)
    for row, node in enumerate(nodes):
        half = lengths[node] // 2
        low, end = starts[node], starts[node] + half
        high = end
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if lists[middle] < position else (low, middle)
        while high < end and lists[high] == position and not np.isnan(lists[high + half]):
            high += 1
        firsts[row], counts[row] = low + half, high - low
    return firsts, counts
