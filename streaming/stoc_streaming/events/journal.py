"""The latest events of one level of a labeling, and the cursors that say where a reader is."""

import hashlib
import re
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stoc_core.errors import InputError
from stoc_core.storage.arrays import NONE, Longs
from stoc_core.storage.runs import Runs
from stoc_streaming.events.segment import Reset, Segment
from stoc_streaming.events.tables import Rows

MOST_SEGMENTS = 4
"""Each has all labels, so many resets shorten the journal instead of filling the disk."""

NAME_PATTERN = "[0-9a-f]" * 12
"""Of a journal, and of its folder."""

_SINCE = re.compile(rf"([0-9]{{1,19}})(?:-({NAME_PATTERN}))?")

Write = Callable[[Callable[[], None]], object]
"""Does some writing, and deals with its failure."""


class Place(NamedTuple):
    """Before a row."""

    segment: Segment
    row: int

    @property
    def number(self) -> int:
        """Of the row before. The one below a reset's is left free for this."""
        return self.segment.number_at(self.row - 1)

    @property
    def is_end(self) -> bool:
        return self.row == len(self.segment) and not self.segment.successor

    @property
    def version(self) -> int:
        """The latest whose events all lie before. Among the labels of a reset, 0."""
        segment, row = self
        if row < segment.first_event:
            return 0
        if row < len(segment):
            row = bisect_left(range(row), segment.version_at(row), key=segment.version_at)
        return segment.version_at(row - 1)

    def onward(self, *, with_resets: bool = False) -> "Place":
        """From the end of a segment into the next, past labels that would tell nothing new."""
        segment, row = self
        while (successor := segment.successor) and row == len(segment):
            is_wanted = with_resets and successor.reset.is_announced
            segment, row = successor, 0 if is_wanted else successor.first_event
        return Place(segment, row)

    def read(self, limit: int, *, with_resets: bool = False) -> tuple[Rows, "Place"]:
        """Some of the next rows, and the place behind them."""
        segment, row = self.onward(with_resets=with_resets)
        stop = min(row + limit, len(segment))
        return segment.read(row, stop), Place(segment, stop).onward(with_resets=with_resets)

    def remaining(self, *, with_resets: bool = False) -> Iterator[tuple[Segment, range]]:
        place = self
        while not (place := place.onward(with_resets=with_resets)).is_end:
            rows = range(place.row, len(place.segment))
            yield place.segment, rows
            place = Place(place.segment, rows.stop)


class EventJournal:
    """One thread writes, and any may read. Without a folder, it is in memory.

    Numbers rise. At each start and each reset they jump to the time in microseconds, so that one
    which was lost in a crash, or given by a service that stood in, is never found here.
    """

    def __init__(
        self,
        labeling: str,
        level: int,
        kept: int,
        folder: Path | None = None,
        write: Write = lambda _: None,
    ) -> None:
        self.labeling, self.level, self._kept = labeling, level, kept
        self.name = hashlib.sha256(f"{level} {labeling}".encode()).hexdigest()[:12]
        self._folder, self._write = folder and folder / self.name, write
        self.segments: tuple[Segment, ...] = ()
        self._unsaved: dict[Segment, None] = {}
        self.version = self.last_number = 0
        self._least_number = _now()

    @property
    def is_due_for_reset(self) -> bool:
        return self.segments[-1].event_count >= self._kept

    def load(self) -> None:
        """Take the latest segments that follow on each other, and delete all else."""
        stems = {path.with_suffix("") for path in self._folder.glob("*")} if self._folder else ()
        for stem in sorted(stems, reverse=True):
            segment, later = Segment(stem), self.segments[0] if self.segments else None
            with suppress(OSError):
                if segment.load() and (not later or later.reset.follows == _end_of(segment).number):
                    segment.successor, self.segments = later, (segment, *self.segments)
                    continue
            segment.delete()
        if self.segments:
            self.version, self.last_number = self.end().version, self.end().number

    def append(self, events: Rows, version: int) -> None:
        """All that this version has brought."""
        fields, first = events.fields, max(self.last_number + 1, self._least_number)
        fields["number"] = np.arange(first, first + len(fields))
        fields["version"], fields["time"], fields["is_last"][-1] = version, time.time(), True
        self.segments[-1].append(events, self._save)
        self.version, self.last_number = version, first + len(fields) - 1

    def reset(
        self, ids: Longs, keys: Runs, version: int, *, follows_on: bool, is_announced: bool
    ) -> None:
        """Begin a segment with all labels. Unless it `follows_on`, every cursor expires."""
        earlier = self.segments if follows_on else ()
        number, follows = max(self.last_number + 2, _now()), self.last_number if earlier else NONE
        reset = Reset(number, version, time.time(), len(ids), follows, is_announced)
        segment = Segment(self._folder and self._folder / str(number))
        segment.begin(reset, ids, keys, self._save)
        kept = [*earlier, segment][-MOST_SEGMENTS:]
        while sum(each.event_count for each in kept[1:]) >= self._kept:
            del kept[0]
        dropped, self.segments = set(self.segments) - set(kept), tuple(kept)
        if earlier:
            earlier[-1].successor = segment
        self.version, self.last_number = version, number + len(ids)
        for each in dropped:
            self._unsaved.pop(each, None)
            each.delete()

    def save(self) -> None:
        """Write what the disk has refused so far."""
        if self._unsaved:
            self._write(self._flush)

    def beginning(self) -> Place:
        return Place(self.segments[0], 0)

    def latest_reset(self) -> Place:
        return Place(self.segments[-1], 0)

    def end(self) -> Place:
        return _end_of(self.segments[-1])

    def cursor(self, number: int) -> str:
        """It goes on behind the event of this number."""
        return f"{number}-{self.name}"

    def parse(self, since: int | str) -> tuple[int, bool]:
        """The number in a version or a cursor, and whether it is a cursor."""
        if not (parts := _SINCE.fullmatch(str(since))):
            raise InputError(
                f"since is {since!r}. Give the cursor or the version of an earlier answer, "
                "or 0 for all labels."
            )
        if parts[2] not in (None, self.name):
            raise InputError(
                f"The cursor {since} is not one of level {self.level} of {self.labeling!r}. "
                "Ask for the labeling and the level that it came from."
            )
        return int(parts[1]), bool(parts[2])

    def after_number(self, number: int) -> Place | None:
        for segment in self.segments:
            if number == segment.reset.number - 1:
                return Place(segment, 0)
            if row := segment.row_after(number, segment.number_at):
                return Place(segment, row)
        return None

    def after_version(self, version: int) -> Place | None:
        for segment in reversed(self.segments):
            if row := segment.row_after(version, segment.version_at):
                return Place(segment, row)
        return None

    def _save(self, segment: Segment) -> None:
        if self._folder:
            self._unsaved[segment] = None
            self.save()

    def _flush(self) -> None:
        for segment in list(self._unsaved):
            segment.flush()
            del self._unsaved[segment]


def _end_of(segment: Segment) -> Place:
    return Place(segment, len(segment))


def _now() -> int:
    return time.time_ns() // 1000
