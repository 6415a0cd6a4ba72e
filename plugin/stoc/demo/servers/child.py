"""A child process that logs to a file, and does not outlive its owner."""

import atexit
import os
import re
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from stoc_core.errors import ServerError

_TELLING = re.compile(
    r"\b(?:ERROR|FATAL)\b|^(?:Caused by|Exception in|Error|Invalid|[\w.]+(?:Exception|Error)\b)"
)


class Child:
    def __init__(
        self,
        command: Sequence[str | Path],
        folder: Path,
        log: Path,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.log = log
        with log.open("wb") as output:
            # In a session of its own it gets no Ctrl-C, so the owner decides what stops first.
            self._process = subprocess.Popen(
                command,
                cwd=folder,
                env={**os.environ, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        atexit.register(self.kill)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        atexit.unregister(self.kill)

    def finish(self, failure: str) -> None:
        """Wait for the end, and raise an error that opens with `failure` if it was a bad one."""
        if self._process.wait():
            raise self.error(failure)

    def wait_for_text(self, text: str, seconds: float, failure: str) -> None:
        """Wait until the log holds `text`, as long as the process lives."""
        deadline = time.monotonic() + seconds
        while self.running:
            if text in self.log.read_text(errors="replace"):
                return
            if time.monotonic() > deadline:
                raise self.error(f"{failure} within {seconds:g} seconds")
            time.sleep(0.1)
        raise self.error(failure)

    def error(self, failure: str) -> ServerError:
        """An error with the first and the last fault in the log; the last is the root cause."""
        lines = [line for line in self.log.read_text(errors="replace").splitlines() if line.strip()]
        faults = [line for line in lines if _TELLING.search(line)]
        causes = [line for line in faults if line.startswith("Caused by")]
        shown = dict.fromkeys(faults[:1] + (causes or faults)[-1:] or lines[-2:])
        return ServerError("\n  ".join([f"{failure}. See {self.log}", *(s[:400] for s in shown)]))
