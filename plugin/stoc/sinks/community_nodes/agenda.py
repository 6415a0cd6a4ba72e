"""What is to be compared with Neo4j, and in which order."""

import time
from collections import deque
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stoc_core.storage.arrays import Longs, unique

_MOST_PARTS = 256
_PAUSE = 0.25
"""Seconds from one try of what is locked to the next."""


class Stage(IntEnum):
    """In the order of a round: a node is there before its links, and they go before it does."""

    SURVEY = 0
    COMMUNITIES = 1
    """Like `PARENTS`, its items are the ids of one level."""
    PARENTS = 2
    MEMBERS = 3
    """Its items are elements, like those of the later stages."""
    INSPECT = 4
    RETIRE = 5


class Job(NamedTuple):
    stage: Stage
    depth: int = 0


class Task(NamedTuple):
    job: Job
    items: Longs
    round: int


class Agenda:
    """A round takes all that is due when it starts, so what changes often is written once a round.

    An item only says where to look. What should be there is worked out when its turn comes.
    """

    def __init__(self) -> None:
        self.pending = self.postponed = 0
        """How many items wait for their turn, and how many for a lock. Any thread may read them."""
        self._round = 0
        self._due: dict[Job, list[Longs]] = {}
        self._tasks: deque[Task] = deque()
        self._locked: dict[Job, Task] = {}
        self._next_try = 0.0

    @property
    def is_busy(self) -> bool:
        return bool(self.pending) or (bool(self._locked) and time.monotonic() >= self._next_try)

    def add(self, job: Job, items: Longs) -> None:
        """For the next round."""
        if len(items):
            due = self._due.setdefault(job, [])
            due.append(items)
            self.pending += len(items)
            if len(due) > _MOST_PARTS:  # a long round must not let them pile up
                self._due[job] = [unique(*due)]
                self.pending += len(self._due[job][0]) - sum(map(len, due))

    def follow_up(self, task: Task) -> None:
        """For the end of this round."""
        if len(task.items):
            self._tasks.append(task)
            self.pending += len(task.items)

    def postpone(self, task: Task) -> None:
        if len(task.items):
            earlier = self._locked.get(task.job, task._replace(items=task.items[:0]))
            items = unique(earlier.items, task.items)
            self._next_try = self._next_try if self._locked else time.monotonic() + _PAUSE
            self._locked[task.job] = Task(task.job, items, min(earlier.round, task.round))
            self.postponed += len(items) - len(earlier.items)

    def first(self) -> Task | None:
        """It keeps its place until its items are `done`."""
        if self._due and not self._tasks:
            self._start_round()
        if self._locked and time.monotonic() >= self._next_try:
            self.pending += self.postponed
            self._tasks.extend(self._locked[job] for job in sorted(self._locked))
            self._locked, self.postponed = {}, 0
        return self._tasks[0] if self._tasks else None

    def done(self, count: int) -> None:
        """So many items of the first task."""
        task = self._tasks.popleft()
        if count < len(task.items):
            self._tasks.appendleft(task._replace(items=task.items[count:]))
        self.pending -= count

    def narrow(self, most: int) -> bool:
        """After a refusal of the first task, of which a step takes at most so many items.

        Halve it, to find the item at fault. Once there is only that, postpone it, and say so.
        """
        task = self._tasks[0]
        if half := min(len(task.items), most) // 2:
            self._tasks[0] = task._replace(items=task.items[half:])
            self._tasks.appendleft(task._replace(items=task.items[:half]))
        else:
            self.done(1)
            self.postpone(task)
        return not half

    def bookmark(self) -> Callable[[], bool]:
        """Tells whether all that is due now has been done, with what has followed from it."""
        last = self._round + bool(self._due)
        return lambda: (
            self._round >= last
            and all(task.round > last for task in (*self._tasks, *self._locked.values()))
        )

    def _start_round(self) -> None:
        self._round += 1
        due, self._due = self._due, {}
        for job in sorted(due):
            items = unique(*due[job])
            if job in self._locked:
                items = np.setdiff1d(items, self._locked[job].items, assume_unique=True)
            self.follow_up(Task(job, items, self._round))
            self.pending -= sum(map(len, due[job]))
