"""Kafka's topics as a feed. Bad records are set aside, and lost ones are noticed."""

import sys
import time
from contextlib import suppress
from functools import partial

from stoc.ingest.numbering import ChangesLostError
from stoc.operation.health import Health
from stoc.operation.limits import LARGEST_BULK
from stoc.sources.feeds.age import Age
from stoc.sources.feeds.contract import Bookmark, Delivery, Feed, FeedStatus
from stoc.sources.feeds.plugin import PluginNumbering
from stoc.sources.feeds.rejections import Rejections
from stoc_core.errors import ServerError
from stoc_core.saving.codec import from_tree
from stoc_core.saving.records import FeedPosition, PartitionPosition, PluginPosition, SavedPosition
from stoc_streaming.consumer import ChangeConsumer, Fetched
from stoc_streaming.dead_letters import DeadLetters
from stoc_streaming.topics import Offsets, Survey

_RECORDS_A_POLL = 2000
_FETCH_SECONDS = 0.5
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
        self._consumer, self._rejections = consumer, Rejections(dead_letters, health)
        self._numbering, self._health = numbering, health
        self._lag, self._age = 0, Age()
        self._applied = consumer.positions()

    def poll(self, seconds: float, bulk: int, most: int = sys.maxsize) -> Delivery:
        batch = self._gather(seconds, bulk, most)
        self._rejections.set_aside(batch.rejected)
        changes = batch.changes
        # The plugin sends to one partition, however many there are.
        ordered = self._consumer.ordered or changes.captured_count == len(changes)
        try:
            if self._numbering:
                changes = self._health.persist(partial(self._numbering.unseen, changes))
        except ChangesLostError as cause:
            return Delivery(loss=str(cause))
        if batch.gap:
            return Delivery(changes, ordered, _TOPIC_LOSS)
        if not (self._consumer.lag() or self._consumer.problem):
            # An empty topic says nothing of what the plugin holds back. Its heartbeats do.
            heard_at = self._numbering.heard_at if self._numbering else None
            self._age.note_complete(heard_at or time.monotonic())
        return Delivery(changes, ordered)

    def note_applied(self) -> bool:
        before, self._applied = self._applied, self.offsets()
        self._age.note_applied()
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
        began = time.monotonic()
        if numbering := self._numbering:
            if numbering.has_plugin:  # what is left of an earlier stream would count as a loss
                self._consumer.skip_to_end()
            numbering.check(numbering.start_over())
            self._age.note_complete(began)

    def save(self) -> FeedPosition:
        topic_ids, offsets = self._consumer.place()
        return FeedPosition(
            [PartitionPosition(*part, topic_ids[part], offsets[part]) for part in topic_ids],
            from_tree(self._numbering.save(), PluginPosition) if self._numbering else None,
            self._consumer.decoder.has_read_streams,
        )

    def resume(self, saved: SavedPosition) -> str | None:
        if not isinstance(saved, FeedPosition):
            return super().resume(saved)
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
        rejected, warnings = self._rejections.count, self._rejections.warnings
        return FeedStatus(self._lag, rejected, self._consumer.problem, warnings, self._age.seconds)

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
