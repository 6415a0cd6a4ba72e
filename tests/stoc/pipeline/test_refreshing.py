"""A service on a Neo4j that has neither the plugin nor Kafka."""

import pytest

from tests.stoc.service.harness import eventually, neo4j_table, running_service
from tests.stoc.service.planted import PLANTED_LABELING, load_planted, properties_of

GRAPH = {
    "node_labels": ["Person"],
    "relationship_types": ["KNOWS"],
    "key": "id",
    "extra_attributes": {"club": {"via": "PLAYS_IN", "property": "name"}},
}
EVERY_KIND_OF_CHANGE = """
MATCH (n:Person) WITH n ORDER BY n.id WITH collect(n) AS all
WITH all[0] AS a, all[1] AS b, all[2] AS c, all[3] AS d, all[4] AS e, all[5] AS f, all[17] AS g
MATCH (a)-[heavy:KNOWS]->(b), (a)-[gone:KNOWS]->(c), (club:Club)
SET heavy.weight = 2, d.age = 21, e:Old, f.community = 777, club.name = 'Go'
REMOVE g.community DELETE gone
CREATE (b)-[:KNOWS]->(c), (:Person {id: 500})-[:KNOWS]->(a), (a)-[:PLAYS_IN]->(club)
WITH a MATCH (left {id: 30}), (renamed {id: 31}), (deleted {id: 29})
REMOVE left:Person SET renamed.id = 501 DETACH DELETE deleted
"""
JOIN = (
    "CREATE (n:Person) SET n = $map WITH n MATCH (m:Person) WHERE m.id < 8 CREATE (n)-[:KNOWS]->(m)"
)


@pytest.fixture
def config(neo4j, neo4j_server):
    load_planted(neo4j, 4)
    neo4j.run("MATCH (n {id: 20}) CREATE (n)-[:PLAYS_IN]->(:Club {id: 900, name: 'Chess'})")
    labelings = {"community": PLANTED_LABELING}
    return {"neo4j": neo4j_table(neo4j_server), "graph": GRAPH, "labelings": labelings}


def test_await_reads_again_and_applies_only_the_difference(neo4j, config):
    with running_service(config) as service:
        before = service.stored_labels(neo4j)
        assert service.wait()["changesApplied"] == 0
        neo4j.run(EVERY_KIND_OF_CHANGE)
        status = service.assert_current(neo4j)
        assert (status["rereads"], 0 < status["changesApplied"] < 60) == (0, True)
        assert service.post("verify", grace=0)["differences"] == []
        after = service.stored_labels(neo4j)
        assert [after[str(node)] for node in range(8, 20)] == [
            before[str(node)] for node in range(8, 20)
        ]
        assert "30" not in after
        assert service.wait()["changesApplied"] == status["changesApplied"]


def test_a_schedule_needs_no_caller(neo4j, config):
    config["neo4j"]["refresh_seconds"] = 0.1
    with running_service(config) as service:
        neo4j.run(JOIN, map={"id": 100, **properties_of(0)})
        labels = eventually(lambda: "100" in (found := service.stored_labels(neo4j)) and found)
        assert labels["100"] == labels["0"]
        status = service.status()
        assert (status["feed"], status["feedAgeSeconds"] >= 0) == ("refresh", True)
        assert not any("refresh_seconds" in warning for warning in status["warnings"])


def test_what_the_schedule_has_yet_to_read_is_no_difference(neo4j, config):
    config["neo4j"]["refresh_seconds"] = 3600
    with running_service(config) as service:
        neo4j.run(JOIN, map={"id": 100, **properties_of(0)})
        assert service.post("verify", grace=0)["differences"] == []


def test_no_answer_is_stale_without_saying_so(neo4j, config):
    with running_service(config) as service:
        status = service.status()
        assert status["feed"] == "none"
        assert any("refresh_seconds" in warning for warning in status["warnings"])
        neo4j.run(JOIN, map={"id": 100, **properties_of(0)})

        answer = service.http.get("/v1/community", params={"node": 0})
        assert float(answer.headers["Stoc-Feed-Age"]) >= round(status["feedAgeSeconds"], 1)
        stale = service.post("runs", {"output": "stats", "wait": False})
        assert (stale["nodeCount"], "lacks all later" in stale["warnings"][-1]) == (32, True)
        fresh = service.post("runs", {"output": "stats"})
        assert fresh["nodeCount"] == 33
        assert not any("lacks" in warning for warning in fresh["warnings"])
        assert 'stoc_feed_age_seconds{feed="none"}' in service.http.get("/metrics").text
