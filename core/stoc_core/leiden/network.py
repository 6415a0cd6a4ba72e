"""A weighted graph to partition, whose nodes may stand for many."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.leiden.objective import INNER, PROFILE, VOLUME
from stoc_core.runtime.jit import inline, kernel, prefetch, unsigned, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import (
    NONE,
    Floats,
    Ints,
    Longs,
    entries_in_runs,
    offsets_of,
    sums_by,
)

Profiles = NDArray[np.float32] | NDArray[np.int8]
"""Those of single nodes fit in bytes. That pays in a large network, but compiles kernels twice."""

_CACHE_LINE = 64
CACHED_NODES = 2**17
"""A number for each of so many nodes stays in a core's cache."""
_ENTRIES_AHEAD = 64


class Network(NamedTuple):
    """The first nodes are free to move, and have lists of links. The others are pinned.

    Weights are whole numbers, so that their sums do not depend on the order of addition.
    """

    offsets: Longs
    neighbours: Ints
    weights: Floats
    rows: Floats
    """The columns before `PROFILE`."""
    profiles: Profiles
    parents: Ints
    """Nodes with different parents have no link, and never share a group."""

    @staticmethod
    def of(
        offsets: Longs, neighbours: Ints, weights: Floats, rows: Floats, parents: Ints
    ) -> "Network":
        """From whole rows."""
        counts, profiles = rows[:, :PROFILE].copy(), rows[:, PROFILE:].astype(np.float32, "C")
        return Network(offsets, neighbours, weights, counts, profiles, parents)

    @property
    def free(self) -> int:
        return len(self.offsets) - 1

    @property
    def sources(self) -> Ints:
        """The node whose list holds each entry."""
        return np.repeat(np.arange(self.free, dtype=np.int32), np.diff(self.offsets))

    def without_profiles(self) -> "Network":
        return self._replace(profiles=np.empty((len(self.rows), 0), np.float32))

    def first(self, count: int) -> "Network":
        """A view of so many nodes. The others have no links."""
        by_node = self.rows[:count], self.profiles[:count], self.parents[:count]
        return Network(self.offsets[: count + 1], self.neighbours, self.weights, *by_node)

    def keeping(self, kept: Longs) -> "Network":
        """With only these entries of its lists, given in order. No node may be pinned."""
        weights, rows = self.weights[kept], self.rows.copy()
        rows[:, VOLUME] = np.bincount(self.sources[kept], weights, len(rows)) + 2 * rows[:, INNER]
        offsets = np.searchsorted(kept, self.offsets)
        return Network(offsets, self.neighbours[kept], weights, rows, self.profiles, self.parents)

    def among(self, nodes: Ints) -> "Network":
        """Only these nodes, which have no link to any other. No node may be pinned."""
        degrees, places = np.diff(self.offsets)[nodes], np.empty(self.free, np.int32)
        kept = entries_in_runs(self.offsets[nodes], degrees)
        places[nodes] = np.arange(len(nodes))
        lists = offsets_of(degrees), places[self.neighbours[kept]], self.weights[kept]
        return Network(*lists, self.rows[nodes], self.profiles[nodes], self.parents[nodes])

    def within(self, parents: Ints) -> "Network":
        inside = np.flatnonzero(parents[self.sources] == parents[self.neighbours])
        return self.keeping(inside)._replace(parents=parents)

    def sums(self, groups: Ints, room: int = 0) -> Floats:
        """The sum of each group's whole rows, and empty ones up to `room`."""
        sums = np.zeros((max(room, groups.max(initial=NONE) + 1), PROFILE + self.profiles.shape[1]))
        _add_whole_rows(sums, groups, self.rows, self.profiles)
        return sums

    def totals(self, groups: Ints) -> Floats:
        """The `sums`, with the links between the nodes of a group."""
        totals = self.sums(groups)
        totals[:, INNER] = self.inner_weights(groups)
        return totals

    def inner_weights(self, groups: Ints) -> Floats:
        """By group, the weight of the links within it."""
        count = groups.max(initial=NONE) + 1
        by_node = self.rows[:, INNER].copy()
        if count != len(groups) or (groups != np.arange(count)).any():  # unless all are alone
            by_node[: self.free] += self.inner(groups) / 2
        return sums_by(groups, by_node, count)

    def inner(self, groups: Ints) -> Floats:
        """For each free node, the weight of its links into its group; twice that to pinned ones."""
        inner = np.empty(self.free)
        spread(self.offsets, _sum_inner_links, self, groups, inner)
        return inner

    def parents_of(self, groups: Ints) -> Ints:
        """By group."""
        parents = np.zeros(groups.max(initial=NONE) + 1, np.int32)
        parents[groups] = self.parents
        return parents


