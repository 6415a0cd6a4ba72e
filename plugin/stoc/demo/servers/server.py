"""What the local servers have in common."""

import secrets
import socket
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import ClassVar, Self

from stoc.demo.servers.child import Child
from stoc.demo.servers.jars import prepare
from stoc.demo.servers.releases import Release
from stoc_core.errors import ServerError
from stoc_core.runtime.progress import Progress

LOOPBACK = "127.0.0.1"

_promised_ports: set[int] = set()


def free_port() -> int:
    """A loopback port that is not in use, nor meant for a server that has yet to start."""
    for _ in range(1000):
        # Below the range from which systems give ports to outgoing connections, one of which
        # could otherwise take it while the server boots.
        port = 20_000 + secrets.randbelow(12_000)
        if port not in _promised_ports:
            with socket.socket() as probe, suppress(OSError):
                probe.bind((LOOPBACK, port))
                _promised_ports.add(port)
                return port
    raise ServerError(f"No port is free on {LOOPBACK}. Check that the loopback interface is up.")


def write_properties(path: Path, properties: Mapping[str, str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))


class LocalServer(ABC):
    """A Java server with all its files under `home`. It can start again after a stop."""

    _READY_TEXT: ClassVar[str]

    def __init__(self, home: Path, release: Release, progress: Progress) -> None:
        self.home = home.absolute()
        self.release = release
        self.log = self.home / "console.log"
        self._progress = progress
        self._child: Child | None = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int | None:
        """The server's process id while it runs."""
        return self._child.pid if self._child and self._child.running else None

    def start(self) -> Self:
        self.launch()
        self.wait_ready()
        return self

    def launch(self) -> None:
        """Fetch and set up what is missing, then begin to boot without waiting for it."""
        if self.pid is not None:
            return
        self.stop()
        java, jars = prepare(self.release, self._progress)
        self.home.mkdir(parents=True, exist_ok=True)
        self._child = Child(self._set_up(java, jars), self.home, self.log)

    def wait_ready(self, seconds: float = 180) -> None:
        """Wait until the server takes requests. If it does not, it is stopped."""
        if self._child is None:
            raise ServerError(f"{self.release} is not running. Launch it first.")
        try:
            self._child.wait_for_text(self._READY_TEXT, seconds, f"{self.release} did not start")
            self._after_boot()
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """Kill the server. A polite stop is slow, and both recover what they have committed."""
        if self._child is not None:
            self._child.kill()
            self._child = None

    @abstractmethod
    def _set_up(self, java: Path, jars: Path) -> list[str | Path]:
        """Write what the server needs under `home`, and return the command that runs it."""

    def _after_boot(self) -> None:  # noqa: B027
        """Finish the set-up that needs a running server."""
