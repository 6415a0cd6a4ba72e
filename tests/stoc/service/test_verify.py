"""`stoc verify`, after commits that no message announced."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from stoc.service.verification import comparison, verifier
from tests.stoc.service.application import Application
from tests.stoc.service.command import call
from tests.stoc.service.harness import running_service, write_config
from tests.stoc.service.planted import PLANTED_LABELING, load_planted, properties_of, write_planted

GRAPH = {
    "node_labels": ["Person"],
    "relationship_types": ["KNOWS"],
    "key": "id",
    "extra_attributes": {"club": {"via": "PLAYS_IN", "property": "name"}},
}
UNANNOUNCED = """
MATCH (n:Person) WITH n ORDER BY n.id WITH collect(n) AS all
WITH all[0] AS a, all[1] AS b, all[2] AS c, all[8] AS d, all[9] AS e, all[16] AS f, all[17] AS g
MATCH (a)-[heavy:KNOWS]->(b), (a)-[gone:KNOWS]->(c), (club:Club)
SET heavy.weight = 2, d.age = 26, d.unused = 1, e:Old, f.community = 77, club.name = 'Go'
REMOVE g.community DELETE gone
CREATE (b)-[:KNOWS]->(c), (b)-[:IGNORES]->(c), (:Person {id: 500})-[:KNOWS]->(a)
WITH a MATCH (left {id: 30}), (renamed {id: 31}) REMOVE left:Person SET renamed.id = 501
"""


@pytest.fixture
def config(neo4j, servers):
    load_planted(neo4j, 4)
    neo4j.run("MATCH (n {id: 20}) CREATE (n)-[:PLAYS_IN]->(:Club {id: 900, name: 'Chess'})")
    return servers | {"graph": GRAPH, "labelings": {"community": PLANTED_LABELING}}


def summary(answer):
    return {
        (each["kind"], each["name"]): (
            each["count"],
            sorted(tuple(filter(None, example.values())) for example in each["examples"]),
        )
        for each in answer["differences"]
    }


def test_names_each_kind_of_difference_and_mends_it(neo4j, config, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(comparison, "PAGE", 7)
    with running_service(config) as service:
        path = write_config(
            tmp_path / "stoc.toml", config | {"http": {"port": service.http.base_url.port}}
        )

        def verify(*flags):
            return call(capsys, "verify", "--config", path, "--grace", 0, *flags)

        assert verify()[:2] == (0, "Compared 32 nodes and 115 relationships.\nNo difference.\n")
        labels = service.stored_labels(neo4j)
        neo4j.run(UNANNOUNCED)

        status, out, _ = verify("--json")
        assert (status, json.loads(out)["remainingCount"]) == (1, 12)
        assert summary(json.loads(out)) == {
            ("missingNodes", None): (2, [("500",), ("501",)]),
            ("extraNodes", None): (2, [("30",), ("31",)]),
            ("nodeLabels", None): (1, [("9",)]),
            ("properties", "age"): (1, [("8",)]),
            ("viaAttributes", "club"): (1, [("20",)]),
            ("missingRelationships", "KNOWS"): (1, [("1", "2")]),
            ("extraRelationships", "KNOWS"): (1, [("0", "2")]),
            ("weights", "KNOWS"): (1, [("0", "1")]),
            ("communityLabels", "community"): (2, [("16",), ("17",)]),
        }

        status, out, _ = verify("--repair")
        assert (status, out.splitlines()[-1]) == (0, "Differences: 12. All are mended.")
        assert "  Relationships 'KNOWS' with another weight or time: 1 (0 -> 1)\n" in out
        assert verify().status == 0
        assert service.assert_current(neo4j)["rereads"] == 0
        after = service.stored_labels(neo4j)
        assert labels.keys() - after.keys() == {"30", "31"}
        assert all(after[str(node)] == labels[str(node)] for node in (3, 8, 9, 16, 17, 20, 24))
    status, _, err = verify()
    assert (status, "Check that `stoc serve` runs" in " ".join(err.split())) == (1, True)


def test_a_message_on_its_way_is_no_difference(neo4j, stream, config, monkeypatch):
    application, differences = Application(neo4j), comparison.Comparison.differences

    def announce_late(*arguments):
        found = differences(*arguments)
        seen.update(kind for kind, _ in found)
        stream.send(application.take_outbox())
        return found

    monkeypatch.setattr(comparison.Comparison, "differences", announce_late)
    seen = set()
    with running_service(config) as service:
        application.delete(1)
        application.create(500, **properties_of(2))
        application.replace_properties(9, **properties_of(30))
        application.link(3, 12)
        application.unlink(24)
        application.link(21, 900, "PLAYS_IN")
        neo4j.run("MATCH (n {id: 26}) SET n.age = 1")
        answer = service.post("verify", grace=0)
    assert len(seen) == 7
    assert summary(answer) == {("properties", "age"): (1, [("26",)])}
    assert answer["unsettledNodeCount"] == 0


def test_a_node_that_never_rests_is_counted_apart(neo4j, stream, config, monkeypatch):
    application, read_snapshot = Application(neo4j), verifier.read_snapshot

    def read_between_two_commits(*arguments, **options):
        application.relabel(3, "Guest")
        snapshot = read_snapshot(*arguments, **options)
        application.relabel(3, "Person")
        stream.send([application.take_outbox()])
        return snapshot

    monkeypatch.setattr(verifier, "read_snapshot", read_between_two_commits)
    with running_service(config) as service:
        answer = service.post("verify", grace=0)
    assert (answer["differences"], answer["unsettledNodeCount"]) == ([], 1)


def test_one_runs_at_a_time_and_can_be_called_off(neo4j, config):
    with running_service(config) as service, ThreadPoolExecutor(2) as threads:
        neo4j.run("MATCH (n {id: 26}) SET n.age = 1")
        patient = {"grace": 600, "timeout": 1}
        both = [threads.submit(service.http.post, "/v1/verify", params=patient) for _ in range(2)]
        while not all(each.done() for each in both):
            assert service.get("community", node="1")["size"] == 8
            time.sleep(0.1)
        assert sorted(each.result().status_code for each in both) == [503, 504]


def test_files_have_nothing_to_compare_with(tmp_path):
    tables = {"files": write_planted(tmp_path, 1), "labelings": {"community": PLANTED_LABELING}}
    with running_service(tables) as service:
        refusal = service.http.post("/v1/verify")
    assert (refusal.status_code, "no Neo4j" in refusal.json()["error"]) == (400, True)
