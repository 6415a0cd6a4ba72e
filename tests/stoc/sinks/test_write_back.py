"""Which labels reach Neo4j, and which are spared."""

import pytest

from stoc_core.errors import ServerError
from stoc_cypher.writer import LabelWriter
from tests.stoc.service.application import Application
from tests.stoc.service.harness import groups_of, running_service
from tests.stoc.service.planted import (
    GROUP_SIZE,
    load_planted,
    planted_groups,
    properties_of,
)

GROUPS = 10
NODES = GROUPS * GROUP_SIZE


@pytest.fixture
def config(neo4j, servers):
    load_planted(neo4j, GROUPS)
    graph = {"node_labels": ["Person"], "key": "id"}
    return servers | {"graph": graph, "labelings": {"community": {}}}


@pytest.fixture
def application(neo4j):
    return Application(neo4j)


def written_for(application, stream, service):
    before = service.status()["nodePropertiesWritten"]
    stream.send(application.take_outbox())
    return service.wait()["nodePropertiesWritten"] - before


def test_a_restart_keeps_ids_and_writes_only_what_is_wrong(neo4j, config):
    with running_service(config) as service:
        assert service.status()["nodePropertiesWritten"] == NODES
        assert groups_of(service.stored_labels(neo4j)) == planted_groups(GROUPS)
    neo4j.run("MATCH (n) SET n.community = 1000 - n.community")
    labels = service.stored_labels(neo4j)

    with running_service(config) as service:
        assert service.wait()["nodePropertiesWritten"] == 0
        assert service.served_labels() == labels

    neo4j.run("MATCH (a {id: 1}), (b {id: 20}) SET a.community = 5 REMOVE b.community")
    with running_service(config) as service:
        assert service.wait()["nodePropertiesWritten"] == 2
        assert service.stored_labels(neo4j) == labels


def test_a_local_change_writes_few_labels(neo4j, stream, config, application):
    with running_service(config) as service:
        labels = service.stored_labels(neo4j)

        application.link(3, 2)
        assert written_for(application, stream, service) == 0

        application.create(500, **properties_of(2))
        for member in range(GROUP_SIZE):
            application.link(500, member)
        assert written_for(application, stream, service) == 1
        assert service.stored_labels(neo4j) == labels | {"500": labels["2"]}


def test_a_node_that_lost_its_property_gets_it_back(neo4j, stream, config, application):
    with running_service(config) as service:
        labels = service.stored_labels(neo4j)
        application.replace_properties(3, **properties_of(3))
        assert written_for(application, stream, service) == 1

        application.delete(3)
        application.create(3, **properties_of(3))
        for member in range(GROUP_SIZE):
            application.link(3, member)
        stream.send([application.take_outbox()])  # one batch, in which no community changes
        service.wait()
        assert service.stored_labels(neo4j) == labels


def test_a_label_brings_and_takes_the_node_with_its_edges(neo4j, stream, config, application):
    neo4j.run("CREATE (:Guest {id: 900, community: 3})")
    with running_service(config) as service:
        labels, edges = service.stored_labels(neo4j), service.status()["relationshipCount"]

        application.relabel(3, "Guest")
        assert written_for(application, stream, service) == 1
        assert service.status()["relationshipCount"] == edges - (GROUP_SIZE - 1)
        assert service.stored_labels(neo4j) == {k: v for k, v in labels.items() if k != "3"}

        application.relabel(3, "Person")
        assert written_for(application, stream, service) == 1
        assert service.status()["relationshipCount"] == edges
        assert service.stored_labels(neo4j) == labels
    assert labels["900"] == 3


def test_a_node_whose_key_went_to_another_loses_its_property(neo4j, stream, config, application):
    with running_service(config) as service:
        application.relabel(3, "Guest")
        application.create(3, **properties_of(3))
        stream.send([application.take_outbox()])
        service.assert_current(neo4j)


def test_a_node_that_left_before_a_write_loses_its_property(neo4j, stream, servers):
    application = Application(neo4j, keyed=False)
    application.create(1)
    application.create(2)
    application.link(1, 2)
    application.take_outbox()
    tables = {
        "graph": {"node_labels": ["Person"]},
        "labelings": {"community": {"method": "stoc", "tau": 1, "min_size": 2}},
    }
    with running_service(servers | tables) as service:
        assert len(service.stored_labels(neo4j)) == 2
        application.unlink(1)
        application.relabel(1, "Guest")
        for message in application.take_outbox():
            stream.send([message])
            service.wait()
        assert service.stored_labels(neo4j) == {}


def test_a_node_that_leaves_under_another_key_loses_its_property(neo4j, stream, config):
    with running_service(config) as service:
        neo4j.run("MATCH (n {id: 1}) REMOVE n:Person SET n:Archived, n.id = 'old'")
        stream.send([{"op": "delete-node", "id": 1}])
        service.assert_current(neo4j)
        assert "old" not in service.stored_labels(neo4j)


def test_a_node_that_leaves_after_a_write_that_failed_late_keeps_no_label(
    neo4j, config, application, stream, monkeypatch
):
    write = LabelWriter.write

    def fail_after_the_commit(*arguments):
        monkeypatch.setattr(LabelWriter, "write", write)
        assert write(*arguments) == 1
        neo4j.run("MATCH (n {id: 9000}) SET n.id = 9001, n:Guest REMOVE n:Person")
        raise ServerError("The answer was lost.")

    with running_service(config) as service:
        monkeypatch.setattr(LabelWriter, "write", fail_after_the_commit)
        application.create(9000, "Person")
        written_for(application, stream, service)
        assert neo4j.run("MATCH (n {id: 9001}) RETURN n.community AS id") == [{"id": None}]
