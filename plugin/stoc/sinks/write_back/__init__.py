"""Keeps the labels on Neo4j's nodes equal to the engine's, a bounded step at a time."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from stoc.operation.logs import event, log
from stoc.sinks.contract import Lease, Sink
from stoc.sinks.write_back.corrections import WINDOW_SECONDS
from stoc.sinks.write_back.details import DetailLedger
from stoc.sinks.write_back.ledger import Ledger
from stoc.sinks.write_back.postponed import LONGEST_PAUSE, SHORTEST_PAUSE, LockedNodes, Retries
from stoc.sources.contract import Held
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.errors import StocError, UnreachableError
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.selection import Selection
from stoc_core.runtime.progress import Progress
from stoc_core.saving.records import SavedRuns, UnconfirmedWrite
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, unique
from stoc_cypher.database import Database
from stoc_cypher.foreign import ForeignValue, find_foreign
from stoc_cypher.indexes import index_labels
from stoc_cypher.leases import PropertyLease
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import FOREIGN
from stoc_cypher.writer import BATCH_SIZE, LabelWriter, Remarks

_LONG_STEP = 6 * BATCH_SIZE
"""Labels, while no change waits for its turn. Neo4j idles at the start and end of each step."""
_DETAILS_PATIENCE = 0.25
"""Seconds for which details give way to labels, before they take one turn."""
_DETAILS_REST = 5
"""They give way for at least this many times as long as their last turn took."""
_LAST_WRITES_SECONDS = 5.0
_START_LOCK_SECONDS = 2.0
"""How long a start waits for locked nodes. They get their labels later."""
FINISH_LOCK_SECONDS = 30.0
"""How long a write that has to end waits for them, while it gets no further."""


def member_slots(graph: Graph, elements: Longs) -> Ints:
    """The slot of each element that is a member, or NONE."""
    slots = graph.find_elements(elements)
    found = np.flatnonzero(slots != NONE)
    slots[found[~graph.is_member[slots[found]]]] = NONE
    return slots


class Leavers(NamedTuple):
    """Nodes that are members no more, and may still hold these labels in a property."""

    property: str
    keys: list[str]
    elements: Longs
    held: Longs

    def take(self, rows: Longs) -> "Leavers":
        keys = [self.keys[row] for row in rows]
        return Leavers(self.property, keys, self.elements[rows], self.held[rows])


class _Write(NamedTuple):
    size: int
    run: Callable[[], "_Outcome"]
    leavers: Leavers | None = None


class _Outcome(NamedTuple):
    written: int
    locked: _Write
    untried: _Write


class WriteBack(Sink):
    """Belongs to the thread that changes the engine.

    Work goes in rounds. A round takes all that is due when it starts, and writes each node's label
    as it is when its turn comes, so a label that changes often is still written once a round.
    Details are no part of a round: they take the steps in which no label is due, and few others.
    A node that is locked leaves its round, and is tried again between those that follow.
    """

    def __init__(
        self,
        database: Database,
        engine: Engine,
        properties: Mapping[str, str],
        held: Held | None = None,
        warn: Callable[[str], None] = lambda _: None,
        lease: Lease | None = None,
        leavers: Iterable[Leavers] = (),
        *,
        overwrite: bool = False,
    ) -> None:
        """`properties` maps each to one of `engine.outputs`. Without `held`, all are checked."""
        self._database, self._engine, self._warn, self._lease = database, engine, warn, lease
        self._window_end = time.monotonic() + WINDOW_SECONDS
        self._details_turn = time.monotonic() + _DETAILS_PATIENCE
        self.written = self._pending_labels = self._rounds_done = 0
        self._round: deque[_Write] = deque()
        self._due: dict[str, list[Ints]] = {}
        self._departures: list[_Write] = []
        self._retries, self._locked = Retries[_Write](), LockedNodes()
        self._postponed_labels = 0
        self._ledgers: dict[str, Ledger] = {}
        self._elements = engine.graph.elements.copy()
        """By slot, the node in Neo4j that the ledgers speak of."""
        self._was_member = engine.graph.is_member.copy()
        nodes = engine.graph.members()
        for name, output in properties.items():
            self._ledgers[name] = ledger = Ledger(engine, output, name, warn)
            ledger.held[nodes] = NONE if held is None else held[name][nodes]
            ledger.unverified[nodes] = held is None
            due = ledger.lists.due() if ledger.lists else self._differing(ledger, nodes)[0]
            self._queue(name, due)
        self._details = [(each, one) for each in self._ledgers.values() for one in each.details]
        selection = engine.graph.selection
        guarded = {
            name: kind for each in self._ledgers.values() for name, kind in each.guarded.items()
        }
        lookup = Lookup(database, selection, warn)
        self._writer = LabelWriter(database, selection, lookup, {} if overwrite else guarded)
        for some in leavers:
            if some.property in properties:
                self._queue_leavers(some)

    @property
    def pending(self) -> int:
        """Any thread may read it."""
        details = (one for ledger in self._ledgers.values() for one in ledger.details)
        return self._pending_labels + self._postponed + sum(one.pending for one in details)

    @property
    def is_busy(self) -> bool:
        return bool(self._pending_labels or self._retries.due() or self._waiting_details())

    @property
    def obstacle(self) -> str | None:
        return self._locked.obstacle

    @property
    def warnings(self) -> list[str]:
        found = [self.obstacle, *(ledger.spared.warning for ledger in self._ledgers.values())]
        return [warning for warning in found if warning]

    def start(self, progress: Progress) -> None:
        self._finish_labels(progress)
        self._write_labels_for(_START_LOCK_SECONDS)
        self.index_labels()

    def finish(self, progress: Progress) -> None:
        """Write all that is due, details too. Raises if a node stays locked."""
        self._finish_labels(progress)
        total = least = self.pending
        deadline = time.monotonic() + FINISH_LOCK_SECONDS
        while pending := self.pending:
            if pending < least or not self.obstacle:
                least, deadline = pending, time.monotonic() + FINISH_LOCK_SECONDS
            elif time.monotonic() > deadline:
                raise UnreachableError(f"{self.obstacle} Then write again; the rest is done.")
            stage = "Waiting for locked nodes" if self.obstacle else "Writing their details"
            progress(stage, max(total - pending, 0), total)
            self._step_or_pause()
        for warning in self.warnings:
            self._warn(warning)

    def index_labels(self) -> None:
        """Call once the labels are written, since an index would slow that down."""
        index_labels(self._database, self._engine.graph, list(self._ledgers), self._warn)

    def note(self, relabelled: Relabelled, update: Update | None = None) -> None:
        if update:
            self._note_update(update)
        for name, ledger in self._ledgers.items():
            self._queue(name, relabelled[ledger.output])
            if ledger.lists:
                self._queue(name, ledger.lists.due())
            for details in ledger.details:
                details.note_change(relabelled[ledger.output], update.delta if update else None)

    def step(self) -> None:
        self._queue_overdue()
        self._retry()
        now, has_details = time.monotonic(), bool(self._waiting_details())
        if has_details and (now >= self._details_turn or not self._pending_labels):
            self._step_details()
        else:
            self._details_turn = self._details_turn if has_details else now + _DETAILS_PATIENCE
            self._step_labels(BATCH_SIZE)
        self._review()

    def bookmark(self) -> Callable[[], bool]:
        rounds = self._rounds_done + bool(self._round) + bool(self._due or self._departures)
        return lambda: self._rounds_done >= rounds and not self._retries.has_any_until(rounds)

    def unconfirmed(self) -> list[UnconfirmedWrite]:
        graph, members = self._engine.graph, self._engine.graph.members()
        writes = [
            UnconfirmedWrite(name, SavedRuns(*encode_keys(keys)), elements.copy(), held.copy())
            for name, keys, elements, held in self._queued_leavers()
        ]
        for name, ledger in self._ledgers.items():
            held, labels = ledger.held[members], self._engine.outputs[ledger.output].labels(members)
            if len(nodes := members[(held > NONE) & (held != labels)]):
                keys, elements = SavedRuns(*graph.keys.encoded(nodes)), graph.elements[nodes]
                writes.append(UnconfirmedWrite(name, keys, elements, ledger.held[nodes]))
        return writes

    def successor(self, engine: Engine, held: Held) -> "WriteBack":
        """Former members lose their labels."""
        old, members = self._engine.graph, self._engine.graph.members()
        gone = members[member_slots(engine.graph, old.elements[members]) == NONE]
        leavers = self._queued_leavers() + self._leavers(gone, old.keys.texts(gone), old.elements)
        properties = {name: ledger.output for name, ledger in self._ledgers.items()}
        new = WriteBack(self._database, engine, properties, held, self._warn, self._lease, leavers)
        new.written = self.written
        return new

    def stop(self) -> None:
        with suppress(StocError):
            self._write_labels_for(_LAST_WRITES_SECONDS)
        if left := self._pending_labels + self._postponed_labels:
            log.warning("%d labels may be unwritten", left, extra=event("unwritten", count=left))

    @property
    def _postponed(self) -> int:
        details = (one for ledger in self._ledgers.values() for one in ledger.details)
        return self._postponed_labels + sum(one.postponed for one in details)

    def _write_labels_for(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (self._pending_labels or self._postponed_labels) and time.monotonic() < deadline:
            self._step_or_pause()

    def _step_or_pause(self) -> None:
        self.step()
        if self.pending and not self.is_busy:
            time.sleep(SHORTEST_PAUSE)

    def _review(self) -> None:
        """Bring the warnings up to date."""
        self._locked.review(self._postponed)
        for ledger in self._ledgers.values():
            ledger.spared.review(partial(self._foreign_value, ledger))

    def _foreign_value(self, ledger: Ledger, nodes: Ints) -> ForeignValue | None:
        selection, elements = self._engine.graph.selection, self._elements[nodes].tolist()
        return find_foreign(self._database, selection, ledger.guarded, elements)

    def _note_update(self, update: Update) -> None:
        graph, restated = self._engine.graph, update.delta.restated
        self._note_leavers(update)
        self._elements[restated] = graph.elements[restated]
        self._was_member[restated] = is_member = graph.is_member[restated]
        for name, ledger in self._ledgers.items():
            ledger.reserve(graph.capacity)
            ledger.held[restated[~is_member]] = NONE
            ledger.spared.forget(unique(restated[~is_member], update.delta.died))
            # A node that was made again, or given new properties, may have lost its label.
            ledger.unverified[restated] = True
            self._queue(name, restated[is_member])
            if ledger.lists:  # new links may shift a node's shares, and leave its label
                self._queue(name, update.delta.rewired)

    def _leavers(self, nodes: Ints, keys: list[str], elements: Longs) -> list[Leavers]:
        ledgers = self._ledgers.items()
        return [Leavers(name, keys, elements[nodes], each.held[nodes]) for name, each in ledgers]

    def _queued_leavers(self) -> list[Leavers]:
        jobs = *self._retries, *self._round, *self._departures
        return [job.leavers for job in jobs if job.leavers]

    def _queue_leavers(self, *leavers: Leavers) -> None:
        for name, keys, elements, held in leavers:
            for start in range(0, len(keys), BATCH_SIZE):
                part = slice(start, start + BATCH_SIZE)
                some = Leavers(name, keys[part], elements[part], held[part])
                self._departures.append(self._clearing(some))
            self._pending_labels += len(keys)

    def _finish_labels(self, progress: Progress) -> None:
        total = self._pending_labels
        while self._pending_labels:
            progress("Writing labels", total - self._pending_labels, total)
            self._queue_overdue()
            self._step_labels(_LONG_STEP)
        self._review()

    def _step_labels(self, size: int) -> None:
        if not self._round:
            self._start_round(size)
        if self._round:
            self._settle(self._round[0].run(), self._rounds_done + 1, SHORTEST_PAUSE)
            self._pending_labels -= self._round.popleft().size
            self._rounds_done += not self._round

    def _retry(self) -> None:
        if retry := self._retries.due():
            began, outcome = time.monotonic(), retry.write.run()
            self._retries.remove(retry, time.monotonic() - began if outcome.locked.size else 0)
            self._settle(
                outcome, retry.round, min(2 * retry.pause or SHORTEST_PAUSE, LONGEST_PAUSE)
            )
            self._postponed_labels -= retry.write.size

    def _settle(self, outcome: _Outcome, round: int, pause: float) -> None:
        self.written += outcome.written
        for write, seconds in ((outcome.untried, 0), (outcome.locked, pause)):
            if write.size:
                self._retries.add(write, round, seconds)
                self._postponed_labels += write.size

    def _waiting_details(self) -> list[tuple[Ledger, DetailLedger]]:
        return [(ledger, details) for ledger, details in self._details if details.is_due]

    def _step_details(self) -> None:
        began, (ledger, details) = time.monotonic(), self._waiting_details()[0]
        self.written += details.step(
            self._writer, ledger.held, self._elements, ledger.spared, self._locked
        )
        self._details.remove((ledger, details))
        self._details.append((ledger, details))  # they take turns
        now = time.monotonic()
        self._details_turn = now + max(_DETAILS_PATIENCE, _DETAILS_REST * (now - began))

    def _queue_overdue(self) -> None:
        """Queue what others may have overwritten: while we had no lease, or in the last window."""
        if self._lease and self._lease.confirm():
            for name in self._ledgers:
                self._recheck(name, self._engine.graph.members())
        if time.monotonic() >= self._window_end:
            self._window_end = time.monotonic() + WINDOW_SECONDS
            for name, ledger in self._ledgers.items():
                # No message need tell that a foreign value has gone.
                self._recheck(name, unique(ledger.corrections.end_window(), ledger.spared.nodes()))
            for _, details in self._details:
                details.recheck(details.corrections.end_window())
        for _, details in self._details:
            details.queue_overdue()
            details.queue_postponed()

    def _recheck(self, name: str, nodes: Ints) -> None:
        self._ledgers[name].unverified[nodes] = True
        self._queue(name, nodes)

    def _note_leavers(self, update: Update) -> None:
        graph, died, nodes = self._engine.graph, update.delta.died, update.delta.restated
        self._elements = grown(self._elements, graph.capacity, NONE)
        self._was_member = grown(self._was_member, graph.capacity)
        keys = list(compress(update.dead_keys, self._was_member[died]))
        died = died[self._was_member[died]]
        self._queue_leavers(*self._leavers(died, keys, self._elements))

        nodes = nodes[self._was_member[nodes] & graph.alive[nodes]]
        # Within one batch a node may leave the graph, and another come in under its key.
        replaced = (self._elements[nodes] != NONE) & (
            self._elements[nodes] != graph.elements[nodes]
        )
        if len(left := nodes[replaced | ~graph.is_member[nodes]]):
            self._queue_leavers(*self._leavers(left, graph.keys.texts(left), self._elements))

    def _queue(self, name: str, nodes: Ints) -> None:
        queued = self._ledgers[name].queued
        if len(nodes := nodes[~queued[nodes]]):
            queued[nodes] = True
            self._due.setdefault(name, []).append(nodes)
            self._pending_labels += len(nodes)

    def _start_round(self, size: int) -> None:
        self._round.extend(self._departures)
        for name, parts in self._due.items():
            nodes = np.sort(np.concatenate(parts))
            for part in np.split(nodes, range(size, len(nodes), size)):
                self._round.append(self._writing(name, part))
        self._due, self._departures = {}, []

    def _differing(self, ledger: Ledger, nodes: Ints) -> tuple[Ints, Longs]:
        labels = self._engine.outputs[ledger.output].labels(nodes)
        differs = (labels != ledger.held[nodes]) | ledger.to_check(nodes)
        differs &= self._engine.graph.is_member[nodes]
        return nodes[differs], labels[differs]

    def _writing(self, name: str, nodes: Ints) -> _Write:
        return _Write(len(nodes), partial(self._write, name, nodes))

    def _write(self, name: str, queued: Ints) -> _Outcome:
        graph, ledger, remarks = self._engine.graph, self._ledgers[name], Remarks()
        nodes, labels = self._differing(ledger, queued)
        keys, elements = graph.keys.texts(nodes), graph.elements[nodes]
        following = [each for details in ledger.details for each in details.properties]
        written = self._writer.write(name, keys, elements, labels, remarks, following)
        self._locked.note(keys, remarks)
        locked, untried = nodes[remarks.locked], nodes[remarks.untried]
        ledger.spared.note([name], np.delete(nodes, remarks.postponed), nodes[remarks.foreign])
        is_same, replaced = labels == ledger.held[nodes], remarks.replaced
        ledger.corrections.note(nodes[replaced][is_same[replaced]], graph)
        for details in ledger.details:
            details.forget(nodes[~is_same])
            details.recheck(nodes[is_same])
            details.queue.add(unique(queued))
        # The missed have left in Neo4j. Once a message says so, the label that they kept must go.
        unwritten = remarks.missed + remarks.postponed
        labels[unwritten], labels[remarks.foreign] = ledger.held[nodes[unwritten]], FOREIGN
        ledger.held[nodes] = labels
        self._elements[nodes] = elements  # a key may have led to a node that was made again
        if ledger.lists:
            members = np.setdiff1d(queued[graph.is_member[queued]], np.append(locked, untried))
            changed, stale, of_lists = ledger.lists.write(
                self._writer, members, self._elements[members], ledger.to_check(members)
            )
            self._locked.note(graph.keys.texts(stale), of_lists)
            compared = np.delete(stale, of_lists.postponed)
            ledger.spared.note(ledger.lists.properties, compared, stale[of_lists.foreign])
            written += changed
            locked = np.append(locked, stale[of_lists.locked])
            untried = np.append(untried, stale[of_lists.untried])
        ledger.unverified[queued] = ledger.queued[queued] = False
        ledger.unverified[nodes[remarks.missed]] = True
        for later in (locked, untried):
            ledger.unverified[later] = ledger.queued[later] = True
        return _Outcome(written, self._writing(name, locked), self._writing(name, untried))

    def _clearing(self, leavers: Leavers) -> _Write:
        return _Write(len(leavers.keys), partial(self._clear, leavers), leavers)

    def _clear(self, leavers: Leavers) -> _Outcome:
        name, remarks = leavers.property, Remarks()
        graph, ledger = self._engine.graph, self._ledgers[name]
        # An element that is a member again, under any key, gets a write of its own. In case
        # it leaves once more before that, its new slot must know what it holds.
        slots = member_slots(graph, leavers.elements)
        for row in np.flatnonzero(slots != NONE):
            if ledger.unverified[slots[row]] and ledger.held[slots[row]] == NONE:
                ledger.held[slots[row]] = leavers.held[row]
        gone, beside = leavers.take(np.flatnonzero(slots == NONE)), ledger.beside
        peers = self._lease.peers(name) if self._lease else []
        cleared = self._writer.clear(*gone, peers, beside, remarks)
        self._locked.note(gone.keys, remarks)
        later = (gone.take(np.array(rows, np.int64)) for rows in (remarks.locked, remarks.untried))
        return _Outcome(cleared * (1 + len(beside)), *map(self._clearing, later))


def write_once(
    database: Database,
    engine: Engine,
    selection: Selection,
    properties: list[str],
    role: str,
    progress: Progress,
    warn: Callable[[str], None],
    *,
    overwrite: bool = False,
) -> int:
    """Write each of `engine.outputs` to its property. Returns how many values changed."""
    with PropertyLease(database, selection, properties, role) as lease:
        outputs = dict(zip(properties, engine.outputs, strict=True))
        write_back = WriteBack(database, engine, outputs, None, warn, lease, overwrite=overwrite)
        write_back.finish(progress)
    return write_back.written
