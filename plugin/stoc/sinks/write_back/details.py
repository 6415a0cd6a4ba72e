"""Properties that tell more of a label. They follow it to Neo4j when there is time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stoc.sinks.write_back.backlog import Backlog
from stoc.sinks.write_back.corrections import Corrections
from stoc_core.communities.ids import Communities
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.graph.graph import Delta
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown
from stoc_cypher.writer import LabelWriter

STEP_SIZE = 250
"""Nodes to a transaction. A label that falls due meanwhile has to wait for it."""


class Values(NamedTuple):
    nodes: Ints
    codes: Longs
    """Equal where the values are, and never negative."""
    columns: list[list[Any]]
    """For each property, each node's value."""


class Details(ABC):
    """Properties of one level that are written together, and what we last wrote, by slot."""

    def __init__(
        self, engine: Engine, output: str, properties: list[str], warn: Callable[[str], None]
    ) -> None:
        self._engine, self.properties = engine, properties
        self._name, self._depth = engine.place_of(output)
        self.backlog, self.corrections = Backlog(), Corrections(properties, warn)
        self._codes: Longs = np.empty(0, np.int64)
        self._doubted: Bools = np.empty(0, np.bool_)
        self.reserve(engine.graph.capacity)

    @abstractmethod
    def note_change(self, relabelled: Ints, delta: Delta | None) -> None:
        """Is told of each batch, and without a `delta` of each run. It must be quick."""

    @abstractmethod
    def _values(self, nodes: Ints) -> Values:
        """Of at least one of these nodes, which have a label. It may add others."""

    @property
    def pending(self) -> int:
        return len(self.backlog)

    def reserve(self, capacity: int) -> None:
        self.backlog.reserve(capacity)
        self.corrections.reserve(capacity)
        self._codes = grown(self._codes, capacity, NONE)
        self._doubted = grown(self._doubted, capacity)

    def look_back(self) -> None:  # noqa: B027
        """Queue what has fallen due with time."""

    def forget(self, nodes: Ints) -> None:
        """What these nodes hold is of another label, or gone with it."""
        self._codes[nodes] = NONE
        self.backlog.add(nodes)

    def doubt(self, nodes: Ints) -> None:
        """Someone else may have changed what these nodes hold."""
        self._doubted[nodes] = True
        self.backlog.add(nodes)

    def step(self, writer: LabelWriter, held: Longs, elements: Longs) -> int:
        """Run at most one transaction, and return how many properties it set.

        Only a node that has `held` its label gets them, since that is what vouches for it when it
        leaves. The others come back here once their label is written.
        """
        graph, level, due = self._engine.graph, self._level, self.backlog.first(STEP_SIZE)
        labels = level.labels(due)
        is_ready = (labels != NONE) & (labels == held[due])
        self.backlog.done(due[~is_ready])
        if not is_ready.any():
            return 0
        nodes, codes, columns = self._values(due[is_ready])
        is_ready, is_same = level.labels(nodes) == held[nodes], codes == self._codes[nodes]
        is_doubted = self._doubted[nodes] & self.corrections.allow(nodes)
        rows = np.flatnonzero(is_ready & (~is_same | is_doubted))
        stale, values = nodes[rows], ([each[row] for row in rows.tolist()] for each in columns)
        replaced: list[int] = []
        changed = writer.write_together(
            dict(zip(self.properties, values, strict=True)),
            graph.keys.texts(stale),
            elements[stale],
            replaced.extend,
        )
        self.corrections.note(stale[replaced][is_same[rows][replaced]], graph)
        self._codes[stale], self._doubted[nodes] = codes[rows], False
        self.backlog.done(nodes)
        return changed * len(self.properties)

    @property
    def _labeling(self) -> Labeling:
        return self._engine.labelings[self._name]

    @property
    def _level(self) -> Communities:
        return self._labeling.levels[self._depth]
