import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from stoc_core.errors import InputError
from stoc_core.storage.arrays import NONE
from stoc_cypher import locks, transactions
from stoc_cypher import writer as writer_module
from stoc_cypher.snapshot import FOREIGN
from stoc_cypher.writer import Remarks
from tests.cypher.helpers import create, longs, stored, writer_of


def test_only_differing_labels_are_written(neo4j, database):
    held = ["1", "2", "1.0", "'1'", "null", "1", "null"]
    elements = create(neo4j, *(f":A {{id: {i}, community: {v}}}" for i, v in enumerate(held)))
    keys, labels = list("0123456"), longs(1, 1, 1, 1, 1, NONE, NONE)
    writer = writer_of(database, key="id")
    assert writer.write("community", keys, elements, labels) == 5
    assert list(map(repr, stored(neo4j, elements))) == ["1"] * 5 + ["None"] * 2
    assert writer.write("community", keys, elements, labels) == 0
    assert writer.write("community", [], longs(), longs()) == 0


def test_a_stale_element_falls_back_to_the_key(neo4j, database):
    elements = create(neo4j, ":A {id: 'a'}", ":A {id: 2}", ":A {id: 'c'}", ":A {id: 7}")
    stale = longs(elements[3], NONE, 10**9, elements[3], elements[3])
    writer = writer_of(database, key="id")
    assert (
        writer.write("community", ["a", "2", "c", "gone", "007"], stale, longs(1, 2, 3, 4, 5)) == 3
    )
    assert stored(neo4j, elements) == [1, 2, 3, None]
    assert neo4j.run("MATCH (n) RETURN count(n) AS nodes") == [{"nodes": 4}]


def test_nodes_outside_the_selection_get_nothing(neo4j, database):
    elements = create(neo4j, ":A {id: 1}", ":B {id: 2}", ":A:Bot {id: 3}")
    writer = writer_of(database, node_labels=["A"], exclude_labels=["Bot"], key="id")
    assert writer.write("community", ["1", "2", "3"], elements, longs(5, 5, 5)) == 1
    assert stored(neo4j, elements) == [5, None, None]


def test_a_table_of_keys_tells_labels_apart(neo4j, database):
    elements = create(neo4j, ":Movie {id: 1}", ":Person {id: 1}")
    writer = writer_of(database, key={"Movie": "id", "Person": "id"})
    swapped = elements.copy()
    assert writer.write("community", ["Person:1", "Movie:1"], swapped, longs(8, 9)) == 2
    assert swapped.tolist() == elements[::-1].tolist()
    assert stored(neo4j, elements) == [9, 8]


def test_the_key_property_is_never_written(database):
    with pytest.raises(InputError, match="'id' holds the nodes' keys"):
        writer_of(database, key="id").write("id", ["1"], longs(0), longs(0))


def test_transactions_are_bounded(neo4j, database, monkeypatch):
    monkeypatch.setattr(writer_module, "BATCH_SIZE", 10 * writer_module.AT_ONCE)
    rows = neo4j.run("UNWIND range(1, 25) AS i CREATE (n) RETURN elementId(n) AS key, id(n) AS id")
    keys, elements = [row["key"] for row in rows], longs(*(row["id"] for row in rows))
    database.statements.clear()
    assert writer_of(database).write("community", keys, elements, np.arange(25)) == 25
    sizes = [len(given["elements"]) for _, given in database.statements if "elements" in given]
    assert sorted(sizes) == [5, 10, 10]
    assert stored(neo4j, elements) == list(range(25))


@pytest.fixture
def _patient(monkeypatch):
    monkeypatch.setattr(transactions, "PATIENCE", 60)
    monkeypatch.setattr(locks, "TIMEOUT_SECONDS", None)


def wait_until_blocked(neo4j, writing):
    blocked = "SHOW TRANSACTIONS YIELD status, metaData WHERE status STARTS WITH 'Blocked'"
    while not any(row["metaData"].get("app") == "stoc" for row in neo4j.run(blocked)):
        assert not writing.done()
        time.sleep(0.01)


@pytest.mark.usefixtures("_patient")
def test_a_deadlock_is_retried(neo4j, database):
    elements = np.sort(create(neo4j, *[":A"] * 20))
    neo4j.run("MATCH (n) SET n.id = id(n)")
    keys, writer = list(map(str, elements)), writer_of(database, key="id")
    touch = "MATCH (n) WHERE id(n) IN $ids SET n.touched = true"
    with ThreadPoolExecutor() as pool, neo4j.driver.session() as session:
        with session.begin_transaction() as rival:  # holds more locks, so it is not the victim
            rival.run(touch, ids=elements[1:].tolist()).consume()
            writing = pool.submit(writer.write, "community", keys, elements, np.arange(20))
            wait_until_blocked(neo4j, writing)
            rival.run(touch, ids=elements[:1].tolist()).consume()
        assert writing.result() == 20
    assert stored(neo4j, elements) == list(range(20))


