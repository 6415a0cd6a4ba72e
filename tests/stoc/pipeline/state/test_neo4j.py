"""Restarts beside Neo4j, which may be ahead of the checkpoint, behind it, or another one."""

import shutil

import pytest

from stoc.sinks.write_back import WriteBack
from stoc.sources.neo4j import Neo4jSource
from stoc_cypher.database import Database
from tests.effort import thorough
from tests.stoc.pipeline.state.helpers import (
    after_crash,
    checkpoints,
    flip_byte,
    shown,
    warnings_of,
)
from tests.stoc.service.application import Application
from tests.stoc.service.harness import eventually, running_service
from tests.stoc.service.planted import PLANTED_LABELING, load_planted, properties_of

GRAPH = {"node_labels": ["Person"], "key": "id"}


@pytest.fixture
def config(neo4j, servers, tmp_path):
    load_planted(neo4j, 3)
    labelings = {"community": PLANTED_LABELING}
    return servers | {"state_dir": tmp_path / "state", "graph": GRAPH, "labelings": labelings}


@pytest.fixture
def application(neo4j):
    return Application(neo4j)


def add_loner(application, stream, node):
    application.create(node, **properties_of(node))
    stream.send(application.take_outbox())


@pytest.mark.parametrize("key", [thorough("id"), None])
def test_catches_up_without_reading_the_graph(neo4j, stream, config, monkeypatch, key):
    application, config["graph"] = Application(neo4j, keyed=bool(key)), GRAPH | {"key": key}
    with running_service(config) as service:
        add_loner(application, stream, 100)
        add_loner(application, stream, 200)
        service.wait()
        before, config = service.stored_labels(neo4j), after_crash(service, config)
    monkeypatch.delattr(Neo4jSource, "read")
    for leaver in (3, 100):  # of the second, the checkpoint knows nothing
        application.relabel(leaver, "Guest")
    add_loner(application, stream, 300)
    neo4j.run("MATCH (n) WHERE 8 <= n.id < 16 SET n.community = 77")
    neo4j.run("MATCH (n {id: 20}) REMOVE n.community")
    neo4j.run("CREATE (:Guest {id: 400, community: 0})")

    with running_service(config) as service:
        [stranger] = neo4j.run("MATCH (n {id: 400}) WITH n, n.community AS c DELETE n RETURN c")
        status, after = service.assert_current(neo4j), service.stored_labels(neo4j)
    assert stranger["c"] == 0
    assert (status["resumed"], status["nodePropertiesWritten"]) == (True, 2 + 1 + 8 + 1)
    [newcomer] = after.keys() - before.keys()
    assert after.pop(newcomer) > 77
    assert after.items() < before.items()


def test_writes_that_were_due_at_the_checkpoint_are_made_up_for(
    neo4j, stream, config, application, monkeypatch
):
    with running_service(config) as service:
        monkeypatch.setattr(WriteBack, "step", lambda _: None)
        monkeypatch.setattr("stoc.sinks.write_back._LAST_WRITES_SECONDS", 0)
        application.relabel(3, "Guest")
        add_loner(application, stream, 100)
        eventually(lambda: service.status()["changesApplied"] == 2)
    monkeypatch.undo()
    assert "3" in service.stored_labels(neo4j)
    with running_service(config) as service:
        status = service.assert_current(neo4j)
    assert (status["changesApplied"], status["nodePropertiesWritten"]) == (0, 2)


def test_ids_that_only_neo4j_still_has_are_adopted(neo4j, stream, config, application):
    with running_service(config) as service:
        add_loner(application, stream, 100)
        service.wait()
        before, config = service.stored_labels(neo4j), after_crash(service, config)
    shutil.rmtree(config["state_dir"] / "labels")  # as a loss of power may
    with running_service(config) as service:
        assert service.assert_current(neo4j)["nodePropertiesWritten"] == 0
        assert service.served_labels() == before

    application.delete(100)
    for path in checkpoints(config):
        flip_byte(path, path.read_bytes().index(b"NUMPY"))
    with running_service(config) as service:
        assert (service.status()["resumed"], "is damaged" in warnings_of(service)) == (False, True)
        add_loner(application, stream, 200)
        assert service.assert_current(neo4j)["nodePropertiesWritten"] == 1
        after = service.stored_labels(neo4j)
    assert after.pop("200") > before.pop("100")
    assert after == before


@pytest.mark.parametrize("cause", ["remade topic", "no topic", "asked"])
def test_reads_again_where_the_stream_cannot_tell(neo4j, stream, config, application, cause):
    with running_service(config) as service:
        add_loner(application, stream, 100)
        service.wait()
        before = shown(service)["community"]
    application.relabel(3, "Guest")  # and no message
    if cause == "remade topic":
        stream.delete()
    elif cause == "no topic":
        del config["kafka"]
    with running_service(config, read_again=cause == "asked") as service:
        assert not service.status()["resumed"]
        del before["labels"]["3"]
        assert service.stored_labels(neo4j) == before["labels"]
        assert shown(service)["community"]["events"] == before["events"] != []


@pytest.mark.thorough
def test_another_selection_or_key_keeps_the_ids(neo4j, config):
    neo4j.run("MATCH (n) SET n.mirror = 23 - n.id")
    neo4j.run("MATCH (n) WHERE n.id < 8 SET n:Guest")
    config["graph"] = GRAPH | {"attributes": {"city": "categorical"}}
    with running_service(config) as service:
        before = service.stored_labels(neo4j)
    config["graph"] |= {"key": "mirror", "exclude_labels": ["Guest"]}
    with running_service(config) as service:
        assert service.assert_current(neo4j)["nodePropertiesWritten"] == 8
        kept = {str(23 - node): before[str(node)] for node in range(8, 24)}
        assert service.stored_labels(neo4j) == kept


@pytest.mark.thorough
def test_what_was_written_earlier_never_becomes_an_attribute(neo4j, config):
    with running_service(config | {"labelings": {"old": PLANTED_LABELING}}) as service:
        service.post("runs", {"output": "write", "writeProperty": "once", **PLANTED_LABELING})
    neo4j.run("MATCH (n) SET n.community = n.old + 40")
    for read_again in (False, True):
        with running_service(config, read_again=read_again) as service:
            status = service.post("retune")
            assert status["resumed"] != read_again
            assert status["labelings"]["community"]["attributes"].keys() == {"age", "city", "tags"}
            assert set(service.served_labels().values()) == {40, 41, 42}


def test_the_checkpoint_of_another_database_is_not_trusted(neo4j, config, monkeypatch):
    with monkeypatch.context() as patch:
        real = Database.store_id
        patch.setattr(Database, "store_id", lambda database: real(database)[::-1])
        with running_service(config):
            pass
    neo4j.run("MATCH (n) SET n.community = n.community + 40")
    neo4j.run("MATCH (n {id: 3}) SET n:Guest REMOVE n:Person")
    with running_service(config) as service:
        assert "of another database" in warnings_of(service)
        assert service.status()["nodePropertiesWritten"] == 0
        assert set(service.served_labels().values()) == {40, 41, 42}
