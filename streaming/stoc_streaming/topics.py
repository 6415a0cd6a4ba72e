"""What the brokers say about our topics, asked over a connection on which no fetch waits."""

import time
from typing import Any, NamedTuple

from kafka import IsolationLevel, KafkaAdminClient, OffsetSpec, TopicPartition, errors

from stoc_core.errors import ServerError
from stoc_streaming.clients import PASSING_FAULTS, explain, open_client
from stoc_streaming.settings import ClientSettings

Offsets = dict[tuple[str, int], int]
"""By topic and partition."""

_RETRY_SECONDS = 0.05


class Survey(NamedTuple):
    topic_ids: dict[tuple[str, int], str | None]
    """Every partition, with an id that changes when its topic is made anew."""
    offsets: Offsets


class Topics:
    """Several threads may use this at once."""

    def __init__(self, settings: ClientSettings, timeout: float) -> None:
        self._settings = settings
        self._admin = open_client(
            KafkaAdminClient, settings, timeout, request_timeout_ms=int(timeout * 1000)
        )

    def survey(self, patience: float, *, earliest: bool = False) -> Survey:
        """The partitions and where their committed records end, or start. Makes missing topics.

        Faults that may pass are waited out for `patience` seconds.
        """
        deadline = time.monotonic() + patience
        while True:
            try:
                return self._survey(OffsetSpec.EARLIEST if earliest else OffsetSpec.LATEST)
            except errors.KafkaError as error:
                if not isinstance(error, PASSING_FAULTS) or time.monotonic() >= deadline:
                    raise explain(error, self._settings) from None
            time.sleep(_RETRY_SECONDS)

    def has_later(self, survey: Survey, millis: int) -> bool:
        """Whether some record has a later timestamp than this."""
        found = self._admin.list_partition_offsets(dict.fromkeys(survey.offsets, millis + 1))
        return any(each and each.offset >= 0 for each in found.values())

    def close(self) -> None:
        self._admin.close()

    def _survey(self, which: Any) -> Survey:
        described = self._admin.describe_topics(list(self._settings.topics))
        faults = {topic["name"]: errors.for_code(topic["error_code"]) for topic in described}
        for name, fault in faults.items():
            if fault is errors.UnknownTopicOrPartitionError:
                self._create(name)
        for name, fault in faults.items():
            if fault is not errors.NoError:
                raise fault(name)  # for a topic just made, this leads to another try
        topic_ids = {
            TopicPartition(topic["name"], partition["partition_index"]): _id_of(topic)
            for topic in described
            for partition in topic["partitions"]
        }
        found = self._admin.list_partition_offsets(
            dict.fromkeys(topic_ids, which), IsolationLevel.READ_COMMITTED
        )
        return Survey(topic_ids, {partition: found[partition].offset for partition in topic_ids})

    def _create(self, name: str) -> None:
        """One partition keeps all changes in order."""
        try:
            self._admin.create_topics({name: {"num_partitions": 1}})
        except errors.TopicAlreadyExistsError:
            pass
        except PASSING_FAULTS:
            raise
        except errors.KafkaError as error:
            raise ServerError(
                f"The Kafka topic {name!r} does not exist, and the broker refused to create it "
                f"({type(error).__name__}). Create it with one partition, or name another."
            ) from None


def _id_of(topic: dict[str, Any]) -> str | None:
    return str(topic["topic_id"]) if topic.get("topic_id") else None
