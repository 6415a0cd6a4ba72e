"""A level's history, whole or from some version on."""

import numpy as np

from stoc_core.communities.history import EVENT, EventLog
from stoc_core.saving.records import SavedHistory

_COLUMNS = EVENT.names or ()


def save_history(history: EventLog, since: int = 0) -> SavedHistory:
    """A copy of what has happened after this version."""
    events = history.since(since)
    return SavedHistory(
        history.version,
        history.first_version,
        history.forgotten_version,
        [each for each in history.breaks if each[1] > since],
        {name: events[name].copy() for name in _COLUMNS if len(events)},
    )


def extend_history(history: EventLog, saved: SavedHistory) -> None:
    history.version, history.first_version = saved.version, saved.first_version
    history.forgotten_version = max(history.forgotten_version, saved.forgotten_version)
    for last, resumed in saved.breaks:
        history.note_break(last, resumed)
    if saved.events:
        events = np.zeros(len(saved.events["kind"]), EVENT)
        for name in _COLUMNS:
            events[name] = saved.events[name]
        history.append(events)
