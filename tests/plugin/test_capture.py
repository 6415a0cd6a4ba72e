"""The records that commits put on the topic."""

import random
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from importlib.metadata import version

import pytest
from neo4j import Query
from neo4j.exceptions import Neo4jError

from stoc.config.capture import PREFIX
from stoc.setup.jar.settings import NAMES
from stoc_core.graph.literals import read_literal
from stoc_cypher.database import TAG
from stoc_cypher.properties import plain_value, portable
from tests.plugin.rig import TOKEN, on_one_release, position
from tests.stoc.service.harness import eventually


@pytest.fixture
def pair(database):
    """The element ids of Ada, Bo and the edge between them."""
    [row] = database.run(
        "CREATE (a:Person {name: 'ada', age: 36})-[r:KNOWS {weight: 2}]->(b:Person {name: 'bo'}) "
        "RETURN elementId(a) AS ada, elementId(b) AS bo, elementId(r) AS edge"
    )
    return row


def ends(pair):
    return {"element": pair["edge"], "source": pair["ada"], "target": pair["bo"], "type": "KNOWS"}


def test_creates_come_as_nodes_then_edges(database, records):
    *nodes, edge = records.of("CREATE (:A:B {x: 1})-[:R {weight: 0.5}]->()")
    [ids] = database.run(
        "MATCH (a)-[r]->(b) RETURN elementId(a) AS source, elementId(b) AS target, "
        "elementId(r) AS element"
    )
    created = {"op": "node", "created": True}
    assert sorted(nodes, key=lambda node: node["labels"]) == [
        created | {"element": ids["target"], "labels": [], "properties": {}},
        created | {"element": ids["source"], "labels": ["A", "B"], "properties": {"x": 1}},
    ]
    assert edge == {"op": "edge", "type": "R", "properties": {"weight": 0.5}} | ids


def test_an_update_gives_the_whole_state(pair, records):
    ada = {"op": "node", "element": pair["ada"]}
    match = "MATCH (n {name: 'ada'})"
    for update, labels, properties in [
        ("SET n.city = 'Oslo'", ["Person"], {"age": 36, "city": "Oslo"}),
        ("REMOVE n.age", ["Person"], {"city": "Oslo"}),
        ("REMOVE n:Person", [], {"city": "Oslo"}),
        ("SET n:Admin", ["Admin"], {"city": "Oslo"}),
    ]:
        state = {"labels": labels, "properties": {"name": "ada"} | properties}
        assert records.of(f"{match} {update}") == [ada | state]
    edge = {"op": "edge"} | ends(pair)
    assert records.of("MATCH ()-[r]->() SET r.since = 1") == [
        edge | {"properties": {"weight": 2, "since": 1}}
    ]
    assert records.of("MATCH ()-[r]->() SET r = {}") == [edge | {"properties": {}}]


def test_deletes_come_first_and_name_their_subject(pair, records):
    changes = records.of(
        "MATCH (n {name: 'ada'})-[r]->(m) SET n.age = 1, r.weight = 1 "
        "CREATE (m)-[:LIKES]->(:New) DETACH DELETE n"
    )
    assert changes[:2] == [
        {"op": "delete-edge"} | ends(pair),
        {"op": "delete-node", "element": pair["ada"]},
    ]
    assert [change["op"] for change in changes[2:]] == ["node", "edge"]


def test_what_changes_nothing_sends_nothing(pair, database, records):
    def roll_back():
        with database.driver.session() as session, session.begin_transaction() as tx:
            tx.run("CREATE (:Person)").consume()
            tx.rollback()

    def write_labels():
        with database.driver.session() as session:
            session.run(Query("MATCH (n) SET n.community = 1", metadata=TAG)).consume()

    assert records.during(roll_back) == []
    assert records.during(write_labels) == []
    assert records.of("MATCH (n) CREATE (n)-[:R {x: 1}]->(m:T {x: 1}) DETACH DELETE m") == []
    assert records.of("MATCH (n)-[r]->() SET n.age = 36, n:Person, r.weight = 2") == []
    assert database.run("MATCH (n) RETURN n.community AS label") == [{"label": 1}] * 2
    assert len(records.of("MATCH (n) SET n.community = 2")) == 2


VALUES = [
    "9007199254740993",
    "-0.1",
    "true",
    "'quote \" backslash \\\\ line\\n 日本 🙂'",
    "[1, 2]",
    "[0.5, 1e300]",
    "['a', 'b']",
    "[]",
    "0.0 / 0",
    "[1.0 / 0, -1.0 / 0]",
    "date('2024-02-29')",
    "date('+999999999-12-31')",
    "[date('2024-02-29')]",
    "localdatetime('2024-02-29T10:00')",
    "datetime('2024-02-29T10:00:00.120+01:00')",
    "datetime('2024-06-01T10:00[Europe/Oslo]')",
    "localtime('10:00')",
    "time('10:00:01Z')",
    "duration('P1Y2M3DT4H5.5S')",
    "point({x: 1, y: 2})",
    "point({latitude: 59.9, longitude: 10.7, height: 3})",
    "[point({x: 1, y: 2, z: 3})]",
    "$bytes",
]


def test_values_read_as_in_a_snapshot(database, records):
    fields = ", ".join(f"p{i}: {value}" for i, value in enumerate(VALUES))
    [node] = records.of(f"CREATE ({{{fields}}})", bytes=b"\x00\x7f\xff")
    rows, _, _ = database.driver.execute_query(
        f"MATCH (n) UNWIND keys(n) AS name WITH name, n[name] AS v RETURN name, {portable('v')}"
    )
    stored = {name: plain_value(value) for name, value in rows}
    sent = node["properties"]
    assert {name: read_literal(value) for name, value in sent.items()} == {
        name: read_literal(value) for name, value in stored.items()
    }
    not_finite = {"p8": "NaN", "p9": ["Infinity", "-Infinity"]}
    assert sent == stored | not_finite


