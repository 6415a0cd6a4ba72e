"""A service that is far behind, or in the middle of a repair."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from stoc_core.distance.space import Space
from stoc_core.engine.engine import Engine
from tests.stoc.service.application import Application
from tests.stoc.service.harness import PATIENCE, running_service
from tests.stoc.service.planted import PLANTED_LABELING, load_planted, properties_of, write_planted


@pytest.fixture
def batch_sizes(monkeypatch):
    """Of the batches from here on. Four messages are a poll, and twenty a bulk."""
    sizes, apply = [], Engine.apply

    def counting(engine, changes):
        if engine.graph.node_count > 20:  # not the rehearsal's
            sizes.append(len(changes))
        return apply(engine, changes)

    monkeypatch.setattr(Engine, "apply", counting)
    monkeypatch.setattr("stoc.sources.feeds.kafka._RECORDS_A_POLL", 4)
    monkeypatch.setattr("stoc_core.distance.space.SMALLEST_BULK", 20)
    return sizes


@pytest.mark.parametrize(("newcomers", "batches"), [(2, 3), (8, 1)])
def test_only_a_deep_backlog_is_one_batch(
    neo4j, stream, servers, tmp_path, batch_sizes, newcomers, batches
):
    load_planted(neo4j, 4)
    config = servers | {
        "state_dir": tmp_path / "state",
        "graph": {"node_labels": ["Person"], "key": "id"},
        "labelings": {"community": PLANTED_LABELING},
    }
    with running_service(config) as service:
        before = service.stored_labels(neo4j)

    application = Application(neo4j, edge_ids=True)
    for number in range(newcomers):
        application.create(500 + number, **properties_of(12))
        for member in (8, 9, 10, 11):
            application.link(500 + number, member)
    application.delete(500)
    application.delete(3)
    stream.send(application.take_outbox())

    with running_service(config) as service:
        assert service.assert_current(neo4j)["resumed"]
        assert service.stored_labels(neo4j)["20"] == before["20"]
    assert len(batch_sizes) == batches


def test_community_waits_for_no_repair(tmp_path, monkeypatch):
    repair, working, may_go_on = Space.repair, threading.Event(), threading.Event()

    def repair_slowly(*arguments):
        working.set()
        assert may_go_on.wait(PATIENCE)
        return repair(*arguments)

    config = {"state_dir": tmp_path / "state", "files": write_planted(tmp_path, 3)}
    with running_service(config) as service, ThreadPoolExecutor() as threads:
        before = service.get("community", node=1)
        monkeypatch.setattr(Space, "repair", repair_slowly)
        posting = threads.submit(service.post, "changes", [{"op": "delete-node", "id": 1}])
        try:
            assert working.wait(PATIENCE)
            assert service.get("community", node=1) == before
        finally:
            may_go_on.set()
        posting.result()
        assert service.http.get("/v1/community", params={"node": 1}).status_code == 404
