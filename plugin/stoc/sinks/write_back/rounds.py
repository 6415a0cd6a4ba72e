"""The order in which labels are written."""

import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stoc.sinks.write_back.leavers import Leavers
from stoc.sinks.write_back.postponed import LONGEST_PAUSE, SHORTEST_PAUSE, Retries
from stoc_core.storage.arrays import Ints


class Write(NamedTuple):
    size: int
    run: Callable[[], "Outcome"]
    leavers: Leavers | None = None


class Outcome(NamedTuple):
    locked: Write
    untried: Write


class Rounds:
    """A round takes all that is due when it starts, so a label that changes often is still written
    once a round. A node that is locked leaves its round, and is tried between those that follow.
    """

    def __init__(self, writing: Callable[[str, Ints], Write]) -> None:
        """`writing` gives the write of a property on some nodes."""
        self._writing = writing
        self.pending = self.postponed = 0
        """How many labels wait for their turn, and how many for another try."""
        self._done = 0
        self._current: deque[Write] = deque()
        self._due: dict[str, list[Ints]] = {}
        self._clearings: list[Write] = []
        self._retries = Retries[Write]()

    @property
    def is_busy(self) -> bool:
        return bool(self.pending or self._retries.due())

    def add_nodes(self, property: str, nodes: Ints) -> None:
        if len(nodes):
            self._due.setdefault(property, []).append(nodes)
            self.pending += len(nodes)

    def add_clearing(self, write: Write) -> None:
        self._clearings.append(write)
        self.pending += write.size

    def leavers(self) -> list[Leavers]:
        """Those that are not cleared yet."""
        writes = *self._retries, *self._current, *self._clearings
        return [write.leavers for write in writes if write.leavers]

    def bookmark(self) -> Callable[[], bool]:
        rounds = self._done + bool(self._current) + bool(self._due or self._clearings)
        return lambda: self._done >= rounds and not self._retries.has_any_until(rounds)

    def step(self, size: int) -> None:
        """Run one write. If that starts a round, its writes take at most `size` nodes."""
        if not self._current:
            self._start(size)
        if self._current:
            self._postpone(self._current[0].run(), self._done + 1, SHORTEST_PAUSE)
            self.pending -= self._current.popleft().size
            self._done += not self._current

    def retry(self) -> None:
        if retry := self._retries.due():
            began, outcome = time.monotonic(), retry.write.run()
            self._retries.remove(retry, time.monotonic() - began if outcome.locked.size else 0)
            pause = min(2 * retry.pause or SHORTEST_PAUSE, LONGEST_PAUSE)
            self._postpone(outcome, retry.round, pause)
            self.postponed -= retry.write.size

    def _start(self, size: int) -> None:
        self._current.extend(self._clearings)
        for property, parts in self._due.items():
            nodes = np.sort(np.concatenate(parts))
            for part in np.split(nodes, range(size, len(nodes), size)):
                self._current.append(self._writing(property, part))
        self._due, self._clearings = {}, []

    def _postpone(self, outcome: Outcome, round: int, pause: float) -> None:
        for write, seconds in ((outcome.untried, 0), (outcome.locked, pause)):
            if write.size:
                self._retries.add(write, round, seconds)
                self.postponed += write.size