@pytest.mark.bulky
@on_one_release
def test_a_large_transaction_is_split(records):
    changes = records.of("UNWIND range(1, 34000) AS i CREATE (:A {i: i})-[:R]->(:B)")
    assert [change["op"] for change in changes] == ["node"] * 68_000 + ["edge"] * 34_000
    assert max(map(len, records.raw)) < 1_000_000


def test_what_fits_no_record_is_cut_down(records):
    changes = records.of(
        "CREATE (:A {text: $text})-[:R {text: $text, weight: 3}]->(:B)", text="x" * 2_000_000
    )
    by_op = {change["op"]: change for change in changes}
    assert by_op["read-node"] == {"op": "read-node", "element": by_op["edge"]["source"]}
    assert by_op["edge"]["properties"] == {"weight": 3}
    assert by_op["node"]["labels"] == ["B"]


WRITES = [
    "MERGE (n:N {id: $a}) SET n[$name] = $value",
    "MATCH (n:N {id: $a}) SET n:Marked",
    "MATCH (n:N {id: $a}) REMOVE n:Marked, n.p0",
    "MATCH (n:N {id: $a}), (m:N {id: $b}) CREATE (n)-[:R {weight: $value}]->(m)",
    "MATCH (:N {id: $a})-[r]->() SET r[$name] = $value",
    "MATCH (:N {id: $a})-[r]->(:N {id: $b}) DELETE r",
    "MATCH (n:N {id: $a}) DETACH DELETE n",
]


def test_replaying_concurrent_writers_gives_the_database(database, records):
    def write(seed):
        choose = random.Random(seed)
        for value in range(150):
            [query] = choose.choices(WRITES, [6, 1, 1, 4, 2, 1, 1])
            a, b = choose.randrange(6), choose.randrange(6)
            with suppress(Neo4jError):  # a deadlock, or a node that another has just deleted
                database.run(query, a=a, b=b, name=f"p{seed}", value=value)

    def write_at_once():
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(write, range(4)))

    replayed = {}
    for change in records.during(write_at_once):
        if change["op"].startswith("delete"):
            del replayed[change["element"]]
        else:
            replayed[change["element"]] = set(change.get("labels", ())), change["properties"]
    rows = database.run(
        "MATCH (x) RETURN elementId(x) AS id, labels(x) AS labels, properties(x) AS state "
        "UNION MATCH ()-[x]->() RETURN elementId(x) AS id, [] AS labels, properties(x) AS state"
    )
    assert rows
    assert replayed == {row["id"]: (set(row["labels"]), row["state"]) for row in rows}


def test_records_are_numbered_without_gaps_and_heartbeats_go_on(database, records):
    database.run("CREATE ()")
    now = position(database)
    beat = {"stoc": 1, "database": "neo4j", "stream": now["stream"], "first": now["next"]}
    records.read_until(lambda: records.all[-2:] == [beat | {"changes": []}] * 2)
    assert all(raw.startswith(b'{"stoc":1,') for raw in records.raw)
    reached = 0
    for record in records.all:
        assert record["first"] == reached
        reached += len(record["changes"])


def test_the_position_describes_the_capture(plugin_server, database, records):
    records.of("CREATE ()")
    now = position(database)
    assert now | {"stream": None, "next": None, "backlog": None} == {
        "stream": None,
        "next": None,
        "version": version("stoc"),
        "capturing": True,
        "topic": plugin_server.topic,
        "bootstrapServers": ",".join(plugin_server.bootstrap_servers),
        "backlog": None,
        "dropped": 0,
        "problem": None,
        "labels": [],
        "types": [],
        "properties": [],
        "serviceUrl": f"http://127.0.0.1:{plugin_server.service_port}",
        "leader": True,
    }


def test_the_token_is_masked(plugin_server, database):
    rows = database.run("SHOW SETTINGS YIELD * WHERE name STARTS WITH 'dbms.stoc.'")
    assert {row["name"] for row in rows} == {PREFIX + name for name in NAMES}
    assert all(row["description"] for row in rows)
    assert "dbms.stoc.service.token" in plugin_server.log("debug.log")
    assert TOKEN not in str(rows) + plugin_server.log("debug.log") + plugin_server.log()


def test_the_position_waits_for_a_commit_under_way(pair, database):
    """A new relationship locks its ends only while it commits, so a writer can hold it there."""
    link = "MATCH (a {name: 'ada'}), (b {name: 'bo'}) CREATE (b)-[:KNOWS]->(a)"
    ask = "CALL stoc.capture.position()"

    def status_of(query):
        rows = database.run("SHOW TRANSACTIONS YIELD currentQuery, status")
        return [row["status"] for row in rows if query in (None, row["currentQuery"])]

    start = position(database)["next"]
    with ThreadPoolExecutor(2) as pool, database.driver.session() as session:
        with closing(session.begin_transaction()) as tx:
            tx.run("MATCH (a {name: 'ada'}) SET a.age = 1").consume()
            commit = pool.submit(database.run, link)
            eventually(lambda: any(map(re.compile("Blocked|Closing").match, status_of(None))))
            asked = pool.submit(position, database)
            eventually(lambda: status_of(ask))
        commit.result()
        assert asked.result()["next"] == start + 1
