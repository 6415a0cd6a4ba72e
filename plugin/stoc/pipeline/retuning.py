"""Tuning again beside the stream: on a copy of the graph, which then catches up."""

import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack

from stoc.operation import limits
from stoc.operation.footprint import run_bytes
from stoc.operation.health import StoppedError
from stoc.operation.logs import event, log
from stoc.operation.memory import Memory
from stoc.operation.metrics import Metrics
from stoc.pipeline.requests import Request
from stoc_core.engine.engine import Engine, Relabelled
from stoc_core.engine.labeling import WarmStart
from stoc_core.errors import ServerError, StocError
from stoc_core.graph.batch import Batch
from stoc_core.graph.views.collection import Views

FIRST_PAUSE = 30.0
"""Seconds from a failure to the next try. It doubles with each failure in a row."""
_LONGEST_PAUSE = 3600.0
SHORTEST_LAG = 5.0
"""Seconds for which changes gather, before a method that lags by only a few is run again."""
_REST = 10
"""They gather for at least this many times as long as the last run took."""


class _Attempt:
    """Starts at once. Whatever goes wrong shows in `caught_up`."""

    def __init__(self, engine: Engine, memory: Memory, *, was_asked: bool) -> None:
        self.engine = engine
        self.began = time.monotonic()
        self.is_called_off = False
        self.missed: list[Batch] = []
        self.missed_count = 0
        self.successor: Future[Engine] = Future()
        try:
            with ExitStack() as held:
                warm_start = engine.warm_starts(retune=was_asked)
                self._options = {name: engine.options[name] for name in warm_start}
                need = run_bytes(engine.graph, self._options.values())
                held.enter_context(memory.reserve(need, "A second copy of the graph"))
                work = engine.views.copy(), warm_start, held.pop_all()
            threading.Thread(target=self._run, args=work, name="stoc-retune", daemon=True).start()
        except Exception as error:
            self.successor.set_exception(error)

    def caught_up(self) -> Engine:
        successor = self.successor.result()
        for batch in self.missed:  # the same batches, so that the same nodes get the same slots
            successor.apply(batch)
        return successor

    def _run(self, copy: Views, warm_start: dict[str, WarmStart], room: ExitStack) -> None:
        try:
            with room:
                successor = Engine(copy, self._options, warm_start, self._go_on)
            self.successor.set_result(successor)
        except Exception as error:
            self.successor.set_exception(error)

    def _go_on(self, *_: object) -> None:
        if self.is_called_off:
            raise StoppedError


class Retuner:
    """Belongs to the thread that changes the engine, which a failed tuning leaves as it was."""

    def __init__(self, memory: Memory, metrics: Metrics) -> None:
        self._memory, self._metrics = memory, metrics
        self._attempt: _Attempt | None = None
        self._askers: list[Request] = []
        self._pause, self._next_try = FIRST_PAUSE, 0.0
        self._lagging_since: float | None = None
        self._last_seconds = 0.0
        self.failure: str | None = None
        """Why the last tuning failed, until one succeeds."""

    @property
    def is_busy(self) -> bool:
        return self._attempt is not None

    @property
    def is_full(self) -> bool:
        """Whether it can keep no more changes to catch up on."""
        return bool(self._attempt and self._attempt.missed_count >= limits.MOST_MISSED_CHANGES)

    def start_if_due(self, engine: Engine, askers: list[Request]) -> None:
        if self._attempt:
            return
        self._askers += askers
        for request in askers:
            request.retune = False
        if self._askers or self._is_due(engine):
            self._lagging_since = None
            self._attempt = _Attempt(engine, self._memory, was_asked=bool(self._askers))

    def note(self, batch: Batch) -> None:
        """Record a batch that the engine has applied."""
        if self._attempt:
            self._attempt.missed.append(batch)
            self._attempt.missed_count += len(batch)

    def call_off(self) -> None:
        """Drop the tuning under way. Those who asked for it get the next."""
        if self._attempt:
            self._attempt.is_called_off = True
            self._attempt = None
        while self._askers:
            self._askers.pop().retune = True

    def hand_over(self) -> Relabelled | None:
        """If a tuning has ended well, let the engine go on with it."""
        attempt = self._attempt
        if not attempt or not attempt.successor.done():
            return None
        try:
            successor = attempt.caught_up()
        except Exception as error:
            self._note_failure(error)
            return None
        else:
            relabelled = attempt.engine.take_over(successor)
        finally:
            self._attempt, self._askers = None, []
        self.failure, self._pause, self._next_try = None, FIRST_PAUSE, 0.0
        self._metrics.tunings.labels("done").inc()
        self._last_seconds = seconds = round(time.monotonic() - attempt.began, 3)
        log.info("Tuned again, on %s", successor.graph, extra=event("tuned", seconds=seconds))
        return relabelled

    def _is_due(self, engine: Engine) -> bool:
        now = time.monotonic()
        self._lagging_since = (self._lagging_since or now) if engine.lag else None
        waited = now - (self._lagging_since or now)
        is_overdue = waited > max(SHORTEST_LAG, _REST * self._last_seconds)
        return (engine.is_stale or is_overdue) and now >= self._next_try

    def _note_failure(self, error: Exception) -> None:
        is_foreseen = isinstance(error, StocError)
        cause = str(error) if is_foreseen else f"{type(error).__name__}; the log has the details."
        self.failure = f"Tuning again failed, so the labels go on with the earlier values. {cause}"
        self._next_try = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        self._metrics.tunings.labels("failed").inc()
        log.error("%s", self.failure, exc_info=not is_foreseen, extra=event("tuning_failed"))
        for request in self._askers:
            request.fail(ServerError(self.failure))
