"""Users' data in a property that a labeling writes."""

from contextlib import closing

import pytest

import stoc
from stoc.service.service import Service
from stoc.setup.check.findings import attempt
from stoc.setup.check.overwriting import check_overwriting
from stoc_core.graph.selection import Selection
from stoc_cypher import foreign
from stoc_cypher.database import Database
from tests.cypher.conftest import WatchedDatabase
from tests.stoc.service.application import Application
from tests.stoc.service.command import call
from tests.stoc.service.harness import (
    config_of,
    eventually,
    parse_config,
    running_service,
    stored_labels,
    write_config,
)
from tests.stoc.service.planted import PLANTED_LABELING, load_planted

REFUSAL = "'nickname' holds data that stoc has not written, such as 'Ada' on the node '3'"


@pytest.fixture
def config(neo4j, servers):
    load_planted(neo4j, 2)
    neo4j.run("MATCH (n {id: 3}) SET n.nickname = 'Ada'")
    graph = {"node_labels": ["Person"], "key": "id", "exclude_properties": ["nickname"]}
    return servers | {"graph": graph, "labelings": {"community": PLANTED_LABELING}}


def nicknames(neo4j):
    return stored_labels(neo4j, "id", "nickname")


def verdict(config):
    with Database(config.neo4j) as database:
        return attempt(lambda: check_overwriting(config, database)).verdict


def test_the_scan_goes_in_pages_to_the_last_node(neo4j, config, monkeypatch):
    monkeypatch.setattr(foreign, "PAGE", 3)
    neo4j.run("MATCH (n) WITH n ORDER BY id(n) DESC LIMIT 1 SET n.team = 'Rovers'")
    selection = Selection(**config["graph"])
    with WatchedDatabase(neo4j.settings) as database:
        assert foreign.find_foreign(database, selection, {"team": "id"}).value == "Rovers"
    pages = [given["ids"] for _, given in database.statements if "ids" in given]
    assert len(pages) > 5
    assert max(map(len, pages)) == 3


def test_a_labeling_is_refused_by_every_command(neo4j, config, tmp_path, capsys):
    def run(*command, **options):
        tables = config | {"labelings": {"nickname": PLANTED_LABELING | options}}
        path = write_config(tmp_path / "stoc.toml", tables | {"http": {"port": 0}})
        outcome = call(capsys, *command, "--config", path)
        return outcome.status, REFUSAL in " ".join((outcome.out + outcome.err).split())

    service = Service(parse_config(config | {"labelings": {"nickname": PLANTED_LABELING}}))
    with closing(service), pytest.raises(stoc.InputError, match=REFUSAL):
        service.load()
    assert run("check") == (1, True)
    assert run("cluster", "--write") == (2, True)
    assert nicknames(neo4j) == {"3": "Ada"}
    assert run("check", overwrite=True) == run("cluster", "--write", overwrite=True) == (0, False)
    assert set(nicknames(neo4j).values()) == {0, 1}


def test_a_run_is_refused(neo4j, config):
    order = {"output": "write", "writeProperty": "nickname"} | PLANTED_LABELING
    with running_service(config) as service:
        refusal = service.http.post("/v1/runs", json=order)
        assert (refusal.status_code, REFUSAL in refusal.json()["error"]) == (400, True)
        assert nicknames(neo4j) == {"3": "Ada"}
        assert service.post("runs", order | {"overwrite": True})["nodePropertiesWritten"] == 16


@pytest.mark.thorough
def test_python_is_refused_for_each_property_that_it_would_write(neo4j, config):
    graph = stoc.from_neo4j(**config["neo4j"], **config["graph"])
    details = dict.fromkeys(["write_size", "write_name", "write_strength"], True)
    result = stoc.cluster(graph, levels=1, **details)
    for name, value in [
        ("team", 2.5),
        ("team", -2),
        ("team_1", [1]),
        ("team_size", "XL"),
        ("team_name", "Rovers"),  # could be ours, but there is no label beside it
        ("team_1_strength", 80),
    ]:
        neo4j.run(f"MATCH (n {{id: 5}}) SET n.{name} = $value", value=value)
        with pytest.raises(stoc.InputError, match=f"'{name}' holds data.*overwrite=True"):
            result.to_neo4j("team")
        neo4j.run(f"MATCH (n {{id: 5}}) REMOVE n.{name}")
    assert not stored_labels(neo4j, "id", "team")
    assert result.to_neo4j("nickname", overwrite=True) == 16 * 8
    assert result.to_neo4j("nickname") == 0


def test_a_value_that_comes_later_is_named_and_never_touched(neo4j, stream, config, tmp_path):
    application = Application(neo4j)
    labelings = {"community": PLANTED_LABELING | {"write_size": True, "min_size": 2}}
    config |= {"labelings": labelings, "state_dir": tmp_path}

    def warnings_once_written(service):
        stream.send(application.take_outbox())
        service.wait()
        eventually(lambda: not service.status()["pendingWrites"])
        return " ".join(service.status()["warnings"])

    def strays():
        return neo4j.run(
            "MATCH (n) WHERE n.community = 'north' OR n.community_size = 'XL' "
            "RETURN n.id AS id ORDER BY id"
        )

    with running_service(config) as service:
        application.create(500, community="north")  # gets no label
        application.create(501, community="north", city="city 0", age=20, tags=["tag 0"])
        for member in range(8):
            application.link(501, member)
        assert "'community' holds data" in warnings_once_written(service)
        neo4j.run(
            "MATCH (a {id: 1}), (b {id: 2}) SET a.community = 'north', b.community_size = 'XL'"
        )
        application.relabel(1, "Guest")
        assert "(3 now)" in warnings_once_written(service)
        assert service.get("community", node="501")["size"] == 8
        kept = strays()
        assert [row["id"] for row in kept] == [1, 2, 500, 501]
        assert (
            verdict(config_of(config | {"http": {"port": service.http.base_url.port}})) == "warning"
        )

    assert verdict(config_of(config | {"http": {"port": 0}})) == "warning"
    assert (
        verdict(config_of(config | {"http": {"port": 0}, "state_dir": tmp_path / "new"}))
        == "failed"
    )
    assert not (tmp_path / "new").exists()
    with running_service(config) as service:  # a stray value must not keep it from starting
        assert "(3 now)" in warnings_once_written(service)
        assert strays() == kept
        neo4j.run("MATCH (n) WHERE n.id IN [1, 2, 500, 501] REMOVE n.community, n.community_size")
        application.relabel(2, "Person")
        service.pipeline.sinks[0]._window_end = 0
        eventually(lambda: not warnings_once_written(service))
        service.assert_current(neo4j)
