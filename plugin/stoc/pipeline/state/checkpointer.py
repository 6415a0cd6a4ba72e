"""Decides when a checkpoint is made, and writes it beside the stream of changes."""

import threading
import time
from collections.abc import Callable

from stoc.operation.limits import LARGEST_FEED_JOURNAL
from stoc.operation.logs import event, log
from stoc.operation.metrics import Metrics
from stoc_core.errors import StocError
from stoc_core.saving.codec import to_tree
from stoc_core.saving.derived import build_tag
from stoc_core.saving.records import SavedState
from stoc_core.storage.arrays import Tree
from stoc_streaming.checkpoint.archive import Checkpoint
from stoc_streaming.checkpoint.commit import commit
from stoc_streaming.checkpoint.folder import StateFolder

RETRY_SECONDS = 30.0

Copy = Callable[[], tuple[SavedState, Tree]]


class Checkpointer:
    """Belongs to the thread that changes the graph. Others may read it, and `hurry`."""

    def __init__(self, folder: StateFolder, seconds: float, metrics: Metrics) -> None:
        self._folder, self._seconds, self._metrics = folder, seconds, metrics
        self._copy: Copy
        self._segment = 0
        self._last_number: int | None = None
        self.last_time: float | None = None
        self._next_time = 0.0
        self._has_news = self._is_urgent = False
        self._writer: threading.Thread | None = None
        self.failure: str | None = None
        """Why the last checkpoint failed, until one succeeds."""

    def begin(self, copy: Copy, number: int | None, made: float | None) -> None:
        """Go on from the checkpoint of this number and time, if there is one to trust."""
        self._copy, self._last_number, self.last_time = copy, number, made
        age = max(time.time() - made, 0) if made else 0
        self._next_time = time.monotonic() + self._seconds - age
        self._segment = self._folder.last_number()
        self._begin_segment()

    def note_change(self) -> None:
        self._has_news = True

    def hurry(self) -> None:
        """After work that a restart should not have to repeat."""
        self._has_news = self._is_urgent = True

    def start_if_due(self) -> None:
        if self._writer and self._writer.is_alive():
            return
        is_urgent = self._is_urgent or self._folder.feed.size >= LARGEST_FEED_JOURNAL
        is_due = time.monotonic() >= self._next_time or (is_urgent and not self.failure)
        if is_due and (self._has_news or self.failure):
            self._start()

    def wait(self) -> None:
        if self._writer:
            self._writer.join()

    def finish(self) -> None:
        """Save what is new, so that the next start has nothing to catch up on."""
        self.wait()
        if self._has_news or self.failure:
            self._start()
            self.wait()

    def _start(self) -> None:
        self._has_news = self._is_urgent = False
        began = time.monotonic()
        try:
            self._folder.lock()
            state, methods = self._copy()
        except (OSError, MemoryError, StocError) as error:
            self._note_failure(error)
            return
        self._begin_segment()
        work = self._segment, state, methods, began
        self._writer = threading.Thread(target=self._write, args=work, name="stoc-checkpoint")
        self._writer.start()

    def _begin_segment(self) -> None:
        self._segment += 1
        for journal in self._folder.journals:
            journal.begin(self._segment)

    def _write(self, number: int, state: SavedState, methods: Tree, began: float) -> None:
        keep = [] if self._last_number is None else [self._last_number]
        try:
            commit(self._folder, number, Checkpoint(to_tree(state), methods, build_tag()), keep)
        except Exception as error:
            self._note_failure(error)
            return
        self._last_number, self.last_time = number, state.time
        self._next_time, self.failure = time.monotonic() + self._seconds, None
        self._metrics.checkpoints.labels("done").inc()
        seconds = round(time.monotonic() - began, 3)
        facts = event("checkpoint", number=number, seconds=seconds)
        log.info("Wrote checkpoint %d in %.1f s", number, seconds, extra=facts)

    def _note_failure(self, error: Exception) -> None:
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        self._next_time = time.monotonic() + min(self._seconds, RETRY_SECONDS)
        self.failure = (
            f"Cannot write a checkpoint to {self._folder.path}, so a restart would have more to "
            f"catch up on: {cause.rstrip('.')}."
        )
        self._metrics.checkpoints.labels("failed").inc()
        is_foreseen = isinstance(error, OSError | MemoryError | StocError)
        log.error("%s", self.failure, exc_info=not is_foreseen, extra=event("checkpoint_failed"))
