"""`stoc check` against real servers, sound and broken."""

import os
import re
import shutil
import signal
import tomllib
from contextlib import ExitStack, closing, contextmanager

import pytest
from kafka import KafkaAdminClient
from neo4j.exceptions import ClientError

from stoc.demo.servers import LocalKafka, LocalNeo4j
from stoc.demo.servers.releases import neo4j_release
from stoc.demo.servers.server import LOOPBACK, free_port
from stoc.service.service import Service
from stoc.setup.check import installation
from stoc.setup.jar import find_jar
from stoc.setup.jar.conf import ALLOWLIST
from tests.plugin.rig import (
    create_topic,
    mostly_on_one_release,
    on_one_release,
    position,
    require_jar,
    running_plugin,
    unused_address,
)
from tests.servers import NEO4J_VERSION, Neo4jClient, require
from tests.stoc.service.command import call
from tests.stoc.service.harness import (
    config_of,
    eventually,
    kafka_table,
    listening,
    neo4j_table,
    write_config,
)

UNSUPPORTED = "5.24.2"
PEOPLE = "CREATE (:Person {id: 1, age: 30})-[:KNOWS]->(:Person {id: 2, age: 31})"
GRAPH = {"graph": {"node_labels": ["Person"], "key": "id"}}


class Report:
    def __init__(self, outcome):
        self.status, self.text = outcome.status, outcome.out
        self.lines = {}
        for line in outcome.out.splitlines():
            verdict, link, text = re.split(r" {2,}", line, maxsplit=2)
            self.lines[link] = verdict, text
        assert self.status == (1 if self.links("failed") else 0), outcome

    def links(self, verdict):
        return [link for link, line in self.lines.items() if line[0] == verdict]

    def says(self, link, verdict, *words):
        found, text = self.lines[link]
        return found == verdict and all(each in text for each in words)

    def __repr__(self):
        return self.text


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    for name in ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE", "STOC_TOKEN"):
        monkeypatch.delenv(name, raising=False)

    def run(tables):
        path = write_config(tmp_path / "stoc.toml", {"http": {"port": free_port()}} | tables)
        return Report(call(capsys, "check", "--config", path))

    return run


@contextmanager
def service_of(tables, *, loaded=True):
    service = Service(config_of(tables))
    with listening(service):
        if loaded:
            service.load()
        yield


def neo4j_with_jar(home, version, conf):
    """With the jar copied in, since `stoc plugin install` would mend or refuse these."""
    require(neo4j_release(version))
    require_jar()
    (home / "plugins").mkdir(exist_ok=True)
    shutil.copy(find_jar(), home / "plugins")
    service = {"dbms.stoc.service.url": f"http://{unused_address()}"}
    return LocalNeo4j(home, version, config=service | conf)


def topics_in(kafka_server):
    with closing(KafkaAdminClient(bootstrap_servers=kafka_server.bootstrap_servers)) as admin:
        return admin.list_topics()


def schema_of(client):
    statements = ["CALL db.propertyKeys()", "SHOW INDEXES YIELD name", "MATCH (n) RETURN n"]
    return list(map(client.run, statements))


def test_a_clean_install(plugin_server, database, check):
    database.run(PEOPLE)
    database.run("CREATE CONSTRAINT FOR (n:Person) REQUIRE n.id IS UNIQUE")
    tables = plugin_server.tables | GRAPH
    before = check(tables)
    assert (before.status, before.links("warning")) == (0, ["Service"]), before
    assert before.links("skipped") == ["Neo4j to service"]
    with service_of(tables):
        labelled, start = schema_of(database), position(database)["next"]
        report = check(tables)
        assert report.links("ok") == list(report.lines), report
        assert (schema_of(database), position(database)["next"]) == (labelled, start)


@mostly_on_one_release
def test_init_takes_its_addresses_from_the_plugin(plugin_server, database, tmp_path, capsys):
    neo4j, path = plugin_server.neo4j, tmp_path / "stoc.toml"
    database.run(PEOPLE)
    database.run("CREATE CONSTRAINT FOR (n:Person) REQUIRE n.age IS UNIQUE")
    login = "--uri", neo4j.uri, "--password", neo4j.password
    assert call(capsys, "init", *login, "--config", path).status == 0
    tables = tomllib.loads(path.read_text())
    assert tables["kafka"] == plugin_server.tables["kafka"]
    assert tables["http"]["port"] == plugin_server.service_port
    assert tables["graph"]["key"] == "age"


@on_one_release
def test_a_wrong_token(plugin_server, database, check):
    other = plugin_server.tables | {"http": {"port": plugin_server.service_port, "token": "other"}}
    with service_of(other, loaded=False):
        report = check(other)
        assert report.links("failed") == ["Neo4j to service"], report
        assert report.says("Neo4j to service", "failed", "dbms.stoc.service.token")
        assert report.says("Service", "warning", "still loading")
        assert check(plugin_server.tables).says("Service", "failed", "STOC_TOKEN")


