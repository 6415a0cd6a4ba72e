"""The feed of a Neo4j that announces nothing: it only says when to read the graph again."""

import math
import sys
import time
from collections.abc import Callable

from stoc.sources.feeds.contract import Bookmark, Delivery, Feed, FeedStatus

NOT_FOLLOWING = (
    "Nothing tells the service of changes, so it reads Neo4j again only for an await or a run. "
    "Install the plugin or set neo4j.refresh_seconds, and run `stoc reload`."
)


class RefreshFeed(Feed):
    """A read is due `seconds` after the end of the last, and whenever a caller asks for one."""

    def __init__(self, seconds: float | None, wait: Callable[[float], None]) -> None:
        self.name = "refresh" if seconds else "none"
        self._seconds, self._wait = seconds or math.inf, wait
        self._asked_at = self._due_at = -math.inf
        self._read_at: float | None = None
        """When the read began that the graph shows."""
        self._reading_since: float | None = None

    def poll(self, seconds: float, bulk: int, most: int = sys.maxsize) -> Delivery:
        if time.monotonic() < self._due_at:
            self._wait(seconds)
            return Delivery()
        self._reading_since = time.monotonic()
        return Delivery(is_read_due=True)

    def note_applied(self) -> bool:
        if self._reading_since is not None:
            self._read_at, self._reading_since = self._reading_since, None
            self._due_at = time.monotonic() + self._seconds
        return False

    def hurry(self) -> None:
        self._asked_at = self._due_at = time.monotonic()

    def bookmark(self) -> Bookmark:
        asked_at = self._asked_at
        return Bookmark(lambda: self._read_at is not None and self._read_at >= asked_at)

    def start_over(self) -> None:
        self._read_at = time.monotonic()
        self._due_at = self._read_at + self._seconds

    def status(self) -> FeedStatus:
        return FeedStatus(
            warnings=[NOT_FOLLOWING] if self._seconds == math.inf else [],
            age=None if self._read_at is None else time.monotonic() - self._read_at,
        )
