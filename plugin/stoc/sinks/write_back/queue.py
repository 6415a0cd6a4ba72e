"""Nodes that wait for their turn."""

from collections import deque

import numpy as np

from stoc_core.storage.arrays import Bools, Ints, grown, unique


class NodeQueue:
    """First come, first served. A node waits once, however often it is added."""

    def __init__(self) -> None:
        self._waits: Bools = np.zeros(0, np.bool_)
        self._parts: deque[Ints] = deque()
        """May still list nodes that are done."""
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def reserve(self, capacity: int) -> None:
        self._waits = grown(self._waits, capacity)

    def add(self, nodes: Ints) -> None:
        """Takes distinct nodes."""
        if len(nodes := nodes[~self._waits[nodes]]):
            self._waits[nodes] = True
            self._parts.append(nodes)
            self._count += len(nodes)

    def first(self, most: int) -> Ints:
        """They keep their place until they are `done`."""
        parts, taken = self._parts, [np.empty(0, np.int32)]
        while parts and most:
            part = parts.popleft()
            if len(part) > most:
                parts.appendleft(part[most:])
            taken.append(part[:most][self._waits[part[:most]]])
            most -= len(taken[-1])
        parts.appendleft(nodes := unique(*taken))
        return nodes

    def done(self, nodes: Ints) -> None:
        """Takes distinct nodes."""
        self._count -= int(self._waits[nodes].sum())
        self._waits[nodes] = False
        if not self._count:
            self._parts.clear()
