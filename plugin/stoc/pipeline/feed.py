"""Where the service stands in the stream of changes."""

import sys
from contextlib import suppress
from typing import NamedTuple

from stoc.ingest.numbering import Numbering
from stoc.operation.limits import LARGEST_BULK
from stoc_core.errors import ServerError
from stoc_core.storage.arrays import Tree
from stoc_cypher.capture import Position
from stoc_streaming.consumer import Batch, ChangeConsumer
from stoc_streaming.topics import Offsets, Survey

_RECORDS_A_POLL = 2000
_FETCH_SECONDS = 0.5


class Bookmark(NamedTuple):
    """A place that lies behind all that was committed, or announced, at some moment."""

    offsets: Offsets
    position: Position | None
    """The plugin's, since its latest changes may not be in the topic yet."""


class Feed:
    """Belongs to the thread that changes the graph. Others may read `lag`."""

    def __init__(self, consumer: ChangeConsumer, numbering: Numbering | None) -> None:
        self.consumer, self._numbering = consumer, numbering
        self.lag = 0
        self._applied = consumer.positions()

    def take(self, seconds: float, bulk: int, records: int = sys.maxsize) -> Batch:
        """At most so many records. A backlog of `bulk` changes or more comes at once."""
        batch = self.consumer.poll(seconds, min(records, _RECORDS_A_POLL))
        ahead = min(batch.record_count + self.consumer.lag(), records)
        if not batch.record_count or ahead * batch.change_count < bulk * batch.record_count:
            return batch
        with suppress(ServerError):  # the next poll raises it again
            while (left := ahead - batch.record_count) > 0 and batch.byte_count < LARGEST_BULK:
                batch.extend(more := self.consumer.poll(_FETCH_SECONDS, min(left, _RECORDS_A_POLL)))
                if not more.record_count:
                    break
        return batch

    def note_applied(self) -> bool:
        """All that the consumer has returned is in the graph. Returns whether that is news."""
        before, self._applied = self._applied, self.consumer.positions()
        self.measure_lag()
        return before != self._applied

    def save(self) -> Tree:
        """Only while all that the consumer has returned is in the graph."""
        topic_ids, offsets = self.consumer.place()
        partitions = [
            {"topic": part[0], "partition": part[1], "topic_id": topic_id, "offset": offsets[part]}
            for part, topic_id in topic_ids.items()
        ]
        return {
            "partitions": partitions,
            "plugin": self._numbering.save() if self._numbering else None,
            "has_read_streams": self.consumer.decoder.has_read_streams,
        }

    def rejoin(self, saved: Tree) -> bool:
        """Go back to the offsets that `save` gave, unless records are lost since."""
        self.consumer.decoder.has_read_streams = saved["has_read_streams"]
        parts = {(each["topic"], each["partition"]): each for each in saved["partitions"]}
        topic_ids = {part: each["topic_id"] for part, each in parts.items()}
        offsets = {part: each["offset"] for part, each in parts.items()}
        is_back = self.consumer.seek(Survey(topic_ids, offsets))
        self.note_applied()
        return is_back

    def short_of(self, offsets: Offsets) -> int:
        """How many offsets lie between us and these."""
        reached = self.consumer.positions()
        return sum(max(end - reached.get(part, -1), 0) for part, end in offsets.items())

    def measure_lag(self) -> None:
        self.consumer.check_topics()
        self.lag = self.consumer.lag(self._applied)

    def bookmark(self) -> Bookmark:
        position = self._numbering.target() if self._numbering else None
        return Bookmark(self.consumer.end_offsets(), position)

    def has_passed(self, bookmark: Bookmark) -> bool:
        if (
            self._numbering
            and bookmark.position
            and not self._numbering.has_reached(bookmark.position)
        ):
            return False
        return not self.short_of(bookmark.offsets)
