"""The plugin's ring as a feed. What is read goes to a journal, and any gap is noticed."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from stoc.operation.health import Health
from stoc.sources.feeds.age import Age
from stoc.sources.feeds.contract import Bookmark, Delivery, Feed, FeedStatus
from stoc.sources.feeds.direct.journal import PageJournal
from stoc.sources.feeds.direct.position import behind, loss_before
from stoc.sources.feeds.direct.reader import Arrival, Reader, fetch
from stoc.sources.feeds.rejections import Rejections
from stoc_core.errors import InputError
from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.runtime.threads import blocks_of
from stoc_core.saving.records import RingPosition, SavedPosition
from stoc_cypher.capture import Ring, RingPage
from stoc_streaming.backlog import Backlog, Fetched
from stoc_streaming.decoder import Decoder
from stoc_streaming.topics import Offsets

_PAGES_IN_A_SCAN = 8
_PLACE = "direct", 0
"""Where others have a topic and a partition."""


class _Record(NamedTuple):
    topic: str
    partition: int
    offset: int
    value: bytes
    key: None = None


class DirectFeed(Feed):
    """`check_filters` raises if the plugin leaves out what we use, and else names its stream."""

    name = "direct"

    def __init__(
        self,
        ring: Ring,
        check_filters: Callable[[], str | None],
        decoder: Decoder,
        journal: PageJournal,
        rejections: Rejections,
        health: Health,
    ) -> None:
        self._ring, self._check_filters, self._backlog = ring, check_filters, Backlog(decoder)
        self._journal, self._rejections, self._health = journal, rejections, health
        self._reader: Reader | None = None
        self._at = self._applied_at = RingPosition("", 0, None)
        self._checked_stream: str | None = None
        self._polled = self._applied = 0
        """How many of the reader's changes."""
        self._has_all_before = -math.inf
        self._age = Age()

    def poll(self, seconds: float, bulk: int, most: int = sys.maxsize) -> Delivery:
        assert self._reader is not None
        arrivals = self._reader.take(seconds, bulk)
        at, news = self._at, []
        for page, asked_at, _ in arrivals:
            is_live = asked_at is not None
            if loss := loss_before(page, at) or (self._refusal_of(page) if is_live else None):
                return Delivery(loss=loss)
            before, at = at, behind(page, at)
            news += [page] if is_live and at != before else []
        pages = [page for page, *_ in arrivals if page.end > page.first]
        changes = self._decode(pages)
        if len(changes) != sum(page.end - page.first for page in pages):
            return Delivery(loss="a record of the plugin could not be read")
        self._journal.append(news)
        self._at, self._polled = at, self._polled + len(changes)
        for page, asked_at, answered_at in arrivals:
            if asked_at and answered_at and page.end == page.next:
                self._has_all_before = asked_at
                self._age.note_complete(answered_at)
        return Delivery(changes)

    def note_applied(self) -> bool:
        before, self._applied_at, self._applied = self._applied_at, self._at, self._polled
        self._age.note_applied()
        return before != self._at

    def bookmark(self) -> Bookmark:
        assert self._reader is not None
        goal, now = self._ring.end(), time.monotonic()
        self._reader.hurry()

        def is_passed() -> bool:
            if self._at.stream == goal.stream:
                return self._at.next >= goal.end
            return self._has_all_before > now  # Neo4j may restart twice, with nothing lost

        return Bookmark(is_passed)

    def start_over(self) -> None:
        began, end = time.monotonic(), self._ring.end()
        self._checked_stream = self._check_filters()
        self._follow(behind(end))
        self._age.note_complete(began)

    def save(self) -> RingPosition:
        return self._at

    def resume(self, saved: SavedPosition) -> str | None:
        if not isinstance(saved, RingPosition):
            return super().resume(saved)
        at, pages = saved, list(self._journal.after(saved))
        for page in pages:
            at = behind(page, at)
        first = fetch(self._ring, at)
        if loss := loss_before(first.page, at):
            return loss
        self._checked_stream = self._check_filters()
        self._follow(saved, [*map(Arrival, pages), first])
        self._applied_at = saved
        return None

    def offsets(self, *, at_end: bool = False) -> Offsets:
        return {_PLACE: self._reader.known_count if self._reader and at_end else self._polled}

    def status(self) -> FeedStatus:
        reader, rejections = self._reader, self._rejections
        return FeedStatus(
            max(reader.known_count - self._applied, 0) if reader else 0,
            rejections.count,
            reader.problem if reader else None,
            rejections.warnings,
            self._age.seconds,
        )

    def close(self) -> None:
        """Journal the rest. With the latest transaction, a restart of Neo4j need cost nothing."""
        at, rest = self._at, []
        for page, asked_at, _ in self._reader.finish() if self._reader else ():
            if loss_before(page, at) or page.stream != self._checked_stream:
                break
            before, at = at, behind(page, at)
            rest += [page] if asked_at is not None and at != before else []
        self._journal.append(rest)

    def _follow(self, at: RingPosition, earlier: Sequence[Arrival] = ()) -> None:
        if self._reader:
            self._reader.stop()
        self._reader, self._at = Reader(self._ring, at, earlier), at
        self._polled = self._applied = 0

    def _refusal_of(self, page: RingPage) -> str | None:
        """After a restart the plugin may have other filters, and no number shows what they omit."""
        if page.stream != self._checked_stream:
            self._checked_stream = self._health.persist(self._stream_if_unfiltered)
        if page.stream != self._checked_stream:
            return "Neo4j was restarted, and its plugin may have left some out"
        return None

    def _stream_if_unfiltered(self) -> str | None:
        try:
            return self._check_filters()
        except InputError:  # `start_over` raises it again, until it is mended
            return None

    def _decode(self, pages: list[RingPage]) -> ChangeTable:
        if not pages:
            return NO_CHANGES
        fetched = Fetched()
        for block in blocks_of(len(pages), _PAGES_IN_A_SCAN):
            records = [_Record(*_PLACE, page.first, page.record) for page in pages[block]]
            self._backlog.fill(records, {})
            fetched.extend(self._backlog.decode())
        self._rejections.set_aside(fetched.rejected)
        return fetched.changes
