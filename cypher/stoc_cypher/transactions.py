"""Writing to many nodes in short transactions, and around those that others have locked."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from neo4j import Record

from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import NONE, Longs
from stoc_cypher.database import AT_ONCE, Database
from stoc_cypher.locks import GaveWayError, LockWait, LockWatch

PATIENCE = 0.2
"""Seconds for which a write may wait for a lock. Most transactions are over by then."""
SHORT_PATIENCE = 0.03
"""The same while locks have lately outlasted that."""
MOST_WAITS = 12
"""Each finds one locked node. After so many, the rows that are left have to wait for a retry."""
_CONTENTION_SECONDS = 5.0


class Lock(NamedTuple):
    row: int
    holder: str


@dataclass
class Outcome:
    """Every row with an element ends up in one of the three."""

    answers: list[tuple[Longs, Record]] = field(default_factory=list)
    """The rows of each transaction that was committed, with what it returned."""
    locks: list[Lock] = field(default_factory=list)
    untried: list[int] = field(default_factory=list)


class Transactions:
    """Runs a statement that locks the node of each row in turn, and returns one record."""

    def __init__(
        self,
        database: Database,
        largest: int,
        at_once: int = AT_ONCE,
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        self._watch, self._at_once = LockWatch(database, metadata), at_once
        self._largest = self._size = largest
        self._contended_until = 0.0

    def run(
        self,
        statement: str,
        elements: Longs,
        parameters: Callable[[Longs], dict[str, Any]],
        shared: Longs | None = None,
        probe: str | None = None,
    ) -> Outcome:
        """`shared` has, for each row, further nodes that it locks. Other rows may lock them too.

        The `probe` has to get through first. It takes all those nodes as `$ids`.
        """
        outcome = Outcome()

        def attempt(rows: Longs) -> list[Longs]:
            """Returns the parts to try next."""
            if len(outcome.locks) >= MOST_WAITS:
                outcome.untried.extend(rows.tolist())
                return []
            patience = SHORT_PATIENCE if time.monotonic() < self._contended_until else PATIENCE
            try:
                if probe:
                    ids = np.append(elements[rows], NONE if shared is None else shared[rows])
                    self._watch.rows(probe, {"ids": np.setdiff1d(ids, NONE).tolist()}, patience)
                [record] = self._watch.rows(statement, parameters(rows), patience)
            except GaveWayError as error:
                wait = error.wait
                if wait and shared is not None and wait.element not in elements[rows]:
                    return self._split_by_shared(rows, shared[rows], wait, outcome)
                return self._split(rows, elements[rows], error, outcome)
            outcome.answers.append((rows, record))
            return []

        parts = self._batches(elements)
        while parts:
            found = in_parallel(attempt, parts, at_once=self._at_once)
            parts = [part for some in found for part in some if len(part)]
        return outcome

    def _batches(self, elements: Longs) -> list[Longs]:
        """By rising element: that is the order of Neo4j's store."""
        self._size = min(self._size + self._size // 8 + 1, self._largest)
        order = np.argsort(elements)
        order = order[elements[order] > NONE]
        return [order[block] for block in blocks_of(len(order), self._size)]

    def _split(
        self, rows: Longs, elements: Longs, error: GaveWayError, outcome: Outcome
    ) -> list[Longs]:
        if not error.wait and len(rows) > 1:
            self._size = min(self._size, len(rows) // 2)
            return np.array_split(rows, 2)
        self._contended_until = time.monotonic() + _CONTENTION_SECONDS
        element, holder = error.wait or (None, "")
        at = int(np.argmax(elements == element))  # the first, if the lock is on no node
        outcome.locks.append(Lock(int(rows[at]), holder))
        # The nodes before it were free. Halving the rest gets past a long run of locked ones.
        return [rows[:at], *np.array_split(rows[at + 1 :], 2)]

    def _split_by_shared(
        self, rows: Longs, shared: Longs, wait: LockWait, outcome: Outcome
    ) -> list[Longs]:
        self._contended_until = time.monotonic() + _CONTENTION_SECONDS
        is_behind = (shared == wait.element).any(axis=1) | (len(rows) == 1)
        outcome.locks += [Lock(row, wait.holder) for row in rows[is_behind].tolist()]
        if is_behind.any():
            return [rows[~is_behind]]
        # The lock is on a relationship, say. Single rows end the search soon if all are behind it.
        return [rows[:1], *np.array_split(rows[1:], 2)]
