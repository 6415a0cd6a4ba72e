"""Clusters, CDC and Aura. Community has none of them, so its answers are replaced by theirs."""

import shutil

import pytest
from neo4j.exceptions import Neo4jError

from stoc.demo.servers import LocalNeo4j
from stoc.demo.servers.releases import neo4j_release
from stoc.pipeline import probe
from stoc.setup.check.deployment import check_cdc, check_database
from stoc_core.errors import ServerError, UnreachableError
from stoc_cypher.database import Database
from stoc_cypher.failures import explain
from stoc_cypher.inspection.deployment import Deployment, read_deployment
from stoc_cypher.settings import Neo4jSettings
from tests.servers import NEO4J_VERSION, Neo4jClient, require
from tests.stoc.service.harness import eventually, neo4j_table, running_service
from tests.stoc.service.planted import PLANTED_LABELING, load_planted

EDITION, SERVERS, ELEMENT = "YIELD edition", "SHOW DATABASES", "RETURN elementId(n) LIMIT 1"


@pytest.fixture
def answers(monkeypatch):
    """By a part of a statement, the rows that stand in for its own."""
    given, rows = {}, Database.rows

    def answer(database, statement, /, **parameters):
        real = rows(database, statement, **parameters)
        return next((each for part, each in given.items() if part in statement), real)

    monkeypatch.setattr(Database, "rows", answer)
    monkeypatch.setattr(probe, "SECONDS", 0.05)
    return given


@pytest.fixture
def config(neo4j, servers, tmp_path):
    load_planted(neo4j, 2)
    labelings = {"community": PLANTED_LABELING}
    return servers | {"graph": {"key": "id"}, "labelings": labelings, "state_dir": tmp_path}


def with_cdc(mode):
    return {EDITION: [["enterprise"]], SERVERS: [["db:7687", True, mode]]}


def test_a_single_server_without_cdc(neo4j):
    with Database(neo4j.settings) as database:
        servers, leader, cdc_mode = read_deployment(database)
        assert (servers, bool(leader), cdc_mode) == (1, True, "OFF")
        assert (check_database(database).verdict, check_cdc(database).verdict) == ("ok", "skipped")


def test_check_looks_at_the_enrichment_and_for_vectors(neo4j, answers):
    neo4j.run("CREATE (:Person {embedding: [0.5, 1.0]})")
    with Database(neo4j.settings) as database:
        answers |= with_cdc(None)
        assert "txLogEnrichment to FULL" in check_cdc(database).text
        answers |= with_cdc("DIFF")
        assert check_cdc(database) == ("ok", "txLogEnrichment is DIFF.")
        answers["'VECTOR'"] = [["embedding"]]
        assert "VECTOR, as in 'embedding', may stop" in check_cdc(database).text


def test_cdc_that_is_turned_off_is_noticed_and_made_up_for(neo4j, config, answers):
    answers |= with_cdc("FULL")
    with running_service(config) as service:
        answers |= with_cdc(None)
        eventually(lambda: "CDC is off" in str(service.status()["problem"]))
        late = service.http.post("/v1/await", params={"timeout": 0.2})
        assert (late.status_code, "CDC is off" in late.json()["error"]) == (504, True)
        neo4j.run("CREATE (:Person {id: 500})")
        answers |= with_cdc("FULL")
        assert service.assert_current(neo4j)["rereads"] == 1

    answers |= with_cdc(None)
    with running_service(config) as service:
        eventually(lambda: "CDC is off" in str(service.status()["problem"]))
    with running_service(config, read_again=True) as service:
        assert "CDC is off" in service.wait()["warnings"][0]


def test_other_element_ids_are_noticed_while_running_and_at_a_start(neo4j, config, answers):
    with running_service(config) as service:
        labels = service.stored_labels(neo4j)
        answers[ELEMENT] = [["4:another:0"]]
        eventually(lambda: service.status()["rereads"])
        assert "restored or replaced" in service.wait()["warnings"][0]
    with running_service(config) as service:
        assert service.status()["resumed"]
    del answers[ELEMENT]
    with running_service(config) as service:
        assert (service.status()["resumed"], service.stored_labels(neo4j)) == (False, labels)


@pytest.mark.thorough
@pytest.mark.server
def test_a_database_that_is_replaced_by_a_copy(tmp_path, stream):
    """The nodes go by element ids, so only the labels in the copy can keep the ids."""
    require(neo4j_release(NEO4J_VERSION))
    with LocalNeo4j(tmp_path, NEO4J_VERSION) as server:
        settings = server.settings
        load_planted(client := Neo4jClient(settings), 3)
        client.run("MATCH (n) SET n.community = 70 + n.id / 8")
        tables = {"neo4j": neo4j_table(server), "kafka": stream.table}
        with running_service(tables | {"labelings": {"community": PLANTED_LABELING}}) as service:
            before = service.served_labels()
            server.stop()
            for part in ("databases", "transactions"):
                shutil.rmtree(tmp_path / "data" / part / "neo4j")
            with pytest.MonkeyPatch.context() as patch:  # until the copy is whole
                patch.setattr(probe.Probe, "ask", lambda _: None)
                server.start()
                load_planted(client := Neo4jClient(settings), 3)
                client.run("MATCH (n) SET n.community = 70 + n.id / 8")
            eventually(lambda: service.status()["rereads"])
            service.assert_current(client)
            assert set(service.served_labels().values()) == set(before.values()) == {70, 71, 72}


def test_one_server_of_a_cluster_is_warned_of(neo4j, config, answers):
    answers[SERVERS] = [["a:7687", False, None], ["b:7687", True, None], ["c:7687", False, None]]
    cure = f"Set neo4j.uri to {neo4j.settings.uri.replace('bolt', 'neo4j')}"
    with Database(neo4j.settings) as database:
        assert cure in check_database(database).text
    with running_service(config) as service:
        assert "may be a follower" in service.status()["warnings"][0]
    cluster = Deployment(3, "b:7687", "OFF")
    assert "is its leader now" in cluster.routing_caution("bolt+s://b:7687")
    assert cluster.routing_caution("neo4j+s://a:7687") is None


@pytest.mark.parametrize("code", ["Cluster.NotALeader", "General.ForbiddenOnReadOnlyDatabase"])
def test_a_refused_write_points_to_routing(code):
    refusal = Neo4jError._hydrate_neo4j(code=f"Neo.ClientError.{code}", message="Not here.")
    direct = explain(refusal, Neo4jSettings(uri="bolt+s://a:7687"))
    assert (type(direct), "neo4j+s://a:7687" in str(direct)) == (ServerError, True)
    assert type(explain(refusal, Neo4jSettings(uri="neo4j://a:7687"))) is UnreachableError
