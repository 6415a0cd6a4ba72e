"""What other threads ask of the one that changes the graph, and the queue in which it waits."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

from stoc.operation import limits
from stoc.operation.health import STOPPING
from stoc.sources.feeds.contract import Bookmark
from stoc_core.errors import UnreachableError
from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.saving.records import Renaming


@dataclass(eq=False)
class Request:
    """Done once its own changes, or else all that was committed when it came, are labelled."""

    changes: ChangeTable = NO_CHANGES
    """Emptied once they are applied."""
    body: bytes = b""
    """The changes as they were posted, for the journal."""
    retune: bool = False
    renaming: Renaming | None = None
    """Such a request waits for no change, and is done once the name is on the disk."""
    hurries_feed: bool = False
    """Whether a feed that reads Neo4j on a schedule is to read it now."""
    done: Future[None] = field(default_factory=Future)
    abandoned: bool = False
    """The caller has stopped waiting."""
    bookmark: Bookmark | None = None
    writes: list[Callable[[], bool]] | None = None
    """Set once the changes are applied: each sink's bookmark."""

    @property
    def is_open(self) -> bool:
        return not self.done.done() and bool(self.changes or self.retune or not self.abandoned)

    def fail(self, error: Exception) -> None:
        if not self.done.done():
            self.done.set_exception(error)


class Inbox:
    """Holds requests until they are done. Any thread may `put`; one takes them."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._new: list[Request] = []
        self._taken: list[Request] = []
        self._is_closed = False

    def __len__(self) -> int:
        with self._changed:
            return len(self._open())

    def put(self, request: Request) -> None:
        with self._changed:
            if self._is_closed:
                raise UnreachableError(STOPPING)
            waiting = self._open()
            if len(waiting) >= limits.MOST_REQUESTS:
                raise UnreachableError(f"{len(waiting):,} requests are waiting. Try again later.")
            queued = sum(each.changes.message_count for each in waiting)
            if request.changes and queued >= limits.MOST_QUEUED_CHANGES:
                raise UnreachableError(f"{queued:,} changes are waiting. Send these again later.")
            self._new.append(request)
            self._changed.notify()

    def wait(self, seconds: float) -> None:
        """Until there is a new request, but no longer."""
        with self._changed:
            self._changed.wait_for(lambda: self._new, seconds)

    def take(self) -> list[Request]:
        """The requests that came since the last call."""
        with self._changed:
            new, self._new = self._new, []
            self._taken += new
            return new

    def taken(self) -> list[Request]:
        """Those that were taken, and are still open."""
        with self._changed:
            self._open()
            return self._taken.copy()

    def applied(self) -> list[Request]:
        """Those of them whose bookmark the feed has passed."""
        return [each for each in self.taken() if not each.bookmark or each.bookmark.is_passed()]

    def put_back(self) -> None:
        """For another pipeline, to which the bookmarks of the last mean nothing."""
        with self._changed:
            self._new, self._taken = self._open(), []
            for request in self._new:
                request.bookmark = request.writes = None

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for request in self._open():
                request.fail(UnreachableError(STOPPING))

    def _open(self) -> list[Request]:
        """Forgets the others."""
        self._new = [request for request in self._new if request.is_open]
        self._taken = [request for request in self._taken if request.is_open]
        return self._taken + self._new
