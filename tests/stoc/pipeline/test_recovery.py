"""Retuning, and what goes wrong around a running service."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from tests.stoc.service.application import Application
from tests.stoc.service.harness import eventually, running_service
from tests.stoc.service.planted import GROUP_SIZE, PLANTED_LABELING, load_planted, properties_of
from tests.stoc.service.relay import Relay

GRAPH = {"node_labels": ["Person"], "key": "id"}


@pytest.fixture
def config(neo4j, servers):
    load_planted(neo4j, 4)
    return servers | {"graph": GRAPH, "labelings": {"community": PLANTED_LABELING}}


def grow(application, stream, nodes):
    for node in nodes:
        application.create(node, **properties_of(node))
        for other in range(node - node % GROUP_SIZE, node)[-2:]:
            application.link(node, other)
        stream.send(application.take_outbox())


def age_range(status):
    return status["labelings"]["community"]["tuned"]["attributes"]["age"]["range"]


def test_tunes_again_as_an_empty_database_fills(neo4j, stream, servers):
    with running_service(servers | {"graph": GRAPH}) as service:
        assert "'Person'" in service.status()["warnings"][0]
        grow(Application(neo4j), stream, range(48))
        status = service.assert_current(neo4j)
    assert status["labelings"]["community"]["drift"] < 1
    assert age_range(status)[1] >= properties_of(23)["age"]


def test_tunes_on_request_while_changes_flow(neo4j, stream, config):
    with running_service(config) as service, ThreadPoolExecutor(1) as thread:
        before = service.status()
        growing = thread.submit(grow, Application(neo4j), stream, range(32, 56))
        while not growing.done():
            service.post("retune")
        growing.result()
        service.assert_current(neo4j)

        after = service.post("retune")
        service.assert_current(neo4j)
    assert (age_range(before), age_range(after)) == ([20, 37], [20, 52])
    assert after["labelings"]["community"]["drift"] == 0


def test_reads_again_when_the_topic_is_made_anew(neo4j, stream, config):
    application = Application(neo4j)
    with running_service(config) as service:
        labels = service.stored_labels(neo4j)
        application.relabel(3, "Guest")
        application.create(500, **properties_of(12))
        for member in range(GROUP_SIZE, 2 * GROUP_SIZE):
            application.link(500, member)
        neo4j.run("MATCH (n) WHERE n.id >= 24 SET n.community = 77")
        application.take_outbox()  # lost with the topic
        stream.delete()
        eventually(lambda: "Reading Neo4j again" in str(service.status()["warnings"]))

        service.assert_current(neo4j)
        del labels["3"]
        assert service.stored_labels(neo4j) == labels | {"500": labels["12"]}

        application.delete(500)
        stream.send(application.take_outbox())
        assert service.assert_current(neo4j)["nodeCount"] == len(labels)


def test_a_new_read_may_find_that_all_nodes_have_left(neo4j, stream, config):
    with running_service(config | {"graph": {"exclude_labels": ["Guest"]}}) as service:
        assert service.stored_labels(neo4j)
        neo4j.run("MATCH (n) SET n:Guest")
        stream.delete()
        eventually(lambda: "Reading Neo4j again" in str(service.status()["warnings"]))
        assert service.wait()["nodeCount"] == 0
        assert service.stored_labels(neo4j) == {}


def test_a_shared_key_does_not_hold_up_a_new_read(neo4j, stream, config):
    with running_service(config) as service:
        neo4j.run("CREATE (:Person {id: 3})")
        stream.delete()
        eventually(lambda: service.status()["rereads"])
        status = service.wait()
        assert (status["ready"], "key '3' is not unique" in status["warnings"][0]) == (True, True)


def test_skips_and_reports_bad_messages(neo4j, stream, config):
    application = Application(neo4j)
    with running_service(config) as service:
        application.delete(1)
        application.delete(2)
        first, last = application.take_outbox()
        stream.send([first, b"{broken", b"\xff\xfe", {"op": "egde"}, last])
        status = service.assert_current(neo4j)
    assert (status["changesApplied"], status["messagesRejected"]) == (2, 3)
    for offset, reason in enumerate(["JSON", "UTF-8", "Did you mean 'edge'"], 1):
        assert f"offset {offset} of {stream.name}" in status["warnings"][offset - 1]
        assert reason in status["warnings"][offset - 1]


def test_outlasts_an_outage_of_neo4j(neo4j, stream, config):
    application, address = Application(neo4j), urlsplit(config["neo4j"]["uri"])
    with closing(Relay(address.hostname, address.port)) as relay:
        config["neo4j"]["uri"] = f"bolt://127.0.0.1:{relay.port}"
        with running_service(config) as service:
            for change in (
                lambda: application.relabel(3, "Guest"),  # held up at the write
                lambda: application.relabel(3, "Person"),  # held up at the read
            ):
                relay.cut()
                change()
                stream.send(application.take_outbox())
                assert "Cannot reach Neo4j" in eventually(lambda: service.status()["problem"])
                assert service.http.get("/readyz").status_code == 503
                assert service.get("community", node="12")["size"] == GROUP_SIZE
                late = service.http.post("/v1/await", params={"timeout": 0.05})
                assert late.status_code == 504
                assert "Cannot reach Neo4j" in late.json()["error"]

                relay.mend()
                assert service.assert_current(neo4j)["ready"]


def test_refuses_changes_that_bypass_neo4j(config):
    with running_service(config) as service:
        refusal = service.http.post("/v1/changes", json={"op": "delete-node", "id": "1"})
    assert refusal.status_code == 409
    assert "Kafka" in refusal.json()["error"]
