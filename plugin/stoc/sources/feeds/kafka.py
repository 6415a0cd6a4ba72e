"""Kafka's topics as a feed. Bad records are set aside, and lost ones are noticed."""

import sys
from contextlib import suppress
from functools import partial

from stoc.ingest.numbering import ChangesLostError
from stoc.operation.health import Health
from stoc.operation.limits import LARGEST_BULK
from stoc.sources.feeds.contract import Bookmark, Delivery, Feed, FeedStatus
from stoc.sources.feeds.plugin import PluginNumbering
from stoc_core.errors import ServerError
from stoc_core.saving.codec import from_tree
from stoc_core.saving.records import FeedPosition, PartitionPosition, PluginPosition
from stoc_streaming.consumer import ChangeConsumer, Fetched, Rejected
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.topics import Offsets, Survey

_RECORDS_A_POLL = 2000
_FETCH_SECONDS = 0.5
_MOST_WARNINGS = 10
"""For the bad messages of one batch."""
_TOPIC_LOSS = "a topic expired, was remade or gained partitions"


class KafkaFeed(Feed):
    """Beside Neo4j it also follows the `numbering` of the plugin's changes."""

    name = "kafka"

    def __init__(
        self,
        consumer: ChangeConsumer,
        dead_letters: DeadLetters,
        numbering: PluginNumbering | None,
        health: Health,
    ) -> None:
        self._consumer, self._dead_letters = consumer, dead_letters
        self._numbering, self._health = numbering, health
        self._lag = self._rejected = 0
        self._applied = consumer.positions()

    def poll(self, seconds: float, bulk: int, most: int = sys.maxsize) -> Delivery:
        batch = self._gather(seconds, bulk, most)
        self._set_aside(batch.rejected)
        changes = batch.changes
        # The plugin sends to one partition, however many there are.
        ordered = self._consumer.ordered or changes.captured_count == len(changes)
        try:
            if self._numbering:
                changes = self._health.persist(partial(self._numbering.unseen, changes))
        except ChangesLostError as cause:
            return Delivery(loss=str(cause))
        return Delivery(changes, ordered, _TOPIC_LOSS if batch.gap else None)

    def note_applied(self) -> bool:
        before, self._applied = self._applied, self.offsets()
        self.measure_lag()
        return before != self._applied

    def bookmark(self) -> Bookmark:
        # The plugin's latest changes may not be in the topic yet.
        numbering = self._numbering
        target, ends = numbering.target() if numbering else None, self.offsets(at_end=True)

        def is_passed() -> bool:
            if numbering and target and not numbering.has_reached(target):
                return False
            reached = self.offsets()
            return all(reached.get(part, -1) >= end for part, end in ends.items())

        return Bookmark(is_passed, target.problem if target else None)

    def start_over(self) -> None:
        if self._numbering:
            self._numbering.check(self._numbering.start_over())

    def save(self) -> FeedPosition:
        topic_ids, offsets = self._consumer.place()
        return FeedPosition(
            [PartitionPosition(*part, topic_ids[part], offsets[part]) for part in topic_ids],
            from_tree(self._numbering.save(), PluginPosition) if self._numbering else None,
            self._consumer.decoder.has_read_streams,
        )

    def resume(self, saved: FeedPosition) -> str | None:
        if self._numbering and saved.plugin and not self._numbering.resume(saved.plugin):
            return "Neo4j was restarted, and may not have sent every change"
        self._consumer.decoder.has_read_streams = saved.has_read_streams
        topic_ids = {(each.topic, each.partition): each.topic_id for each in saved.partitions}
        offsets = {(each.topic, each.partition): each.offset for each in saved.partitions}
        is_back = self._consumer.seek(Survey(topic_ids, offsets))
        self.note_applied()
        return None if is_back else _TOPIC_LOSS

    def offsets(self, *, at_end: bool = False) -> Offsets:
        return self._consumer.end_offsets() if at_end else self._consumer.positions()

    def obstacle(self) -> str | None:
        return self._numbering.obstacle() if self._numbering else None

    def measure_lag(self) -> None:
        self._consumer.check_topics()
        self._lag = self._consumer.lag(self._applied)

    def status(self) -> FeedStatus:
        problem, warnings = self._consumer.problem, self._dead_letters.problems
        return FeedStatus(self._lag, self._rejected, problem, warnings)

    def _gather(self, seconds: float, bulk: int, most: int) -> Fetched:
        consumer = self._consumer
        batch = consumer.poll(seconds, min(most, _RECORDS_A_POLL))
        ahead = min(batch.record_count + consumer.lag(), most)
        if not batch.record_count or ahead * batch.change_count < bulk * batch.record_count:
            return batch
        with suppress(ServerError):  # the next poll raises it again
            while (left := ahead - batch.record_count) > 0 and batch.byte_count < LARGEST_BULK:
                batch.extend(more := consumer.poll(_FETCH_SECONDS, min(left, _RECORDS_A_POLL)))
                if not more.record_count:
                    break
        return batch

    def _set_aside(self, rejected: list[Rejected]) -> None:
        self._dead_letters.put(rejected)
        self._rejected += len(rejected)
        for topic, partition, offset, reason, *_ in rejected[:_MOST_WARNINGS]:
            warning = f"Skipped offset {offset} of {topic}, partition {partition}: {reason}"
            self._health.warn(warning, "rejected", topic=topic, partition=partition, offset=offset)
        if (more := len(rejected) - _MOST_WARNINGS) > 0:
            self._health.warn(f"Skipped {more:,} more messages. See the dead letters.", "rejected")
