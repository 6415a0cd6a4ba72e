"""The service's life: it loads the graph, follows the changes, reloads its file, and stops."""

import gc
import time
import weakref
from concurrent.futures import Future
from functools import partial

from stoc import answers
from stoc.config import Config, ConfigFile
from stoc.config.comparing import differing
from stoc.operation.health import STOPPING, StoppedError
from stoc.operation.logs import event, log, restyle_logging
from stoc.operation.masking import Mask
from stoc.operation.metrics import Metrics
from stoc.pipeline.pipeline import Pipeline
from stoc.pipeline.requests import Inbox
from stoc.service.instance import Instance
from stoc.service.reloading import Reloads
from stoc.service.status import problem_of, status_of
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError, ServerError, StocError, UnreachableError
from stoc_core.runtime.progress import Progress, silent

_MOST_COLLECTIONS, _COLLECTION_PAUSE = 10, 0.05
_RELOADING = "The configuration is being reloaded. Until that ends, no change is applied."


class _ReplacedError(StoppedError):
    """Unwinds the pipeline of an instance whose successor has begun."""


class Service:
    """One thread calls `load` and then `run`. Any may call the rest."""

    def __init__(
        self, config: Config, file: ConfigFile | None = None, *, read_again: bool = False
    ) -> None:
        self._read_again = read_again
        self.inbox = Inbox()
        self.reloads = Reloads(file)
        self.metrics = Metrics(self.status)
        self.metrics.waiting_requests.set_function(lambda: len(self.inbox))
        self.instance = self._newest = Instance(config, self.inbox, self.metrics, self._held_up)
        self._may_reload = False
        self._replaced: weakref.ref[Engine] | None = None
        self._askers: list[Future[list[str]]] = []
        """For the reload under way."""

    @property
    def config(self) -> Config:
        return self.instance.config

    @property
    def pipeline(self) -> Pipeline:
        if (pipeline := self.instance.pipeline) is None:
            raise UnreachableError("The service is still loading the graph. Wait for /readyz.")
        return pipeline

    @property
    def engine(self) -> Engine:
        return self.pipeline.engine

    @property
    def problem(self) -> str | None:
        return problem_of(self.instance)

    def status(self) -> answers.Status:
        return status_of(self.instance, [self.reloads.notice])

    def load(self, progress: Progress = silent) -> None:
        """Connect, cluster, and write the first labels. Any fault here ends the service."""
        instance = self.instance
        instance.prepare(progress, read_again=self._read_again)
        for sink in instance.begin().sinks:
            sink.start(progress)
        instance.checkpointer.wait()
        instance.health.task = None

    def run(self) -> None:
        """Keep the labels current until `stop` is called."""
        self._may_reload = True
        earlier: Config | None = None
        while True:
            instance = self.instance
            try:
                if earlier:
                    self._finish_reload(earlier)
                self._follow(instance)
            except _ReplacedError:
                earlier = instance.config
                continue
            except StoppedError:  # in the middle of a batch, which no checkpoint may show
                self.pipeline.stop()
                instance.release_ids()
            else:
                self.pipeline.stop()
                instance.save()
            return

    def stop(self) -> None:
        """Safe in a signal handler."""
        self.instance.health.is_stopping = self._newest.health.is_stopping = True

    def close(self) -> None:
        """Call once `run` has returned."""
        self.stop()
        self.inbox.close()
        self._refuse(UnreachableError(STOPPING), [*self._askers, *self.reloads.take()])
        self.instance.close()

    def _follow(self, instance: Instance) -> None:
        while not instance.health.is_stopping:
            instance.health.note_progress()
            self.pipeline.step()
            if self.reloads.is_asked:
                self._reload(is_between_steps=True)

    def _held_up(self) -> None:
        """The cure for what holds the pipeline up may be in the file, as a new password is."""
        if self._may_reload and self.reloads.is_asked:
            self._reload(is_between_steps=False)

    def _reload(self, *, is_between_steps: bool) -> None:
        """Start a successor from the state folder, as a restart would. Returns only on failure."""
        running, askers = self.instance, self.reloads.take()
        self._may_reload, self.reloads.notice = False, _RELOADING
        try:
            successor = self._prepare_successor(running, is_between_steps)
        except StoppedError:
            self._refuse(UnreachableError(STOPPING), askers)
            return
        except Exception as error:
            self._refuse(self._refusal(error), askers)
            return
        finally:
            self._may_reload, self._newest = True, running
        successor.begin()
        successor.health.task = None
        self.inbox.put_back()
        self._replaced = weakref.ref(self.engine)
        self.instance = self._newest = successor
        successor.health.is_stopping |= running.health.is_stopping
        self._askers += askers
        restyle_logging(successor.config)
        raise _ReplacedError

    def _prepare_successor(self, running: Instance, is_between_steps: bool) -> Instance:
        config = self.reloads.read(running.config)
        log.info("Reloading the configuration", extra=event("reloading"))
        if is_between_steps:
            running.save()
        running.checkpointer.wait()  # else the successor recovers as it would from a crash
        self._newest = successor = Instance(
            config, self.inbox, self.metrics, self._held_up, running
        )

        try:
            successor.prepare(running.health.keep_working)
        except BaseException as error:
            successor.close()
            if isinstance(error, StocError):
                error.args = (Mask(config)(str(error)),)
            raise
        return successor

    def _finish_reload(self, earlier: Config) -> None:
        """The new labels are served already. Callers are answered once they are written too."""
        self._free_replaced()
        health = self.instance.health
        for sink in self.pipeline.sinks:
            health.persist(partial(sink.start, health.keep_working))
        changed = differing(earlier, self.config)
        facts = event("reloaded", changed=changed)
        log.info("Reloaded, with %s changed", ", ".join(changed) or "no setting", extra=facts)
        self.reloads.notice = None
        while self._askers:
            self._askers.pop().set_result(changed)

    def _free_replaced(self) -> None:
        """The earlier instance has cycles and a whole graph, which a query may hold for a while."""
        for _ in range(_MOST_COLLECTIONS):
            gc.collect()
            if not (self._replaced and self._replaced()):
                return
            time.sleep(_COLLECTION_PAUSE)

    def _refusal(self, error: Exception) -> StocError:
        is_foreseen = isinstance(error, StocError)
        cause = str(error) if is_foreseen else f"{type(error).__name__}; the log has the details."
        self.reloads.notice = text = f"The reload was refused, and nothing has changed. {cause}"
        log.error("%s", text, exc_info=not is_foreseen, extra=event("reload_refused"))
        return InputError(text) if isinstance(error, InputError) else ServerError(text)

    @staticmethod
    def _refuse(error: StocError, askers: list[Future[list[str]]]) -> None:
        for asker in askers:
            if not asker.done():
                asker.set_exception(error)
