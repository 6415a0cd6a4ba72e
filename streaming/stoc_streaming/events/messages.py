"""Events as JSON, the same over HTTP and in Kafka."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from stoc_core.communities.history import OUTGROWN
from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import strings_of_runs
from stoc_streaming.events.journal import EventJournal
from stoc_streaming.events.segment import KINDS, LABEL, MARK, MOVE, RESET
from stoc_streaming.events.tables import Rows

Message = dict[str, Any]

_FIELDS = "kind", "number", "version", "time", "id", "other", "size", "other_size"


def messages_of(journal: EventJournal, rows: Rows) -> Iterator[Message]:
    columns = [rows.fields[name].tolist() for name in _FIELDS]
    for key, kind, number, version, time, *about in zip(
        strings_of_runs(rows.keys).to_pylist(), *columns, strict=True
    ):
        if kind != MARK:
            yield {
                "kind": KINDS[kind],
                "labeling": journal.labeling,
                "level": journal.level,
                "number": number,
                "version": version,
                "time": time_text(time),
                **_particulars(kind, key, *about),
            }


def id_or_none(community: int) -> int | None:
    return None if community == NONE else community


@lru_cache(maxsize=16)
def time_text(time: float) -> str:
    """The events of a batch share their time."""
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _particulars(kind: int, key: str, id: int, other: int, size: int, other_size: int) -> Message:
    if kind in (MOVE, LABEL):
        return {"node": key, "fromId": id_or_none(other), "toId": id_or_none(id)}
    if kind == RESET:
        return {"labelCount": size}
    fields: Message = {"communityId": id_or_none(id), "size": size}
    if kind >= OUTGROWN:
        carrier, partition = json.loads(key)
        return fields | {"carrier": carrier, "partition": partition}
    return fields | {
        "otherId": id_or_none(other),
        "otherSize": None if other == NONE else other_size,
    }
