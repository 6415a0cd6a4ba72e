"""The names that users have given to communities, as a state folder has them."""

from collections import defaultdict

from stoc_core.saving.codec import from_json
from stoc_core.saving.records import Renaming, SavedState
from stoc_streaming.checkpoint.journal import Journal


def read_names(
    saved: SavedState | None, journal: Journal, segment: int
) -> dict[str, dict[int, str]]:
    """By property and id: the checkpoint's, and those since. Some ids may have been retired."""
    names = defaultdict[str, dict[int, str]](dict)
    for output, level in saved.levels.items() if saved else ():
        names[output].update(level.names or ())
    for _, record in journal.read(segment):
        renaming = from_json(record, Renaming)
        if renaming.name is None:
            names[renaming.property].pop(renaming.community, None)
        else:
            names[renaming.property][renaming.community] = renaming.name
    return dict(names)
