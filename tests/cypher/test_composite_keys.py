"""Reading, finding and writing nodes whose key has two properties."""

import pytest

from stoc_core.storage.arrays import NONE
from tests.cypher.helpers import create, keys_in, longs, lookup_of, stored, tables_of, writer_of

KEY = ["team", "name"]


@pytest.mark.indexed
@pytest.mark.parametrize("prefix", ["", "A:"])
def test_nodes_are_read_found_and_written(neo4j, database, prefix):
    key, warnings = {"A": KEY, "B": "name"} if prefix else KEY, []
    if prefix:
        neo4j.run("CREATE INDEX theirs FOR (n:A) ON (n.name, n.team)")
    elements = create(
        neo4j,
        ":A {team: 'a/b', name: 'c'}",
        ":A {team: 'a', name: 'b/c'}",
        ":A {team: 7.0, name: '007'}",
        ":A {team: '7', name: '007'}",
        ":A {name: 'no team'}",
        ":A {team: ['a'], name: 'a list'}",
    )
    create(neo4j, ":B {name: 'x'}")
    keys = [prefix + each for each in (r"a\/b/c", r"a/b\/c", "7/007")]
    holders = [*elements[:2], min(elements[2:4])]

    tables = tables_of(database, key=key)
    assert keys_in(tables) == sorted([*keys, "B:x"] if prefix else keys)
    assert "in the properties 'team' and 'name'" in " ".join(tables.warnings)
    assert f"Skipped {2 if prefix else 3} of 7 nodes" in " ".join(tables.warnings)
    lookup = lookup_of(database, warnings, key=key, node_labels=["A"])
    assert lookup.elements([*keys, f"{prefix}a/b/c"]).tolist() == [*holders, NONE]
    assert "is not unique" in warnings[0]
    indexes = neo4j.run("SHOW RANGE INDEXES YIELD properties")
    assert indexes == [{"properties": KEY[::-1] if prefix else KEY}]

    writer = writer_of(database, key=key, node_labels=["A"])
    assert writer.write("community", keys[:2], elements[1::-1].copy(), longs(1, 2)) == 2
    assert stored(neo4j, elements) == [1, 2, None, None, None, None]
    neo4j.run("MATCH (n {name: 'c'}) REMOVE n:A")
    assert writer.clear("community", keys[:1], elements[:1], longs(NONE)) == 1
