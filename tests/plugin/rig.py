"""A real Neo4j with the plugin, and a reader of the raw records that it sends."""

import json
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition

from stoc.config import Config
from stoc.demo.servers import CURRENT, LTS, LocalNeo4j
from stoc.demo.servers.releases import neo4j_release
from stoc.demo.servers.server import LOOPBACK, free_port
from stoc.setup import jar
from stoc_core.errors import StocError
from stoc_core.runtime.progress import silent
from tests.effort import thorough
from tests.needs import require_marker, unavailable
from tests.servers import Neo4jClient, neo4j_conf, require
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import STOC_LABELING

TOKEN = "token-of-the-tests"
PATIENCE = 120

on_one_release = pytest.mark.parametrize("plugin_server", [LTS], indirect=True)
"""For what happens after the plugin has heard from Neo4j, and so is the same on all releases."""
mostly_on_one_release = pytest.mark.parametrize(
    "plugin_server", [LTS, thorough(CURRENT)], indirect=True
)
"""For what other tests have mostly shown to be the same on all releases."""


@dataclass(frozen=True)
class PluginServer:
    """A Neo4j that sends to `topic`, if it has brokers, and calls the service on `service_port`."""

    neo4j: LocalNeo4j
    bootstrap_servers: list[str]
    topic: str
    service_port: int

    @property
    def tables(self):
        """The configuration of a service that fits this server."""
        kafka = {"bootstrap_servers": self.bootstrap_servers, "topics": [self.topic]}
        return self.direct_tables | ({"kafka": kafka} if self.bootstrap_servers else {})

    @property
    def direct_tables(self):
        neo4j = self.neo4j
        return {
            "neo4j": {"uri": neo4j.uri, "user": neo4j.user, "password": neo4j.password},
            "http": {"port": self.service_port, "token": TOKEN},
            "labelings": {"community": STOC_LABELING},
        }

    def service(self, progress=silent, **tables):
        """A service that is ready, on the port that the plugin calls."""
        return running_service(self.tables | tables, progress)

    def direct_service(self, **tables):
        return running_service(self.direct_tables | tables)

    def client(self):
        return closing(Neo4jClient(self.neo4j.settings))

    def log(self, name="neo4j.log"):
        return (self.neo4j.home / "logs" / name).read_text(errors="replace")


@contextmanager
def running_plugin(
    home, version, bootstrap_servers, topic, *, graph=None, settings=(), conf=(), heap="1g"
):
    """The table `graph` narrows the capture. `settings` are the plugin's, `conf` Neo4j's."""
    require(neo4j_release(version))
    require_jar()

    def install(home):
        config = Config.parse(server.tables | {"graph": graph or {}}, "Test")
        jar.install(home, config, dict(settings))

    conf = neo4j_conf(version) | dict(conf)
    neo4j = LocalNeo4j(home, version, heap, config=conf, customize=install)
    server = PluginServer(neo4j, list(bootstrap_servers), topic, free_port())
    with neo4j:
        yield server


def require_jar():
    require_marker("jar", "server")
    try:
        jar.find_jar()
    except StocError as error:
        unavailable(str(error))


def unused_address():
    return f"{LOOPBACK}:{free_port()}"


def create_topic(bootstrap_servers, topic):
    with closing(KafkaAdminClient(bootstrap_servers=bootstrap_servers)) as admin:
        admin.create_topics({topic: {"num_partitions": 1}})


def position(client):
    [row] = client.run("CALL stoc.capture.position()")
    return row


class Records:
    """Reads a server's topic from its start."""

    def __init__(self, server, client):
        self._client = client
        self._consumer = KafkaConsumer(
            bootstrap_servers=server.bootstrap_servers,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=50,
        )
        self._consumer.assign([TopicPartition(server.topic, 0)])
        self.raw = []
        self.all = []
        self._reached = {}

    def close(self):
        self._consumer.close()

    def read_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "The records did not come."
            for messages in self._consumer.poll(timeout_ms=100).values():
                for message in messages:
                    self.raw.append(message.value)
                    self.all.append(record := json.loads(message.value))
                    self._reached[record["stream"]] = record["first"] + len(record["changes"])

    def between(self, start, end):
        """The changes from one position to another, by number. Dropped ones are missing."""
        stream = end["stream"]
        self.read_until(lambda: self._reached.get(stream, -1) >= end["next"])
        return {
            number: change
            for record in self.all
            if record["stream"] == stream and record["first"] + len(record["changes"]) > start
            for number, change in enumerate(record["changes"], record["first"])
            if start <= number < end["next"]
        }

    def during(self, work):
        """The changes that `work()` causes. None may be dropped."""
        start = position(self._client)["next"]
        work()
        end = position(self._client)
        changes = self.between(start, end)
        assert list(changes) == list(range(start, end["next"]))
        return list(changes.values())

    def of(self, query, /, **parameters):
        return self.during(lambda: self._client.run(query, **parameters))
