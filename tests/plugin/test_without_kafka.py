"""A Neo4j that has never heard of Kafka, set up as the manual says."""

import os
import signal

import pytest

from stoc.demo.servers import LocalNeo4j
from stoc.demo.servers.releases import neo4j_release
from stoc.demo.servers.server import free_port
from stoc.setup import jar
from tests.plugin.rig import PluginServer, position, require_jar
from tests.plugin.writers import CLIQUE
from tests.servers import NEO4J_VERSION, require
from tests.stoc.service.command import call
from tests.stoc.service.harness import eventually, kafka_table, running_service

pytestmark = pytest.mark.server
PEOPLE = {"node_labels": ["Person"], "key": "id"}


@pytest.fixture(scope="module")
def settings():
    """The plugin's, at the next start."""
    return {}


@pytest.fixture(scope="module")
def server(tmp_path_factory, settings):
    require(neo4j_release(NEO4J_VERSION))
    require_jar()
    port = free_port()

    def install(home):
        jar.install(home, None, {"service.url": f"http://127.0.0.1:{port}"} | settings)

    with LocalNeo4j(tmp_path_factory.mktemp("neo4j"), NEO4J_VERSION, customize=install) as neo4j:
        yield PluginServer(neo4j, [], "", port)


@pytest.fixture
def client(server):
    with server.client() as opened:
        opened.empty()
        opened.run(CLIQUE, name="a")
        yield opened


def restart(server):
    os.kill(server.neo4j.pid, signal.SIGTERM)
    eventually(lambda: server.neo4j.pid is None)
    server.neo4j.stop()
    server.neo4j.start()


def test_init_check_and_serve(server, client, tmp_path, capsys, monkeypatch):
    path = tmp_path / "stoc.toml"
    monkeypatch.setenv("NEO4J_PASSWORD", server.neo4j.password)
    assert call(capsys, "init", "--uri", server.neo4j.uri, "--config", path).status == 0
    with running_service(path) as service:
        client.run(CLIQUE, name="b")
        [status] = client.run("CALL stoc.await()")
        assert (status["feed"], status["nodeCount"], status["backlog"]) == ("direct", 10, 0)
        assert len(set(service.stored_labels(client).values())) == 2
        report = call(capsys, "check", "--config", path)
    assert {line.split()[0] for line in report.out.splitlines()} == {"ok", "skipped"}, report.out


def test_widening_the_graph_needs_no_restart(server, client, tmp_path):
    tables = server.direct_tables | {"state_dir": tmp_path / "state"}
    with running_service(tables | {"graph": PEOPLE}):
        pass
    stream = position(client)["stream"]
    with running_service(tables | {"graph": {"key": "id"}}) as service:
        client.run("MATCH (a {id: 'a0'}) CREATE (a)-[:OWNS]->(:Car {id: 'car'})")
        assert service.assert_current(client)["nodeCount"] == 6
    assert position(client)["stream"] == stream


@pytest.mark.thorough
def test_another_sender_is_not_held_up_by_the_plugin(server, client, kafka_server, topic):
    with server.direct_service(graph=PEOPLE, kafka=kafka_table(kafka_server, topic)) as service:
        client.run("CREATE (:Car)")
        assert (service.wait()["feed"], service.status()["ready"]) == ("kafka", True)


@pytest.mark.thorough
def test_both_are_stopped_and_nothing_is_read_again(server, client, tmp_path):
    tables = {"graph": PEOPLE, "state_dir": tmp_path}
    with server.direct_service(**tables) as service:
        client.run(CLIQUE, name="b")
        service.wait()
    restart(server)
    with server.client() as later:
        later.run(CLIQUE, name="c")
        with server.direct_service(**tables) as service:
            status = service.assert_current(later)
    assert (status["resumed"], status["rereads"], status["nodeCount"]) == (True, 0, 15)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "value", "problem"),
    [("capture.labels", "Car", "leaves out 'Person'"), ("capture.enabled", "false", "is false")],
)
def test_a_plugin_that_comes_back_deaf_is_noticed(server, client, settings, name, value, problem):
    with server.direct_service(graph=PEOPLE) as service:
        settings[name] = value
        restart(server)
        with server.client() as later:
            later.run(CLIQUE, name="b")
        eventually(lambda: problem in str(service.status()["problem"]))
        assert service.http.post("/v1/await", params={"timeout": 1}).status_code in (503, 504)
        settings.clear()
        restart(server)
        eventually(lambda: service.status()["ready"])
        with server.client() as later:
            assert service.assert_current(later)["nodeCount"] == 10
