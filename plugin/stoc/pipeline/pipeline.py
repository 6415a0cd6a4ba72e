"""The loop that keeps a loaded graph current. `Pipeline.step` has the order of a commit."""

import time
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import partial

from stoc.ingest.batches import batches_of
from stoc.ingest.offline import batch_of
from stoc.operation.footprint import run_bytes
from stoc.operation.health import Health
from stoc.operation.logs import event, log
from stoc.operation.memory import Memory
from stoc.operation.metrics import Metrics
from stoc.pipeline.clock import Clock
from stoc.pipeline.probe import Probe
from stoc.pipeline.refreshing import read_difference
from stoc.pipeline.requests import Inbox, Request
from stoc.pipeline.retuning import Retuner
from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.pipeline.state.recorder import Recorder
from stoc.pipeline.watch import Watch
from stoc.queries.renaming import check_community
from stoc.sinks.contract import Sink
from stoc.sources.building import read_graph
from stoc.sources.contract import Held, Source
from stoc.sources.feeds.contract import Delivery, Feed
from stoc_core.distance.space import bulk_size
from stoc_core.engine.engine import Engine, Relabelled, Update
from stoc_core.errors import ServerError, StocError
from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.graph.graph import Graph
from stoc_core.saving.records import Renaming
from stoc_core.storage.arrays import NONE

_IDLE_SECONDS = 0.02
_REST_AFTER_A_READ = 5
"""A read that fails late, as for lack of memory, must not keep Neo4j busy by being repeated."""

Resolve = Callable[[Graph], Batch]


