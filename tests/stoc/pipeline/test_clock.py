"""A service's windows move with the clock, and last through restarts."""

from datetime import UTC, datetime, timedelta

import pytest

import stoc
from stoc.config.capture import needs_of
from stoc.setup.check.graph import check_selection
from stoc_core.errors import InputError
from stoc_cypher.database import Database
from tests.stoc.pipeline.state.helpers import after_crash, labels_of
from tests.stoc.service.harness import (
    config_of,
    eventually,
    groups_of,
    neo4j_table,
    running_service,
    write_config,
)
from tests.stoc.windows import GRAPH, RINGS, START, follow_a_shop, load_shop

EDGES = """source,target,type,time
a,b,T,2026-01-01
a,b,T,2026-01-03
b,c,T,2026-01-05
c,d,T,2026-01-12
"""


@pytest.fixture
def config(tmp_path, save, clock):
    clock.now = START
    return {
        "state_dir": tmp_path / "state",
        "files": {"edges": save("edges.csv", EDGES)},
        "graph": {"where": {"T": {"time": {"last": "P10D"}}}},
        "labelings": RINGS,
    }


def groups(service):
    return sorted("".join(sorted(group)) for group in groups_of(labels_of(service)))


def as_of(service):
    return datetime.fromisoformat(service.status()["asOf"])


@pytest.mark.slow
def test_windows_move_without_a_message_and_never_back(config, clock):
    with running_service(config) as service:
        assert (groups(service), as_of(service)) == (["abc", "d"], START)
        clock.now = START + timedelta(3)
        eventually(lambda: groups(service) == ["a", "bcd"])
        clock.now = START
        assert (service.wait()["relationshipCount"], as_of(service)) == (2, START + timedelta(3))
        crashed = after_crash(service, config)
    for tables, read_again in (crashed, False), (config, False), (config, True):
        with running_service(tables, read_again=read_again) as service:
            assert (groups(service), as_of(service)) == (["a", "bcd"], START + timedelta(3))


def test_what_expires_while_it_is_stopped_is_gone_at_the_start(config, clock):
    with running_service(config) as service:
        before = labels_of(service)
    clock.now = START + timedelta(5)
    with running_service(config) as service:
        assert (groups(service), service.status()["resumed"]) == (["a", "b", "cd"], True)
        assert labels_of(service)["d"] in before.values()


def test_posts_are_replayed_at_their_own_time(config, clock):
    """One of two parallel edges has left before a message without an id speaks of all."""
    edge = {"op": "edge", "source": "a", "target": "b", "type": "T"}
    with running_service(config) as service:
        eventually(lambda: service.status()["checkpointTime"])
        clock.now = START + timedelta(1)
        service.post("changes", [edge | {"properties": {"time": "2026-01-11"}}])
        count, crashed = service.wait()["relationshipCount"], after_crash(service, config)
    with running_service(crashed) as service:
        assert service.status()["relationshipCount"] == count == 2


def test_time_that_changes_nothing_makes_no_batch(config, clock):
    with running_service(config) as service:
        service.post("changes", [{"op": "delete-edge", "source": "a", "target": "b"}])
        version, clock.now = service.engine.graph.as_of, START + timedelta(1.5)
        service.wait()
        assert (service.engine.graph.as_of, as_of(service)) == (version, clock.now)


def test_a_reload_applies_other_conditions_and_a_fixed_time(config, clock, tmp_path):
    path = write_config(tmp_path / "stoc.toml", config)
    with running_service(path) as service:
        write_config(path, config | {"graph": config["graph"] | {"as_of": "2026-01-02"}})
        assert service.post("reload")["changed"] == ["graph.as_of"]
        clock.now = START + timedelta(100)
        service.wait()
        assert groups(service) == ["ab", "c", "d"]
        assert as_of(service) == datetime(2026, 1, 2, tzinfo=UTC)


def test_the_plugin_must_capture_what_is_tested():
    tables = {"files": {"edges": "edges.csv"}, "graph": GRAPH}
    assert {"active", "time", "amount"} <= {*needs_of(config_of(tables))["properties"].named}
    with pytest.raises(InputError, match=r"would overwrite what graph\.where tests"):
        config_of(tables | {"labelings": {"active": {}}})


def test_reading_neo4j_again(neo4j, neo4j_server, clock):
    load_shop(neo4j, clock)
    source = neo4j_table(neo4j_server) | {"refresh_seconds": 3600}
    tables = {"neo4j": source, "graph": GRAPH, "labelings": RINGS}
    with running_service(tables) as service:
        follow_a_shop(service, neo4j, clock)

    neo4j.run("MATCH (n {id: 'c'}) SET n.active = false")
    stoc.cluster(service.read_neo4j(), "components").to_neo4j("community")
    assert service.stored_labels(neo4j).keys() == {"a", "d"}

    wrong = {"where": {"Custmer": {"active": True}, "ORDERED": {"tim": 1}}}
    with Database(neo4j.settings) as database:
        told = str(check_selection(config_of(tables | {"graph": wrong}), database))
    assert ("mean 'Customer'" in told, "mean 'time'" in told) == (True, True)


def test_verify_finds_and_mends_a_time_or_a_condition_that_no_message_told(
    neo4j, neo4j_server, clock
):
    load_shop(neo4j, clock)
    tables = {"neo4j": neo4j_table(neo4j_server), "graph": GRAPH, "labelings": RINGS}
    with running_service(tables) as service:
        neo4j.run(
            "MATCH ({id: 'a'})-[r:ORDERED]->(), (c {id: 'c'}) "
            "SET r.time = date('2026-01-03'), c.active = true"
        )
        answer = service.post("verify", grace=0, repair=True)
        found = {(each["kind"], each["name"]) for each in answer["differences"]}
        assert found == {("weights", "ORDERED"), ("properties", "active")}
        assert (answer["remainingCount"], groups(service)) == (0, ["abc", "d"])
