"""From a state folder and a source to an engine whose labels are current."""

from collections.abc import Callable
from functools import partial

from stoc.config import Config
from stoc.operation.footprint import graph_bytes
from stoc.operation.logs import event, log
from stoc.pipeline.feed import Feed
from stoc.pipeline.follower import Follower
from stoc.pipeline.sources import Source, engine_of
from stoc.pipeline.state.past import Past
from stoc.sources.attribute_names import check_attribute_names
from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Graph
from stoc_core.runtime.progress import Progress
from stoc_core.saving.graphs import restore_graph, tables_of
from stoc_core.storage.arrays import Longs
from stoc_streaming.decoder import Decoder


class Startup:
    """Call `first_engine`, and then `catch_up`. No label may be shown before that has returned."""

    def __init__(
        self,
        config: Config,
        source: Source,
        feed: Feed | None,
        past: Past,
        warn: Callable[[str], None],
    ) -> None:
        self._config, self._source, self._feed = config, source, feed
        self._past, self._warn = past, warn
        self._held: dict[str, Longs] = {}
        self.is_resumed = self._has_lost_changes = False

    def first_engine(self, progress: Progress, *, read_again: bool) -> Engine:
        """On the checkpoint's graph if the changes since can be had, or else on the source's."""
        past, source = self._past, self._source
        cause = past.misfit or ("that was asked for" if read_again else self._rejoin())
        self.is_resumed = cause is None
        if cause is None:
            graph = self._restore(progress)
        else:
            if past.saved:
                facts = event("not_resumed", cause=cause)
                log.info("Reading the source again, since %s", cause, extra=facts)
            past.check_posted()
            # A label that was checked at an earlier start may since have lost its nodes.
            graph, self._held = source.read(past.selection, progress, again=past.is_same_graph)
        warm_start = past.warm_start(graph, self._held, is_restored=self.is_resumed)
        engine = engine_of(graph, self._config, warm_start, source.memory, progress)
        past.pass_ceilings(engine)
        return engine

    def catch_up(self, follower: Follower, decoder: Decoder, progress: Progress) -> None:
        """Apply what the first engine lacks, settle the ids, and find the labels to write."""
        past, source = self._past, self._source
        if self.is_resumed or not source.database:  # a read of Neo4j is current as it is
            posted = past.posted(decoder, is_restored=self.is_resumed)
            follower.catch_up(posted, past.sightings, progress)
        engine, held = follower.engine, self._held
        if engine.lag and (past.has_later_run or not self.is_resumed):
            engine.renew()  # or else the labels would go back to those of an earlier run
        if self.is_resumed:
            held = source.read_held(engine.graph.elements, progress)
        has_moved = bool(follower.applied or follower.rereads or past.has_later_run)
        past.settle_ids(engine, held, has_moved=has_moved)
        follower.rereads += self._has_lost_changes
        leavers = past.sightings.leavers(engine.graph, partial(source.read_held, progress=progress))
        source.start_writing(engine, held, leavers)

    def _rejoin(self) -> str | None:
        """Go to the checkpoint's place in the stream, or say why that cannot be."""
        feed, saved = self._feed, self._past.saved
        if not self._source.database:
            if feed and saved["feed"] and not feed.rejoin(saved["feed"]):
                self._warn(
                    "Changes may be lost: a topic expired, was remade or gained partitions. "
                    "Reading the topics from the start."
                )
            return None
        if not feed or not saved["feed"]:
            return "only Kafka could tell what has changed meanwhile"
        if not self._source.rejoin(saved["feed"]["plugin"]):
            cause = "Neo4j was restarted, and may not have sent every change"
        elif not feed.rejoin(saved["feed"]):
            cause = "a topic expired, was remade or gained partitions"
        else:
            self._source.resolver.restore(saved["doubts"])
            return None
        self._warn(f"Changes may be lost: {cause}. Reading Neo4j again.")
        self._has_lost_changes = True
        return cause

    def _restore(self, progress: Progress) -> Graph:
        progress("Reading the checkpoint", 0, None)
        saved = self._past.saved["graph"]
        self._source.memory.check(graph_bytes(tables_of(saved)), "The checkpoint's graph")
        graph = restore_graph(saved, self._past.selection)
        del saved["edges"], saved["via"], saved["nodes"]["properties"]  # the graph has its own copy
        graph.warnings += check_attribute_names(graph, self._past.new_labelings.values())
        return graph