@on_one_release
def test_a_service_on_another_port(plugin_server, database, check):
    tables = plugin_server.tables | {"http": {"port": free_port()}}
    assert check(tables).says("Neo4j to service", "warning", "dbms.stoc.service.url")
    with service_of(tables, loaded=False):
        assert check(tables).says("Neo4j to service", "failed", "dbms.stoc.service.url")


@on_one_release
def test_a_topic_that_is_not_the_plugins(plugin_server, database, check, topic):
    tables = plugin_server.tables
    report = check(tables | {"kafka": kafka_table(plugin_server, topic)})
    assert report.says("Topic", "failed", plugin_server.topic, "kafka.topics"), report
    del tables["kafka"]
    assert check(tables).says("Kafka", "warning", "no [kafka]")


@on_one_release
def test_another_version_of_the_plugin(plugin_server, database, check, monkeypatch):
    monkeypatch.setattr(installation, "version", lambda _: "99.0")
    assert check(plugin_server.tables).says("Plugin", "failed", "99.0", "stoc plugin install")


@pytest.mark.indexed
def test_no_plugin_is_a_warning_and_nothing_is_created(
    neo4j, neo4j_server, kafka_server, topic, check
):
    neo4j.run(PEOPLE)
    before = schema_of(neo4j)
    tables = {"neo4j": neo4j_table(neo4j_server), "kafka": kafka_table(kafka_server, topic)}
    report = check(tables | GRAPH | {"labelings": {"never written": {}}})
    assert report.status == 0, report
    assert report.says("Plugin", "warning", "stoc plugin install")
    assert report.says("Topic", "warning", topic, "stoc serve")
    assert report.says("Key index", "warning", "CREATE INDEX")
    assert report.says("Write rights", "ok")
    assert schema_of(neo4j) == before
    assert topic not in topics_in(kafka_server)


def test_faults_of_the_connection(neo4j, neo4j_server, check):
    login = neo4j_table(neo4j_server)
    for change, link, words in [
        ({"uri": f"bolt://{unused_address()}"}, "Bolt", "Cannot reach"),
        ({"password": "not-the-password"}, "Bolt", "refused the password"),
        ({"database": "absent"}, "Database", "neo4j.database"),
    ]:
        report = check({"neo4j": login | change})
        assert report.links("failed") == [link], report
        assert report.says(link, "failed", words)
        assert report.says("Selection", "skipped")
        assert "not-the-password" not in report.text


@pytest.mark.indexed
def test_faults_of_the_graph(neo4j, neo4j_server, check):
    neo4j.run(f"{PEOPLE}, (:Car {{id: 1}}), (:Car)")
    login = neo4j_table(neo4j_server)
    for graph, line in [
        ({"node_labels": ["Persn"]}, ("Selection", "failed", "Did you mean 'Person'?")),
        ({"relationship_types": ["OWNS"]}, ("Selection", "warning", "OWNS")),
        ({"key": "id"}, ("Key", "warning", "share a value of 'id'")),
        ({"key": {"Person": "id", "Car": "id"}}, ("Key", "warning", "(1 now)")),
    ]:
        report = check({"neo4j": login, "graph": graph})
        assert report.says(*line), report
    report = check({"neo4j": login | {"create_indexes": False}} | GRAPH)
    neo4j.run(report.lines["Key index"][1].partition("Run: ")[2])
    neo4j.run("CALL db.awaitIndexes()")
    assert report.says("Key index", "failed")
    assert check({"neo4j": login | {"create_indexes": False}} | GRAPH).says("Key index", "ok")


def test_files_with_kafka(kafka_server, topic, check, tmp_path):
    tables = {"files": {"edges": "edges.csv"}, "kafka": kafka_table(kafka_server, topic)}
    report = check(tables | {"kafka": {"bootstrap_servers": [unused_address()]}})
    assert report.links("failed") == ["Files", "Kafka"], report
    (tmp_path / "edges.csv").write_text("source,target\na,b\n")
    with closing(KafkaAdminClient(bootstrap_servers=kafka_server.bootstrap_servers)) as admin:
        admin.create_topics({topic: {"num_partitions": 3}})
    eventually(lambda: topic in topics_in(kafka_server))
    report = check(tables)
    assert report.links("ok") == ["Files", "Kafka", "Topic"], report
    assert report.says("Partitions", "warning", "has 3")


