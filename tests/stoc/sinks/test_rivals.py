"""A service beside other writers of its property."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import stoc
from stoc.service.service import Service
from stoc.sinks.write_back import corrections
from stoc_cypher import leases
from tests.stoc.service.application import Application
from tests.stoc.service.command import call
from tests.stoc.service.harness import (
    eventually,
    listening,
    parse_config,
    running_service,
    write_config,
)
from tests.stoc.service.planted import PLANTED_LABELING, load_planted

TAKEN = "'community' is being written on the same nodes by a service"


@pytest.fixture
def config(neo4j, servers):
    load_planted(neo4j, 2)
    graph = {"node_labels": ["Person"], "key": "id"}
    return servers | {"graph": graph, "labelings": {"community": PLANTED_LABELING}}


def test_others_stand_by_or_are_refused(neo4j, config, tmp_path, capsys):
    other = config | {"state_dir": tmp_path / "other", "labelings": {"community": {"min_size": 9}}}
    second = Service(parse_config(other))
    with ThreadPoolExecutor(1) as thread, listening(second) as standby, ExitStack() as running:
        first = running.enter_context(running_service(config))
        labels, loading = first.stored_labels(neo4j), thread.submit(second.load)
        eventually(lambda: TAKEN in standby.status()["problem"])
        assert standby.http.get("/readyz").status_code == 503

        path = write_config(tmp_path / "stoc.toml", other)
        status, _, err = call(capsys, "cluster", "--config", path, "--write")
        assert (status, TAKEN in " ".join(err.split())) == (1, True)
        with pytest.raises(stoc.StocError, match=TAKEN):
            stoc.cluster(first.read_neo4j(), min_size=9).to_neo4j()
        beside = config | {"state_dir": tmp_path / "beside", "labelings": {"a": PLANTED_LABELING}}
        with running_service(beside) as third:
            order = {"output": "write", "writeProperty": "community", "minSize": 9}
            assert TAKEN in third.http.post("/v1/runs", json=order).json()["error"]
        assert (first.wait()["ready"], first.stored_labels(neo4j)) == (True, labels)

        running.close()
        loading.result()
        assert (standby.status()["ready"], standby.stored_labels(neo4j)) == (True, {})


@pytest.mark.thorough
def test_a_node_moves_between_two_services_and_keeps_a_label(neo4j, stream, config, tmp_path):
    application = Application(neo4j)
    application.create(500, "Guest")
    guests = config | {
        "state_dir": tmp_path / "guests",
        "graph": {"node_labels": ["Guest"], "key": "id"},
    }
    del guests["kafka"]
    with running_service(guests) as early, running_service(config) as people:
        application.relabel(3, "Guest")
        early.post("verify", repair=True, grace=0)
        label = early.get("community", node="3")["communityId"]
        stream.send(application.take_outbox())  # so this one would clear after the other's write
        assert people.wait()["nodeCount"] == 15
        assert people.stored_labels(neo4j)["3"] == label


def test_all_labels_are_checked_after_a_lapse(neo4j, config, monkeypatch):
    monkeypatch.setattr(leases, "RENEWAL_SECONDS", 0.1)
    with running_service(config) as service:
        labels = service.stored_labels(neo4j)
        neo4j.run("MATCH (n) SET n.community = 7")

        def is_mended_after_a_lapse():
            neo4j.run(
                "SHOW TRANSACTIONS YIELD transactionId AS id, metaData "
                "WHERE metaData.claim IS NOT NULL TERMINATE TRANSACTIONS id YIELD message RETURN 1"
            )
            return service.stored_labels(neo4j) == labels

        eventually(is_mended_after_a_lapse)


def test_corrections_pause_on_a_node_that_is_fought_over(neo4j, stream, config, monkeypatch):
    monkeypatch.setattr(corrections, "MOST_CORRECTIONS", 3)
    service = Service(parse_config(config))
    monkeypatch.setattr("tests.stoc.service.harness.Service", lambda *_, **__: service)

    def after_setting(node, value):
        rows = neo4j.run(
            "MATCH (n {id: $node}) SET n.community = $value "
            "RETURN 'node' AS op, n.id AS id, properties(n) AS properties",
            node=node,
            value=value,
        )
        stream.send(rows)
        running.wait()
        return running.stored_labels(neo4j).get(str(node))

    with running_service(config) as running:
        right = running.stored_labels(neo4j)["1"]
        assert [after_setting(1, 77) for _ in range(4)] == [right, right, right, 77]
        assert "keeps overwriting 'community', as on the node '1'" in str(running.status())
        assert after_setting(2, 77) == right
        assert {after_setting(3, None) for _ in range(4)} == {right}

        service.pipeline.sinks[0]._window_end = 0
        eventually(lambda: running.stored_labels(neo4j)["1"] == right)
