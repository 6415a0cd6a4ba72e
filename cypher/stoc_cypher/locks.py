"""Statements that give way to other transactions.

While a statement waits for one lock it keeps those that it has, and others wait behind it. Neo4j
has no lock timeout for a single transaction, and checks a transaction's own timeout only every two
seconds. So a second connection watches the statement, and terminates it.
"""

import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from neo4j import Record

from stoc_core.errors import ServerError, StocError, UnreachableError
from stoc_cypher.database import Database
from stoc_cypher.failures import is_termination

HOLDING_SECONDS = 0.6
"""How long a statement may be seen to hold many locks, as on a slow disk, or to commit."""
TIMEOUT_SECONDS = 5.0
"""Neo4j ends a statement after this long, should the watch fail."""
_MANY_LOCKS = 32
_LONGEST_LOOK_AWAY = 0.1

_MARKED = (
    "SHOW TRANSACTIONS YIELD transactionId AS id, metaData, status, resourceInformation, "
    "activeLockCount, currentQueryStatus WHERE metaData.watch = $mark"
)
_LOOK = f"{_MARKED} RETURN status, resourceInformation, activeLockCount, currentQueryStatus"
_TERMINATE = f"{_MARKED} TERMINATE TRANSACTIONS id YIELD message RETURN message"
_BLOCKED = "Blocked by"


class LockWait(NamedTuple):
    element: int | None
    """The node, unless the lock is on something else, such as a label."""
    holder: str
    """The transactions that were in the way, as SHOW TRANSACTIONS names them."""


class GaveWayError(UnreachableError):
    """The statement was rolled back. Without a `wait`, it was only too slow."""

    def __init__(self, wait: LockWait | None) -> None:
        super().__init__("An open transaction was in the way." if wait else "Neo4j was too slow.")
        self.wait = wait


class LockWatch:
    """Threads may share it."""

    def __init__(self, database: Database, metadata: Mapping[str, str] | None = None) -> None:
        self._database, self._metadata = database, metadata or {}
        self._is_planned = False

    def rows(self, statement: str, parameters: Mapping[str, Any], patience: float) -> list[Record]:
        """Raises GaveWayError if it is found waiting for a lock after `patience` seconds."""
        mark, is_over = uuid.uuid4().hex, threading.Event()
        waits: list[LockWait] = []
        self._plan(mark)
        watch = mark, patience, is_over, waits
        threading.Thread(target=self._watch, args=watch, name="stoc-locks", daemon=True).start()
        try:
            metadata = {**self._metadata, "watch": mark}
            return self._database.run(
                statement, parameters, list, metadata=metadata, seconds=TIMEOUT_SECONDS
            )
        except ServerError as error:
            if is_termination(error.__cause__):
                raise GaveWayError(waits[-1] if waits else None) from error
            raise
        finally:
            is_over.set()

    def _plan(self, mark: str) -> None:
        """A server that has just started takes seconds to plan these, and locks must not wait."""
        if not self._is_planned:
            self._is_planned = True
            with suppress(StocError):
                self._database.rows(_LOOK, mark=mark)
                self._database.rows(_TERMINATE, mark=mark)

    def _watch(
        self, mark: str, patience: float, is_over: threading.Event, waits: list[LockWait]
    ) -> None:
        pause, deadline = patience, None
        while not is_over.wait(pause):
            pause = min(pause, _LONGEST_LOOK_AWAY)
            with suppress(StocError):
                for status, resource, lock_count, stage in self._database.rows(_LOOK, mark=mark):
                    # Neo4j does not tell of a wait for the locks that a commit takes.
                    is_committing = lock_count and not stage
                    if is_committing or (lock_count or 0) >= _MANY_LOCKS:
                        deadline = deadline or time.monotonic() + HOLDING_SECONDS
                    is_late = deadline and time.monotonic() > deadline
                    if is_blocked := status.startswith(_BLOCKED):
                        waits.append(_wait_of(status, resource or {}))
                    elif is_late and is_committing:
                        waits.append(LockWait(None, ""))
                    if is_blocked or is_late:
                        self._database.rows(_TERMINATE, mark=mark)


def _wait_of(status: str, resource: Mapping[str, Any]) -> LockWait:
    is_node = str(resource.get("resourceType")).startswith("NODE")
    elements = resource.get("resourceIds") if is_node else None
    return LockWait(elements[0] if elements else None, status.removeprefix(_BLOCKED).strip(": []"))
