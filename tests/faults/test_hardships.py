"""Deadlocks, a full disk, a cut cable and a small heap, while four clients write at random."""

import re

import pytest
from neo4j.exceptions import Neo4jError

from tests.faults.disk import fill
from tests.stoc.service.command import call
from tests.stoc.service.harness import eventually, write_config

BULK = 30_000

_BLOCKED = """
SHOW TRANSACTIONS YIELD status, metaData, transactionId
WHERE status STARTS WITH 'Blocked' AND metaData.app = 'stoc' RETURN transactionId
"""
_LOCK = "MATCH (n) WHERE id(n) IN $ids SET n.locked = true REMOVE n.locked"


def test_a_write_back_loses_a_deadlock(trial):
    neo4j = trial.neo4j
    rows = neo4j.run(
        "UNWIND range(1, 500) AS id CREATE (n:Person {id: -id}) "
        "WITH id(n) AS element ORDER BY element RETURN element"
    )
    first, *others = (row["element"] for row in rows)
    ends = [first, others[-1]]
    with neo4j.driver.session() as session, session.begin_transaction() as rival:
        # Any other label that is due could make the service wait before it has locked `first`.
        with trial.crowd.holding_still():
            trial.service.wait()
            # The service locks by rising id. Neo4j ends the side that holds fewer locks.
            with trial.victim.frozen():
                neo4j.run("MATCH (n) WHERE id(n) IN $ids REMOVE n.community", ids=ends)
                rival.run(_LOCK, ids=others).consume()
            [blocked] = eventually(lambda: neo4j.run(_BLOCKED))
        rival.run(_LOCK, ids=[first]).consume()
        eventually(lambda: neo4j.run(_BLOCKED) not in ([], [blocked]))  # its next try
        rival.run("MATCH (n) WHERE id(n) IN $ids DELETE n", ids=others).consume()
    trial.assert_nothing_lost()
    assert neo4j.run("MATCH (n:Person) WHERE n.id < 0 DELETE n RETURN count(n) AS n") == [{"n": 1}]


@pytest.mark.thorough
def test_the_state_disk_is_full(trial, disk):
    def has_warned(status):
        return status["ready"] and "Cannot write a checkpoint" in str(status["warnings"])

    if not disk:
        pytest.skip("A small disk needs unshare, and leave to make a user namespace.")
    ballast = disk / "ballast"
    # A checkpoint that was under way may free some room.
    warned = trial.status_once(lambda status: fill(ballast) or has_warned(status))
    assert "No space left" in str(warned["warnings"])
    fill(ballast)
    trial.run_for(50)
    trial.neo4j.run("CREATE (:Person {id: 'brief'})")
    trial.assert_nothing_lost()

    trial.victim.kill()
    trial.neo4j.run("MATCH (n:Person {id: 'brief'}) REMOVE n:Person")  # its label is on no disk
    fill(ballast)
    trial.launch()
    assert trial.status_once(has_warned)["resumed"]
    trial.assert_nothing_lost()

    before = set(trial.state_dir.glob("checkpoint-*"))
    ballast.unlink()
    eventually(lambda: set(trial.state_dir.glob("checkpoint-*")) - before)
    trial.assert_nothing_lost()


@pytest.mark.thorough
def test_only_the_plugin_is_cut_off_from_kafka(trial):
    rereads = trial.service.status()["rereads"]
    trial.kafka.cable.cut()
    trial.crowd.wait_for(20)
    with trial.crowd.holding_still():
        problem = trial.status_once(lambda status: not status["ready"])["problem"]
    assert re.match(r"The plugin cannot send, and holds [1-9].*stoc\.faults", problem)
    assert trial.service.http.get("/readyz").status_code == 503
    trial.kafka.cable.mend()
    assert trial.assert_nothing_lost()["rereads"] == rereads


@pytest.mark.thorough
@pytest.mark.bulky
def test_a_large_graph_is_labelled_within_a_small_heap(trial, tmp_path, capsys):
    trial.neo4j.run(
        "UNWIND range(1, $count, 2) AS id CALL (id) { "
        "CREATE (:Bulk {id: id})-[:PAIRS]->(:Bulk {id: id + 1}) } IN TRANSACTIONS OF 2000 ROWS",
        count=BULK,
    )
    with pytest.raises(Neo4jError, match="memory"):
        trial.neo4j.run("MATCH (n:Bulk) SET n.pair = n.id")  # as one transaction it does not fit
    tables = {
        "neo4j": trial.tables["neo4j"],
        "graph": {"node_labels": ["Bulk"], "key": "id"},
        "labelings": {"pair": {"method": "components"}},
    }

    def write(**more):
        path = write_config(tmp_path / "bulk.toml", tables | more)
        outcome = call(capsys, "cluster", "--config", path, "--write")
        [row] = trial.neo4j.run("MATCH (a:Bulk)-->(b) WHERE a.pair = b.pair RETURN count(*) AS n")
        return outcome, row["n"]

    outcome, pairs = write(memory_limit="10 MB")
    assert (outcome.status, pairs) == (1, 0)
    assert "memory_limit" in outcome.err
    outcome, pairs = write()
    assert (outcome.status, pairs) == (0, BULK // 2), outcome.err
    trial.assert_nothing_lost()
