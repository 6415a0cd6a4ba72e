"""Tells the user why a first run is slow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from stoc.operation.terminal import console
from stoc_core.runtime.jit import uncached

_EACH_TIME = (
    "at each start, since there is no writable folder to keep the result in. "
    "Name one in the environment variable NUMBA_CACHE_DIR."
)


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self.announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            how_often = _EACH_TIME if uncached else "once."
            self._say(f"Compiling for this machine. That takes a minute or two, {how_often}")

    def on_end(self, _: Any) -> None:
        """Nothing to add."""


@contextmanager
def announcing_compilation(say: Callable[[str], None] = console.print) -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer(say)):
        yield
