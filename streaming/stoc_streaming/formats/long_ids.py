"""Edge ids as release 0.1 read them: it hashed an element id whose number has 19 digits.

A hash cannot be undone. So a graph that it saved, and that has no Neo4j to be read from again,
needs later changes to name their edges in the same way.
"""

import re
from collections.abc import Sequence

from stoc_core.graph.changes import DELETE_EDGE, LONG_ID, Capture, Change, hashed_id

_LONG_ID = re.compile(r"\d+:[0-9a-f-]{36}:(\d{19})")


def with_hashed_ids(changes: Sequence[Change | Capture], message: object) -> list[Change | Capture]:
    """The changes that were read from this message."""
    hashes = {int(found[1]): hashed_id(found[0]) for found in _LONG_ID.finditer(repr(message))}
    return [
        change._replace(id=hashes.get(change.id, change.id))
        if isinstance(change, Change) and change.op >= DELETE_EDGE and change.id >= LONG_ID
        else change
        for change in changes
    ]


def may_have_long_id(record: bytes) -> bool:
    return re.search(rb":[0-9]{19}", record) is not None
