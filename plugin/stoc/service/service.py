"""The service's life: it loads the graph, follows the changes, says how it fares, and stops."""

from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version

from stoc import answers
from stoc.config import Config
from stoc.ingest.warm_up import warm_up_ingest
from stoc.operation.health import Health, StoppedError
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
from stoc.queries.summary import labeling_status
from stoc.sinks.write_back import WriteBack
from stoc.sources.contract import Source
from stoc.sources.feeds.choice import open_feed
from stoc.sources.feeds.contract import Feed, NoFeed
from stoc.sources.files.source import FileSource
from stoc.sources.neo4j import Neo4jSource
from stoc_core.engine.engine import Engine
from stoc_core.engine.warm_up import warm_up
from stoc_core.errors import UnreachableError
from stoc_core.runtime.progress import Progress, silent
from stoc_cypher.database import Database
from stoc_cypher.leases import PropertyLease
from stoc_streaming.checkpoint.disk import is_full
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.decoder import Decoder

_VERSION = version("stoc")


class Service:
    """One thread calls `load` and then `run`. Any may call the rest."""

    def __init__(self, config: Config, *, read_again: bool = False) -> None:
        self.config, self._read_again = config, read_again
        self.decoder = Decoder(config.graph.weight, config.kafka)
        self.mask = Mask(config)
        self.inbox = Inbox()
        self.health = Health(lambda: self._feed.measure_lag())
        self.memory = Memory(config.memory_limit)
        self.metrics = Metrics(self.status)
        self.metrics.waiting_requests.set_function(lambda: len(self.inbox))
        self.database: Database | None = None
        self._folder = StateFolder(config.state_dir)
        self.checkpointer = Checkpointer(self._folder, config.checkpoint_seconds, self.metrics)
        self._recorder = Recorder(self._folder, self.health, self.metrics)
        self._is_resumed = False
        self._feed: Feed = NoFeed(self.inbox.wait)
        self._pipeline: Pipeline | None = None
        self._cleanup = ExitStack()

    @property
    def pipeline(self) -> Pipeline:
        if self._pipeline is None:
            raise UnreachableError("The service is still loading the graph. Wait for /readyz.")
        return self._pipeline

    @property
    def engine(self) -> Engine:
        return self.pipeline.engine

    @property
    def problem(self) -> str | None:
        """Why the labels may not be current, if there is a reason."""
        probed = self._pipeline.probe.problem if self._pipeline else None
        problem = self.health.problem or self._feed.status().problem or probed
        return problem and self.mask(problem)

    def status(self) -> answers.Status:
        pipeline, problem, feed = self._pipeline, self.problem, self._feed.status()
        engine, sinks = (pipeline.engine, pipeline.sinks) if pipeline else (None, [])
        saved, labelings = self.checkpointer.last_time, {}
        if engine:
            with engine.lock.reading():
                labelings = {name: labeling_status(each) for name, each in engine.labelings.items()}
        warnings = [
            *(engine.warnings if engine else ()),
            *self.health.warnings,
            *feed.warnings,
            pipeline.retuner.failure if pipeline else None,
            self.checkpointer.failure,
        ]
        return answers.Status(
            version=_VERSION,
            ready=problem is None,
            problem=problem,
            source="neo4j" if self.config.neo4j else "files",
            node_count=engine.graph.node_count if engine else 0,
            relationship_count=engine.graph.edge_count if engine else 0,
            lag=feed.lag,
            changes_applied=pipeline.applied if pipeline else 0,
            messages_rejected=feed.rejected,
            rereads=pipeline.rereads if pipeline else 0,
            pending_writes=sum(sink.pending for sink in sinks),
            node_properties_written=sum(sink.written for sink in sinks),
            retuning=pipeline.retuner.is_busy if pipeline else False,
            resumed=self._is_resumed,
            checkpoint_time=datetime.fromtimestamp(saved, UTC) if saved else None,
            warnings=[self.mask(warning) for warning in warnings if warning],
            labelings=labelings,
        )

    def load(self, progress: Progress = silent) -> None:
        """Connect, cluster, and write the first labels. Any fault here ends the service."""
        config, health, memory = self.config, self.health, self.memory
        self._lock_folder()
        source, lease = self._open_source()
        feed = open_feed(config, self.database, self.decoder, health, self.metrics, self._cleanup)
        self._feed = feed or self._feed
        try:
            state = RecoveredState(self._folder, config, source.identity, health.warn)
        except OSError as error:
            raise self._folder.refusal(error) from None
        startup = Startup(state, source, self._feed, health, progress)
        engine = startup.first_engine(config, memory, read_again=self._read_again)
        for warning in engine.warnings:
            log.warning("%s", warning, extra=event("warning"))
        progress("Preparing for changes", 0, None)
        warm_up(config.labelings)
        warm_up_ingest(via=bool(config.graph.via))
        parts = self.inbox, self._recorder, self.checkpointer, health, memory, self.metrics
        pipeline = Pipeline(engine, source, self._feed, *parts)
        del engine  # catching up may replace it
        held, leavers = startup.catch_up(pipeline, self.decoder)
        if database := self.database:
            names = {name: name for name in config.outputs}
            labels = WriteBack(database, pipeline.engine, names, held, health.warn, lease, leavers)
            pipeline.sinks.append(labels)
        self._is_resumed = startup.is_resumed
        self._keep_state(pipeline, state)
        self._pipeline = pipeline
        for sink in pipeline.sinks:
            sink.start(progress)
        self.checkpointer.wait()
        health.task = None

    def run(self) -> None:
        """Keep the labels current until `stop` is called."""
        try:
            while not self.health.is_stopping:
                self.health.note_progress()
                self.pipeline.step()
        except StoppedError:  # in the middle of a batch, which no checkpoint may show
            self.pipeline.stop()
        else:
            self.pipeline.stop()
            self.checkpointer.finish()
        self._recorder.release_ids()

    def stop(self) -> None:
        """Safe in a signal handler."""
        self.health.is_stopping = True

    def close(self) -> None:
        """Call once `run` has returned."""
        self.stop()
        self.inbox.close()
        self._cleanup.close()

    def _lock_folder(self) -> None:
        self._cleanup.callback(self._folder.close)
        self._cleanup.callback(self.checkpointer.wait)
        try:
            self._folder.lock()
        except OSError as error:
            if not is_full(error):  # else each write tries again, and warns
                raise self._folder.refusal(error) from None

    def _open_source(self) -> tuple[Source, PropertyLease | None]:
        config, keep, warn = self.config, self._cleanup.enter_context, self.health.warn
        if config.files:
            return FileSource(config.files, self.memory), None
        assert config.neo4j is not None
        self.database = database = keep(Database(config.neo4j))
        lease = keep(PropertyLease(database, config.graph, config.outputs, "a service", warn))
        self.health.persist(lease.confirm)  # stands by while another service has it
        return Neo4jSource(config, database, warn), lease

    def _keep_state(self, pipeline: Pipeline, state: RecoveredState) -> None:
        """From here on labels are shown, so they are recorded first."""
        folder, checkpointer, saved = self._folder, self.checkpointer, state.saved
        copy = partial(copy_state, pipeline, self.config, folder, self.memory)
        checkpointer.begin(copy, state.number, saved.time if saved else None)
        if not folder.ceilings.by_output:
            folder.ceilings.origin = state.origin
        self._recorder.follow(pipeline.engine, state.published if saved else None)
        if not (self._is_resumed and state.is_complete):
            checkpointer.hurry()
        if self._is_resumed:
            number, changes = state.number, pipeline.applied
            facts = event("resumed", number=number, changes=changes)
            log.info("Resumed from checkpoint %s and %d changes", number, changes, extra=facts)
        else:
            checkpointer.start_if_due()
