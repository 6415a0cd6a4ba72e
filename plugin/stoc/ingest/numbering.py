"""Follows the numbers on the plugin's changes, to skip repeats and to notice any loss."""

from collections import deque
from collections.abc import Callable

import numpy as np

from stoc_core.graph.change_table import ChangeTable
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
        self._has_plugin = False
        self._ended: deque[str] = deque(maxlen=100)

    def start_over(self) -> Position | None:
        """Call just before reading Neo4j, which then covers all that is numbered so far."""
        position = self._ask()
        self._has_plugin = position is not None
        self._stream, self._next = (position.stream, position.next) if position else (None, 0)
        return position

    def save(self) -> Tree:
        return {"stream": self._stream, "next": self._next, "is_asked": self._has_plugin}

    def go_back(self, saved: Tree) -> bool:
        """After `start_over`, go to what `save` gave, unless the plugin has begun anew since."""
        if saved["is_asked"] != self._has_plugin:
            return False
        if self._has_plugin and saved["stream"] != self._stream:
            return False
        self._stream, self._next = saved["stream"], saved["next"]
        return True

    def target(self) -> Position | None:
        """The position that covers every transaction committed so far."""
        return self._ask() if self._has_plugin else None

    def obstacle(self) -> str | None:
        """What keeps the plugin's changes from us, if it was sending at the last read."""
        if not self._has_plugin:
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
                "Neo4j was restarted, and nothing has come from the plugin since. If that lasts, "
                f"check that the service reads its Kafka, and its topic {now.topic!r}."
            )
        return None

    def has_reached(self, target: Position) -> bool:
        return self._stream == target.stream and self._next >= target.next

    def unseen(self, changes: ChangeTable) -> ChangeTable:
        """The changes, without the plugin's records that are repeats or not meant for us.

        If this raises, nothing counts as seen.
        """
        stream, expected = self._stream, self._next
        is_new = np.ones(len(changes), np.bool_)
        for record in changes.captures:
            rows = slice(record.row, record.row + record.end - record.first)
            is_new[rows] = False
            if record.database.casefold() != self._database or record.stream in self._ended:
                continue
            if record.stream != stream:
                now = self._ask()
                if now and now.stream == stream:  # left in the topic from before a restart
                    self._ended.append(record.stream)
                    continue
                if now or stream:
                    raise ChangesLostError(
                        "Neo4j was restarted, and may not have sent every change"
                    )
                stream, expected = record.stream, record.first
            if record.first > expected:
                raise ChangesLostError(
                    f"{record.first - expected:,} changes of the plugin never reached Kafka"
                )
            if record.end > expected:
                is_new[rows] = True
                expected = record.end
        self._stream, self._next = stream, expected
        return changes if is_new.all() else changes[is_new]
