"""The loop that keeps a loaded graph current: it applies changes, and writes labels back."""

import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

from stoc.ingest.batches import batches_of
from stoc.ingest.numbering import ChangesLostError
from stoc.ingest.offline import unwrapped
from stoc.operation.logs import event, log
from stoc.operation.metrics import Metrics
from stoc.pipeline.feed import Feed
from stoc.pipeline.health import Health
from stoc.pipeline.probe import Probe
from stoc.pipeline.requests import Inbox, Request
from stoc.pipeline.retuning import Retuner
from stoc.pipeline.sources import Source
from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.pipeline.state.posted import Posted
from stoc.pipeline.state.recorder import Recorder
from stoc.pipeline.state.sightings import Sightings
from stoc.pipeline.watch import Watch
from stoc_core.distance.space import bulk_size
from stoc_core.engine.engine import Engine
from stoc_core.errors import ServerError, StocError
from stoc_core.graph.changes import Change
from stoc_core.runtime.progress import Progress
from stoc_core.saving.published import Published
from stoc_streaming.consumer import Batch, Rejected
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.events import Captured, Event
from stoc_streaming.topics import Offsets

_IDLE_SECONDS = 0.02
_LAST_WRITES_SECONDS = 5.0
_MOST_WARNINGS = 10
"""For the bad messages of one batch."""


