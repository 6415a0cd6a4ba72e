"""Follows the numbers on the plugin's changes, to skip repeats and to notice any loss."""

import time
from collections.abc import Callable

import numpy as np

from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import Capture
from stoc_core.storage.arrays import Tree
from stoc_cypher.capture import Position


class ChangesLostError(Exception):
    """Only reading Neo4j again can tell what is missing."""


class Numbering:
    """`ask` gives the plugin's position, or None if no plugin sends to our topics."""

    def __init__(self, database: str, ask: Callable[[], Position | None]) -> None:
        self._database, self._ask = database.casefold(), ask
        self._stream: str | None = None
        self._next = 0
        self.has_plugin = False
        self.heard_at: float | None = None
        """When the plugin was last known to have sent all before our number."""
        self._others: dict[str, int] = {}
        """The numbers at which other streams stand still, as those of a cluster's followers do."""

    def start_over(self) -> Position | None:
        """Call just before reading Neo4j, which then covers all that is numbered so far."""
        began, position = time.monotonic(), self._ask()
        self.heard_at, self._others = began if position else None, {}
        self.has_plugin = position is not None
        self._stream, self._next = (position.stream, position.next) if position else (None, 0)
        return position

    def save(self) -> Tree:
        return {"stream": self._stream, "next": self._next, "is_asked": self.has_plugin}

    def go_back(self, saved: Tree) -> bool:
        """After `start_over`, go to what `save` gave, unless the plugin has begun anew since."""
        if saved["is_asked"] != self.has_plugin:
            return False
        if self.has_plugin and saved["stream"] != self._stream:
            return False
        self._stream, self._next = saved["stream"], saved["next"]
        return True

    def target(self) -> Position | None:
        """The position that covers every transaction committed so far."""
        return self._ask() if self.has_plugin else None

    def obstacle(self) -> str | None:
        """What keeps the plugin's changes from us, if it was sending at the last read."""
        if not self.has_plugin:
            return None
        if not (now := self._ask()):
            return (
                "The plugin no longer captures changes. Run stoc check for the cause, or restart "
                "the service if another sender has taken over."
            )
        if now.problem:
            return f"The plugin cannot send, and holds {now.backlog:,} changes. {now.problem}"
        if now.stream != self._stream:
            return (
                "Neo4j was restarted or has another leader, and nothing has come from the plugin "
                "since. If that lasts, check that the service reads its Kafka, and its topic "
                f"{now.topic!r}."
            )
        return None

    def has_reached(self, target: Position) -> bool:
        return self._stream == target.stream and self._next >= target.next

    def unseen(self, changes: ChangeTable) -> ChangeTable:
        """The changes, without the plugin's records that are repeats or not meant for us.

        If this raises, nothing counts as seen.
        """
        stream, expected, is_heard = self._stream, self._next, False
        is_new = np.ones(len(changes), np.bool_)
        for record in changes.captures:
            rows = slice(record.row, record.row + record.end - record.first)
            is_new[rows] = False
            if record.database.casefold() != self._database:
                continue
            if record.stream != stream:
                if self._is_bystander(record, stream):
                    continue
                if stream or self._ask():
                    raise ChangesLostError(
                        "Neo4j was restarted or has another leader, and may not have sent every "
                        "change"
                    )
                stream, expected = record.stream, record.first
            if record.first > expected:
                raise ChangesLostError(
                    f"{record.first - expected:,} changes of the plugin never reached Kafka"
                )
            is_heard = True
            if record.end > expected:
                is_new[rows] = True
                expected = record.end
        self._stream, self._next = stream, expected
        if is_heard and self.has_plugin:
            self.heard_at = time.monotonic()
        return changes if is_new.all() else changes[is_new]

    def _is_bystander(self, record: Capture, ours: str | None) -> bool:
        """Whether a record of another stream only says that nothing has happened there.

        A change under another stream is never passed over: whichever member we ask, its sender
        has led since Neo4j was read.
        """
        if record.end > record.first:
            return False
        if record.stream not in self._others:
            if not (now := self._ask()) or now.stream != ours:
                return False
            self._others[record.stream] = record.first
        return record.first <= self._others[record.stream]
