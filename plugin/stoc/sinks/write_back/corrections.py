"""Keeps us from fighting over a property with a writer whose lease we cannot see."""

from collections.abc import Callable

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import Bools, Bytes, Ints, grown, indices_of

MOST_CORRECTIONS = 10
"""Of one node, in one window of time."""
WINDOW_SECONDS = 60.0


class Corrections:
    """By slot, how often we have replaced someone else's value in this window."""

    def __init__(self, properties: list[str], warn: Callable[[str], None]) -> None:
        self._properties, self._warn = properties, warn
        self._counts: Bytes = np.zeros(0, np.uint8)
        self._has_warned = False

    def reserve(self, capacity: int) -> None:
        self._counts = grown(self._counts, capacity)

    def allow(self, nodes: Ints) -> Bools:
        return self._counts[nodes] < MOST_CORRECTIONS

    def note(self, nodes: Ints, graph: Graph) -> None:
        self._counts[nodes] += 1
        disputed = nodes[~self.allow(nodes)]
        if len(disputed) and not self._has_warned:
            self._has_warned = True
            [key] = graph.keys.texts(disputed[:1])
            self._warn(
                f"Something keeps overwriting {' or '.join(map(repr, self._properties))}, as on "
                f"the node {key!r}, so corrections there pause for up to {WINDOW_SECONDS:g} s. "
                "Stop it, or use another property."
            )

    def end_window(self) -> Ints:
        """Returns the nodes whose corrections had paused."""
        paused = indices_of(self._counts >= MOST_CORRECTIONS)
        self._counts[:], self._has_warned = 0, False
        return paused
