"""Writes that met a lock, and wait for another try."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from stoc.operation.logs import event, log
from stoc_cypher.writer import Remarks

SHORTEST_PAUSE, LONGEST_PAUSE = 0.05, 1.0
_LOGGED_AFTER = 2.0
_FORGOTTEN_AFTER = 15.0
_MOST_NAMED = 3

Write = TypeVar("Write")


@dataclass(eq=False)
class Retry(Generic[Write]):
    write: Write
    round: int
    """The one in which its nodes were due."""
    pause: float
    """Since the last try; 0 for nodes that have had none."""
    due: float


class Retries(Generic[Write]):
    """Untried nodes go first. Locked ones are tried less and less often."""

    def __init__(self) -> None:
        self._waiting: list[Retry[Write]] = []
        self._rest_end = 0.0

    def __iter__(self) -> Iterator[Write]:
        return (retry.write for retry in self._waiting)

    def add(self, write: Write, round: int, pause: float) -> None:
        self._waiting.append(Retry(write, round, pause, time.monotonic() + pause))

    def has_any_until(self, round: int) -> bool:
        return any(retry.round <= round for retry in self._waiting)

    def due(self) -> Retry[Write] | None:
        if (now := time.monotonic()) < self._rest_end:
            return None
        due = (retry for retry in self._waiting if retry.due <= now)
        return min(due, key=lambda retry: (retry.pause > 0, retry.due), default=None)

    def remove(self, retry: Retry[Write], rest: float) -> None:
        """None is due for `rest` seconds, which belong to the changes that came meanwhile."""
        self._waiting.remove(retry)
        self._rest_end = time.monotonic() + rest


@dataclass
class _Locked:
    holder: str
    since: float
    last_seen: float


class LockedNodes:
    """Which nodes the last tries found locked, by key."""

    def __init__(self) -> None:
        self._nodes: dict[str, _Locked] = {}
        self._is_logged = False
        self.obstacle: str | None = None
        """Any thread may read it."""

    def note(self, keys: Sequence[str], remarks: Remarks) -> None:
        now = time.monotonic()
        if self._nodes:
            for key in (self._nodes.keys() & keys) - {keys[row] for row in remarks.postponed}:
                del self._nodes[key]
        for row, holder in remarks.locks:
            since = self._nodes[keys[row]].since if keys[row] in self._nodes else now
            self._nodes[keys[row]] = _Locked(holder, since, now)

    def review(self, postponed: int) -> None:
        """Is told how many values wait. A node may be due no more, and so is never tried again."""
        now = time.monotonic()
        earliest = now - _FORGOTTEN_AFTER if postponed else now + 1
        self._nodes = {key: each for key, each in self._nodes.items() if each.last_seen > earliest}
        if not self._nodes:
            self.obstacle, self._is_logged = None, False
            return
        first, keys = next(iter(self._nodes.values())), list(self._nodes)[:_MOST_NAMED]
        self.obstacle = (
            f"{postponed:,} {'write waits' if postponed == 1 else 'writes wait'}, since "
            f"{first.holder or 'another transaction'} keeps the node {keys[0]!r} locked"
            f"{''.join(f'; so is {key!r}' for key in keys[1:])}. "
            "End that transaction: SHOW TRANSACTIONS tells whose it is."
        )
        if not self._is_logged and now - first.since >= _LOGGED_AFTER:
            self._is_logged = True
            log.warning("%s", self.obstacle, extra=event("locked", node=keys[0]))
