"""Tells the user why a first run is slow."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from stoc.operation.terminal import console


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self.announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            self._say("Compiling for this machine. That takes a minute or two, once.")

    def on_end(self, _: Any) -> None:
        """Nothing to add."""


@contextmanager
def announcing_compilation(say: Callable[[str], None] = console.print) -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer(say)):
        yield