@pytest.mark.thorough
def test_a_narrow_capture_as_its_kafka_and_its_topic_appear(kafka_server, topic, check, tmp_path):
    graph = GRAPH["graph"] | {"relationship_types": ["KNOWS"], "attributes": {"age": "numeric"}}
    kafka = LocalKafka(tmp_path / "kafka")
    brokers = kafka.bootstrap_servers
    with ExitStack() as stack:
        server = stack.enter_context(
            running_plugin(tmp_path / "neo4j", NEO4J_VERSION, brokers, topic, graph=graph)
        )
        client = stack.enter_context(server.client())
        eventually(lambda: position(client)["problem"])
        tables = {"neo4j": server.tables["neo4j"], "http": {"port": free_port()}}
        with service_of(tables, loaded=False):
            report = check(tables)
        assert report.says("Neo4j to Kafka", "failed", "dbms.stoc.kafka.bootstrap_servers"), report
        assert report.says("Neo4j to service", "failed", "dbms.stoc.service.url")
        assert "Kafka" not in report.lines["Neo4j to service"][1]

        stack.enter_context(kafka)
        client.run(f"{PEOPLE}-[:OWNS]->(:Car {{id: 3, colour: 'red'}})")
        eventually(lambda: "no topic" in (position(client)["problem"] or ""))
        report = check(server.tables | {"graph": graph})
        assert report.says("Filters", "ok"), report
        assert report.says("Topic", "warning", topic)
        assert report.says("Neo4j to Kafka", "warning", topic, "Changes waiting")
        assert topic not in topics_in(kafka)

        for change, verdict, words in [
            ({"node_labels": ["Person", "Car"]}, "failed", "capture.labels leaves out 'Car'"),
            ({"relationship_types": []}, "failed", "capture.types has only 'KNOWS'"),
            ({"attributes": {"colour": "auto"}}, "failed", "properties leaves out 'colour'"),
            ({"weight": "strength"}, "warning", "properties leaves out 'strength'"),
        ]:
            report = check(server.tables | {"graph": graph | change})
            assert report.says("Filters", verdict, words, "stoc plugin install"), report

        create_topic(brokers, topic)
        eventually(lambda: position(client)["problem"] is None)
        alias = [address.replace(LOOPBACK, "localhost") for address in brokers]
        report = check(server.tables | {"kafka": {"bootstrap_servers": alias, "topics": [topic]}})
        assert report.says("Topic", "ok"), report
        create_topic(kafka_server.bootstrap_servers, topic)
        report = check(server.tables | {"kafka": kafka_table(kafka_server, topic)})
        assert report.says("Topic", "failed", "Name one cluster"), report


@pytest.mark.thorough
@pytest.mark.server
def test_a_narrow_allowlist_and_a_read_only_database(check, tmp_path):
    conf = {ALLOWLIST: "apoc.*", "server.databases.default_to_read_only": "true"}
    with neo4j_with_jar(tmp_path, NEO4J_VERSION, {}) as server:
        # Neo4j cannot create a read-only database, so it first has to run without the setting.
        assert check({"neo4j": neo4j_table(server)}).says("Capture", "ok")
        os.kill(server.pid, signal.SIGTERM)
        eventually(lambda: server.pid is None)
    with neo4j_with_jar(tmp_path, NEO4J_VERSION, conf) as server:
        report = check({"neo4j": neo4j_table(server)})
    assert report.links("failed") == ["Write rights", "Allowlist"], report
    assert report.says("Allowlist", "failed", f"{ALLOWLIST}=apoc.*", "Add stoc.*")
    assert report.says("Write rights", "failed", "read-only")


@pytest.mark.thorough
@pytest.mark.server
def test_an_unsupported_release_starts_and_is_named(check, tmp_path):
    with neo4j_with_jar(tmp_path, UNSUPPORTED, {}) as server:
        report = check({"neo4j": neo4j_table(server)})
        with closing(Neo4jClient(server.settings)) as client:
            client.run("CREATE ()")
            now = position(client)
    assert (now["capturing"], now["stream"], now["next"]) == (False, None, 0)
    assert now["problem"] in (tmp_path / "logs" / "neo4j.log").read_text()
    assert report.says("Neo4j version", "failed", UNSUPPORTED, "Upgrade to 5.26"), report
    assert report.says("Capture", "failed", "not supported")


@pytest.mark.thorough
@pytest.mark.server
def test_a_plugin_for_another_database(check, tmp_path):
    with neo4j_with_jar(tmp_path, NEO4J_VERSION, {"dbms.stoc.database": "movies"}) as server:
        report = check({"neo4j": neo4j_table(server)})
        with closing(Neo4jClient(server.settings)) as client:
            for procedure in (
                "capture.position",
                "status",
                "await",
                "communities",
                "cluster.stats",
            ):
                with pytest.raises(ClientError, match="serves the database 'movies', and this is"):
                    client.run(f"CALL stoc.{procedure}()")
    assert report.links("failed") == ["Capture"], report
    assert report.says("Capture", "failed", "'movies'", "dbms.stoc.database")
