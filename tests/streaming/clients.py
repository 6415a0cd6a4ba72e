"""Kafka clients for tests, and waiting on them."""

import json
import time
from contextlib import closing
from dataclasses import dataclass, field

from kafka import KafkaAdminClient, KafkaProducer

from stoc_streaming.consumer import ChangeConsumer
from stoc_streaming.decoder import Decoder
from stoc_streaming.settings import KafkaSettings
from tests.changes import messages_of
from tests.streaming.producer import ChangeProducer

PATIENCE = 60


@dataclass
class Polled:
    changes: list = field(default_factory=list)
    rejected: list = field(default_factory=list)
    gap: bool = False


def poll(consumer, seconds, limit):
    fetched = consumer.poll(seconds, limit)
    return Polled(messages_of(fetched.changes), fetched.rejected, fetched.gap)


def deletes(*keys):
    return [{"op": "delete-node", "id": key} for key in keys]


def record(key):
    return json.dumps(*deletes(key)).encode()


def keys_of(batch):
    return [change.key for change in batch.changes]


def poll_until(consumer, done, limit=1000):
    """All that arrives until `done` holds for it, as one batch."""
    total, deadline = Polled(), time.monotonic() + PATIENCE
    while not done(total):
        assert time.monotonic() < deadline, f"Still waiting, with {total} and {consumer.problem}"
        batch = poll(consumer, 0.1, limit)
        total.changes += batch.changes
        total.rejected += batch.rejected
        total.gap |= batch.gap
    return total


def catch_up(consumer, limit=1000):
    ends = consumer.end_offsets()
    return poll_until(consumer, lambda _: consumer.positions() == ends, limit)


class Clients:
    """Opens clients of one topic, which `stack` closes."""

    def __init__(self, stack, servers, topic, **settings):
        self._keep = lambda client: stack.enter_context(closing(client))
        self._servers = list(servers)
        self.settings = KafkaSettings(bootstrap_servers=servers, topics=[topic], **settings)

    def consumer(self, **options):
        decoder = Decoder("weight", self.settings)
        return self._keep(ChangeConsumer(self.settings, decoder, **options))

    def producer(self, **options):
        return self._keep(ChangeProducer(self.settings, **options))

    def raw_producer(self, **options):
        return self._keep(KafkaProducer(bootstrap_servers=self._servers, **options))

    def admin(self):
        return self._keep(KafkaAdminClient(bootstrap_servers=self._servers))
