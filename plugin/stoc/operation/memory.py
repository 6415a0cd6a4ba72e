"""Refuses work that cannot fit in memory, before the system ends the process for it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from stoc.operation.cgroups import cgroup_headroom
from stoc_core.errors import StocError
from stoc_core.runtime.progress import Progress

_RESERVE = 32 * 10**6
"""Work under way ends when less is free."""


class TooLargeError(StocError):
    """There is not enough memory."""


class Memory:
    """A `limit`, in bytes, is for the whole process, and replaces what the system says is free."""

    def __init__(self, limit: int | None, other_cure: str = "") -> None:
        self._limit, self._other_cure = limit, other_cure
        self._reserving = threading.Lock()
        self._reserved = 0

    def available(self) -> int:
        """For further work."""
        return max(self._free() - self._reserved, 0)

    def check(self, need: int, work: str) -> None:
        if need > (free := self.available()):
            raise TooLargeError(
                f"{work} needs about {_size(need)} of memory, and {_size(free)} are free. "
                f"{self._cure()}"
            )

    @contextmanager
    def reserve(self, need: int, work: str) -> Iterator[None]:
        """Like `check`, for work beside which other work may start."""
        with self._reserving:
            self.check(need, work)
            self._reserved += need
        try:
            yield
        finally:
            with self._reserving:
                self._reserved -= need

    def watching(self, progress: Progress) -> Progress:
        """Ends work whose size was not known in advance, or was underestimated."""

        def report(stage: str, done: int, total: int | None) -> None:
            if self._free() < _RESERVE:
                raise TooLargeError(
                    f"Memory ran out while {stage[0].lower()}{stage[1:]}. {self._cure()}"
                )
            progress(stage, done, total)

        return report

    def _free(self) -> int:
        if self._limit:
            return self._limit - int(psutil.Process().memory_info().rss)
        free, allowed = int(psutil.virtual_memory().available), cgroup_headroom()
        return free if allowed is None else min(free, allowed)

    def _cure(self) -> str:
        more = "Raise memory_limit" if self._limit else "Give the process more memory"
        cure = f"{more}, or select fewer nodes, relationships or attributes."
        return f"{cure} {self._other_cure}".rstrip()


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
