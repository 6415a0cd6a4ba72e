"""A weighted graph to partition, whose nodes may stand for many."""

from typing import NamedTuple

import numpy as np

from stoc_core.leiden.objective import INNER, PROFILE, VOLUME
from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import (
    NONE,
    Floats,
    Ints,
    Longs,
    aligned_zeros,
    offsets_of,
    places_in_runs,
)

_CACHE_LINE = 8
_ENTRIES_AHEAD = 48


class Network(NamedTuple):
    """The first nodes are free to move, and have lists of links. The others are pinned.

    Weights are whole numbers, so that their sums do not depend on the order of addition.
    """

    offsets: Longs
    neighbours: Ints
    weights: Floats
    rows: Floats
    parents: Ints
    """Nodes with different parents have no link, and never share a group."""

    @property
    def free(self) -> int:
        return len(self.offsets) - 1

    @property
    def sources(self) -> Ints:
        """The node whose list holds each entry."""
        return np.repeat(np.arange(self.free, dtype=np.int32), np.diff(self.offsets))

    def without_profiles(self) -> "Network":
        return self._replace(rows=np.ascontiguousarray(self.rows[:, :PROFILE]))

    def first(self, count: int) -> "Network":
        """A view of so many nodes. The others have no links."""
        offsets, rows, parents = self.offsets[: count + 1], self.rows[:count], self.parents[:count]
        return self._replace(offsets=offsets, rows=rows, parents=parents)

    def keeping(self, entries: Longs) -> "Network":
        """With only these entries of its lists, given in order. No node may be pinned."""
        weights, rows = self.weights[entries], self.rows.copy()
        rows[:, VOLUME] = (
            np.bincount(self.sources[entries], weights, len(rows)) + 2 * rows[:, INNER]
        )
        offsets = np.searchsorted(entries, self.offsets)
        return Network(offsets, self.neighbours[entries], weights, rows, self.parents)

    def among(self, nodes: Ints) -> "Network":
        """Only these nodes, which have no link to any other. No node may be pinned."""
        degrees, places = np.diff(self.offsets)[nodes], np.empty(self.free, np.int32)
        entries = np.repeat(self.offsets[nodes], degrees) + places_in_runs(degrees)
        places[nodes] = np.arange(len(nodes))
        lists = offsets_of(degrees), places[self.neighbours[entries]], self.weights[entries]
        return Network(*lists, self.rows[nodes], self.parents[nodes])

    def within(self, parents: Ints) -> "Network":
        inside = np.flatnonzero(parents[self.sources] == parents[self.neighbours])
        return self.keeping(inside)._replace(parents=parents)

    def sums(self, groups: Ints, room: int = 0) -> Floats:
        """The sum of each group's rows, and empty ones up to `room`."""
        sums = aligned_zeros(max(room, groups.max(initial=NONE) + 1), self.rows.shape[1])
        add_rows(sums, groups, self.rows, 1)
        return sums

    def totals(self, groups: Ints, room: int = 0) -> Floats:
        """The `sums`, with the links between the nodes of a group."""
        totals, count = self.sums(groups, room), groups.max(initial=NONE) + 1
        totals[:count, INNER] += np.bincount(groups[: self.free], self.inner(groups), count) / 2
        return totals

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

    def contracted(self, groups: Ints) -> "Network":
        """A node for each group. They are `renumbered`, and each pinned node is alone in one."""
        bounds, order = by_group(groups[: self.free])
        rows = aligned_zeros(len(bounds) - 1 + len(groups) - self.free, self.rows.shape[1])
        rows[len(bounds) - 1 :] = self.rows[self.free :]
        blocks = spread(bounds, _contract, self, groups, bounds, order, rows)
        degrees, neighbours, weights = map(np.concatenate, zip(*blocks, strict=True))
        return Network(offsets_of(degrees), neighbours, weights, rows, self.parents_of(groups))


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
def add_rows(totals: Floats, groups: Ints, rows: Floats, sign: int) -> None:
    for node, group in enumerate(groups):
        for column in range(totals.shape[1]):
            totals[group, column] += sign * rows[node, column]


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
def prefetch_row(rows: Floats, row: int) -> None:
    for column in range(0, rows.shape[1], _CACHE_LINE):
        prefetch(rows, row * rows.shape[1] + column)


@inline
def look_ahead(network: Network, by_node: Ints, far: int, middle: int, near: int) -> None:
    """Fetch what three coming nodes need: where its list is, the list, `by_node` of those on it.

    Nodes come in no order, so without this each of the steps would wait for memory.
    """
    prefetch(network.offsets, far)
    start = network.offsets[middle]
    prefetch(network.neighbours, start)
    prefetch(network.weights, start)
    prefetch(network.weights, start + _CACHE_LINE)
    prefetch_row(network.rows, middle)
    for entry in range(network.offsets[near], network.offsets[near + 1]):
        prefetch(by_node, wide(network.neighbours[entry]))


@inline
def look_along(network: Network, by_node: Ints, order: Ints, place: int) -> None:
    last = len(order) - 1
    far, middle, near = min(place + 12, last), min(place + 8, last), min(place + 3, last)
    look_ahead(network, by_node, wide(order[far]), wide(order[middle]), wide(order[near]))


@kernel
def _sum_inner_links(network: Network, groups: Ints, sums: Floats, first: int, last: int) -> None:
    offsets, neighbours, weights = network[:3]
    for node in range(first, last):
        inner, home = 0.0, groups[node]
        for entry in range(offsets[node], offsets[node + 1]):
            prefetch(groups, wide(neighbours[min(entry + _ENTRIES_AHEAD, len(neighbours) - 1)]))
            other = neighbours[entry]
            inner += (groups[other] == home) * (1 + (other >= len(sums))) * weights[entry]
        sums[node] = inner


@kernel
def _contract(
    network: Network, groups: Ints, bounds: Longs, order: Ints, rows: Floats, first: int, last: int
) -> tuple[Longs, Ints, Floats]:
    """Sum the rows of these groups, and return the lengths and the entries of their lists."""
    room = 0
    for node in order[bounds[first] : bounds[last]]:
        room += network.offsets[node + 1] - network.offsets[node]
    degrees = np.empty(last - first, np.int64)
    neighbours, weights = np.empty(room + 1, np.int32), np.empty(room + 1)
    places = np.full(len(rows), NONE, np.int32)
    end = 0
    for group in range(first, last):
        start, inner = end, 0.0
        for place in range(bounds[group], bounds[group + 1]):
            look_along(network, groups, order, place)
            node = order[place]
            for column in range(rows.shape[1]):
                rows[group, column] += network.rows[node, column]
            for entry in range(network.offsets[node], network.offsets[node + 1]):
                other, weight = groups[network.neighbours[entry]], network.weights[entry]
                if other == group:
                    inner += weight
                    continue
                # Without a branch, which would go either way: the entry at the end is on trial.
                neighbours[end], weights[end] = other, 0
                is_new = places[other] < start
                places[other] += is_new * (end - places[other])
                weights[places[other]] += weight
                end += is_new
        degrees[group - first] = end - start
        rows[group, INNER] += inner / 2
    return degrees, neighbours[:end], weights[:end]
