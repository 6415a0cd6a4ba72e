"""Asks after the source and the sender, whose absence would not show while no message comes."""

import time

from stoc.sources.contract import Source
from stoc.sources.feeds.contract import Feed

SECONDS = 5.0
_SECONDS_IN_TROUBLE = 0.5


class Probe:
    """Belongs to the thread that changes the graph. Others may read `problem`."""

    def __init__(self, source: Source, feed: Feed) -> None:
        self._source, self._feed = source, feed
        self._next = time.monotonic() + SECONDS
        self.problem: str | None = None
        """Why committed changes do not reach us."""
        self.is_source_silent = False
        """Whether the source announces no changes, so that no feed can vouch for the graph."""
        self._loss: str | None = None

    def take_loss(self) -> str | None:
        """Why the source has to be read again, if it has to."""
        loss, self._loss = self._loss, None
        return loss

    def ask_if_due(self) -> None:
        if time.monotonic() >= self._next:
            self.ask()

    def ask(self) -> None:
        problem, loss = self._source.ping()
        self._loss, self.is_source_silent = loss or self._loss, problem is not None
        self.problem = problem or self._feed.obstacle()
        self._next = time.monotonic() + (_SECONDS_IN_TROUBLE if self.problem else SECONDS)
