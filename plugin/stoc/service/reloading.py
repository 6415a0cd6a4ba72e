"""The file that a service was started from, and those who wait for it to be applied again."""

from collections import deque
from concurrent.futures import Future

from stoc import answers
from stoc.config import Config, ConfigFile
from stoc.config.comparing import differing, digests
from stoc_core.errors import InputError, StocError

_FIXED = ("http.host", "http.port", "state_dir")


class Reloads:
    """Any thread may `ask`, and so may a signal handler. The pipeline's thread answers."""

    def __init__(self, file: ConfigFile | None) -> None:
        self._file = file
        self._waiting: deque[Future[list[str]]] = deque()
        self.notice: str | None = None
        """For the status: that one is under way, or why the last was refused."""

    @property
    def is_asked(self) -> bool:
        return bool(self._waiting)

    def ask(self) -> Future[list[str]]:
        """Gives the names of the settings that have changed."""
        done: Future[list[str]] = Future()
        self._waiting.append(done)
        return done

    def take(self) -> list[Future[list[str]]]:
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def read(self, running: Config) -> Config:
        """The file as it is now, unless that cannot be applied without a restart."""
        if not self._file:
            raise InputError("The service was not started from a file, so it has none to read.")
        config = self._file.read()
        if fixed := [name for name in differing(running, config) if name in _FIXED]:
            raise InputError(
                f"A running service cannot change {' or '.join(fixed)}. "
                "Undo that edit, or restart the service."
            )
        return config

    def compare(self, running: Config) -> answers.Configuration:
        edited, fault = [], None
        try:
            edited = differing(running, self._file.read()) if self._file else []
        except StocError as error:
            fault = str(error)
        file = str(self._file.path.absolute()) if self._file else None
        return answers.Configuration(
            file=file, edited=edited, fault=fault, digests=digests(running)
        )
