"""Of the nodes that share a key, the one with the lowest id counts: in a read and in the stream."""

import pytest

from tests.stoc.pipeline.state.helpers import facts_of
from tests.stoc.service.harness import eventually, running_service

pytestmark = pytest.mark.filterwarnings("ignore:Skipped .* whose key is taken")


@pytest.fixture
def nodes(neo4j):
    """Element ids, the lowest first."""
    rows = neo4j.run(
        "UNWIND range(1, 4) AS _ CREATE (n:Spare) WITH n ORDER BY id(n) RETURN elementId(n) AS id"
    )
    return [row["id"] for row in rows]


@pytest.fixture
def config(servers):
    return servers | {"graph": {"node_labels": ["Person"], "key": "id"}}


def event(element, operation, **fields):
    return {
        "metadata": {"captureMode": "FULL"},
        "event": {"elementId": element, "eventType": "n", "operation": operation} | fields,
    }


def admit(neo4j, element, key):
    neo4j.run("MATCH (n) WHERE elementId(n) = $id SET n:Person, n.id = $key", id=element, key=key)
    return event(element, "u", state={"after": {"labels": ["Person"], "properties": {"id": key}}})


def link(neo4j, source, target):
    neo4j.run(
        "MATCH (a), (b) WHERE elementId(a) = $a AND elementId(b) = $b CREATE (a)-[:KNOWS]->(b)",
        a=source,
        b=target,
    )


def labelled(neo4j):
    rows = neo4j.run("MATCH (n) WHERE n.community IS NOT NULL RETURN elementId(n) AS id")
    return {row["id"] for row in rows}


def test_a_read_and_the_stream_agree(neo4j, stream, config, nodes):
    low, middle, high, friend = nodes
    link(neo4j, high, friend)
    admit(neo4j, middle, "ada")
    admit(neo4j, high, "ada")
    with running_service(config) as service:
        assert "The key 'ada' is not unique" in service.status()["warnings"][0]
        assert labelled(neo4j) == {middle}

        stream.send([admit(neo4j, friend, "bo")])  # its edge leads to a node that does not count
        assert service.assert_current(neo4j)["relationshipCount"] == 0
        stream.send([admit(neo4j, low, "ada")])
        service.assert_current(neo4j)
        assert labelled(neo4j) == {low, friend}

        streamed = facts_of(service.engine.graph)
        stream.delete()
        eventually(lambda: service.status()["rereads"])
        assert service.wait()["ready"]
        assert (facts_of(service.engine.graph), labelled(neo4j)) == (streamed, {low, friend})


def test_the_next_node_takes_over_a_key_that_only_the_read_saw_twice(neo4j, stream, config, nodes):
    low, high, friend, _ = nodes
    link(neo4j, high, friend)
    for element, key in ((low, "ada"), (high, "ada"), (friend, "bo")):
        admit(neo4j, element, key)
    with running_service(config) as service:
        neo4j.run("MATCH (n) WHERE elementId(n) = $id DELETE n", id=low)
        stream.send([event(low, "d", state={})])
        assert service.assert_current(neo4j)["relationshipCount"] == 1
        assert labelled(neo4j) == {high, friend}


def test_two_nodes_may_bring_a_key_at_once(neo4j, stream, config, nodes):
    low, high, friend, _ = nodes
    admit(neo4j, friend, "bo")
    with running_service(config) as service:
        stream.send([[admit(neo4j, high, "ada"), admit(neo4j, low, "ada")]])
        assert "The key 'ada' is not unique" in str(service.wait()["warnings"])
        assert labelled(neo4j) == {low, friend}
