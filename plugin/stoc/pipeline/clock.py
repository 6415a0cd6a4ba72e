"""The `as_of` of each batch."""

import time
from datetime import datetime

from stoc_core.graph.graph import Graph
from stoc_core.graph.where.periods import utc_now

_TICK_SECONDS = 1.0
"""Between batches that only move the windows, unless a caller waits."""


class Clock:
    """It never goes back, though the system's may. Without windows it has no time at all."""

    def __init__(self, graph: Graph) -> None:
        self.as_of = graph.as_of
        """The labels are those of a fresh run with this setting. Any thread may read it."""
        self._latest = graph.as_of
        self._runs = graph.selection.follows_clock
        self._next_tick = 0.0

    def read(self) -> datetime | None:
        if self._runs:
            self.move_to(utc_now())
        return self._latest

    def move_to(self, moment: datetime | None) -> datetime | None:
        """Returns where it then stands."""
        if self._runs and moment and self._latest:
            self._latest = max(self._latest, moment)
        return self._latest

    def is_time_to_tick(self, *, is_awaited: bool) -> bool:
        if not self._runs or not (is_awaited or time.monotonic() >= self._next_tick):
            return False
        self._next_tick = time.monotonic() + _TICK_SECONDS
        return True
