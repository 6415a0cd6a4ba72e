"""What became of communities: births, splits, merges and deaths, derived from flows of nodes.

A new community split from another if at least half of its members, and at least two, come from
that one. A retired one merged into another if as many of its members went there. All other new
and retired ones were born and died.

Under `max_degree` there are also crossings: a carrier has outgrown the limit, or is restored.
"""

from bisect import bisect_right
from collections.abc import Sequence
from time import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown

OF_COMMUNITIES, CROSSINGS = ("birth", "split", "death", "merge"), ("outgrown", "restored")
KINDS = *OF_COMMUNITIES, *CROSSINGS
_BIRTH, _SPLIT, _DEATH, _MERGE, OUTGROWN, RESTORED = range(6)

MOST_EVENTS = 100_000
"""A history that outgrows this keeps the later half."""

_MOST_BREAKS = 100

Events = NDArray[Any]
EVENT = np.dtype(
    [
        ("kind", np.uint8),
        ("community", np.int64),  # the new or the retired one, or a carrier's ring
        ("size", np.int32),
        ("other", np.int64),  # what it split from or merged into, or NONE
        ("other_size", np.int32),  # after the event
        ("version", np.int64),
        ("time", np.float64),
        ("carrier", object),  # only of a crossing, a `CarrierName`
    ],
    align=True,
)
NO_EVENTS: Events = np.zeros(0, EVENT)

CarrierName = tuple[str, str | None]
"""Its key, and its partition, since each has its own copy of a shared carrier."""


class CommunityTable(NamedTuple):
    """Communities that have a label, by rising id."""

    ids: Longs
    sizes: Ints
    versions: Longs

    def of(self, ids: Longs, column: NDArray[Any], absent: int) -> NDArray[Any]:
        """The entries of one of our columns for these ids."""
        if not len(self.ids):
            return np.full(len(ids), absent, np.int64)
        places = self.ids[:-1].searchsorted(ids)
        return np.where((self.ids[places] == ids) & (ids != NONE), column[places], np.int64(absent))

    def sizes_of(self, ids: Longs) -> Longs:
        """0 for an id that is not in the table."""
        return self.of(ids, self.sizes, 0)


class Flows(NamedTuple):
    """How many nodes go from an old id to a new one, largest flow first."""

    sources: Longs
    targets: Longs
    counts: Longs


def events_between(before: CommunityTable, after: CommunityTable, flows: Flows) -> Events:
    """The tables need only hold the communities that a change touches."""
    is_new, is_retired = before.sizes_of(after.ids) == 0, after.sizes_of(before.ids) == 0
    if not is_new.any() and not is_retired.any():
        return NO_EVENTS
    telling = (before.sizes_of(flows.sources) > 0) & (after.sizes_of(flows.targets) > 0)
    sources, targets, counts = (column[telling & (flows.counts > 1)] for column in flows)
    events = np.concatenate(
        [
            _events(after, is_new, Flows(targets, sources, counts), _BIRTH, _SPLIT),
            _events(before, is_retired, Flows(sources, targets, counts), _DEATH, _MERGE),
        ]
    )
    events["other_size"] = after.sizes_of(events["other"])
    return events


def crossings_of(kind: int, carriers: Sequence[CarrierName]) -> Events:
    """As yet without a ring."""
    events = np.zeros(len(carriers), EVENT)
    events["kind"], events["community"], events["other"] = kind, NONE, NONE
    events["carrier"] = np.fromiter(carriers, object, len(carriers))
    return events


def retired_by(events: Events) -> Longs:
    """The ids that end with these events."""
    retired: Longs = events["community"][np.isin(events["kind"], (_DEATH, _MERGE))]
    return retired


def _events(table: CommunityTable, chosen: Bools, flows: Flows, alone: int, paired: int) -> Events:
    """An event for each chosen community, paired with the target of its main flow if any."""
    main = np.flatnonzero(2 * flows.counts >= table.sizes_of(flows.sources))
    ids, firsts = np.unique(flows.sources[main], return_index=True)
    others = np.full(len(table.ids), NONE, np.int64)
    others[np.searchsorted(table.ids, ids)] = flows.targets[main[firsts]]
    events = np.zeros(int(chosen.sum()), EVENT)
    events["community"], events["size"] = table.ids[chosen], table.sizes[chosen]
    events["other"] = others[chosen]
    events["kind"] = np.where(others[chosen] == NONE, alone, paired)
    return events


class EventLog:
    """The latest events of one level, oldest first. The first partition has none."""

    def __init__(self) -> None:
        self.version = 0
        """Of the latest change."""
        self.first_version = 0
        self.forgotten_version = 0
        """Of the latest event that is no longer kept."""
        self._events = NO_EVENTS
        self._count = 0
        self._overflow = NO_EVENTS
        """All events of the latest version, if they were too many to be kept."""
        self.breaks: list[tuple[int, int]] = []
        """Between these two versions lay a restart, and what a crash may have taken with it."""
        self.outgrown: set[CarrierName] | None = None
        """The carriers above `max_degree`, as of the latest event. None if that is not known."""

    @property
    def least_next_version(self) -> int:
        return max([self.version + 1, *(end for _, end in self.breaks[-1:])])

    def note_break(self, last: int, resumed: int) -> None:
        """The versions between these may have been shown, but nothing is known of them."""
        self.breaks = [*(each for each in self.breaks if each[0] != last), (last, resumed)]
        if len(self.breaks) > _MOST_BREAKS:
            self.forgotten_version = max(self.forgotten_version, self.breaks.pop(0)[1])

    def record(self, version: int, events: Events) -> None:
        if not self.version:
            self.first_version, events = version, NO_EVENTS
        self.version, self._overflow = version, NO_EVENTS
        if len(events):
            events = events.copy()
            events["version"], events["time"] = version, time()
            self.append(events)
            if self.forgotten_version == version:
                self._overflow = events

    def append(self, events: Events) -> None:
        if self.outgrown is not None:
            crossings = events[events["kind"] >= OUTGROWN]
            for kind, carrier in zip(crossings["kind"], crossings["carrier"], strict=True):
                (self.outgrown.add if kind == OUTGROWN else self.outgrown.discard)(carrier)
        start, end = self._count, self._count + len(events)
        self._events = grown(self._events, end)
        self._events[start:end] = events
        self._count = end
        if end > MOST_EVENTS:
            self._count = MOST_EVENTS // 2
            self.forgotten_version = int(self._events["version"][end - self._count - 1])
            self._events = self._events[end - self._count : end].copy()

    def reaches(self, version: int) -> bool:
        """Whether all events after this version are kept. 0 stands for the beginning."""
        if any(last < version < resumed for last, resumed in self.breaks):
            return False
        return self.forgotten_version <= version and not 0 < version < self.first_version

    def since(self, version: int, community: int | None = None) -> Events:
        """The later events that are kept; only those that name this community, if given."""
        events = self._events[: self._count]
        events = events[bisect_right(events["version"], version) :]
        if community is None:
            return events
        return events.compress((events["community"] == community) | (events["other"] == community))

    def news_since(self, version: int) -> Events:
        """Like `since`, but the latest version is whole, however many events it has."""
        is_cut = len(self._overflow) and version < self.version
        return self._overflow if is_cut else self.since(version)

    def retired_since(self, version: int) -> Longs:
        return np.sort(retired_by(self.since(version)))
