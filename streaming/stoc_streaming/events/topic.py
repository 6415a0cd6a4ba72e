"""A connection to the topic of events."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from typing import NamedTuple

import msgspec
from kafka import KafkaProducer

from stoc_streaming.clients import TIMEOUT, open_client
from stoc_streaming.events.messages import Message
from stoc_streaming.settings import EventSettings
from stoc_streaming.topics import Survey, Topics

_SEND_SECONDS = 3 * TIMEOUT


class Record(NamedTuple):
    key: bytes
    value: bytes
    partition: int | None
    """By default, the key decides."""


class EventTopic:
    """Makes the topic if it is missing. A failure is a StocError or one of the client's."""

    def __init__(self, settings: EventSettings) -> None:
        self._name = settings.topic
        with ExitStack() as cleanup:
            self.topics = cleanup.enter_context(closing(Topics(settings, TIMEOUT)))
            self._partition_count = len(self.survey().offsets)
            self._producer = open_client(
                KafkaProducer,
                settings,
                TIMEOUT,
                allow_auto_create_topics=False,
                batch_size=2**18,
                compression_type="lz4",
                linger_ms=1000,  # until `flush`
                max_block_ms=int(TIMEOUT * 1000),
                metrics_enabled=False,
            )
            cleanup.callback(self._close_producer)
            self.close = cleanup.pop_all().close

    def survey(self) -> Survey:
        return self.topics.survey(TIMEOUT)

    def records_of(self, messages: Iterable[Message]) -> list[Record]:
        """A reset goes to every partition, since a consumer may read only some."""
        everywhere = range(self._partition_count)
        return [
            Record(_key_of(message), msgspec.json.encode(message), partition)
            for message in messages
            for partition in (everywhere if message["kind"] == "reset" else [None])
        ]

    def send(self, records: list[Record], millis: int) -> int:
        """Once all replicas have them, returns the last timestamp, which a broker may have set."""
        send = self._producer.send
        receipts = [
            send(self._name, value, key, partition=partition, timestamp_ms=millis)
            for key, value, partition in records
        ]
        self._producer.flush(_SEND_SECONDS)
        return max([millis, *(receipt.get(TIMEOUT).timestamp for receipt in receipts)])

    def _close_producer(self) -> None:
        self._producer.close(timeout=0)


def _key_of(message: Message) -> bytes:
    names = ("node", "communityId") if "carrier" not in message else ("carrier", "partition")
    subject = [message[name] for name in names if name in message]
    return msgspec.json.encode([message["labeling"], message["level"], *subject])