class Follower:
    """Belongs to one thread. Others may read `engine` and the counts."""

    def __init__(
        self,
        engine: Engine,
        source: Source,
        feed: Feed | None,
        dead_letters: DeadLetters | None,
        inbox: Inbox,
        health: Health,
        metrics: Metrics,
        checkpointer: Checkpointer,
    ) -> None:
        self.engine, self._source, self._feed = engine, source, feed
        self._dead_letters, self._inbox = dead_letters, inbox
        self._health, self._metrics = health, metrics
        self._checkpointer = checkpointer
        self.recorder: Recorder | None = None
        """Set once the start has caught up, since nobody sees the labels before that."""
        self._sightings: Sightings | None = None
        self.retuner = Retuner(source.memory, metrics)
        self.watch = Watch()
        self.applied = self.rejected = self.rereads = 0
        self.probe = Probe(source.database, source.numbering) if source.database else None

    def catch_up(
        self, posted: Iterable[Posted], sightings: Sightings | None, progress: Progress
    ) -> None:
        """Apply these requests and all that the topics hold now, in the order of their coming."""
        self._sightings = sightings
        ends = self._feed.consumer.end_offsets() if self._feed else {}
        for changes, after in posted:
            ends = self._consume_up_to(after, ends, progress)
            progress("Applying the posted changes", self.applied, None)
            self._apply(unwrapped(changes), ordered=True)
        self._consume_up_to(None, ends, progress)
        self._sightings = None

    def step(self) -> None:
        source = self._source
        patience = 0 if source.write_back and source.write_back.pending else _IDLE_SECONDS
        if requests := self._inbox.take(0 if self._feed else patience):
            self._accept(requests)
        if self._feed:
            self._consume(self._feed, 0 if requests else patience)
        # Those who waited for one tuning need not wait for the next.
        if not self._finish_tuning() or self.engine.is_outgrown:
            asking = [request for request in self._applied_requests() if request.retune]
            self.retuner.start_if_due(self.engine, asking)
        if source.write_back:
            self._health.persist(source.write_back.step)
        self._answer()
        self._checkpointer.start_if_due()
        if self.probe:
            self._health.persist(self.probe.ask_if_due)

    def wind_up(self) -> None:
        """Write the labels that are due, if that is quick. The next start makes up for the rest."""
        self.retuner.call_off()
        if write_back := self._source.write_back:
            deadline = time.monotonic() + _LAST_WRITES_SECONDS
            with suppress(StocError):
                while write_back.pending_labels and time.monotonic() < deadline:
                    write_back.step()
            if left := write_back.pending_labels:
                log.warning(
                    "%d labels may be unwritten", left, extra=event("unwritten", count=left)
                )

    def _accept(self, requests: list[Request]) -> None:
        following = [request for request in requests if not request.changes]
        self._apply_posted([request for request in requests if request.changes])
        try:
            bookmark = self._feed.bookmark() if self._feed and following else None
        except ServerError as error:
            for request in following:
                request.fail(error)
            return
        for request in following:
            request.bookmark = bookmark

    def _apply_posted(self, requests: list[Request]) -> None:
        try:
            if requests and self.recorder:
                offsets = self._feed.consumer.positions() if self._feed else {}
                self.recorder.note_posted([request.body for request in requests], offsets)
        except ServerError as error:
            for request in requests:
                request.fail(error)
            return
        for request in requests:
            self._apply(unwrapped(request.changes), ordered=True)
            request.changes, request.body = (), b""

    def _consume_up_to(self, goal: Offsets | None, ends: Offsets, progress: Progress) -> Offsets:
        """But no further than the topics' `ends`. Returns those, which are new after a gap."""
        while feed := self._feed:
            near = ends if goal is None else {at: min(goal.get(at, 0), ends[at]) for at in ends}
            if not (left := feed.short_of(near)):
                break
            progress("Applying the topics' changes", self.applied, None)
            self._health.go_on()
            if self._consume(feed, _IDLE_SECONDS, left).gap:
                ends = feed.consumer.end_offsets()
        return ends

    def _consume(self, feed: Feed, seconds: float, records: int = sys.maxsize) -> Batch:
        batch = feed.take(seconds, bulk_size(self.engine.graph), records)
        self._set_aside(batch.rejected)
        try:
            messages = self._health.persist(partial(self._source.unwrap, batch.changes))
            # The plugin sends to one partition, however many there are.
            captured = all(isinstance(message, Captured) for message in batch.changes)
            self._apply(messages, captured or feed.consumer.ordered)
            if batch.gap:
                raise ChangesLostError("a topic expired, was remade or gained partitions")
        except ChangesLostError as cause:
            self._recover(feed, str(cause))
        if feed.note_applied():
            self._checkpointer.note_change()
        return batch

    def _set_aside(self, rejected: list[Rejected]) -> None:
        if self._dead_letters:
            self._dead_letters.put(rejected)
        self.rejected += len(rejected)
        for topic, partition, offset, reason, *_ in rejected[:_MOST_WARNINGS]:
            warning = f"Skipped offset {offset} of {topic}, partition {partition}: {reason}"
            self._health.warn(warning, "rejected", topic=topic, partition=partition, offset=offset)
        if (more := len(rejected) - _MOST_WARNINGS) > 0:
            self._health.warn(f"Skipped {more:,} more messages. See the dead letters.", "rejected")

    def _recover(self, feed: Feed, cause: str) -> None:
        health, source = self._health, self._source
        cure = "Reading Neo4j again." if source.database else "Reading the topics from the start."
        earlier, health.task = health.task, f"Changes may be lost: {cause}. {cure}"
        health.warn(health.task, "changes_lost")
        self.retuner.call_off()
        engine = health.persist(lambda: source.reload(self.engine, health.go_on))
        if engine is not self.engine:
            if self.recorder:
                self.recorder.follow(engine, Published.of(self.engine))
            self.engine, self.rereads = engine, self.rereads + 1
        self._checkpointer.hurry()
        if self.probe:
            health.persist(self.probe.ask)
        health.note_progress()
        health.task = earlier
        for request in self._inbox.taken():  # their places and rounds belong to the time before
            request.write_round = None
            request.bookmark = request.bookmark and health.persist(feed.bookmark)

    def _apply(self, changes: Sequence[Change | Event], ordered: bool) -> None:
        engine, source = self.engine, self._source
        for part in batches_of(changes, engine.graph):
            while self.retuner.is_full and not self._finish_tuning():
                self._health.pause()
            began = time.perf_counter()
            batch = self._health.persist(partial(source.resolve, part, engine.graph, ordered))
            update = engine.apply(batch)
            self.applied += len(part)
            self.retuner.note(batch)
            self.watch.note_batch(part, update, engine.graph)
            self._checkpointer.note_change()
            if self._sightings:
                self._sightings.note_replayed(part, engine.graph.selection)
            if self.recorder:
                self.recorder.note_update(update)
            if source.write_back:
                source.write_back.note_update(update)
            seconds = time.perf_counter() - began
            self._metrics.batch_seconds.observe(seconds)
            facts = event("batch", changes=len(part), seconds=round(seconds, 6))
            log.debug("Applied %d changes in %.3f s", len(part), seconds, extra=facts)
            self._health.note_progress()

    def _finish_tuning(self) -> bool:
        """Whether one has just ended well."""
        graph, relabelled = self.engine.graph, self.retuner.hand_over()
        if relabelled is None:
            return False
        self._checkpointer.note_change()
        if is_tuned := self.engine.graph is not graph:  # else only methods that lagged have run
            self._checkpointer.hurry()
        if self.recorder:
            self.recorder.note_run(relabelled, is_tuned=is_tuned)
        if self._source.write_back:
            self._source.write_back.note_relabelled(relabelled)
            self.watch.note_relabelled(relabelled, self.engine.graph)
        return True

    def _applied_requests(self) -> list[Request]:
        return [
            request
            for request in self._inbox.taken()
            if not (self._feed and request.bookmark) or self._feed.has_passed(request.bookmark)
        ]

    def _answer(self) -> None:
        write_back = self._source.write_back
        for request in self._applied_requests():
            if request.write_round is None and not self.retuner.is_busy and not request.retune:
                request.write_round = write_back.covering_round if write_back else 0
            if request.write_round is not None and request.write_round <= (
                write_back.rounds_done if write_back else 0
            ):
                request.done.set_result(None)
