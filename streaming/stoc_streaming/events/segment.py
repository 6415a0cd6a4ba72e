"""A stretch of one level's events: a reset, all labels at that moment, and what happened next."""

from bisect import bisect_right
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from stoc_core.communities import history
from stoc_core.storage.arrays import NONE, Longs
from stoc_core.storage.runs import Runs
from stoc_streaming.events.tables import KEY_FIELDS, Rows, Table

KINDS = *history.KINDS, "move", "label", "reset", "mark"
"""A mark tells nothing but its version, so that every version has a row."""
MOVE, LABEL, RESET, MARK = range(len(history.KINDS), len(KINDS))

EVENT = np.dtype(
    [
        ("number", "<i8"),
        ("version", "<i8"),
        ("time", "<f8"),
        ("id", "<i8"),  # where a node goes, or the community that the event is about
        ("other", "<i8"),  # where it comes from, or what that split from or merged into
        ("size", "<i4"),
        ("other_size", "<i4"),
        ("kind", "u1"),
        ("is_last", "?"),  # of its version
        *KEY_FIELDS,
    ]
)
_LABEL = np.dtype([("id", "<i8"), *KEY_FIELDS])


class Reset(NamedTuple):
    number: int
    version: int
    time: float
    label_count: int
    follows: int
    """The last number of the segment before, or NONE."""
    is_announced: bool
    """Whether it is published even to those who have followed all events."""


class Segment:
    """Its rows are the reset, a label for each labelled node, and then the events.

    The labels are stored apart, since they need little room. The reset is the events' first row.
    """

    def __init__(self, stem: Path | None) -> None:
        self._labels = Table(_LABEL, stem and stem.with_suffix(".labels"))
        self._events = Table(EVENT, stem and stem.with_suffix(".events"))
        self.reset: Reset
        self.successor: Segment | None = None

    def __len__(self) -> int:
        return self._labels.count + self._events.count

    @property
    def first_event(self) -> int:
        return self._labels.count + 1

    @property
    def event_count(self) -> int:
        return self._events.count - 1

    def begin(self, reset: Reset, ids: Longs, keys: Runs, save: Callable[[Self], None]) -> None:
        labels, first = Rows(np.zeros(len(ids), _LABEL), keys), Rows.blank(1, EVENT)
        labels.fields["id"] = ids
        head = first.fields
        head["number"], head["version"], head["time"], head["size"] = reset[:4]
        head["other"], head["id"] = reset.follows, reset.is_announced
        head["kind"], head["is_last"] = RESET, True
        self.reset = reset
        self._labels.append(labels)
        self._labels.reveal(labels)
        self.append(first, save)

    def load(self) -> bool:
        """Whether the files hold a segment. It ends with the last version that is whole."""
        self._labels.load()
        self._events.load()
        count = self._events.count
        while count and not self._events.fields(count - 1, count)["is_last"][0]:
            count -= 1
        if not count:
            return False
        self._events.truncate(count)
        head = self._events.fields(0, 1)[0]
        fields = "number", "version", "time", "size", "other", "id"
        self.reset = Reset(*(head[name].item() for name in fields))
        return self._labels.count == self.reset.label_count

    def append(self, events: Rows, save: Callable[[Self], None]) -> None:
        """They are saved before anyone can read them."""
        self._events.append(events)
        save(self)
        self._events.reveal(events)

    def flush(self) -> None:
        self._labels.flush()
        self._events.flush()

    def delete(self) -> None:
        self._events.delete()
        self._labels.delete()

    def number_at(self, row: int) -> int:
        return self.reset.number + row if row < self.first_event else self._field("number", row)

    def version_at(self, row: int) -> int:
        return self.reset.version if row < self.first_event else self._field("version", row)

    def row_after(self, value: int, value_at: Callable[[int], int]) -> int | None:
        """Behind the last row with this number or version, if there is one."""
        row = bisect_right(range(len(self)), value, key=value_at)
        return row if row and value_at(row - 1) == value else None

    def read(self, start: int, stop: int) -> Rows:
        count, parts = self._labels.count, []
        if start == 0 < stop:
            parts.append(self._events.read(0, 1))
        if (first := max(start, 1)) < (last := min(stop, count + 1)):
            parts.append(self._as_events(self._labels.read(first - 1, last - 1), first))
        if (first := max(start, count + 1)) < stop:
            parts.append(self._events.read(first - count, stop - count))
        return Rows.joined(parts or [Rows.blank(0, EVENT)])

    def rows_of(self, key: Runs) -> list[int]:
        """Those that have this one key."""
        labels = [row + 1 for row in self._labels.places_of(key)]
        return labels + [row + self._labels.count for row in self._events.places_of(key) if row]

    def _field(self, name: str, row: int) -> int:
        row -= self._labels.count
        return int(self._events.fields(row, row + 1)[name][0])

    def _as_events(self, labels: Rows, first_row: int) -> Rows:
        fields, reset = np.zeros(len(labels.fields), EVENT), self.reset
        fields["number"] = reset.number + first_row + np.arange(len(fields))
        fields["version"], fields["time"], fields["kind"] = reset.version, reset.time, LABEL
        fields["id"], fields["other"] = labels.fields["id"], NONE
        return Rows(fields, labels.keys)
