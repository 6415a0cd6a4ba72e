from datetime import UTC, date, datetime

import pytest
from neo4j.vector import Vector

from stoc_core.graph.literals import read_literal
from stoc_cypher.properties import plain_value
from tests.cypher.helpers import literal_at, lookup_of, tables_of
from tests.effort import thorough

MEANINGS = {
    "date('2020-02-29')": date(2020, 2, 29),
    "datetime('2020-06-01T12:00[Europe/Rome]')": datetime(2020, 6, 1, 10, tzinfo=UTC),
    "datetime('2020-06-01T12:00:00.123456789Z')": datetime(2020, 6, 1, 12, 0, 0, 123456, UTC),
    "localdatetime('2020-06-01T12:30')": datetime(2020, 6, 1, 12, 30),
    "date('+999999999-12-31')": "+999999999-12-31",
    "[date('2020-01-01'), date('2021-01-01')]": [date(2020, 1, 1), date(2021, 1, 1)],
    "localtime('12:30:15')": "12:30:15",
    "time('12:30:15+01:00')": "12:30:15+01:00",
    "[duration('P1DT2S')]": ["P1DT2S"],
    "point({x: 1, y: 2, z: 3})": {"x": 1, "y": 2, "z": 3},
    "point({latitude: 60, longitude: 11})": {"latitude": 60, "longitude": 11},
    "[point({x: 1, y: 2})]": [{"x": 1, "y": 2}],
    "$bytes": [1, -1],
    "[]": None,
    "['go', 'chess']": ["go", "chess"],
    "[0.5, 1.5]": [0.5, 1.5],
    "9007199254740993": 2**53 + 1,
    "true": True,
}


def test_snapshot_and_lookup_read_every_type_alike(neo4j, database):
    fields = ", ".join(f"p{i}: {cypher}" for i, cypher in enumerate(MEANINGS))
    neo4j.run(f"CREATE (:A {{id: 'a', {fields}}})", bytes=b"\x01\xff")
    expected = {f"p{i}": read_literal(value) for i, value in enumerate(MEANINGS.values())}

    columns = tables_of(database, key="id").nodes.properties
    assert {name: literal_at(column, 0) for name, column in columns.items()} == expected
    [node] = lookup_of(database, key="id").nodes(["a"], with_edges=False)
    assert {name: read_literal(value) for name, value in node.properties.items()} == expected


@pytest.mark.parametrize("is_declared", [False, thorough(True)])
def test_rare_properties_are_read_without_their_gaps(neo4j, database, is_declared):
    for i, cypher in enumerate(MEANINGS):
        neo4j.run("UNWIND range(1, 40) AS i CREATE (:A {id: $i + '-' + i, age: i})", i=str(i))
        neo4j.run(f"CREATE (:A {{id: 'a{i}', p{i}: {cypher}, secret: 1}})", bytes=b"\x01\xff")
    neo4j.run("CREATE (:A {p0: 'it has no key'})")
    names = [f"p{i}" for i in range(len(MEANINGS))]
    declared = {"attributes": dict.fromkeys([*names, "age"], "auto")}
    selection = declared if is_declared else {"exclude_properties": ["secret"]}

    nodes = tables_of(database, key="id", **selection).nodes

    keys = nodes.keys.to_pylist()
    assert set(nodes.properties) == {*names, "age"}
    assert literal_at(nodes.properties["age"], keys.index("17-3")) == read_literal(3)
    for i, value in enumerate(MEANINGS.values()):
        assert literal_at(nodes.properties[f"p{i}"], keys.index(f"a{i}")) == read_literal(value)
        assert len(nodes.properties.stored[f"p{i}"].values) == (value is not None)


@pytest.mark.parametrize(
    "values",
    [
        [30, 30.0, "30", None, float("nan"), float("inf")],
        [2**53 + 1, 0.5],
        [True, 1, 0.5],
        [[1, 2], [0.5], ["a"], [], None],
        [[1, 2], [], None],
        [["a"], "a"],
        [True, None, False],
        [1, date(2020, 1, 1), None],
        [["a"], [date(2020, 1, 1)], []],
    ],
)
def test_a_column_of_mixed_types_is_not_coerced(neo4j, database, values):
    neo4j.run("UNWIND range(0, size($all) - 1) AS i CREATE ({id: i, value: $all[i]})", all=values)
    table = tables_of(database, key="id").nodes
    for row, key in enumerate(table.keys.to_pylist()):
        assert literal_at(table.properties["value"], row) == read_literal(values[int(key)])


def test_a_vector_reads_as_its_numbers():
    assert plain_value(Vector([0.5, 2.0], "f32")) == [0.5, 2.0]
