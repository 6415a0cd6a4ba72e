"""All that one configuration sets going. A reload replaces it with another."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from stoc.config import Config
from stoc.ingest.warm_up import warm_up_ingest
from stoc.operation.health import Health
from stoc.operation.logs import event, log
from stoc.operation.masking import Mask
from stoc.operation.memory import Memory
from stoc.operation.metrics import Metrics
from stoc.pipeline.checkpoint import copy_state
from stoc.pipeline.pipeline import Pipeline
from stoc.pipeline.requests import Inbox
from stoc.pipeline.startup import Startup
from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.pipeline.state.recorder import Recorder
from stoc.pipeline.state.recovery import RecoveredState
from stoc.queries.moves import MoveQueries
from stoc.sinks.events import EventSink
from stoc.sinks.write_back import WriteBack
from stoc.sources.contract import Source
from stoc.sources.feeds.choice import open_feed
from stoc.sources.feeds.contract import Feed, NoFeed
from stoc.sources.files.source import FileSource
from stoc.sources.neo4j import Neo4jSource
from stoc_core.engine.warm_up import warm_up
from stoc_core.runtime.progress import Progress
from stoc_cypher.database import Database
from stoc_cypher.foreign import refuse_overwriting
from stoc_cypher.inspection.rights import TrialDatabase
from stoc_cypher.leases import PropertyLease
from stoc_streaming.checkpoint.disk import is_full
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.decoder import Decoder


class Instance:
    """Call `prepare`, which shows and stores no label, and then `begin`.

    One that follows a `predecessor` shares its lock on the state folder and its lease, so that the
    predecessor can go on as if nothing had happened until `begin`.
    """

    def __init__(
        self,
        config: Config,
        inbox: Inbox,
        metrics: Metrics,
        while_waiting: Callable[[], None],
        predecessor: "Instance | None" = None,
    ) -> None:
        self.config, self._inbox, self._metrics = config, inbox, metrics
        self._while_waiting, self._predecessor = while_waiting, predecessor
        self.decoder = Decoder.of(config.graph, config.kafka)
        self.mask = Mask(config)
        self.memory = Memory(config.memory_limit)
        self.health = Health(self._wait)
        self.health.is_patient = predecessor is None
        self._folder: StateFolder = (
            predecessor._folder.reopened() if predecessor else StateFolder(config.state_dir)
        )
        self.checkpointer = Checkpointer(self._folder, config.checkpoint_seconds, metrics)
        self._recorder = Recorder(self._folder, self.health, metrics)
        self.database: Database | None = None
        self._lease: PropertyLease | None = None
        self.feed: Feed = NoFeed(inbox.wait)
        self.pipeline: Pipeline | None = None
        self.events: EventSink | None = None
        self.is_resumed = False
        self._prepared: tuple[Pipeline, RecoveredState] | None = None
        self._connection, self._cleanup = ExitStack(), ExitStack()
        self._cleanup.callback(self._folder.close)
        self._cleanup.callback(self.checkpointer.wait)

    def prepare(self, progress: Progress, *, read_again: bool = False) -> None:
        """Connect, cluster, and catch up with the changes."""
        config, health, memory = self.config, self.health, self.memory
        self._lock_folder()
        source = self._open_source()
        self.feed = self._open_feed()
        try:
            state = RecoveredState(self._folder, config, source.identity, health.warn)
        except OSError as error:
            raise self._folder.refusal(error) from None
        if self.database:
            self._check_writing(self.database, state)
        startup = Startup(state, source, self.feed, health, progress)
        engine = startup.first_engine(config, memory, read_again=read_again)
        for warning in (*engine.warnings, *self.feed.status().warnings):
            log.warning("%s", warning, extra=event("warning"))
        progress("Preparing for changes", 0, None)
        warm_up(config.labelings)
        warm_up_ingest(via=bool(config.graph.via))
        parts = self._inbox, self._recorder, self.checkpointer, health, memory, self._metrics
        pipeline = Pipeline(engine, source, self.feed, *parts)
        del engine  # catching up may replace it
        held, leavers = startup.catch_up(pipeline, self.decoder)
        if database := self.database:
            names, lease = {name: name for name in config.outputs}, self._lease
            labels = WriteBack(database, pipeline.engine, names, held, health.warn, lease, leavers)
            pipeline.sinks.append(labels)
        self.is_resumed = startup.is_resumed
        self._prepared = pipeline, state

    def begin(self) -> Pipeline:
        """Close the predecessor, and record the labels, which may be shown from here on."""
        assert self._prepared is not None
        (pipeline, state), self._prepared = self._prepared, None
        if predecessor := self._predecessor:
            if predecessor.database is self.database:
                self._connection = predecessor._connection.pop_all()
            predecessor.close()
        self._predecessor, self.health.is_patient = None, True
        self._keep_state(pipeline, state)
        self._keep_events(pipeline, predecessor.events if predecessor else None)
        self.pipeline = pipeline
        return pipeline

    def move_queries(self, output: str) -> MoveQueries | None:
        tracker = self.events.trackers.get(output) if self.events else None
        return MoveQueries(tracker) if tracker else None

    def save(self) -> None:
        """Between two steps: leave the next start nothing to catch up on, and no gap in the ids."""
        self.checkpointer.finish()
        self.release_ids()

    def release_ids(self) -> None:
        self._recorder.release_ids()

    def close(self) -> None:
        if self.pipeline:
            self.pipeline.retuner.call_off()
        with self._connection:
            self._cleanup.close()

    def _wait(self) -> None:
        self.feed.measure_lag()
        self._while_waiting()

    def _lock_folder(self) -> None:
        try:
            self._folder.lock()
        except OSError as error:
            if not is_full(error):  # else each write tries again, and warns
                raise self._folder.refusal(error) from None

    def _open_source(self) -> Source:
        config, warn, earlier = self.config, self.health.warn, self._predecessor
        if config.files:
            return FileSource(config.files, self.memory)
        assert config.neo4j is not None
        if earlier and earlier.database and earlier.config.neo4j == config.neo4j:
            self.database = earlier.database  # a run may be writing through it
        else:
            self.database = self._connection.enter_context(Database(config.neo4j))
        lease = PropertyLease(
            self.database, config.graph, config.outputs, "a service", warn, config.labelings
        )
        if earlier and earlier._lease:
            lease.succeed(earlier._lease)
        self._lease = self._cleanup.enter_context(lease)
        self.health.persist(lease.confirm)  # stands by while another service has it
        return Neo4jSource(config, self.database, warn)

    def _check_writing(self, database: Database, state: RecoveredState) -> None:
        config, earlier = self.config, self._predecessor
        written = state.saved.fingerprint.written if state.saved else ()
        refuse_overwriting(
            database, config.graph, config.labelings, adopted=state.written, written=written
        )
        # A start just fails at its first write. For a reload that would be too late to go back.
        if earlier and (earlier.database, earlier.config.outputs) != (database, config.outputs):
            with TrialDatabase(database.settings) as trial:
                trial.try_writing(config.graph, config.outputs)

    def _open_feed(self) -> Feed:
        parts = self._folder, self.decoder, self.health, self._metrics, self._cleanup
        earlier = self._predecessor.feed if self._predecessor else None
        return open_feed(self.config, self.database, *parts, self._inbox.wait, earlier)

    def _keep_events(self, pipeline: Pipeline, earlier: EventSink | None) -> None:
        self.events = EventSink(pipeline.engine, self._folder.events, self._recorder.write_events)
        pipeline.sinks.append(self.events)
        if settings := self.config.events:
            lease, before = self._lease, earlier.publisher if earlier else None
            publisher = self.events.publish(
                settings,
                lambda: lease.tenure if lease else 0,
                before,
                after_loss=bool(pipeline.rereads),
            )
            self._cleanup.callback(publisher.close)

    def _keep_state(self, pipeline: Pipeline, state: RecoveredState) -> None:
        folder, checkpointer, saved = self._folder, self.checkpointer, state.saved
        copy = partial(copy_state, pipeline, self.config, folder, self.memory, self.decoder)
        checkpointer.begin(copy, state.number, saved.time if saved else None)
        if not folder.ceilings.by_output:
            folder.ceilings.origin = state.origin
        self._recorder.follow(pipeline.engine, state.published if saved else None)
        if not (self.is_resumed and state.is_complete):
            checkpointer.hurry()
        if self.is_resumed:
            number, changes = state.number, pipeline.applied
            facts = event("resumed", number=number, changes=changes)
            log.info("Resumed from checkpoint %s and %d changes", number, changes, extra=facts)
        else:
            checkpointer.start_if_due()
