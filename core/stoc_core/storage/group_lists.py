"""Each group's nodes, as doubly linked lists: a move costs O(1), a listing its length."""

import numpy as np

from stoc_core.runtime.jit import kernel, prefetch, wide
from stoc_core.storage.arrays import NONE, Ints, grown


class GroupLists:
    """Nodes and groups are numbers below the reserved capacity."""

    def __init__(self) -> None:
        self.group_of: Ints = np.empty(0, np.int32)
        self.first: Ints = np.empty(0, np.int32)
        """By group: one of its nodes, or NONE."""
        self._next: Ints = np.empty(0, np.int32)
        self._previous: Ints = np.empty(0, np.int32)

    def reserve(self, capacity: int, groups: int | None = None) -> None:
        self.group_of = grown(self.group_of, capacity, NONE)
        self.first = grown(self.first, capacity if groups is None else groups, NONE)
        self._next = grown(self._next, capacity)
        self._previous = grown(self._previous, capacity)

    def nodes(self, groups: Ints, count: int) -> Ints:
        """The first `count` nodes of these groups, one group after the other."""
        return _walk(self.first, self._next, groups, count)

    def following(self, node: int) -> int:
        """The next node of its group, or NONE."""
        return int(self._next[node])

    def sizes(self, groups: Ints) -> Ints:
        """It walks each list."""
        return _count(self.first, self._next, groups)

    def move(self, nodes: Ints, destinations: Ints) -> None:
        """To other groups, or to NONE."""
        _move(self.group_of, self.first, self._next, self._previous, nodes, destinations)


@kernel
def _walk(first: Ints, following: Ints, groups: Ints, total: int) -> Ints:
    members = np.empty(total, np.int32)
    count = 0
    for group in groups:
        node = first[group]
        while node != NONE and count < total:
            members[count] = node
            node, count = following[node], count + 1
    return members


@kernel
def _count(first: Ints, following: Ints, groups: Ints) -> Ints:
    sizes = np.zeros(len(groups), np.int32)
    for position, group in enumerate(groups):
        node = first[group]
        while node != NONE:
            node = following[node]
            sizes[position] += 1
    return sizes


@kernel
def _move(
    group_of: Ints, first: Ints, following: Ints, previous: Ints, nodes: Ints, destinations: Ints
) -> None:
    last = len(nodes) - 1
    for position, node in enumerate(nodes):  # queries wait for this loop
        coming = nodes[min(position + 8, last)]
        prefetch(following, wide(previous[coming]))
        prefetch(previous, wide(following[coming]))
        prefetch(first, wide(destinations[min(position + 8, last)]))
        if group_of[node] != NONE:
            if previous[node] == NONE:
                first[group_of[node]] = following[node]
            else:
                following[previous[node]] = following[node]
            if following[node] != NONE:
                previous[following[node]] = previous[node]
        group = group_of[node] = destinations[position]
        if group != NONE:
            previous[node], following[node] = NONE, first[group]
            if first[group] != NONE:
                previous[first[group]] = node
            first[group] = node
