"""Looking at Kafka's topics without creating one."""

import time
from contextlib import closing

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition, errors

from stoc_streaming.clients import TIMEOUT, explain, open_client
from stoc_streaming.settings import KafkaSettings

_HEARTBEAT_PATIENCE = 10.0


def count_partitions(settings: KafkaSettings) -> dict[str, int]:
    """For each topic of `settings`; 0 if it does not exist."""
    timeout_ms = int(TIMEOUT * 1000)
    admin = open_client(KafkaAdminClient, settings, TIMEOUT, request_timeout_ms=timeout_ms)
    try:
        with closing(admin):
            topics = admin.describe_topics(list(settings.topics))
        for topic in topics:
            fault = errors.for_code(topic["error_code"])
            if fault not in (errors.NoError, errors.UnknownTopicOrPartitionError):
                raise fault(topic["name"])
    except errors.KafkaError as error:
        raise explain(error, settings) from None
    counts = {topic["name"]: len(topic["partitions"]) for topic in topics}
    if settings.uses_sasl or settings.uses_tls:
        _try_reading(settings, [name for name, count in counts.items() if count])
    return counts


def _try_reading(settings: KafkaSettings, topics: list[str]) -> None:
    """ACLs may let a client describe a topic, and not read it. The first fetch then fails."""
    options = {"enable_auto_commit": False, "allow_auto_create_topics": False}
    consumer = open_client(KafkaConsumer, settings, TIMEOUT, fetch_max_wait_ms=10, **options)
    try:
        with closing(consumer):
            consumer.assign(partitions := [TopicPartition(topic, 0) for topic in topics])
            deadline = time.monotonic() + TIMEOUT
            while None in map(consumer.highwater, partitions) and time.monotonic() < deadline:
                consumer.poll(timeout_ms=50)
    except errors.KafkaError as error:
        raise explain(error, settings) from None


def hears_stream(settings: KafkaSettings, topic: str, stream: str) -> bool:
    """Whether a record of this stream arrives. Even an idle plugin sends one each second."""
    consumer = open_client(
        KafkaConsumer, settings, TIMEOUT, enable_auto_commit=False, allow_auto_create_topics=False
    )
    deadline = time.monotonic() + _HEARTBEAT_PATIENCE
    try:
        with closing(consumer):
            consumer.assign([TopicPartition(topic, 0)])
            while time.monotonic() < deadline:
                for records in consumer.poll(timeout_ms=200).values():
                    if any(stream.encode() in (record.value or b"") for record in records):
                        return True
    except errors.KafkaError as error:
        raise explain(error, settings) from None
    return False
