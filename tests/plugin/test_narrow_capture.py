"""A plugin with filters, a small buffer and a narrow allowlist, whose Kafka is secured."""

import os
import signal
from contextlib import closing

import pytest
from kafka import KafkaAdminClient

from stoc.demo.servers import LocalKafka
from stoc.demo.servers.releases import KAFKA
from stoc_core.errors import InputError
from tests.plugin.rig import Records, create_topic, position, running_plugin, unused_address
from tests.plugin.writers import CLIQUE
from tests.servers import NEO4J_VERSION, require
from tests.stoc.service.harness import eventually

pytestmark = [pytest.mark.server, pytest.mark.thorough]
TOPIC = "stoc.narrow"
PASSWORD = "password-of-the-broker"
LOGIN = "org.apache.kafka.common.security.plain.PlainLoginModule required"
LABELS = ["Person", "Film, short", " 人 `a` \\ "]
GRAPH = {
    "node_labels": LABELS,
    "relationship_types": ["KNOWS", "знает::well"],
    "key": "id",
    "attributes": {"home-town": "categorical"},
}


class GuardedKafka(LocalKafka):
    """It has a second listener, which needs TLS and a password."""

    def __init__(self, home, certificates):
        super().__init__(
            home, config={"ssl.keystore.type": "PEM", "ssl.keystore.location": "k.pem"}
        )
        parts = (certificates[name].read_text() for name in ("ssl_keyfile", "ssl_certfile"))
        (home / "k.pem").write_text("".join(parts))
        self.guarded_address = unused_address()
        for name in ("listeners", "advertised.listeners"):
            self._config[name] += f",SASL_SSL://{self.guarded_address}"
        self._config["listener.security.protocol.map"] = (
            "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL"
        )
        self._config["sasl.enabled.mechanisms"] = "PLAIN"
        self._config["listener.name.sasl_ssl.plain.sasl.jaas.config"] = (
            f'{LOGIN} user_stoc="{PASSWORD}";'
        )


@pytest.fixture(scope="module")
def kafka(tmp_path_factory, certificates):
    require(KAFKA)
    server = GuardedKafka(tmp_path_factory.mktemp("kafka"), certificates)
    server.launch()
    yield server
    server.stop()


@pytest.fixture(scope="module")
def server(kafka, tmp_path_factory, certificates):
    home = tmp_path_factory.mktemp("narrow")
    (home / "kafka.properties").write_text(
        "security.protocol=SASL_SSL\nsasl.mechanism=PLAIN\n"
        f"ssl.truststore.type=PEM\nssl.truststore.location={certificates['ssl_cafile']}\n"
        f'sasl.jaas.config={LOGIN} username="stoc" password="{PASSWORD}";\n'
    )
    with running_plugin(
        home,
        NEO4J_VERSION,
        kafka.bootstrap_servers,
        TOPIC,
        graph=GRAPH,
        settings={
            "kafka.bootstrap_servers": kafka.guarded_address,
            "kafka.config_file": "kafka.properties",
            "capture.buffer_size": "64k",
        },
        conf={"dbms.security.procedures.allowlist": "apoc.coll.*"},
    ) as running:
        kafka.wait_ready()
        yield running


@pytest.fixture(scope="module")
def client(server):
    with server.client() as opened:
        yield opened


@pytest.fixture(scope="module")
def without_topic(server, client):
    """What a user sees after the first commit, before the topic is made."""
    client.run("CREATE (:Person {id: 'early'})")
    eventually(lambda: "has no topic" in (position(client)["problem"] or ""))
    with closing(KafkaAdminClient(bootstrap_servers=server.bootstrap_servers)) as admin:
        topics = admin.list_topics()
    [status] = client.run("CALL stoc.status()")
    create_topic(server.bootstrap_servers, TOPIC)
    return topics, status


@pytest.fixture
def records(server, client, without_topic):
    with closing(Records(server, client)) as reader:
        yield reader


def test_changes_wait_for_a_missing_topic(without_topic, client, records):
    topics, status = without_topic
    assert TOPIC not in topics
    assert (status["ready"], status["topic"], status["backlog"]) == (False, TOPIC, 1)
    assert TOPIC in status["problem"]
    assert records.between(0, position(client))[0]["properties"] == {"id": "early"}
    eventually(lambda: position(client)["problem"] is None)


def test_odd_names_reach_the_plugin(client):
    now = position(client)
    assert (now["labels"], now["types"]) == (LABELS, GRAPH["relationship_types"])
    assert now["properties"] == ["community", "home-town", "id", "weight"]


