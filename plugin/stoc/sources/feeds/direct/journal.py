"""The pages that were read since a checkpoint, which the ring may no longer hold at a restart."""

import json
from collections.abc import Iterable, Iterator

from stoc.operation.health import Health
from stoc.operation.metrics import Metrics
from stoc.sources.feeds.direct.position import behind, loss_before
from stoc_core.saving.records import RingPosition
from stoc_cypher.capture import RingPage
from stoc_streaming.checkpoint.folder import StateFolder


class PageJournal:
    """A page that it lacks costs at worst a read of Neo4j, so no fault of the disk is raised."""

    def __init__(self, folder: StateFolder, health: Health, metrics: Metrics) -> None:
        self._folder, self._health, self._metrics = folder, health, metrics
        self._unwritten: list[RingPage] = []
        self._is_failing = False

    def after(self, at: RingPosition) -> Iterator[RingPage]:
        """The pages that follow on from there, and on each other."""
        try:
            for _, body in self._folder.feed.read():
                head, _, record = body.partition(b"\n")
                page = RingPage(**json.loads(head), record=record)
                is_repeat = page.stream == at.stream and page.first < page.end <= at.next
                if not (is_repeat or loss_before(page, at)):
                    at = behind(page, at)
                    yield page
        except OSError as error:
            self._health.warn(f"Cannot read {error.filename}: {error.strerror}.")

    def append(self, pages: Iterable[RingPage]) -> None:
        """Those of a start wait until it has begun a segment, since a reload may yet be refused."""
        journal = self._folder.feed
        self._unwritten += pages
        if not (self._unwritten and journal.segment):
            return
        bodies, self._unwritten = list(map(_body_of, self._unwritten)), []
        try:
            self._folder.lock()
            journal.append(bodies)
        except OSError as error:
            self._metrics.state_write_failures.labels("feed").inc()
            if not self._is_failing:
                warning = (
                    "A restart may have to read Neo4j again. "
                    f"Cannot write to {self._folder.path}: {error.strerror}."
                )
                self._health.warn(warning, "state_write_failed", file="feed")
            self._is_failing = True
        else:
            self._is_failing = False


def _body_of(page: RingPage) -> bytes:
    head = page._asdict()
    record = head.pop("record")
    return b"%b\n%b" % (json.dumps(head, separators=(",", ":")).encode(), record)
