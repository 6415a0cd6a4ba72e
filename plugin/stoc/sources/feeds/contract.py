"""What a pipeline asks of a feed."""

import sys
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple, Protocol

from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.saving.records import SavedPosition
from stoc_streaming.topics import Offsets


class Delivery(NamedTuple):
    changes: ChangeTable = NO_CHANGES
    ordered: bool = True
    """Whether they share one order."""
    loss: str | None = None
    """Why changes may be missing after these, so that the source has to be read again."""
    is_read_due: bool = False
    """Whether the changes are to be found by reading the source, and comparing."""
    as_of: datetime | None = None
    """For posts, which have it in their journal. A feed leaves it to the pipeline."""


class Bookmark(NamedTuple):
    """A place that lies behind all that was committed at some moment."""

    is_passed: Callable[[], bool] = lambda: True
    obstacle: str | None = None
    """What kept those changes back at that moment."""


class FeedStatus(NamedTuple):
    lag: int = 0
    rejected: int = 0
    problem: str | None = None
    warnings: Sequence[str] = ()
    age: float | None = None
    """Seconds since the latest moment at which the graph was known to lack no change."""


class Feed(Protocol):
    """Belongs to the pipeline's thread, but for `status`. By default it has no position."""

    name: str = "none"

    def poll(self, seconds: float, bulk: int, most: int = sys.maxsize) -> Delivery:
        """At `most` so many records. A backlog of `bulk` changes or more comes at once."""

    def note_applied(self) -> bool:
        """All that was polled is in the graph. Returns whether the position has moved."""
        return False

    def hurry(self) -> None:
        """A caller waits for all that is committed. It matters to a feed with a schedule."""
        return

    def bookmark(self) -> Bookmark:
        return Bookmark()

    def start_over(self) -> None:
        """Is called just before the source is read, which covers all that was committed so far."""
        return

    def save(self) -> SavedPosition | None:
        """Only while all that was polled is in the graph."""
        return None

    def resume(self, saved: SavedPosition) -> str | None:
        """In place of `start_over`, go back there; or say why changes since then may be lost."""
        return "the checkpoint was kept current by another feed"

    def offsets(self, *, at_end: bool = False) -> Offsets:
        """The next to be polled, or to be written. A restart replays posts between them."""
        return {}

    def obstacle(self) -> str | None:
        """Ask the sender what keeps its changes from us."""
        return None

    def measure_lag(self) -> None:
        """Is called often while the pipeline is held up. It must not wait."""
        return

    def status(self) -> FeedStatus:
        return FeedStatus()


class NoFeed(Feed):
    """Nothing comes, so it only passes the time."""

    def __init__(self, wait: Callable[[float], None]) -> None:
        self._wait = wait

    def poll(self, seconds: float, bulk: int, most: int = sys.maxsize) -> Delivery:
        self._wait(seconds)
        return Delivery()
