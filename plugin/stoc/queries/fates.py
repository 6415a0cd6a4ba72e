"""What became of a community id."""

from typing import Literal, NamedTuple

import numpy as np

from stoc_core.communities.history import KINDS, Events
from stoc_core.communities.ids import PublishedPartition
from stoc_core.storage.arrays import NONE

Outcome = Literal["current", "merged", "ended", "unknown", "unused"]

_ENDINGS = KINDS.index("death"), KINDS.index("merge")
_LONGEST_CHAIN = 50


def endings_of(level: PublishedPartition, ids: list[int]) -> Events:
    """The deaths and merges by which these ids were retired. A copy."""
    events = level.history.since(0)
    events = events[np.isin(events["community"], ids)]
    return events[np.isin(events["kind"], _ENDINGS)]


class Fate(NamedTuple):
    outcome: Outcome
    endings: Events
    """Its own, then that of the community which it merged into, and so on. A copy."""
    successor: int | None
    """The current community at the end of those merges."""

    @staticmethod
    def of(level: PublishedPartition, community: int) -> "Fate":
        events = level.history.since(0)
        if not 0 <= community < level.next_id:
            return Fate("unused", events[:0].copy(), None)
        ended = np.where(np.isin(events["kind"], _ENDINGS), events["community"], NONE)
        rows: list[int] = []
        while community != NONE and len(rows) < _LONGEST_CHAIN:
            if level.groups_with_ids([community])[0] != NONE:
                return Fate("merged" if rows else "current", events[rows], community)
            if not len(found := np.flatnonzero(ended == community)):
                break
            rows.append(int(found[-1]))
            community = int(events["other"][rows[-1]])
        if not rows:
            return Fate("unknown", events[rows], None)
        return Fate("ended" if events["other"][rows[0]] == NONE else "merged", events[rows], None)

    @property
    def in_words(self) -> str:
        """For an id that no community has."""
        if self.outcome == "unused":
            return "That id has never been given out."
        if self.outcome == "unknown":
            return (
                "It ended before the history begins, or never reached min_size. "
                "Ask for the community of one of its members."
            )
        if self.outcome == "ended":
            return "It has ended: its members left, or were too few. Ask for its history."
        into = int(self.endings["other"][0])
        if self.successor is None:
            return f"It merged into community {into}, which has ended too. Ask for its history."
        later = "" if self.successor == into else f", which is now part of {self.successor}"
        return f"It merged into community {into}{later}."
