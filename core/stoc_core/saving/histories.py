"""A level's history, whole or from some version on."""

from typing import Any

import numpy as np
from msgspec import UNSET
from numpy.typing import NDArray

from stoc_core.communities.history import EVENT, OUTGROWN, EventLog, Events
from stoc_core.saving.records import SavedCrossings, SavedHistory

_COLUMNS = [name for name in EVENT.names or () if name != "carrier"]


def save_history(history: EventLog, since: int = 0) -> SavedHistory:
    """A copy of what has happened after this version."""
    events = history.since(since)
    is_crossing = events["kind"] >= OUTGROWN
    saved = SavedHistory(
        history.version,
        history.first_version,
        history.forgotten_version,
        [each for each in history.breaks if each[1] > since],
        _columns(events[~is_crossing]),
        outgrown=UNSET if since or history.outgrown is None else list(history.outgrown),
    )
    if len(crossings := events[is_crossing]):
        saved.crossings = SavedCrossings(_columns(crossings), crossings["carrier"].tolist())
    return saved


def extend_history(history: EventLog, saved: SavedHistory) -> None:
    history.version, history.first_version = saved.version, saved.first_version
    history.forgotten_version = max(history.forgotten_version, saved.forgotten_version)
    for last, resumed in saved.breaks:
        history.note_break(last, resumed)
    events = _events(saved.events)
    if saved.crossings is not UNSET:
        crossings = _events(saved.crossings.events)
        crossings["carrier"] = np.fromiter(saved.crossings.carriers, object, len(crossings))
        events = np.concatenate([crossings, events])
        events = events[np.argsort(events["version"], kind="stable")]
    if len(events):
        history.append(events)
    if saved.outgrown is not UNSET:
        history.outgrown = set(saved.outgrown)


def _columns(events: Events) -> dict[str, NDArray[Any]]:
    return {name: events[name].copy() for name in _COLUMNS if len(events)}


def _events(columns: dict[str, NDArray[Any]]) -> Events:
    events = np.zeros(len(columns.get("kind", ())), EVENT)
    for name in _COLUMNS if columns else ():
        events[name] = columns[name]
    return events
