"""The service's life: it loads the graph, follows the changes, says how it fares, and stops."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from importlib.metadata import version

from stoc import answers
from stoc.config import Config
from stoc.operation.logs import event, log
from stoc.operation.masking import Mask
from stoc.operation.metrics import Metrics
from stoc.pipeline.feed import Feed
from stoc.pipeline.follower import Follower
from stoc.pipeline.health import Health, StoppedError
from stoc.pipeline.requests import Inbox
from stoc.pipeline.sources import Neo4jSource, Source, open_source
from stoc.pipeline.startup import Startup
from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.pipeline.state.contents import copy_state
from stoc.pipeline.state.past import Past
from stoc.pipeline.state.recorder import Recorder
from stoc.pipeline.watch import Watch
from stoc.queries.summary import labeling_status
from stoc_core.engine.engine import Engine
from stoc_core.engine.warm_up import warm_up
from stoc_core.errors import UnreachableError
from stoc_core.runtime.progress import Progress, silent
from stoc_cypher.claims import Claim
from stoc_streaming.checkpoint.disk import is_full
from stoc_streaming.checkpoint.folder import StateFolder
from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.decoder import Decoder
from stoc_streaming.settings import KafkaSettings

_VERSION = version("stoc")


class Service:
    """One thread calls `load` and then `run`. Any may call the rest."""

    def __init__(self, config: Config, *, read_again: bool = False) -> None:
        self.config, self._read_again = config, read_again
        self.decoder = Decoder(config.graph.weight, config.kafka)
        self.mask = Mask(config)
        self.inbox = Inbox()
        self.health = Health(self._measure_lag)
        self.metrics = Metrics(self.status)
        self.metrics.waiting_requests.set_function(lambda: len(self.inbox))
        self.source: Source
        self._folder = StateFolder(config.state_dir)
        self._checkpointer = Checkpointer(self._folder, config.checkpoint_seconds, self.metrics)
        self._recorder = Recorder(self._folder, self.health, self.metrics)
        self._is_resumed = False
        self._feed: Feed | None = None
        self._dead_letters: DeadLetters | None = None
        self._follower: Follower | None = None
        self._cleanup = ExitStack()

    @property
    def engine(self) -> Engine:
        if self._follower is None:
            raise UnreachableError("The service is still loading the graph. Wait for /readyz.")
        return self._follower.engine

    @property
    def watch(self) -> Watch:
        assert self._follower is not None
        return self._follower.watch

    @property
    def problem(self) -> str | None:
        """Why the labels may not be current, if there is a reason."""
        problem = self.health.problem or (self._feed.consumer.problem if self._feed else None)
        if probe := self._follower and self._follower.probe:
            problem = problem or probe.problem
        return problem and self.mask(problem)

    def status(self) -> answers.Status:
        follower, problem = self._follower, self.problem
        engine = follower.engine if follower else None
        write_back = self.source.write_back if engine else None
        saved, labelings = self._checkpointer.last_time, {}
        if engine:
            with engine.lock.reading():
                labelings = {name: labeling_status(each) for name, each in engine.labelings.items()}
        warnings = [
            *(engine.warnings if engine else ()),
            *self.health.warnings,
            *(self._dead_letters.problems if self._dead_letters else ()),
            follower.retuner.failure if follower else None,
            self._checkpointer.failure,
        ]
        return answers.Status(
            version=_VERSION,
            ready=problem is None,
            problem=problem,
            source="neo4j" if self.config.neo4j else "files",
            node_count=engine.graph.node_count if engine else 0,
            relationship_count=engine.graph.edge_count if engine else 0,
            lag=self._feed.lag if self._feed else 0,
            changes_applied=follower.applied if follower else 0,
            messages_rejected=follower.rejected if follower else 0,
            rereads=follower.rereads if follower else 0,
            pending_writes=write_back.pending if write_back else 0,
            node_properties_written=write_back.written if write_back else 0,
            retuning=follower.retuner.is_busy if follower else False,
            resumed=self._is_resumed,
            checkpoint_time=datetime.fromtimestamp(saved, UTC) if saved else None,
            warnings=[self.mask(warning) for warning in warnings if warning],
            labelings=labelings,
        )

    def load(self, progress: Progress = silent) -> None:
        """Connect, cluster, and write the first labels. Any fault here ends the service."""
        config, health, checkpointer = self.config, self.health, self._checkpointer
        self._claim_folder()
        self.source = source = open_source(config, self._cleanup, health.warn)
        if isinstance(source, Neo4jSource):
            claim = Claim(source.database, config.graph, config.outputs, "a service", health.warn)
            source.claim = self._cleanup.enter_context(claim)
            health.persist(claim.confirm)  # stands by while another service has it
        if config.kafka:
            self._open_feed(config.kafka)  # first, so that no write falls between it and the read
        past = self._recall()
        startup = Startup(config, source, self._feed, past, health.warn)
        engine = startup.first_engine(progress, read_again=self._read_again)
        for warning in engine.warnings:
            log.warning("%s", warning, extra=event("warning"))
        progress("Preparing for changes", 0, None)
        warm_up(config.labelings)
        follower = Follower(
            engine,
            source,
            self._feed,
            self._dead_letters,
            self.inbox,
            health,
            self.metrics,
            checkpointer,
        )
        del engine  # catching up may replace it
        startup.catch_up(follower, self.decoder, progress)
        self._keep_state(follower, past, is_resumed=startup.is_resumed)
        self._follower = follower
        if source.write_back:
            source.write_back.finish(progress, details=False)
            source.index_labels(follower.engine.graph)
        checkpointer.wait()
        health.task = None

    def run(self) -> None:
        """Keep the labels current until `stop` is called."""
        assert self._follower is not None
        try:
            while not self.health.is_stopping:
                self.health.note_progress()
                self._follower.step()
        except StoppedError:  # in the middle of a batch, which no checkpoint may show
            self._follower.wind_up()
        else:
            self._follower.wind_up()
            self._checkpointer.finish()
        self._recorder.release_ids()

    def save_soon(self) -> None:
        self._checkpointer.hurry()

    def stop(self) -> None:
        """Safe in a signal handler."""
        self.health.is_stopping = True

    def close(self) -> None:
        """Call once `run` has returned."""
        self.stop()
        self.inbox.close()
        self._cleanup.close()

    def _open_feed(self, settings: KafkaSettings) -> None:
        config, keep = self.config, self._cleanup.enter_context
        consumer = ChangeConsumer(settings, self.decoder, from_start=not config.neo4j)
        self._feed = Feed(keep(closing(consumer)), self.source.numbering)
        counter = self.metrics.dead_letters
        letters = DeadLetters(settings, config.state_dir, lambda where: counter.labels(where).inc())
        self._dead_letters = keep(closing(letters))

    def _claim_folder(self) -> None:
        self._cleanup.callback(self._folder.close)
        self._cleanup.callback(self._checkpointer.wait)
        try:
            self._folder.claim()
        except OSError as error:
            if not is_full(error):  # else each write tries again, and warns
                raise self._folder.refusal(error) from None

    def _recall(self) -> Past:
        try:
            return Past(self._folder, self.config, self.source.identity, self.health.warn)
        except OSError as error:
            raise self._folder.refusal(error) from None

    def _keep_state(self, follower: Follower, past: Past, *, is_resumed: bool) -> None:
        """From here on labels are shown, so they are recorded first."""
        folder, checkpointer = self._folder, self._checkpointer
        checkpointer.begin(
            lambda: copy_state(self.config, follower.engine, self.source, self._feed, folder),
            past.number,
            past.saved.get("time"),
        )
        if not folder.ceilings.by_output:
            folder.ceilings.origin = past.origin
        self._recorder.follow(follower.engine, past.published if past.saved else None)
        follower.recorder, self._is_resumed = self._recorder, is_resumed
        if not (is_resumed and past.is_complete):
            checkpointer.hurry()
        if is_resumed:
            number, changes = past.number, follower.applied
            facts = event("resumed", number=number, changes=changes)
            log.info("Resumed from checkpoint %s and %d changes", number, changes, extra=facts)
        else:
            checkpointer.start_if_due()

    def _measure_lag(self) -> None:
        if self._feed:
            self._feed.measure_lag()
