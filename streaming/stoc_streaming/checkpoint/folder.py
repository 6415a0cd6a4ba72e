"""A state folder, which one process has at a time."""

import os
from collections.abc import Callable
from pathlib import Path

from stoc_core.errors import InputError
from stoc_streaming.checkpoint.archive import Checkpoint, DamagedError, read_archive
from stoc_streaming.checkpoint.ceilings import Ceilings
from stoc_streaming.checkpoint.disk import numbered, require_unix, sync
from stoc_streaming.checkpoint.journal import Journal

SPARE_CHANGES = 64 * 2**20
"""While all posted changes fit in so many bytes they stay, to be applied to new input files."""


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.draft = path / "checkpoint.draft"
        self.ceilings = Ceilings(path)
        self.changes = Journal(path / "changes", durable=True, spare_bytes=SPARE_CHANGES)
        self.labels = Journal(path / "labels", durable=False)
        self.feed = Journal(path / "feed", durable=False)
        self.names = Journal(path / "names", durable=True)
        self.events = path / "events"
        self.journals = self.changes, self.labels, self.feed, self.names
        self._lock: int | None = None

    def lock(self) -> None:
        """Make the folder and lock it, unless that is done. The lock ends with the process."""
        if self._lock is not None:
            return
        require_unix()
        import fcntl

        if not self.path.is_dir():
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            sync(self.path.parent)
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            # On the folder itself: a lock file would need room, and could be deleted.
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BaseException:
            os.close(descriptor)
            raise
        self._lock = descriptor

    def reopened(self) -> "StateFolder":
        """As a new process would find it, but under our lock, which lasts until both are closed."""
        folder = StateFolder(self.path)
        folder._lock = None if self._lock is None else os.dup(self._lock)
        return folder

    def refusal(self, error: OSError) -> InputError:
        if isinstance(error, BlockingIOError):
            return InputError(
                f"The state folder {self.path} is in use by another stoc service. "
                "Stop that one, or give this one a state_dir of its own."
            )
        return InputError(
            f"Cannot use {error.filename or self.path} for the service's state: {error.strerror}. "
            "Set state_dir to a folder that this user may read and write."
        )

    def checkpoint(self, number: int) -> Path:
        return self.path / f"checkpoint-{number:08}.npz"

    def checkpoints(self) -> dict[int, Path]:
        return numbered(self.path, "checkpoint-", ".npz")

    def last_number(self) -> int:
        """The highest of any checkpoint or segment."""
        segments = (number for journal in self.journals for number in journal.segments())
        return max([0, *self.checkpoints(), *segments])

    def newest(self, build: str, warn: Callable[[str], None]) -> tuple[int, Checkpoint] | None:
        """The latest checkpoint that is whole, with its number."""
        for number, path in reversed(self.checkpoints().items()):
            try:
                return number, read_archive(path, build)
            except DamagedError as error:
                warn(f"The checkpoint {path} is damaged, and is passed over: {error}")
        return None

    def close(self) -> None:
        for journal in self.journals:
            journal.close()
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None
