"""Where a read of Neo4j ends and the stream takes over, and what the stream may do to messages."""

import threading

import pytest

from stoc_core.engine.engine import Engine
from tests.effort import thorough
from tests.stoc.service.application import Application
from tests.stoc.service.harness import PATIENCE, eventually, running_service
from tests.stoc.service.planted import PLANTED_LABELING, load_planted, properties_of


@pytest.fixture
def config(neo4j, servers, tmp_path):
    load_planted(neo4j, 4)
    return servers | {
        "state_dir": tmp_path / "state",
        "graph": {"node_labels": ["Person"], "key": "id"},
        "labelings": {"community": PLANTED_LABELING},
    }


@pytest.fixture
def application(neo4j):
    return Application(neo4j, edge_ids=True)


def edit(application, number):
    """One change of each kind, among them a parallel edge. Each `number` has nodes of its own."""
    application.create(500 + number, **properties_of(12))
    for member in (8, 8, 9, 10):
        application.link(500 + number, member)
    application.delete(number)
    application.unlink(16 + number)
    application.replace_properties(24 + number, **properties_of(number))


def assert_same_as_neo4j(service, neo4j):
    status = service.assert_current(neo4j)
    assert service.post("verify", grace=0)["differences"] == []
    return status


def test_writes_during_the_first_load_count_once(neo4j, stream, config, application):
    stages = []

    def write_at_each_stage(stage, *_):
        if stage not in stages and len(stages) < 8:
            edit(application, len(stages))
            stream.send(application.take_outbox())
            stages.append(stage)

    with running_service(config, write_at_each_stage) as service:
        assert assert_same_as_neo4j(service, neo4j)["rereads"] == 0
    assert {"Reading nodes", "Reading relationships", "Writing labels"} <= set(stages)


def test_repeats_double_and_revive_nothing(neo4j, stream, config, application):
    with running_service(config) as service:
        for number in range(3):
            edit(application, number)
        application.unlink(500)
        application.delete(501)
        messages = application.take_outbox()
        stream.send(messages)
        assert_same_as_neo4j(service, neo4j)
        labels = service.stored_labels(neo4j)

        stream.send(messages)
        assert_same_as_neo4j(service, neo4j)
        stream.send(messages[:-2])  # without the deletes that followed
        assert_same_as_neo4j(service, neo4j)
        assert service.stored_labels(neo4j) == labels


def test_an_edge_before_its_nodes_and_an_update_after_a_delete(neo4j, stream, config, application):
    stream.create(3)
    with running_service(config) as service:
        application.create(500, **properties_of(1))
        application.create(501, **properties_of(1))
        application.link(500, 501)
        application.replace_properties(3, **properties_of(12))
        application.link(3, 12)
        application.delete(3)
        messages = application.take_outbox()
        for number, message in enumerate([*reversed(messages), *messages[:-1]]):
            stream.send([message], lambda number=number: number % 3)
            service.wait()
            assert service.http.get("/v1/community", params={"node": 3}).status_code == 404
        assert assert_same_as_neo4j(service, neo4j)["nodeCount"] == 33


@pytest.mark.parametrize("loss", ["truncate", thorough("delete")])
def test_changes_expire_while_the_service_is_stopped(neo4j, stream, config, application, loss):
    with running_service(config) as service:
        labels = service.stored_labels(neo4j)
    edit(application, 0)
    application.relabel(5, "Guest")
    stream.send(application.take_outbox())
    getattr(stream, loss)()

    def write_during_the_read(stage, done, _):
        if stage == "Reading relationships" and not neo4j.run("MATCH (n {id: 501}) RETURN n"):
            edit(application, 1)
            stream.send(application.take_outbox())

    with running_service(config, write_during_the_read) as service:
        status = assert_same_as_neo4j(service, neo4j)
        after = service.stored_labels(neo4j)
    assert (status["resumed"], status["rereads"]) == (False, 1)
    assert "a topic expired, was remade" in status["warnings"][0]
    assert after.keys() - labels.keys() == {"500", "501"}
    assert [after[key] for key in ("2", "12", "20", "30")] == [
        labels[key] for key in ("2", "12", "20", "30")
    ]


def test_slow_work_does_not_cost_the_place_in_the_topic(
    neo4j, stream, config, application, monkeypatch
):
    """There is no consumer group, and so no limit on the time between two polls."""
    apply, working, may_go_on = Engine.apply, threading.Event(), threading.Event()

    def apply_slowly(*arguments):
        working.set()
        assert may_go_on.wait(PATIENCE)
        return apply(*arguments)

    monkeypatch.setattr("stoc.operation.health.STALL_SECONDS", 0.2)
    with running_service(config) as service:
        monkeypatch.setattr(Engine, "apply", apply_slowly)
        try:
            edit(application, 0)
            stream.send(first := application.take_outbox())
            assert working.wait(PATIENCE)
            edit(application, 1)
            stream.send(second := application.take_outbox())
            eventually(lambda: "No change could be applied" in str(service.status()["problem"]))
            assert stream.groups() == []
        finally:
            may_go_on.set()
        monkeypatch.undo()
        status = assert_same_as_neo4j(service, neo4j)
    assert (status["changesApplied"], status["rereads"]) == (len(first + second), 0)
