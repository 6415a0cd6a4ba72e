"""What the procedures do by themselves: describe, refuse, and fail without a service."""

from contextlib import closing

import pytest
from neo4j import READ_ACCESS
from neo4j.exceptions import ClientError

from tests.released.names import cypher, released

WAITING = ["stoc.await()", "stoc.retune()", "stoc.cluster.write({writeProperty: 'group'})"]
ABOUT_A_NODE = ["community", "explain", "members", "around", "similar"]


def test_no_released_name_has_gone(database):
    promised = released("cypher")
    assert promised
    assert sorted(promised - set(cypher(database))) == []


def test_all_are_described(database):
    ours = "YIELD name, description WHERE name STARTS WITH 'stoc.'"
    rows = database.run(f"SHOW PROCEDURES {ours}") + database.run(f"SHOW FUNCTIONS {ours}")
    assert {row["name"].removeprefix("stoc.") for row in rows if row["description"]} == {
        *ABOUT_A_NODE,
        *("distance", "communities", "status", "await", "retune"),
        *("capture.position", "capture.read"),
        *("cluster.estimate", "cluster.mutate", "near", "place", "moves", "search"),
        *("describe", "history", "rename", "cluster.stream", "cluster.stats", "cluster.write"),
    }


def test_a_stopped_service_is_named_with_the_cure(plugin_server, database):
    database.run("CREATE ()")
    for query in [
        *(f"CALL {call}" for call in [*WAITING, "stoc.status()", "stoc.cluster.stream()"]),
        "MATCH (n) CALL stoc.members(n) YIELD node RETURN node",
        "MATCH (n) RETURN stoc.distance(n, n)",
    ]:
        with pytest.raises(ClientError, match=f"{plugin_server.service_port} .*`stoc serve`"):
            database.run(query)


@pytest.mark.parametrize(
    ("earlier", "reason"),
    [
        ("CREATE ()", "has uncommitted changes"),
        ("MATCH (n:Nameless) REMOVE n.name", "holds write locks"),
    ],
)
def test_waiting_is_refused_where_it_could_hang(database, earlier, reason):
    database.run("CREATE (:Nameless), ({name: 'ada'})")
    for call in WAITING:
        with database.driver.session() as session, closing(session.begin_transaction()) as tx:
            tx.run(earlier).consume()
            with pytest.raises(ClientError, match=f"{reason}.*Commit first"):
                tx.run(f"CALL {call}").consume()


def test_writing_needs_a_write_transaction(database):
    for call in [*WAITING[1:], "stoc.rename(0, 'Mine')"]:
        with (
            database.driver.session(default_access_mode=READ_ACCESS) as session,
            pytest.raises(ClientError, match="read access mode"),
        ):
            session.run(f"CALL {call}").consume()


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        ("communities({limt: 1})", "no option 'limt' here. Use: labeling, level, since, content,"),
        ("await({timeout: 0})", "timeout is 0. Give seconds"),
        ("await({timeout: 'long'})", "timeout is long. Give seconds"),
        ("cluster.stats({output: 'write'})", "no option 'output'"),
        ("cluster.stats({seed: date()})", "'seed' can hold only"),
    ],
)
def test_bad_options_are_refused(database, call, complaint):
    with pytest.raises(ClientError, match=complaint):
        database.run(f"CALL stoc.{call}")


def test_null_gives_nothing(database):
    for name in ABOUT_A_NODE:
        assert database.run(f"CALL stoc.{name}(null)") == []
    assert database.run("CALL stoc.rename(null, 'Nobody')") == []
    assert database.run("RETURN stoc.distance(null, null) AS d") == [{"d": None}]