def test_only_what_is_used_leaves_the_database(records):
    node, edge = records.of(
        "CREATE (:`Film, short`:Old {id: 1, `home-town`: 'Oslo', salary: 9})"
        "-[:`знает::well` {weight: 2, note: 'private'}]->(b:Other {id: 2}), (b)-[:OWES]->(b)"
    )
    assert set(node["labels"]) == {"Film, short", "Old"}
    assert node["properties"] == {"id": 1, "home-town": "Oslo"}
    assert (edge["type"], edge["properties"]) == ("знает::well", {"weight": 2})
    assert records.of("MATCH (a {id: 1})-[r]->(b) SET a.salary = 1, r.note = '', b.id = 3") == []

    [joined] = records.of("MATCH (n {id: 3}) SET n:Person")
    assert (joined["op"], joined["properties"], "created" in joined) == ("node", {"id": 3}, False)
    [left] = records.of("MATCH (n {id: 3}) REMOVE n:Person")
    assert left == joined | {"labels": ["Other"]}

    deletes = records.of("MATCH (n) WHERE n.id IN [1, 3] DETACH DELETE n")
    assert [(change["op"], change["element"]) for change in deletes] == [
        ("delete-edge", edge["element"]),
        ("delete-node", node["element"]),
    ]


def test_a_commit_larger_than_the_buffer_leaves_a_gap(client, records):
    start = position(client)
    client.run("UNWIND range(1, 1000) AS i CREATE (:Person {id: -i})")
    end = position(client)
    assert (end["next"] - start["next"], end["dropped"] - start["dropped"]) == (1000, 1000)
    assert records.between(start["next"], end) == {}  # a heartbeat shows it, with no later write
    assert len(records.of("CREATE (:Person {id: 'later'})")) == 1


def test_an_outage_fills_the_buffer_and_fails_no_commit(server, kafka, client, records):
    records.of("CREATE (:Person {id: 'before'})")
    records.close()  # it would be slow to reconnect
    start, warnings = position(client), server.log().count("cannot send")
    kafka.stop()
    for batch in range(10):
        client.run("UNWIND range(1, 50) AS i CREATE (:Person {id: $base + i})", base=100 * batch)
    eventually(lambda: position(client)["problem"])
    [status] = client.run("CALL stoc.status()")
    kafka.start()

    dropped = status["dropped"] - start["dropped"]
    assert (status["topic"], status["backlog"] + dropped) == (TOPIC, 500)
    assert 0 < dropped < 500
    assert "does not answer, so changes" in status["problem"]
    with closing(Records(server, client)) as after:
        sent = after.between(start["next"], position(client))
    assert list(sent) == list(range(start["next"], start["next"] + status["backlog"]))
    assert server.log().count("cannot send") == warnings + 1
    assert "clientId=" not in server.log() + server.log("debug.log"), "The client logs its retries."
    assert PASSWORD not in server.log() + server.log("debug.log")


def test_the_service_refuses_a_capture_that_misses_what_it_uses(server, client, without_topic):
    client.run("CREATE (:Person {id: 'aged', age: 36})")
    wider = GRAPH | {"attributes": {"age": "numeric"}}
    with pytest.raises(InputError, match="leaves out 'age'"), server.service(graph=wider):
        pass
    elsewhere = server.tables["kafka"] | {"topics": ["another"]}
    with pytest.raises(InputError, match=TOPIC), server.service(graph=GRAPH, kafka=elsewhere):
        pass


def test_a_loss_makes_the_service_read_again(server, client, without_topic):
    client.empty()
    client.run(CLIQUE, name="a")
    client.run("UNWIND range(1, 2000) AS n CREATE (:Person {id: n, `home-town`: 'Oslo'})")
    graph = GRAPH | {"node_labels": ["Person"], "relationship_types": ["KNOWS"]}
    with server.service(graph=graph) as service:
        before = service.status()["labelings"]["community"]["tuned"]
        label = service.stored_labels(client)["a0"]

        # Too much for the buffer, and no write follows that would show the hole.
        client.run("MATCH (n:Person) WHERE n.id > 10 REMOVE n:Person")
        eventually(lambda: service.status()["rereads"] == 1)
        status = service.assert_current(client)
        assert (status["nodeCount"], status["labelings"]["community"]["tuned"]) == (15, before)
        assert service.stored_labels(client)["a0"] == label


def test_a_polite_stop_sends_what_is_left(server, client, records):
    """This comes last, since it ends the server."""
    records.of("CREATE (:Person {id: 'last but fifty'})")
    start = position(client)
    for number in range(50):
        client.run("CREATE (:Person {id: $id})", id=f"last {number}")
    client.close()
    os.kill(server.neo4j.pid, signal.SIGTERM)
    eventually(lambda: server.neo4j.pid is None)
    assert len(records.between(start["next"], start | {"next": start["next"] + 50})) == 50
    assert "Stopped." in server.log()
