"""Keeps the labels on Neo4j's nodes equal to the engine's, a bounded step at a time."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial

from stoc.operation.logs import event, log
from stoc.sinks.community_nodes import CommunityNodes
from stoc.sinks.contract import Lease, Sink
from stoc.sinks.write_back.corrections import WINDOW_SECONDS
from stoc.sinks.write_back.details import DetailLedger
from stoc.sinks.write_back.leavers import Departed, Leavers, Roster, failing_members, missing_from
from stoc.sinks.write_back.ledger import Ledger
from stoc.sinks.write_back.postponed import SHORTEST_PAUSE, LockedNodes
from stoc.sinks.write_back.rounds import Outcome, Rounds, Write
from stoc.sources.contract import Held
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.errors import StocError, UnreachableError
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.selection import Selection
from stoc_core.runtime.progress import Progress, silent
from stoc_core.runtime.threads import blocks_of
from stoc_core.saving.records import SavedRuns, UnconfirmedWrite
from stoc_core.storage.arrays import NONE, Ints, unique
from stoc_cypher.database import Database
from stoc_cypher.foreign import ForeignValue, find_foreign
from stoc_cypher.indexes import index_labels
from stoc_cypher.leases import PropertyLease
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot.held import read_held
from stoc_cypher.writer import BATCH_SIZE, LabelWriter

_LONG_STEP = 6 * BATCH_SIZE
"""Labels, while no change waits for its turn. Neo4j idles at the start and end of each step."""
_DETAILS_PATIENCE = 0.25
"""Seconds for which details give way to labels, before they take one turn."""
_DETAILS_REST = 5
"""They give way for at least this many times as long as their last turn took."""
_LAST_WRITES_SECONDS = 5.0
_START_NODES_SECONDS = 10.0
"""How long a start spends on community nodes. The rest of them follow."""
_START_LOCK_SECONDS = 2.0
"""How long a start waits for locked nodes. They get their labels later."""
FINISH_LOCK_SECONDS = 30.0
"""How long a write that has to end waits for them, while it gets no further."""


class WriteBack(Sink):
    """Belongs to the thread that changes the engine.

    Labels go in rounds, each as it is when its turn comes. Details are no part of a round: they
    take the steps in which no label is due, and few others. So do community nodes.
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
        self.written = 0
        self._rounds, self._locked = Rounds(self._writing), LockedNodes()
        self._roster = Roster(engine.graph)
        self._ledgers = {
            name: Ledger(engine, output, name, warn) for name, output in properties.items()
        }
        for name, ledger in self._ledgers.items():
            self._rounds.add_nodes(name, ledger.begin(None if held is None else held[name]))
        self._details = [(each, one) for each in self._ledgers.values() for one in each.details]
        selection = engine.graph.selection
        guarded = {
            name: kind for each in self._ledgers.values() for name, kind in each.guarded.items()
        }
        lookup = Lookup(database, selection, warn)
        self._writer = LabelWriter(database, selection, lookup, {} if overwrite else guarded)
        self._nodes = [
            CommunityNodes(database, engine, output, name, lookup, warn, overwrite=overwrite)
            for name, output in properties.items()
            if output in engine.options and engine.options[output].write_nodes
        ]
        self._nodes_turn = 0.0
        self._queue_leavers(some for some in leavers if some.property in properties)
        self._queue_leavers(self._failing(ledger, held) for ledger in self._ledgers.values())

    @property
    def pending(self) -> int:
        """Any thread may read it."""
        details = (one for ledger in self._ledgers.values() for one in ledger.details)
        others = sum(one.pending for one in details) + sum(each.pending for each in self._nodes)
        return self._rounds.pending + self._postponed + others

    @property
    def is_busy(self) -> bool:
        has_nodes = any(each.is_busy for each in self._nodes)
        return self._rounds.is_busy or bool(self._waiting_details()) or has_nodes

    @property
    def obstacle(self) -> str | None:
        found = self._locked.obstacle, *(each.obstacle for each in self._nodes)
        return next(filter(None, found), None)

    @property
    def warnings(self) -> list[str]:
        found = [self._locked.obstacle, *(each.spared.warning for each in self._ledgers.values())]
        found += (warning for each in self._nodes for warning in each.warnings)
        return [warning for warning in found if warning]

    def start(self, progress: Progress) -> None:
        self._finish_labels(progress)
        self._write_labels_for(_START_LOCK_SECONDS)
        self.index_labels()
        deadline = time.monotonic() + _START_NODES_SECONDS
        while any(each.is_busy for each in self._nodes) and time.monotonic() < deadline:
            progress("Writing community nodes", 0, None)
            self._step_nodes()

    def finish(self, progress: Progress) -> None:
        """Write all that is due, details and community nodes too. Raises if a node stays locked."""
        for each in self._nodes:
            each.write_only_once()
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
            for failure in filter(None, (each.failure for each in self._nodes)):
                raise failure
        for warning in self.warnings:
            self._warn(warning)

    def index_labels(self) -> None:
        """Call once the labels are written, since an index would slow that down."""
        index_labels(self._database, self._engine.graph, list(self._ledgers), self._warn)

    def note(self, relabelled: Relabelled, update: Update | None = None) -> None:
        departed = self._roster.follow(self._engine.graph, update) if update else None
        if departed and len(departed.nodes):
            self._queue_leavers(self._leavers(departed))
        for each in self._nodes:
            each.note(relabelled, update, departed.elements if departed else None)
        for name, ledger in self._ledgers.items():
            due = ledger.note(relabelled[ledger.output], update.delta if update else None)
            self._rounds.add_nodes(name, due)

    def note_renamed(self, output: str, community: int) -> None:
        for ledger, details in self._details:
            if ledger.output == output:
                details.note_renamed(community)
        for each in self._nodes:
            each.note_renamed(output, community)

    def step(self) -> None:
        self._queue_overdue()
        self._rounds.retry()
        now, has_details = time.monotonic(), bool(self._waiting_details())
        if has_details and (now >= self._details_turn or not self._rounds.pending):
            self._step_details()
        else:
            self._details_turn = self._details_turn if has_details else now + _DETAILS_PATIENCE
            self._rounds.step(BATCH_SIZE)
        if not self._rounds.pending or now >= self._nodes_turn:
            self._step_nodes()
        self._review()

    def bookmark(self) -> Callable[[], bool]:
        marks = [self._rounds.bookmark(), *(each.bookmark() for each in self._nodes)]
        return lambda: all(is_written() for is_written in marks)

    def unconfirmed(self) -> list[UnconfirmedWrite]:
        writes = [
            UnconfirmedWrite(name, SavedRuns(*encode_keys(keys)), elements.copy(), held.copy())
            for name, keys, elements, held in self._rounds.leavers()
        ]
        return writes + [write for each in self._ledgers.values() if (write := each.unconfirmed())]

    def successor(self, engine: Engine, held: Held) -> "WriteBack":
        """Former members lose their labels."""
        departed = missing_from(engine.graph, self._engine.graph)
        leavers = self._rounds.leavers() + self._leavers(departed)
        properties = {name: ledger.output for name, ledger in self._ledgers.items()}
        new = WriteBack(self._database, engine, properties, held, self._warn, self._lease, leavers)
        new.written = self.written
        return new

    def stop(self) -> None:
        with suppress(StocError):
            self._write_labels_for(_LAST_WRITES_SECONDS)
        if left := self._rounds.pending + self._rounds.postponed:
            log.warning("%d labels may be unwritten", left, extra=event("unwritten", count=left))

    @property
    def _postponed(self) -> int:
        details = (one for ledger in self._ledgers.values() for one in ledger.details)
        return self._rounds.postponed + sum(one.postponed for one in details)

    def _finish_labels(self, progress: Progress) -> None:
        total = self._rounds.pending
        while self._rounds.pending:
            progress("Writing labels", total - self._rounds.pending, total)
            self._queue_overdue()
            self._rounds.step(_LONG_STEP)
        self._review()

    def _write_labels_for(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (self._rounds.pending or self._rounds.postponed) and time.monotonic() < deadline:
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
        selection, elements = self._engine.graph.selection, self._roster.elements[nodes].tolist()
        return find_foreign(self._database, selection, ledger.guarded, elements)

    def _waiting_details(self) -> list[tuple[Ledger, DetailLedger]]:
        return [(ledger, details) for ledger, details in self._details if details.is_due]

    def _step_details(self) -> None:
        began, (ledger, details) = time.monotonic(), self._waiting_details()[0]
        self.written += details.step(
            self._writer, ledger.held, self._roster.elements, ledger.spared, self._locked
        )
        self._details.remove((ledger, details))
        self._details.append((ledger, details))  # they take turns
        now = time.monotonic()
        self._details_turn = now + max(_DETAILS_PATIENCE, _DETAILS_REST * (now - began))

    def _step_nodes(self) -> None:
        began = time.monotonic()
        self.written += sum(each.step() for each in self._nodes)
        now = time.monotonic()
        self._nodes_turn = now + _DETAILS_REST * (now - began)

    def _queue_overdue(self) -> None:
        """Queue what others may have overwritten: while we had no lease, or in the last window."""
        if self._lease and self._lease.confirm():
            for name, ledger in self._ledgers.items():
                self._rounds.add_nodes(name, ledger.recheck(self._engine.graph.members()))
            for each in self._nodes:
                each.check_all()
        if time.monotonic() >= self._window_end:
            self._window_end = time.monotonic() + WINDOW_SECONDS
            for name, ledger in self._ledgers.items():
                # No message need tell that a foreign value has gone.
                nodes = unique(ledger.corrections.end_window(), ledger.spared.nodes())
                self._rounds.add_nodes(name, ledger.recheck(nodes))
            for _, details in self._details:
                details.recheck(details.corrections.end_window())
        for _, details in self._details:
            details.queue_overdue()
            details.queue_postponed()

    def _leavers(self, departed: Departed) -> list[Leavers]:
        return [ledger.leavers(departed) for ledger in self._ledgers.values()]

    def _failing(self, ledger: Ledger, held: Held | None) -> Leavers:
        """Those that fail a condition, but hold a label from a run in which they met it."""
        engine, graph, name = self._engine, self._engine.graph, ledger.name
        nodes = failing_members(graph, engine.options[engine.place_of(ledger.output)[0]])
        if held is not None:
            labels = held[name][nodes]
        else:
            labels = read_held(self._database, graph.elements[nodes], [name], silent)[name]
        nodes, labels = nodes[labels > NONE], labels[labels > NONE]
        return Leavers(name, graph.keys.texts(nodes), graph.elements[nodes], labels)

    def _queue_leavers(self, leavers: Iterable[Leavers]) -> None:
        for name, keys, elements, held in leavers:
            for part in blocks_of(len(keys), BATCH_SIZE):
                some = Leavers(name, keys[part], elements[part], held[part])
                self._rounds.add_clearing(self._clearing(some))

    def _peers(self, name: str) -> list[Selection]:
        return self._lease.peers(name) if self._lease else []

    def _writing(self, name: str, nodes: Ints) -> Write:
        def run() -> Outcome:
            ledger, elements = self._ledgers[name], self._roster.elements
            written, locked, untried = ledger.write(
                self._writer, nodes, elements, partial(self._peers, name), self._locked
            )
            self.written += written
            return Outcome(self._writing(name, locked), self._writing(name, untried))

        return Write(len(nodes), run)

    def _clearing(self, leavers: Leavers) -> Write:
        def run() -> Outcome:
            ledger = self._ledgers[leavers.property]
            peers = self._peers(ledger.name)
            cleared, locked, untried = ledger.clear(self._writer, leavers, peers, self._locked)
            self.written += cleared
            return Outcome(self._clearing(locked), self._clearing(untried))

        return Write(len(leavers.keys), run, leavers)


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
    with PropertyLease(database, selection, properties, role, labelings=engine.options) as lease:
        outputs = dict(zip(properties, engine.outputs, strict=True))
        write_back = WriteBack(database, engine, outputs, None, warn, lease, overwrite=overwrite)
        write_back.finish(progress)
    return write_back.written