class Pipeline:
    """Belongs to one thread. Others may read `engine` and the counts."""

    def __init__(
        self,
        engine: Engine,
        source: Source,
        feed: Feed,
        inbox: Inbox,
        recorder: Recorder,
        checkpointer: Checkpointer,
        health: Health,
        memory: Memory,
        metrics: Metrics,
    ) -> None:
        self.engine, self.source, self.feed, self._inbox = engine, source, feed, inbox
        self._recorder, self._checkpointer = recorder, checkpointer
        self._health, self._memory, self._metrics = health, memory, metrics
        self.sinks: list[Sink] = []
        """Added once the start has caught up, since nobody may see the labels before that."""
        self.retuner, self.watch, self.probe = (
            Retuner(memory, metrics),
            Watch(),
            Probe(source, feed),
        )
        self.clock = Clock(engine.graph)
        self.applied = self.rereads = self.renames = 0

    def step(self) -> None:
        """One commit. The process may die anywhere in it, and a restart then loses nothing."""
        # 1. Poll. Posts go to the disk first: they have no other copy to be replayed from.
        for batch, resolve in self._batches_and_tick():
            # 2. Apply. New ids are reserved on the disk before a query sees them, or a restart
            # could give them out again.
            update = self._apply(batch, resolve)
            # 3. Record. The journal hears of labels before the sinks do, or a restart would not
            # know what they have written, and would leave it on nodes that have left.
            self._recorder.note_update(update)
            self._tell_sinks(update.relabelled, update)
        self._tune()
        # 4. Write. Only a little, or a long queue of labels would hold up the changes.
        for sink in self.sinks:
            self._health.persist(sink.step)
        # 5. Acknowledge. Callers are answered after the write, or they could read an old label.
        # The feed's position is saved only with the graph, or a restart would skip changes.
        self._answer()
        self._checkpointer.start_if_due()
        self._health.persist(self.probe.ask_if_due)

    def catch_up(self, deliveries: Iterable[Delivery]) -> Iterator[ChangeTable]:
        """Yields each batch once it is applied. These labels are neither recorded nor written."""
        for batch, resolve in self._batches(deliveries):
            self._apply(batch, resolve)
            yield batch

    def catch_up_with_clock(self, earliest: datetime | None) -> bool:
        """After `catch_up`, which goes by the journal's times. Returns whether anything changed."""
        self.clock.move_to(earliest)
        return bool([self._apply(*tick) for tick in self._tick(is_awaited=True)])

    def stop(self) -> None:
        self.retuner.call_off()
        for sink in self.sinks:
            sink.stop()

    def _batches_and_tick(self) -> Iterator[tuple[ChangeTable, Resolve]]:
        yield from self._batches(self._poll())
        yield from self._tick(is_awaited=bool(self._inbox.taken()))

    def _tick(self, *, is_awaited: bool) -> Iterator[tuple[ChangeTable, Resolve]]:
        """A batch without changes, if something has entered or left its window."""
        if self.clock.is_time_to_tick(is_awaited=is_awaited):
            if self.engine.graph.is_due(as_of := self.clock.read()):
                yield NO_CHANGES, lambda graph: batch_of(NO_CHANGES, graph).at(as_of)
            self.clock.as_of = as_of

    def _poll(self) -> Iterator[Delivery]:
        if loss := self.probe.take_loss():
            yield Delivery(loss=loss)
        requests = self._inbox.take()
        for request in requests:
            if request.renaming and request.is_open:
                self._rename(request, request.renaming)
        posts = [request for request in requests if request.changes]
        others = [request for request in requests if not (request.changes or request.renaming)]
        as_of = self.clock.read()
        try:
            self._recorder.note_posted([post.body for post in posts], self.feed.offsets(), as_of)
        except ServerError as error:
            _fail(posts, error)
        else:
            for post in posts:
                yield Delivery(post.changes, as_of=as_of)
                post.changes, post.body = NO_CHANGES, b""
        if any(request.hurries_feed for request in others):
            self.feed.hurry()
        try:
            bookmark = self.feed.bookmark() if others else None
            for request in others:
                request.bookmark = bookmark
        except ServerError as error:
            _fail(others, error)
        is_busy = requests or any(sink.is_busy for sink in self.sinks)
        delivery = self.feed.poll(0 if is_busy else _IDLE_SECONDS, bulk_size(self.engine.graph))
        yield delivery._replace(as_of=self.clock.read())

    def _rename(self, request: Request, renaming: Renaming) -> None:
        output, community = renaming.property, renaming.community
        try:
            check_community(self.engine, output, community)
            self._recorder.note_renaming(renaming)
        except StocError as error:
            request.fail(error)
            return
        self.engine.rename(output, community, renaming.name)
        self.renames += 1
        self._checkpointer.note_change()
        for sink in self.sinks:
            sink.note_renamed(output, community)
        request.done.set_result(None)

    def _batches(self, deliveries: Iterable[Delivery]) -> Iterator[tuple[ChangeTable, Resolve]]:
        """To be applied one by one. A loss is made up for before the feed counts as applied."""
        for delivery in deliveries:
            as_of = self.clock.move_to(delivery.as_of)
            for batch in batches_of(delivery.changes, self.engine.graph):
                yield batch, partial(self._resolve, batch, delivery.ordered, as_of)
            if delivery.is_read_due:
                yield from self._health.persist(self._refresh, _REST_AFTER_A_READ)
            if delivery.loss:
                self._recover(delivery.loss)
            if self.feed.note_applied():
                self._checkpointer.note_change()

    def _resolve(
        self, changes: ChangeTable, ordered: bool, as_of: datetime | None, graph: Graph
    ) -> Batch:
        return self.source.resolve(changes, graph, ordered).at(as_of)

    def _refresh(self) -> list[tuple[ChangeTable, Resolve]]:
        """All that differs is one batch, so that no query sees half of it."""
        as_of = self.clock.read()
        found = read_difference(self.source, self.engine, self._memory, self._health, as_of)
        return [(found.changes, lambda _: found.batch)] if found.batch else []

    def _apply(self, batch: ChangeTable, resolve: Resolve) -> Update:
        engine = self.engine
        while self.retuner.is_full and not self._finish_tuning():
            self._health.pause()
        began = time.perf_counter()
        known = engine.graph.warnings.copy()
        resolved = self._health.persist(partial(resolve, engine.graph))
        update = engine.apply(resolved)
        self.clock.as_of = engine.graph.as_of
        for warning in engine.graph.warnings:
            if warning not in known:
                log.warning("%s", warning, extra=event("warning"))
        self.applied += len(batch)
        self.retuner.note(resolved)
        self.watch.note_batch(batch, update, engine.graph)
        self._checkpointer.note_change()
        seconds = time.perf_counter() - began
        self._metrics.batch_seconds.observe(seconds)
        facts = event("batch", changes=len(batch), seconds=round(seconds, 6))
        log.debug("Applied %d changes in %.3f s", len(batch), seconds, extra=facts)
        self._health.note_progress()
        return update

    def _tell_sinks(self, relabelled: Relabelled, update: Update | None = None) -> None:
        for sink in self.sinks:
            sink.note(relabelled, update)

    def _tune(self) -> None:
        # Those who waited for one tuning need not wait for the next.
        if not self._finish_tuning() or self.engine.is_outgrown:
            asking = [request for request in self._inbox.applied() if request.retune]
            self.retuner.start_if_due(self.engine, asking)

    def _finish_tuning(self) -> bool:
        """Whether one has just ended well."""
        graph, relabelled = self.engine.graph, self.retuner.hand_over()
        if relabelled is None:
            return False
        self._checkpointer.note_change()
        if is_tuned := self.engine.graph is not graph:  # else only methods that lagged have run
            self._checkpointer.hurry()
        self._recorder.note_run(relabelled, is_tuned=is_tuned)
        self._tell_sinks(relabelled)
        self.watch.note_relabelled(relabelled, self.engine.graph)
        return True

    def _answer(self) -> None:
        for request in () if self.probe.is_source_silent else self._inbox.applied():
            if request.writes is None and not self.retuner.is_busy and not request.retune:
                request.writes = [sink.bookmark() for sink in self.sinks]
            if request.writes is not None and all(is_written() for is_written in request.writes):
                request.done.set_result(None)

    def _recover(self, loss: str) -> None:
        health = self._health
        earlier, health.task = health.task, loss_warning(loss, self.source)
        health.warn(health.task, "changes_lost")
        self.retuner.call_off()
        if self.source.is_live:
            engine, held = health.persist(self._read_again, _REST_AFTER_A_READ)
            self._recorder.replace(engine)
            self.sinks = [sink.successor(engine, held) for sink in self.sinks]
            self.engine, self.rereads = engine, self.rereads + 1
        self._checkpointer.hurry()
        health.persist(self.probe.ask)
        health.note_progress()
        health.task = earlier
        for request in self._inbox.taken():  # their bookmarks belong to the time before
            request.writes = None
            request.bookmark = request.bookmark and health.persist(self.feed.bookmark)

    def _read_again(self) -> tuple[Engine, Held]:
        """Ids and tuned values last."""
        old, memory, go_on = self.engine, self._memory, self._health.go_on
        memory.check(run_bytes(old.graph, old.options.values()), "Reading Neo4j again")
        self.feed.start_over()
        selection, as_of = old.graph.selection, self.clock.read()
        graph, held = read_graph(self.source, selection, {}, memory, go_on, again=True, as_of=as_of)
        starts = {name: each.warm_start_for(graph) for name, each in old.labelings.items()}
        for name, start in starts.items():
            if start.ids[0].max(initial=NONE) == NONE:  # as when all element ids have changed
                starts[name] = start._replace(
                    ids=[held[each] for each in old.options[name].outputs(name)]
                )
        return Engine(graph, old.options, starts, memory.watching(go_on)), held


def loss_warning(loss: str, source: Source) -> str:
    cure = "Reading Neo4j again." if source.is_live else "Reading the topics from the start."
    return f"Changes may be lost: {loss}. {cure}"


def _fail(requests: list[Request], error: Exception) -> None:
    for request in requests:
        request.fail(error)
