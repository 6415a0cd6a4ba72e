"""What we know of the values that Neo4j holds in one label's properties, and their writing."""

from collections.abc import Callable

import numpy as np

from stoc.sinks.write_back.corrections import Corrections
from stoc.sinks.write_back.details import DetailLedger
from stoc.sinks.write_back.leavers import Departed, Leavers, member_slots
from stoc.sinks.write_back.lists import ListLedger
from stoc.sinks.write_back.postponed import LockedNodes
from stoc.sinks.write_back.spared import SparedNodes
from stoc.sinks.write_back.strengths import Strengths
from stoc.sinks.write_back.summaries import Summaries
from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Delta
from stoc_core.graph.selection import Selection
from stoc_core.saving.records import SavedRuns, UnconfirmedWrite
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown, unique
from stoc_cypher.snapshot import FOREIGN
from stoc_cypher.writer import LabelWriter, Remarks


class Ledger:
    """What we know of one property, by slot."""

    def __init__(self, engine: Engine, output: str, name: str, warn: Callable[[str], None]) -> None:
        self._engine, self.output, self.name = engine, output, name
        self._lists = ListLedger.of(engine, output, name)
        self.details = _details_of(engine, output, name, warn)
        self.held: Longs = np.zeros(0, np.int64)
        """What the member held when we last read or wrote it. What a carrier holds is not ours."""
        self._unverified: Bools = np.zeros(0, np.bool_)
        """Whether someone else may have changed that."""
        self._queued: Bools = np.zeros(0, np.bool_)
        """Whether it waits for a round, or for a retry."""
        self._has_failed = False
        """Whether the last write ended in an error. The next is of the same nodes."""
        self.corrections, self.spared = Corrections([name], warn), SparedNodes()
        self._labeling = engine.place_of(output)[0]
        options = engine.options[self._labeling]
        self.guarded = {} if options.overwrite else options.contents(name)
        self._reserve()

    def begin(self, held: Longs | None) -> Ints:
        """Take what Neo4j holds, if that is known. Returns the nodes to write."""
        nodes = self._engine.graph.members()
        self.held[nodes] = NONE if held is None else held[nodes]
        self._unverified[nodes] = held is None
        return self._enqueue(self._lists.due() if self._lists else self._differing(nodes)[0])

    def note(self, relabelled: Ints, delta: Delta | None) -> Ints:
        """Is told of each batch, and without a `delta` of each run. Returns the nodes to write."""
        due = [] if delta is None else self._note_delta(delta)
        due += [relabelled, self._lists.due()] if self._lists else [relabelled]
        for details in self.details:
            details.note_change(relabelled, delta)
        return np.concatenate([self._enqueue(nodes) for nodes in due])

    def recheck(self, nodes: Ints) -> Ints:
        """Someone else may have changed what these hold. Returns the nodes to write."""
        self._unverified[nodes] = True
        return self._enqueue(nodes)

    def leavers(self, departed: Departed) -> Leavers:
        return Leavers(self.name, departed.keys, departed.elements, self.held[departed.nodes])

    def unconfirmed(self) -> UnconfirmedWrite | None:
        """The members that hold a label other than their own."""
        graph, members = self._engine.graph, self._engine.graph.members()
        held, labels = self.held[members], self._engine.outputs[self.output].labels(members)
        if not len(nodes := members[(held > NONE) & (held != labels)]):
            return None
        keys = SavedRuns(*graph.keys.encoded(nodes))
        return UnconfirmedWrite(self.name, keys, graph.elements[nodes], self.held[nodes])

    def write(
        self,
        writer: LabelWriter,
        queued: Ints,
        elements: Longs,
        peers: Callable[[], list[Selection]],
        locks: LockedNodes,
    ) -> tuple[int, Ints, Ints]:
        """Returns how many values changed, the nodes that were locked, and those left untried.

        `elements` is the roster's, which learns of the nodes that were written.
        """
        graph, remarks = self._engine.graph, Remarks()
        nodes, labels = self._differing(queued)
        keys = graph.keys.texts(nodes)
        found = graph.elements[nodes]
        following = [each for details in self.details for each in details.properties]
        is_retry, self._has_failed = self._has_failed, True
        written = writer.write(self.name, keys, found, labels, remarks, following)
        if is_retry and remarks.missed:  # the failed try may have reached them before they left
            tried = Leavers(self.name, keys, found, labels).take(np.array(remarks.missed))
            writer.clear(*tried, peers(), following)
        self._has_failed = False
        locks.note(keys, remarks)
        self._note_written(queued, nodes, labels, remarks)
        elements[nodes] = found  # a key may have led to a node that was made again
        locked, untried = nodes[remarks.locked], nodes[remarks.untried]
        if self._lists:
            members = unique(queued[self._is_in_part(queued)], nodes)
            members = np.setdiff1d(members, np.append(locked, untried))
            changed, stale, of_lists = self._lists.write(
                writer, members, elements[members], self._to_check(members)
            )
            locks.note(graph.keys.texts(stale), of_lists)
            compared = np.delete(stale, of_lists.postponed)
            self.spared.note(self._lists.properties, compared, stale[of_lists.foreign])
            written += changed
            locked = np.append(locked, stale[of_lists.locked])
            untried = np.append(untried, stale[of_lists.untried])
        self._unverified[queued] = self._queued[queued] = False
        self._unverified[nodes[remarks.missed]] = True
        for later in (locked, untried):
            self._unverified[later] = self._queued[later] = True
        return written, locked, untried

    def clear(
        self, writer: LabelWriter, leavers: Leavers, peers: list[Selection], locks: LockedNodes
    ) -> tuple[int, Leavers, Leavers]:
        """Like `write`. The properties beside the label go with it."""
        # An element that is a member again, under any key, gets a write of its own. In case
        # it leaves once more before that, its new slot must know what it holds.
        slots = member_slots(self._engine.graph, leavers.elements)
        for row in np.flatnonzero(slots != NONE):
            if self._unverified[slots[row]] and self.held[slots[row]] == NONE:
                self.held[slots[row]] = leavers.held[row]
        gone, remarks = leavers.take(np.flatnonzero(slots == NONE)), Remarks()
        beside = [name for each in (*self.details, self._lists) if each for name in each.properties]
        cleared = writer.clear(*gone, peers, beside, remarks)
        locks.note(gone.keys, remarks)
        locked, untried = (np.array(rows, np.int64) for rows in (remarks.locked, remarks.untried))
        return cleared * (1 + len(beside)), gone.take(locked), gone.take(untried)

    def _enqueue(self, nodes: Ints) -> Ints:
        """Returns those that were not waiting already."""
        nodes = nodes[~self._queued[nodes]]
        self._queued[nodes] = True
        return nodes

    def _reserve(self) -> None:
        capacity = self._engine.graph.capacity
        self.held = grown(self.held, capacity, NONE)
        self._unverified = grown(self._unverified, capacity)
        self._queued = grown(self._queued, capacity)
        self.corrections.reserve(capacity)
        for details in self.details:
            details.reserve(capacity)

    def _note_delta(self, delta: Delta) -> list[Ints]:
        restated, is_member = delta.restated, self._engine.graph.is_member[delta.restated]
        self._reserve()
        self.held[restated[~is_member]] = NONE
        self.spared.forget(unique(restated[~is_member], delta.died))
        # A node that was made again, or given new properties, may have lost its label.
        self._unverified[restated] = True
        # New links may shift a node's shares, and leave its label.
        return [restated[is_member], delta.rewired] if self._lists else [restated[is_member]]

    def _note_written(self, queued: Ints, nodes: Ints, labels: Longs, remarks: Remarks) -> None:
        self.spared.note([self.name], np.delete(nodes, remarks.postponed), nodes[remarks.foreign])
        is_same, replaced = labels == self.held[nodes], remarks.replaced
        self.corrections.note(nodes[replaced][is_same[replaced]], self._engine.graph)
        for details in self.details:
            details.forget(nodes[~is_same])
            details.recheck(nodes[is_same])
            details.queue.add(unique(queued))
        # The missed have left in Neo4j. Once a message says so, the label that they kept must go.
        unwritten = remarks.missed + remarks.postponed
        labels[unwritten], labels[remarks.foreign] = self.held[nodes[unwritten]], FOREIGN
        self.held[nodes] = labels

    def _differing(self, nodes: Ints) -> tuple[Ints, Longs]:
        labels = self._engine.outputs[self.output].labels(nodes)
        differs = (labels != self.held[nodes]) | (self._to_check(nodes) & self._is_in_part(nodes))
        differs &= self._engine.graph.is_member[nodes]
        return nodes[differs], labels[differs]

    def _is_in_part(self, nodes: Ints) -> Bools:
        """Other nodes are written only to take off a label that they are known to hold."""
        return self._engine.labelings[self._labeling].space.graph.is_listed[nodes]

    def _to_check(self, nodes: Ints) -> Bools:
        return self._unverified[nodes] & self.corrections.allow(nodes)


def _details_of(
    engine: Engine, output: str, name: str, warn: Callable[[str], None]
) -> list[DetailLedger]:
    labeling, _ = engine.place_of(output)
    properties = engine.options[labeling].details(name)
    strength = properties.pop("strength", None)
    details: list[DetailLedger] = (
        [Summaries(engine, output, properties, warn)] if properties else []
    )
    return [*details, Strengths(engine, output, strength, warn)] if strength else details
