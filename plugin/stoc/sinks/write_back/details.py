"""Properties that tell more of a label. They follow it to Neo4j when there is time."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stoc.sinks.write_back.corrections import Corrections
from stoc.sinks.write_back.postponed import LONGEST_PAUSE, LockedNodes
from stoc.sinks.write_back.queue import NodeQueue
from stoc.sinks.write_back.spared import SparedNodes
from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.graph.graph import Delta
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown
from stoc_cypher.writer import LabelWriter, Remarks

STEP_SIZE = 250
"""Nodes to a transaction. A label that falls due meanwhile has to wait for it."""
_LONGEST_POSTPONEMENT = 10.0
"""Locked nodes wait until the queue is empty, or for so many seconds."""


class DetailValues(NamedTuple):
    nodes: Ints
    codes: Longs
    """Equal where the values are, and never negative."""
    columns: list[list[Any]]
    """For each property, each node's value."""


class DetailLedger(ABC):
    """Properties of one level that are written together, and what we last wrote, by slot."""

    def __init__(
        self, engine: Engine, output: str, properties: list[str], warn: Callable[[str], None]
    ) -> None:
        self._engine, self.properties = engine, properties
        self._name, self._depth = engine.place_of(output)
        self.queue, self.corrections = NodeQueue(), Corrections(properties, warn)
        self._locked = NodeQueue()
        self._locked_since = self._rest_end = 0.0
        self._codes: Longs = np.empty(0, np.int64)
        self._unverified: Bools = np.empty(0, np.bool_)
        self.reserve(engine.graph.capacity)

    @abstractmethod
    def note_change(self, relabelled: Ints, delta: Delta | None) -> None:
        """Is told of each batch, and without a `delta` of each run. It must be quick."""

    @abstractmethod
    def _values(self, nodes: Ints) -> DetailValues:
        """Of at least one of these nodes, which have a label. It may add others."""

    @property
    def pending(self) -> int:
        return len(self.queue)

    @property
    def postponed(self) -> int:
        return len(self._locked)

    @property
    def is_due(self) -> bool:
        return bool(self.pending) and time.monotonic() >= self._rest_end

    def reserve(self, capacity: int) -> None:
        self._locked.reserve(capacity)
        self.queue.reserve(capacity)
        self.corrections.reserve(capacity)
        self._codes = grown(self._codes, capacity, NONE)
        self._unverified = grown(self._unverified, capacity)

    def note_renamed(self, community: int) -> None:  # noqa: B027
        """Queue what shows the community's name."""

    def queue_overdue(self) -> None:  # noqa: B027
        """Queue what has fallen due with time."""

    def queue_postponed(self) -> None:
        pause = _LONGEST_POSTPONEMENT if self.pending else LONGEST_PAUSE
        if self._locked and time.monotonic() >= self._locked_since + pause:
            self.queue.add(nodes := self._locked.first(len(self._locked)))
            self._locked.done(nodes)

    def forget(self, nodes: Ints) -> None:
        """What these nodes hold is of another label, or gone with it."""
        self._codes[nodes] = NONE
        self.queue.add(nodes)

    def recheck(self, nodes: Ints) -> None:
        """Someone else may have changed what these nodes hold."""
        self._unverified[nodes] = True
        self.queue.add(nodes)

    def step(
        self,
        writer: LabelWriter,
        held: Longs,
        elements: Longs,
        spared: SparedNodes,
        locked: LockedNodes,
    ) -> int:
        """Write a few nodes, and return how many properties it set.

        Only a node that has `held` its label gets them, since that is what vouches for it when it
        leaves. The others come back here once their label is written.
        """
        graph, level, due = self._engine.graph, self._level, self.queue.first(STEP_SIZE)
        labels = level.labels(due)
        is_ready = (labels != NONE) & (labels == held[due])
        self.queue.done(due[~is_ready])
        if not is_ready.any():
            return 0
        nodes, codes, columns = self._values(due[is_ready])
        is_ready, is_same = level.labels(nodes) == held[nodes], codes == self._codes[nodes]
        is_unverified = self._unverified[nodes] & self.corrections.allow(nodes)
        rows = np.flatnonzero(is_ready & (~is_same | is_unverified))
        stale, values = nodes[rows], ([each[row] for row in rows.tolist()] for each in columns)
        began, keys, remarks = time.monotonic(), graph.keys.texts(stale), Remarks()
        by_name = dict(zip(self.properties, values, strict=True))
        changed = writer.write_together(by_name, keys, elements[stale], remarks)
        locked.note(keys, remarks)
        spared.note(self.properties, np.delete(stale, remarks.postponed), stale[remarks.foreign])
        self.corrections.note(stale[remarks.replaced][is_same[rows][remarks.replaced]], graph)
        self._codes[stale], self._unverified[nodes] = codes[rows], False
        self.queue.done(nodes)
        self._locked.done(stale)
        if remarks.postponed:
            self._postpone(stale[remarks.locked], stale[remarks.untried], began)
        return changed * len(self.properties)

    def _postpone(self, locked: Ints, untried: Ints, began: float) -> None:
        now = time.monotonic()
        self._codes[locked] = self._codes[untried] = NONE
        self._locked_since = self._locked_since if self._locked else now
        self._locked.add(locked)
        self.queue.add(untried)
        self._rest_end = now + (now - began)

    @property
    def _labeling(self) -> Labeling:
        return self._engine.labelings[self._name]

    @property
    def _level(self) -> PublishedPartition:
        return self._labeling.levels[self._depth]
