"""How strongly each node is tied to its community: the share of its link weight that stays in."""

import time
from collections.abc import Callable

import numpy as np

from stoc.sinks.write_back.details import STEP_SIZE, DetailLedger, DetailValues
from stoc.sinks.write_back.postponed import LockedNodes
from stoc.sinks.write_back.queue import NodeQueue
from stoc.sinks.write_back.spared import SparedNodes
from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Delta
from stoc_core.storage.arrays import NONE, Ints, Longs, entries_in_runs, unique
from stoc_cypher.writer import LabelWriter

TOLERANCE = 5
"""In hundredths. A smaller difference, or this one, is not worth a write."""
REVIEW_SECONDS = 60.0
_REVIEW_SECONDS_PER_MEMBER = 0.001


class Strengths(DetailLedger):
    """A change reaches a node's own strength and its neighbours'.

    Through carriers it may reach any, so where there are some, a review of all follows later.
    """

    def __init__(
        self, engine: Engine, output: str, property: str, warn: Callable[[str], None]
    ) -> None:
        self._moved = NodeQueue()
        """Relabelled nodes whose neighbours are yet to join the queue."""
        super().__init__(engine, output, [property], warn)
        self._unreviewed_since: float | None = None
        self.queue.add(self._labeling.space.graph.members())

    @property
    def pending(self) -> int:
        return len(self.queue) + len(self._moved)

    def reserve(self, capacity: int) -> None:
        super().reserve(capacity)
        self._moved.reserve(capacity)

    def note_change(self, relabelled: Ints, delta: Delta | None) -> None:
        graph = self._labeling.space.graph
        self._moved.add(relabelled)
        rewired = relabelled[:0] if delta is None else delta.rewired
        self.queue.add(rewired[graph.is_member[rewired]])
        if graph.member_count < graph.node_count and (len(relabelled) or len(rewired)):
            self._unreviewed_since = self._unreviewed_since or time.monotonic()

    def queue_overdue(self) -> None:
        graph, since = self._labeling.space.graph, self._unreviewed_since
        pause = max(REVIEW_SECONDS, _REVIEW_SECONDS_PER_MEMBER * graph.member_count)
        if since and time.monotonic() >= since + pause:
            self._unreviewed_since = None
            self.queue.add(graph.members())

    def step(
        self,
        writer: LabelWriter,
        held: Longs,
        elements: Longs,
        spared: SparedNodes,
        locked: LockedNodes,
    ) -> int:
        graph, moved = self._labeling.space.graph, self._moved.first(STEP_SIZE)
        starts, degrees, entries = graph.links.adjacency
        counts = degrees[moved]
        near = unique(entries[entries_in_runs(starts[moved], counts)])
        self.queue.add(near[graph.is_member[near]])
        self._moved.done(moved)
        return super().step(writer, held, elements, spared, locked)

    def _values(self, nodes: Ints) -> DetailValues:
        now = (100 * self._labeling.link_shares(nodes, self._depth)).round().astype(np.int64)
        held = self._codes[nodes]
        codes = np.where((held != NONE) & (np.abs(now - held) <= TOLERANCE), held, now)
        return DetailValues(nodes, codes, [(codes / 100).tolist()])
