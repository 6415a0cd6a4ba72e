"""Each group's nodes, as doubly linked lists: a move costs O(1), a listing its length."""

import numpy as np

from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Ints, grown


class Rosters:
    """Nodes and groups are numbers below the reserved capacity."""

    def __init__(self) -> None:
        self.group_of: Ints = np.empty(0, np.int32)
        self.first: Ints = np.empty(0, np.int32)
        """By group: one of its nodes, or NONE."""
        self._next: Ints = np.empty(0, np.int32)
        self._previous: Ints = np.empty(0, np.int32)

    def reserve(self, capacity: int) -> None:
        self.group_of = grown(self.group_of, capacity, NONE)
        self.first = grown(self.first, capacity, NONE)
        self._next = grown(self._next, capacity)
        self._previous = grown(self._previous, capacity)

    def nodes(self, groups: Ints, count: int) -> Ints:
        """The nodes of these groups, one group after the other. They must be `count` in all."""
        return _walk(self.first, self._next, groups, count)

    def move(self, nodes: Ints, destinations: Ints) -> None:
        """To other groups, or to NONE."""
        _move(self.group_of, self.first, self._next, self._previous, nodes, destinations)


@kernel
def _walk(first: Ints, following: Ints, groups: Ints, total: int) -> Ints:
    members = np.empty(total, np.int32)
    count = 0
    for group in groups:
        node = first[group]
        while node != NONE:
            members[count] = node
            node, count = following[node], count + 1
    return members


@kernel
def _move(
    group_of: Ints, first: Ints, following: Ints, previous: Ints, nodes: Ints, destinations: Ints
) -> None:
    for position, node in enumerate(nodes):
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
