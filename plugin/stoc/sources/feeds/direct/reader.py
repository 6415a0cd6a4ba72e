"""The thread that waits at the ring, and reads ahead of the pipeline."""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from stoc.operation.limits import LARGEST_BULK
from stoc.operation.logs import event, log
from stoc.sources.feeds.direct.position import behind, loss_before
from stoc_core.errors import StocError
from stoc_core.saving.records import RingPosition
from stoc_cypher.capture import Ring, RingPage

_WAIT_SECONDS = 1.0
"""Of one long poll."""
_SILENT_SECONDS = 15.0
_RETRY_SECONDS = 0.5
# A call for each commit would slow writers down, so calls keep a distance. It is long only after a
# page that several commits shared. A commit that follows a pause comes at once.
_QUIET_PAUSE, _BUSY_PAUSE = 0.004, 0.05


class Arrival(NamedTuple):
    page: RingPage
    asked_at: float | None = None
    """Like `answered_at`, None for a page from the journal."""
    answered_at: float | None = None


def fetch(ring: Ring, at: RingPosition, seconds: float = 0) -> Arrival:
    asked_at = time.monotonic()
    return Arrival(ring.read(at.stream, at.next, seconds), asked_at, time.monotonic())


class Reader:
    """It starts with `earlier` pages that follow on from `at`, and ends at the first loss."""

    def __init__(self, ring: Ring, at: RingPosition, earlier: Iterable[Arrival] = ()) -> None:
        self._ring, self._at = ring, at
        self._changed = threading.Condition()
        self._arrivals: list[Arrival] = []
        self._bytes = self._count = 0
        self.known_count = 0
        """Of the changes since the start, including those that are still in the ring."""
        self._fault: str | None = None
        self._asking_since: float | None = None
        self._is_stopped = False
        self._hurried = threading.Event()
        for arrival in earlier:
            self._put(arrival)
        self._thread = threading.Thread(target=self._run, name="stoc-ring", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str | None:
        since = self._asking_since
        if since and not self._fault and (seconds := time.monotonic() - since) > _SILENT_SECONDS:
            return f"Neo4j has not answered for {seconds:.0f} s. Check it, and the network."
        return self._fault

    def take(self, seconds: float, bulk: int) -> list[Arrival]:
        """All that has come. If the ring holds a backlog of `bulk` changes, that comes too."""
        with self._changed:
            self._changed.wait_for(lambda: self._arrivals, seconds)
            taken = self._count - sum(page.end - page.first for page, *_ in self._arrivals)
            if (goal := self.known_count) - taken >= bulk:
                self._changed.wait_for(
                    lambda: self._count >= goal or self._is_full or self._fault, _SILENT_SECONDS
                )
            arrivals, self._arrivals, self._bytes = self._arrivals, [], 0
            if arrivals:
                self._changed.notify_all()
            return arrivals

    def hurry(self) -> None:
        self._hurried.set()

    def stop(self) -> None:
        with self._changed:
            self._is_stopped = True
            self._changed.notify_all()
        self.hurry()

    def finish(self) -> list[Arrival]:
        """Stop, and give what was not taken. It reaches up to now, unless Neo4j is away."""
        self.stop()
        with suppress(StocError):
            if not self.problem:
                self._ring.end()  # ends the long poll
                self._thread.join(2 * _WAIT_SECONDS)
            if not (self.problem or self._thread.is_alive()):
                self._put(fetch(self._ring, self._at))
        with self._changed:
            return self._arrivals.copy()

    @property
    def _is_full(self) -> bool:
        return self._bytes >= LARGEST_BULK

    def _run(self) -> None:
        while self._wait_for_room():
            if not (arrival := self._ask()):
                self._pause(_RETRY_SECONDS)
            elif not self._put(arrival):
                return
            elif (page := arrival.page).commits and page.end == page.next:
                self._pause(_BUSY_PAUSE if page.commits > 1 else _QUIET_PAUSE)

    def _wait_for_room(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._is_stopped or not self._is_full)
            return not self._is_stopped

    def _ask(self) -> Arrival | None:
        self._asking_since = time.monotonic()
        try:
            return fetch(self._ring, self._at, 0 if self._fault else _WAIT_SECONDS)
        except Exception as error:  # whatever it is, the feed must not end in silence
            is_foreseen = isinstance(error, StocError)
            fault = f"Cannot read the plugin's changes. {error if is_foreseen else repr(error)}"
            if not (self._fault or self._is_stopped):
                log.error("%s", fault, exc_info=not is_foreseen, extra=event("held_up"))
            with self._changed:
                self._fault = fault
                self._changed.notify_all()
            return None
        finally:
            self._asking_since = None

    def _put(self, arrival: Arrival) -> bool:
        """Whether the page follows on."""
        page = arrival.page
        loss = loss_before(page, self._at)
        with self._changed:
            self._fault = loss and f"Changes may be lost: {loss}."
            self._at = behind(page, self._at)
            self._arrivals.append(arrival)
            self._bytes += len(page.record)
            self._count += page.end - page.first
            self.known_count = self._count + page.next - page.end
            self._changed.notify_all()
        return not loss

    def _pause(self, seconds: float) -> None:
        if self._hurried.wait(seconds):
            self._hurried.clear()
