"""How to reach Kafka. Kept light, since reading a configuration imports it."""

import re
from typing import Any

from pydantic import field_validator

from stoc_core.settings import Settings

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9A-Za-z:.%]+\])(?::([0-9]{1,5}))?")
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")


class KafkaSettings(Settings):
    """The `[kafka]` table of the configuration."""

    bootstrap_servers: tuple[str, ...] = ("localhost:9092",)
    topics: tuple[str, ...] = ("stoc.changes",)

    @field_validator("bootstrap_servers", "topics", mode="before")
    @classmethod
    def _list_of_names(cls, given: Any) -> tuple[str, ...]:
        names = given.split(",") if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
            raise ValueError("give a list of names, each in quotes")
        if distinct := tuple(dict.fromkeys(filter(None, map(str.strip, names)))):
            return distinct
        raise ValueError("name at least one")

    @field_validator("bootstrap_servers")
    @classmethod
    def _hosts_and_ports(cls, servers: tuple[str, ...]) -> tuple[str, ...]:
        for server in servers:
            address = _ADDRESS.fullmatch(server)
            if not address or not 0 < int(address[1] or 9092) < 65536:
                raise ValueError('write each server as "host:port", such as "localhost:9092"')
        return servers

    @field_validator("topics")
    @classmethod
    def _legal_topics(cls, topics: tuple[str, ...]) -> tuple[str, ...]:
        for topic in topics:
            if not _TOPIC.fullmatch(topic) or topic in (".", ".."):
                raise ValueError(f"{topic!r} is not a topic name. Use letters, digits and . _ -")
        return topics
