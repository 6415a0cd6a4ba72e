"""Reading and writing while other clients update, delete and remake the same nodes."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Event

import numpy as np
import pytest
from neo4j.exceptions import Neo4jError

from tests.cypher.helpers import lookup_of, tables_of, writer_of

NODES = 2000
CHANGES = [
    "MATCH (a:A {id: $a}), (b:A {id: $b}) SET a.age = $b SET b.age = $a",
    "MATCH (a:A {id: $a}), (b:A {id: $b}) DETACH DELETE a CREATE (:A {id: $a, age: 0})-[:R]->(b)",
]


@contextmanager
def churning(neo4j, clients):
    done = Event()

    def churn(seed):
        chance, commits = random.Random(seed), 0
        while not done.wait(0.01):
            a, b = chance.sample(range(NODES), 2)
            with suppress(Neo4jError):  # the clients get in each other's way too
                neo4j.run(chance.choice(CHANGES), a=a, b=b)
                commits += 1
        return commits

    with ThreadPoolExecutor(clients) as pool:
        commits = pool.map(churn, range(clients))
        try:
            yield
        finally:
            done.set()
        assert sum(commits) > 0


@pytest.mark.thorough
def test_labels_end_right_after_churn(neo4j, database):
    neo4j.run("CREATE CONSTRAINT FOR (n:A) REQUIRE n.id IS UNIQUE")
    neo4j.run("UNWIND range(0, $count - 1) AS i CREATE (:A {id: i, age: i})", count=NODES)
    keys, labels = list(map(str, range(NODES))), np.arange(NODES)
    lookup, writer = lookup_of(database, key="id"), writer_of(database, key="id")
    elements = lookup.elements(keys)

    with churning(neo4j, clients=4):
        for offset in range(1, 4):
            tables = tables_of(database, key="id")
            assert len(set(tables.nodes.keys.to_pylist())) == len(tables.nodes.keys)
            assert not tables.warnings
            assert len(lookup.nodes(keys, with_edges=True)) >= NODES
            writer.write("community", keys, elements, labels + offset)
    writer.write("community", keys, elements, labels)

    rows = neo4j.run("MATCH (n) RETURN n.id AS id, n.community AS label ORDER BY id")
    assert rows == [{"id": i, "label": i} for i in range(NODES)]