@kernel
def renumbered(groups: Ints) -> Ints:
    """The same groups, numbered from 0 in the order in which they first appear."""
    numbers = np.full(groups.max() + 1 if len(groups) else 0, NONE, np.int32)
    result = np.empty(len(groups), np.int32)
    count = 0
    for node, group in enumerate(groups):
        if numbers[group] == NONE:
            numbers[group] = count
            count += 1
        result[node] = numbers[group]
    return result


@kernel
def intersected(groups: Ints, others: Ints) -> Ints:
    """The groups of nodes that are together in both partitions, numbered group by group."""
    bounds, order = by_group(groups)
    numbers, result = np.full(others.max() + 1, NONE, np.int32), np.empty(len(groups), np.int32)
    count = 0
    for group in range(len(bounds) - 1):
        first = count
        for node in order[bounds[group] : bounds[group + 1]]:
            if numbers[others[node]] < first:
                numbers[others[node]] = count
                count += 1
            result[node] = numbers[others[node]]
    return result


@kernel
def add_rows(totals: Floats, groups: Ints, rows: Floats, sign: int) -> None:
    for node, group in enumerate(groups):
        for column in range(totals.shape[1]):
            totals[group, column] += sign * rows[node, column]


@kernel
def _add_whole_rows(sums: Floats, groups: Ints, rows: Floats, profiles: Profiles) -> None:
    for node, group in enumerate(groups):
        prefetch_row(sums, wide(groups[min(node + 8, len(groups) - 1)]))
        for column in range(PROFILE):
            sums[group, column] += rows[node, column]
        for column in range(profiles.shape[1]):
            sums[group, PROFILE + column] += profiles[node, column]


@kernel
def by_group(groups: Ints) -> tuple[Longs, Ints]:
    """Where each group's nodes start in the second array, which lists them in order."""
    bounds = np.zeros(groups.max() + 3 if len(groups) else 2, np.int64)
    for group in groups:
        bounds[group + 2] += 1
    for place in range(1, len(bounds)):
        bounds[place] += bounds[place - 1]
    order = np.empty(len(groups), np.int32)
    for node, group in enumerate(groups):
        order[bounds[group + 1]] = node
        bounds[group + 1] += 1
    return bounds[:-1], order


@inline
def entries(network: Network, node: int) -> range:
    """Of a node's list."""
    return range(unsigned(network.offsets[node]), unsigned(network.offsets[node + 1]))


@inline
def beyond(network: Network, entry: int, by_node: Ints) -> int:
    """The value of the neighbour that an entry leads to."""
    return wide(by_node[unsigned(network.neighbours[entry])])


@inline
def prefetch_beyond(network: Network, entry: int, by_node: Ints) -> None:
    """For an entry well after this one."""
    coming = unsigned(min(wide(entry) + _ENTRIES_AHEAD, len(network.neighbours) - 1))
    prefetch(by_node, wide(network.neighbours[coming]))


@inline
def prefetch_row(rows: NDArray[Any], row: int) -> None:
    for column in range(0, rows.shape[1], _CACHE_LINE // rows.itemsize):
        prefetch(rows, row * rows.shape[1] + column)
    prefetch(rows, (row + 1) * rows.shape[1] - 1)  # a row need not start a line


@inline
def prefetch_list(network: Network, node: int) -> None:
    """With the node's row."""
    start = network.offsets[node]
    prefetch(network.neighbours, start)
    prefetch(network.weights, start)
    prefetch(network.weights, start + 8)
    prefetch_row(network.rows, node)
    prefetch_row(network.profiles, node)


@inline
def look_along(network: Network, by_node: Ints, order: Ints, place: int) -> None:
    """Fetch what three coming nodes need: where its list is, the list, `by_node` of those on it.

    Nodes come in no order, so without this each of the steps would wait for memory.
    """
    last = len(order) - 1
    prefetch(network.offsets, wide(order[min(place + 16, last)]))
    prefetch_list(network, wide(order[min(place + 10, last)]))
    if len(by_node) > CACHED_NODES:
        for entry in entries(network, wide(order[min(place + 4, last)])):
            prefetch(by_node, wide(network.neighbours[entry]))


@kernel
def _sum_inner_links(network: Network, groups: Ints, sums: Floats, first: int, last: int) -> None:
    for node in range(first, last):
        inner, home = 0.0, groups[node]
        for entry in entries(network, node):
            prefetch_beyond(network, entry, groups)
            ends = 1 + (network.neighbours[entry] >= len(sums))
            inner += (beyond(network, entry, groups) == home) * ends * network.weights[entry]
        sums[node] = inner
