"""Sends plain changes to Kafka."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress
from datetime import date
from typing import Any

import numpy as np
from kafka import KafkaProducer, errors

from stoc_core.errors import InputError
from stoc_streaming.clients import TIMEOUT, explain, open_client
from stoc_streaming.settings import KafkaSettings
from stoc_streaming.topics import Topics

_RECORD_BYTES = 16_000
"""Messages share a record up to this size. Clients spend their time by the record."""


class ChangeProducer:
    """Sends to the first partition of the first topic, so that changes keep their order."""

    def __init__(self, settings: KafkaSettings, *, timeout: float = TIMEOUT) -> None:
        self._settings = settings.model_copy(update={"topics": settings.topics[:1]})
        with closing(Topics(self._settings, timeout)) as topics:
            topics.survey(timeout)
        milliseconds = int(timeout * 1000)
        self._patience = 6 * timeout
        self._client = open_client(
            KafkaProducer,
            settings,
            timeout,
            max_block_ms=milliseconds,
            request_timeout_ms=milliseconds,
            delivery_timeout_ms=4 * milliseconds,
            metrics_enabled=False,
        )

    def send(self, messages: Iterable[Mapping[str, Any]]) -> None:
        """Returns once Kafka has them all."""
        [topic] = self._settings.topics
        try:
            receipts = [self._client.send(topic, record, partition=0) for record in _pack(messages)]
            for receipt in receipts:
                receipt.get(self._patience)
        except errors.MessageSizeTooLargeError:
            raise InputError("A change is too large for Kafka. Send smaller properties.") from None
        except errors.KafkaError as error:
            raise explain(error, self._settings) from None

    def close(self) -> None:
        with suppress(errors.KafkaTimeoutError):  # `send` has told of what was not delivered
            self._client.close(timeout=1)


def _pack(messages: Iterable[Mapping[str, Any]]) -> Iterator[bytes]:
    texts: list[str] = []
    size = 0
    for message in messages:
        text = json.dumps(message, separators=(",", ":"), default=_as_json)
        if texts and size + len(text) > _RECORD_BYTES:
            yield _record(texts)
            texts, size = [], 0
        texts.append(text)
        size += len(text)
    if texts:
        yield _record(texts)


def _record(texts: list[str]) -> bytes:
    return (texts[0] if len(texts) == 1 else f"[{','.join(texts)}]").encode()


def _as_json(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return list(value)
    raise InputError(f"A {type(value).__name__} cannot be sent. Give text, a number or a list.")