@pytest.mark.usefixtures("_patient")
def test_a_value_that_is_committed_while_the_write_waits_is_spared(neo4j, database):
    elements, remarks = create(neo4j, ":A {id: 1, community: 3}", ":A {id: 2}"), Remarks()
    writer = writer_of(database, {"community": "id"}, key="id")
    with ThreadPoolExecutor() as pool, neo4j.driver.session() as session:
        with session.begin_transaction() as rival:
            rival.run("MATCH (n {id: 1}) SET n.community = 'north'").consume()
            labels = longs(5, 6)
            writing = pool.submit(writer.write, "community", ["1", "2"], elements, labels, remarks)
            wait_until_blocked(neo4j, writing)
        writing.result()
    assert (stored(neo4j, elements), remarks.foreign) == (["north", 6], [0])


def test_a_transaction_that_is_too_slow_is_split(neo4j, database, monkeypatch):
    monkeypatch.setattr(locks, "HOLDING_SECONDS", 0)
    monkeypatch.setattr(transactions, "PATIENCE", 0.01)
    elements = longs(
        *neo4j.run("UNWIND range(1, 64) AS _ CREATE (n) RETURN collect(id(n)) AS i")[0]["i"]
    )
    slow = (
        "MATCH (n) WHERE id(n) IN $ids SET n.done = true WITH count(n) AS size "
        "CALL (size) { UNWIND range(1, CASE WHEN size > 40 THEN 10000000000 ELSE 1 END) AS i "
        "RETURN sum(i % 2) AS total } RETURN size"
    )
    outcome = transactions.Transactions(database, 100).run(
        slow, elements, lambda rows: {"ids": elements[rows].tolist()}
    )
    assert (max(size for _, (size,) in outcome.answers) <= 32, outcome.locks) == (True, [])
    assert stored(neo4j, elements, "done") == [True] * 64


@pytest.mark.usefixtures("_patient")
def test_a_node_deleted_meanwhile_is_not_revived(neo4j, database):
    elements = create(neo4j, ":A {id: 1}", ":A {id: 2}")
    writer = writer_of(database, key="id")
    with ThreadPoolExecutor() as pool, neo4j.driver.session() as session:
        with session.begin_transaction() as rival:
            rival.run("MATCH (n {id: 2}) DELETE n").consume()
            writing = pool.submit(writer.write, "community", ["1", "2"], elements, longs(5, 6))
            wait_until_blocked(neo4j, writing)
        assert writing.result() == 1
    assert neo4j.run("MATCH (n) RETURN n.community AS label") == [{"label": 5}]


@pytest.mark.parametrize(
    ("now", "held", "cleared"),
    [
        (":Other {id: 1, community: 'edited'}", 5, True),
        (":A {community: 5}", 5, True),
        (":A {community: 6}", 5, False),
        (":A {community: 5.0}", 5, False),
        (":A {community: -2}", FOREIGN, False),
        (":A {id: 2, community: 5}", 5, False),
    ],
)
def test_clear_needs_the_key_or_the_held_label(neo4j, database, now, held, cleared):
    elements = create(neo4j, now)
    writer = writer_of(database, node_labels=["A"], key="id")
    assert writer.clear("community", ["1"], elements, longs(held)) == cleared
    assert (stored(neo4j, elements) == [None]) == cleared


@pytest.mark.parametrize(
    ("now", "cleared"),
    [
        (":Archived {id: 1, community: 6}", True),
        (":Movie:Bot {id: 1, community: 6}", True),
        (":Movie {community: 5}", True),
        (":Movie {id: 2, community: 5}", False),
        (":Person {id: 1, community: 5}", False),
        (":Archived {id: 2, community: 6}", False),
    ],
)
def test_clear_with_a_table_of_keys(neo4j, database, now, cleared):
    elements = create(neo4j, now)
    writer = writer_of(database, exclude_labels=["Bot"], key={"Movie": "id", "Person": "id"})
    assert writer.clear("community", ["Movie:1"], elements, longs(5)) == cleared
    assert (stored(neo4j, elements) == [None]) == cleared


def test_clear_without_a_key_needs_the_held_label(neo4j, database):
    rows = neo4j.run(
        "UNWIND [5, 6] AS c CREATE (n {community: c}) RETURN elementId(n) AS key, id(n) AS id"
    )
    keys, elements = [row["key"] for row in rows], longs(*(row["id"] for row in rows))
    assert writer_of(database).clear("community", keys, elements, longs(5, 5)) == 1
    assert stored(neo4j, elements) == [None, 6]
