"""Shares the processor between queries and changes.

A lock is not enough. Threads that build answers hold the GIL, which a batch then has to win back
after each of its hundreds of array operations.
"""

import heapq
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from time import monotonic

from numba import config

SLICE_SECONDS = 0.002
"""What long work should do in one turn."""
_LONGEST_TURN = 0.02
"""Others stop waiting for a turn that is older, such as one that compiles a kernel."""
_LONGEST_GIVING_WAY = 0.03
"""From the start of a batch. A longer one is mostly in kernels, which need no GIL."""
_QUERIES_SHARE = 0.5
"""After giving way, queries go on for this share of the time that they waited."""


class Pacer:
    """Queries work in turns, few at a time, and none begins during a short batch.

    The next turn goes to the query that has had the least time, so cheap ones pass dear ones.
    """

    def __init__(self, at_once: int = max(config.NUMBA_NUM_THREADS // 2, 1)) -> None:
        self._at_once = at_once
        self._guard = threading.Lock()
        self._tickets = count()
        self._waiting: list[tuple[float, int, threading.Condition]] = []
        self._running: dict[int, float] = {}
        self._batch_began: float | None = None
        self._giving_way_since: float | None = None
        self._free_until = 0.0

    @contextmanager
    def batch(self) -> Iterator[None]:
        self._batch_began = monotonic()
        try:
            yield
        finally:
            with self._guard:
                self._batch_began, now = None, monotonic()
                if self._giving_way_since is not None:
                    waited = min(now - self._giving_way_since, _LONGEST_GIVING_WAY)
                    self._free_until, self._giving_way_since = now + _QUERIES_SHARE * waited, None
                self._wake_first()

    @contextmanager
    def turn(self, spent: float) -> Iterator[None]:
        """For a query that has had so many seconds already."""
        ticket = self._wait(spent)
        try:
            yield
        finally:
            with self._guard:
                del self._running[ticket]
                self._wake_first()

    def _wait(self, spent: float) -> int:
        with self._guard:
            # Time spent counts as a later arrival, so a dear query is delayed but never starved.
            place = monotonic() + min(10 * spent, 0.1), next(self._tickets), self._condition()
            heapq.heappush(self._waiting, place)
            try:
                while (delay := self._delay() if self._waiting[0] is place else None) != 0:
                    place[2].wait(delay)
                self._running[place[1]] = monotonic()
            finally:
                self._waiting.remove(place)
                heapq.heapify(self._waiting)
                self._wake_first()
        return place[1]

    def _condition(self) -> threading.Condition:
        return threading.Condition(self._guard)

    def _delay(self) -> float:
        """How long the first in line has to wait, unless something ends before."""
        now, began, ends = monotonic(), self._batch_began, [0.0]
        if began is not None and self._free_until <= now < began + _LONGEST_GIVING_WAY:
            self._giving_way_since = self._giving_way_since or now
            ends.append(began + _LONGEST_GIVING_WAY - now)
        if len(self._running) >= self._at_once:
            ends.append(sorted(self._running.values())[-self._at_once] + _LONGEST_TURN - now)
        return max(ends)

    def _wake_first(self) -> None:
        if self._waiting:
            self._waiting[0][2].notify()


class Stride:
    """How many items to take in the next turn, so that it lasts about `SLICE_SECONDS`."""

    def __init__(self, first: int) -> None:
        self._items = first

    @contextmanager
    def timed(self) -> Iterator[int]:
        began = monotonic()
        yield self._items
        factor = SLICE_SECONDS / max(monotonic() - began, 1e-9)
        self._items = min(max(round(self._items * min(max(factor, 0.5), 4)), 16), 2**17)
