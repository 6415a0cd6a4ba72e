"""From a state folder and a source to an engine whose labels are current."""

from collections.abc import Iterator
from functools import partial

from msgspec import UNSET

from stoc.config import Config
from stoc.operation.footprint import graph_bytes
from stoc.operation.health import Health
from stoc.operation.logs import event, log
from stoc.operation.memory import Memory
from stoc.pipeline.pipeline import Pipeline, loss_warning
from stoc.pipeline.state.recovery import RecoveredState
from stoc.sinks.write_back.leavers import Leavers
from stoc.sources.attribute_names import check_attribute_names
from stoc.sources.building import engine_of, read_graph
from stoc.sources.captions import complete_captions
from stoc.sources.contract import Held, Source
from stoc.sources.feeds.contract import Delivery, Feed
from stoc_core.distance.space import bulk_size
from stoc_core.engine.engine import Engine
from stoc_core.graph.changes import LONG_ID
from stoc_core.graph.graph import Graph
from stoc_core.graph.where.periods import utc_now
from stoc_core.runtime.progress import Progress
from stoc_core.saving.graphs import restore_graph, tables_of
from stoc_core.saving.records import SavedGraph, SavedState
from stoc_core.storage.arrays import NONE, grown
from stoc_streaming.decoder import Decoder
from stoc_streaming.topics import Offsets

_POLL_SECONDS = 0.02


class Startup:
    """Call `first_engine`, and then `catch_up`. No label may be shown before that has returned."""

    def __init__(
        self, state: RecoveredState, source: Source, feed: Feed, health: Health, progress: Progress
    ) -> None:
        self._state, self._source, self._feed = state, source, feed
        self._health, self._progress = health, progress
        self._held: Held = {}
        self._ends: Offsets = {}
        self.is_resumed = self._has_lost_changes = self._hashes_long_ids = False

    def first_engine(self, config: Config, memory: Memory, *, read_again: bool) -> Engine:
        """On the checkpoint's graph if the changes since can be had, or else on the source's."""
        state, progress = self._state, self._progress
        graph = self._restore(state.saved, memory, read_again) if state.saved else None
        self.is_resumed = graph is not None
        if graph is None:
            state.check_posted()
            self._feed.start_over()
            again = state.is_same_graph
            as_of = state.as_of and max(state.as_of, utc_now())
            graph, self._held = read_graph(
                self._source, state.selection, config.labelings, memory, progress, again, as_of
            )
            if again and self._source.is_live:  # else the read has checked them
                graph.warnings += check_attribute_names(graph, state.new_labelings.values())
        starts = state.warm_starts(graph, self._held, is_restored=self.is_resumed)
        engine = engine_of(graph, config, starts, memory, progress)
        state.pass_ceilings(engine)
        return engine

    def catch_up(self, pipeline: Pipeline, decoder: Decoder) -> tuple[Held, list[Leavers]]:
        """Apply what the first engine lacks, and settle the ids. Returns what to write back."""
        state, read_held = self._state, partial(self._source.read_held, progress=self._progress)
        decoder.hashes_long_ids = self._hashes_long_ids
        if self.is_resumed or not self._source.is_live:
            for batch in pipeline.catch_up(self._missed(pipeline, decoder)):
                state.unconfirmed.note_replayed(batch, pipeline.engine.graph.selection)
        has_ticked = pipeline.catch_up_with_clock(state.as_of)
        engine = pipeline.engine
        if engine.lag and (state.has_later_run or not self.is_resumed):
            engine.renew()  # or else the labels would go back to those of an earlier run
        held = read_held(engine.graph.elements) if self.is_resumed else self._held
        held = {name: grown(ids, engine.graph.capacity, NONE) for name, ids in held.items()}
        has_moved = bool(pipeline.applied or has_ticked or pipeline.rereads or state.has_later_run)
        state.settle_ids(engine, held, has_moved=has_moved)
        pipeline.rereads += self._has_lost_changes
        return held, state.unconfirmed.leavers(engine.graph, read_held)

    def _restore(self, saved: SavedState, memory: Memory, read_again: bool) -> Graph | None:
        state = self._state
        if cause := state.mismatch or ("that was asked for" if read_again else self._resume(saved)):
            facts = event("not_resumed", cause=cause)
            log.info("Reading the source again, since %s", cause, extra=facts)
            return None
        self._progress("Reading the checkpoint", 0, None)
        memory.check(graph_bytes(tables_of(saved.graph)), "The checkpoint's graph")
        shown = None if saved.fingerprint.shown is UNSET else saved.fingerprint.shown
        graph = restore_graph(saved.graph, state.selection.showing(shown or ()))
        self._hashes_long_ids = _has_hashed_long_ids(saved)
        del saved.graph  # a second copy, for which clustering may lack the room
        complete_captions(graph, shown, self._source, self._progress, self._health.warn)
        graph.warnings += check_attribute_names(graph, state.new_labelings.values())
        return graph

    def _resume(self, saved: SavedState) -> str | None:
        """Go to the checkpoint's position in the feed, or say why the source must be read."""
        is_live = self._source.is_live
        if not (position := saved.ring or saved.feed):
            return "no feed can tell what has changed meanwhile" if is_live else None
        if is_live and _has_hashed_long_ids(saved):
            return "an earlier release may have misread the ids of relationships"
        loss = self._source.restore(saved.refetch) if saved.refetch else None
        if loss := loss or self._feed.resume(position):
            self._health.warn(loss_warning(loss, self._source))
            self._has_lost_changes = is_live
        return loss if is_live else None

    def _missed(self, pipeline: Pipeline, decoder: Decoder) -> Iterator[Delivery]:
        """The posts, and all that the feed holds now, in the order of their first coming."""
        self._ends = self._feed.offsets(at_end=True)
        for changes, after, as_of in self._state.posted(decoder, is_restored=self.is_resumed):
            yield from self._polled(pipeline, after)
            self._progress("Applying the posted changes", pipeline.applied, None)
            yield Delivery(changes, as_of=as_of if self._state.is_same_graph else None)
        yield from self._polled(pipeline, None)

    def _polled(self, pipeline: Pipeline, goal: Offsets | None) -> Iterator[Delivery]:
        """Up to these offsets, but no further than the feed's ends, which are new after a loss."""
        while True:
            reached, ends = self._feed.offsets(), self._ends
            near = ends if goal is None else {at: min(goal.get(at, 0), ends[at]) for at in ends}
            if not (left := sum(max(end - reached.get(at, -1), 0) for at, end in near.items())):
                return
            self._progress("Applying the changes that were missed", pipeline.applied, None)
            self._health.go_on()
            delivery = self._feed.poll(_POLL_SECONDS, bulk_size(pipeline.engine.graph), left)
            yield delivery
            if delivery.loss:
                self._ends = self._feed.offsets(at_end=True)


def _has_hashed_long_ids(saved: SavedState) -> bool:
    return saved.hashes_long_ids is not False and _may_have_long_ids(saved.graph)


def _may_have_long_ids(graph: SavedGraph) -> bool:
    """Whether some edge has an id of 19 digits, or a hash that may be of one."""
    ids = graph.edges.ids
    is_found = bool(((ids < NONE) | (ids >= LONG_ID)).any())
    return is_found or bool(graph.via and _may_have_long_ids(graph.via))
