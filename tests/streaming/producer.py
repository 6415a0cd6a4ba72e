"""Sends plain changes to the first partition of the first topic, as an application might."""

import json
from contextlib import closing

from kafka import KafkaProducer

from stoc_streaming.clients import open_client
from stoc_streaming.topics import Topics

_TO_A_RECORD = 400


class ChangeProducer:
    def __init__(self, settings, *, timeout=10):
        self._topic, self._timeout = settings.topics[0], timeout
        with closing(Topics(settings, timeout)) as topics:
            topics.survey(timeout)  # creates them
        self._client = open_client(KafkaProducer, settings, timeout)

    def send(self, messages):
        messages = list(messages)
        for start in range(0, len(messages), _TO_A_RECORD):
            record = json.dumps(messages[start : start + _TO_A_RECORD]).encode()
            self._client.send(self._topic, record, partition=0).get(6 * self._timeout)

    def close(self):
        self._client.close(timeout=1)
