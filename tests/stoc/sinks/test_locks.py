"""Writing beside an application that keeps nodes locked."""

from contextlib import contextmanager

import pytest

import stoc
from stoc.sinks import write_back
from stoc_cypher import locks, transactions
from tests.stoc.service.application import Application
from tests.stoc.service.harness import eventually, running_service, stored_labels
from tests.stoc.service.planted import GROUP_SIZE, PLANTED_LABELING, load_planted

GROUPS = 5
NODES = set(map(str, range(GROUPS * GROUP_SIZE)))


@pytest.fixture
def config(neo4j, servers):
    load_planted(neo4j, GROUPS)
    graph = {"node_labels": ["Person"], "key": "id"}
    return servers | {"graph": graph, "labelings": {"community": PLANTED_LABELING}}


@pytest.fixture(autouse=True)
def _without_a_timeout(monkeypatch):
    """Neo4j's own would end a write too, but seconds later."""
    monkeypatch.setattr(locks, "TIMEOUT_SECONDS", None)
    monkeypatch.setattr(write_back, "_START_LOCK_SECONDS", 0)


@contextmanager
def locking(neo4j, *nodes):
    with neo4j.driver.session() as session, session.begin_transaction() as application:
        application.run("MATCH (n) WHERE n.id IN $nodes SET n.seen = true", nodes=nodes).consume()
        yield
        application.rollback()


def named_in(service, node):
    return eventually(lambda: [w for w in service.status()["warnings"] if f"'{node}' locked" in w])


def test_all_but_a_locked_node_is_written_and_await_waits_for_that(neo4j, stream, config):
    application = Application(neo4j)
    with locking(neo4j, 20), running_service(config) as service:
        eventually(lambda: service.stored_labels(neo4j).keys() == NODES - {"20"})
        neo4j.run("MATCH (n) WHERE n.id <> 20 SET n.visited = true")  # would never return
        assert "neo4j-transaction-" in named_in(service, 20)[0]
        assert (service.status()["ready"], service.status()["pendingWrites"]) == (True, 1)

        application.create(500)
        stream.send(application.take_outbox())
        eventually(lambda: "500" in service.stored_labels(neo4j))
        late = service.http.post("/v1/await", params={"timeout": 0.3})
        assert (late.status_code, "node '20' locked" in late.json()["error"]) == (504, True)


@pytest.mark.thorough
def test_a_label_follows_once_its_node_is_free(neo4j, stream, config):
    application = Application(neo4j)
    config["labelings"] = {"community": PLANTED_LABELING | {"write_size": True}}
    with running_service(config) as service:
        eventually(lambda: not service.status()["pendingWrites"])
        application.relabel(3, "Guest")  # loses its label
        application.replace_properties(12, city="nowhere")  # gets another
        with locking(neo4j, 3, 12, 5):  # whose size changes
            stream.send(application.take_outbox())
            eventually(
                lambda: all(f"'{n}'" in str(service.status()["warnings"]) for n in (3, 12, 5))
            )
            assert "3" in service.stored_labels(neo4j)
        service.assert_current(neo4j)
        eventually(lambda: not service.status()["pendingWrites"])
        assert stored_labels(neo4j, "id", "community_size")["5"] == GROUP_SIZE - 1
        eventually(lambda: not service.status()["warnings"])


@pytest.mark.thorough
def test_the_rest_is_written_among_many_locked_nodes(neo4j, config, monkeypatch):
    monkeypatch.setattr(transactions, "MOST_WAITS", 2)
    locked = range(0, len(NODES), 3)
    with locking(neo4j, *locked), running_service(config) as service:
        eventually(lambda: service.stored_labels(neo4j).keys() == NODES - set(map(str, locked)))
        assert service.status()["pendingWrites"] >= len(locked)


def test_a_one_off_write_gives_up_and_names_the_node(neo4j, config, monkeypatch):
    monkeypatch.setattr(write_back, "FINISH_LOCK_SECONDS", 0.2)
    result = stoc.cluster(stoc.from_neo4j(**config["neo4j"], key="id"), **PLANTED_LABELING)
    with locking(neo4j, 7), pytest.raises(stoc.StocError, match="keeps the node '7' locked"):
        result.to_neo4j()
    assert stored_labels(neo4j, "id").keys() == NODES - {"7"}
    assert result.to_neo4j() == 1
