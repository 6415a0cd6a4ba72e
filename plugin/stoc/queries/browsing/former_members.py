"""Names a community that ended before it was ever shown, by the members that it had."""

from bisect import bisect_left

import numpy as np

from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import strings_of_runs
from stoc_streaming.events.journal import EventJournal
from stoc_streaming.events.segment import MOVE

_NAMED_MEMBERS = 2
_MOST_ROWS = 20_000
"""Of one batch. A larger one may leave a community without a name."""


def former_members(journal: EventJournal, version: int, ids: list[int]) -> dict[int, list[str]]:
    """The keys of a few of the nodes that left each of these communities in this version."""
    for segment in list(journal.segments):
        rows = range(segment.first_event, len(segment))
        first, end = (
            bisect_left(rows, at, key=segment.version_at) for at in (version, version + 1)
        )
        if first < end:
            told = segment.read(rows[first], rows[first] + min(end - first, _MOST_ROWS))
            left = np.where(told.fields["kind"] == MOVE, told.fields["other"], NONE)
            found = {each: np.flatnonzero(left == each)[:_NAMED_MEMBERS] for each in ids}
            return {
                each: strings_of_runs(told.take(places).keys).to_pylist()
                for each, places in found.items()
                if len(places)
            }
    return {}


def name_of(captions: list[str], size: int) -> str:
    listed, rest = ", ".join(sorted(captions)), size - len(captions)
    return f"{listed} and {rest:,} more" if rest > 0 else listed
