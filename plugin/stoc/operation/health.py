"""Whether the labels can be current, what went wrong lately, and waiting for it to be mended."""

import time
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from stoc.operation.logs import event, log
from stoc_core.errors import StocError

STOPPING = "The service is stopping."
STALL_SECONDS = 60.0
_LONGEST_PAUSE = 5.0
_SLICE_SECONDS = 0.05

Result = TypeVar("Result")


class StoppedError(Exception):
    """Unwinds a thread from wherever it is waiting or working."""


class Health:
    """Any thread may read it. `while_waiting` is called often during a wait."""

    def __init__(self, while_waiting: Callable[[], None]) -> None:
        self._while_waiting = while_waiting
        self.is_stopping = False
        """A plain flag, since a signal handler sets it and must take no lock."""
        self.is_patient = True
        """If not, a fault is raised where it would be waited out."""
        self.task: str | None = "The service is still loading the graph."
        """Long work, before whose end the labels are not current."""
        self._fault: str | None = None
        self._last_progress: float | None = None
        self._warnings: deque[str] = deque(maxlen=20)

    @property
    def problem(self) -> str | None:
        if self.is_stopping:
            return STOPPING
        return self._fault or self.task or self._stall()

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.copy())

    def warn(self, warning: str, name: str = "warning", **fields: object) -> None:
        log.warning("%s", warning, extra=event(name, **fields))
        self._warnings.append(warning)

    def note_progress(self) -> None:
        self._last_progress = time.monotonic()

    def persist(self, attempt: Callable[[], Result], rest: float = 0) -> Result:
        """Try until the server, or its data, is mended. Queries go on; changes wait.

        After a failure it waits at least `rest` times as long as the attempt took.
        """
        pause = 0.1
        while True:
            began = time.monotonic()
            try:
                result = attempt()
            except StocError as error:
                if not self.is_patient:
                    raise
                if self._fault != str(error):
                    log.error("%s Trying again.", error, extra=event("held_up"))
                self._fault = str(error)
                self.pause(max(pause, rest * (time.monotonic() - began)))
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                if self._fault:
                    log.info("Going on", extra=event("going_on"))
                    self.note_progress()
                self._fault = None
                return result

    def pause(self, seconds: float = _SLICE_SECONDS) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.go_on()
            self._while_waiting()
            time.sleep(_SLICE_SECONDS)

    def go_on(self, *_: object) -> None:
        """As a `Progress`, it ends long work once the service is to stop."""
        if self.is_stopping:
            raise StoppedError

    def keep_working(self, *_: object) -> None:
        """Like `go_on`, for work that does not count as a stall as long as it advances."""
        self.go_on()
        self.note_progress()

    def _stall(self) -> str | None:
        last = self._last_progress
        if last is None or (seconds := time.monotonic() - last) < STALL_SECONDS:
            return None
        return (
            f"No change could be applied for {seconds:.0f} s. Unless a fresh run or a tuning "
            "takes that long, check that Neo4j answers and that no transaction there holds locks."
        )
