"""Real servers for tests: in containers where a Docker engine answers, else on this machine."""

import os
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache

from neo4j import GraphDatabase

from stoc.demo.servers import CURRENT, LTS, LocalKafka, LocalNeo4j, missing_tools
from stoc.demo.servers.jars import prepare
from stoc.demo.servers.neo4j import private_settings
from stoc.demo.servers.releases import KAFKA, is_calendar_version, neo4j_release
from stoc.demo.servers.server import LOOPBACK
from stoc_core.runtime.progress import silent
from stoc_cypher.settings import Neo4jSettings
from tests.lanes import in_turn
from tests.needs import require_marker, unavailable

_chosen = os.environ.get("STOC_TEST_NEO4J") or LTS
NEO4J_VERSION = {"lts": LTS, "current": CURRENT}.get(_chosen, _chosen)
KAFKA_IMAGE = "confluentinc/cp-kafka:7.6.0"

BRIEF_JAVA = [
    # A test's server lives too briefly to repay the optimising compiler or a concurrent collector.
    "-XX:TieredStopAtLevel=1",
    "-XX:ReservedCodeCacheSize=128m",
    "-XX:+UseSerialGC",
    "-Xms512m",
    "-Xmn200m",
    "-XX:MetaspaceSize=256m",
    # Most of a start is spent on loading classes and touching new memory.
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    "-XX:+IgnoreUnrecognizedVMOptions",  # the next one is for Linux alone
    "-XX:+UseTransparentHugePages",
]


def neo4j_conf(version):
    # Tests empty and fill the database all the time, which would outdate every plan.
    conf = {"dbms.cypher.min_replan_interval": "60m"}
    # The newer language is the stricter one, and the LTS release covers the older.
    return conf | (
        {"db.query.default_language": "CYPHER_25"} if is_calendar_version(version) else {}
    )


@dataclass(frozen=True)
class Neo4jServer:
    uri: str
    user: str
    password: str

    @property
    def settings(self):
        return Neo4jSettings(uri=self.uri, user=self.user, password=self.password)


@dataclass(frozen=True)
class KafkaServer:
    bootstrap_servers: list[str]


class Neo4jClient:
    """Plays the user's own application, so it shares no code with the product."""

    def __init__(self, settings):
        self.settings, self._inherited = settings, []
        self.driver = GraphDatabase.driver(
            settings.uri,
            auth=(settings.user, settings.password.get_secret_value()),
            telemetry_disabled=True,
            notifications_min_severity="OFF",
        )

    def run(self, query, /, **parameters):
        """Run and commit `query`, and return its rows as dicts."""
        while self._inherited and query.startswith(("CREATE CONSTRAINT", "CREATE INDEX")):
            self._drop("INDEX", self._inherited.pop())  # it could be in the way
        with self.driver.session(database=self.settings.database) as session:
            return session.run(query, parameters).data()

    def empty(self, *, keep_key_indexes=False):
        """Whenever an index comes or goes, Neo4j plans all queries again, which takes seconds."""
        for kind, plural in (("CONSTRAINT", "CONSTRAINTS"), ("INDEX", "INDEXES")):
            for row in self.run(f"SHOW {plural} YIELD name, type WHERE type <> 'LOOKUP'"):
                if keep_key_indexes and row["name"].startswith("stoc_key_"):
                    self._inherited.append(row["name"])
                else:
                    self._drop(kind, row["name"])
        self.run("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 20000 ROWS")
        self.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS")

    def close(self):
        self.driver.close()

    def _drop(self, kind, name):
        self.run(f"DROP {kind} `{name.replace('`', '``')}` IF EXISTS")


def require(release):
    """Fetch `release`, unless it cannot run here."""
    require_marker("server")
    if reason := missing_tools(release):
        unavailable(reason)
    with in_turn(__file__):
        prepare(release, silent)


@contextmanager
def running_neo4j(home):
    if _docker_answers():
        with _neo4j_container() as container:
            uri = f"bolt://{LOOPBACK}:{container.get_exposed_port(container.port)}"
            yield Neo4jServer(uri, container.username, container.password)
    else:
        require(neo4j_release(NEO4J_VERSION))
        with LocalNeo4j(home, NEO4J_VERSION, config=neo4j_conf(NEO4J_VERSION)) as server:
            yield Neo4jServer(server.uri, server.user, server.password)


@contextmanager
def running_kafka(home):
    if _docker_answers():
        container = _kafka_container()
        try:
            container.start(timeout=180)
            yield KafkaServer([container.get_bootstrap_server()])
        finally:
            container.stop()
    else:
        require(KAFKA)
        with LocalKafka(home) as server:
            yield KafkaServer(server.bootstrap_servers)


@cache
def _docker_answers():
    """Only an engine on this machine will do, since ports are bound to its loopback."""
    import docker
    from testcontainers.core.utils import inside_container

    if inside_container() or not os.environ.get("DOCKER_HOST", "unix:").startswith("unix:"):
        return False
    try:
        with closing(docker.from_env(timeout=5)) as client:
            return client.ping()
    except (docker.errors.DockerException, OSError):
        return False


def _on_loopback(container):
    from testcontainers.core.config import testcontainers_config

    # The reaper would listen on every interface, and the fixtures remove their own containers.
    testcontainers_config.ryuk_disabled = True
    testcontainers_config.tc_host_override = LOOPBACK
    container.ports = {str(container.port): (LOOPBACK, None)}
    return container


def _neo4j_container():
    from testcontainers.community.neo4j import Neo4jContainer

    container = Neo4jContainer(f"neo4j:{NEO4J_VERSION}", username="neo4j", password="stoc-tests")
    for name, value in (neo4j_conf(NEO4J_VERSION) | private_settings(NEO4J_VERSION)).items():
        container.with_env("NEO4J_" + name.replace("_", "__").replace(".", "_"), value)
    return _on_loopback(container)


def _kafka_container():
    from testcontainers.community.kafka import KafkaContainer

    container = KafkaContainer(KAFKA_IMAGE).with_kraft()
    container.with_env("KAFKA_CONFLUENT_SUPPORT_METRICS_ENABLE", "false")
    container.with_env("KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "1")
    container.with_env("KAFKA_TRANSACTION_STATE_LOG_MIN_ISR", "1")
    return _on_loopback(container)
