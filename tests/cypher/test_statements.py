"""What holds for all statements: users' names are safe in them, and the frequent ones seek."""

import pytest

from stoc_core.graph.selection import Selection
from stoc_cypher.snapshot import read_snapshot
from stoc_cypher.syntax import quote
from tests.changes import messages_of
from tests.cypher.helpers import edges_in, longs, lookup_of, stored, tables_of, writer_of
from tests.effort import thorough

ODD = "a b-c::d`e\\u0060 \\ $x {ж} '名\" //\n"


@pytest.mark.parametrize("name", [ODD, "`", "\\", "\\u005Cu0060", "\\\\u0060", "MATCH"])
def test_a_quoted_name_means_itself(neo4j, name):
    assert neo4j.run(f"RETURN keys({{{quote(name)}: 1}}) AS names") == [{"names": [name]}]


@pytest.mark.parametrize("by_label", [thorough(False), True])
def test_odd_names_work_everywhere(neo4j, database, by_label):
    label, kind, key, weight, attribute, output = (f"{i}{ODD}" for i in range(6))
    neo4j.run(
        f"CREATE (a:{quote(label)} $a)-[:{quote(kind)} $r]->(b:{quote(label)} $b)",
        a={key: "a", attribute: 1},
        r={weight: 2},
        b={key: "b"},
    )
    selection = {
        "node_labels": [label],
        "exclude_labels": ["`"],
        "relationship_types": [kind],
        "key": {label: key} if by_label else key,
        "weight": weight,
        "attributes": {attribute: "auto"},
    }
    a, b = (f"{label}:{name}" if by_label else name for name in "ab")
    tables = tables_of(database, **selection)
    assert edges_in(tables) == [(a, kind, b, 2)]
    node, edge = messages_of(lookup_of(database, **selection).nodes([a], with_edges=True))
    assert (node.labels, node.properties) == ((label,), {attribute: 1})
    assert (edge.target, edge.type, edge.weight) == (b, kind, 2)

    writer, elements = writer_of(database, **selection), longs(node.element)
    assert writer.write(output, [a], elements, longs(3)) == 1
    assert sorted(read_snapshot(database, Selection(**selection), [output]).held[output]) == [-1, 3]
    assert writer.clear(output, [a], elements, longs(3)) == 1
    assert stored(neo4j, elements, output) == [None]


def operators(plan):
    yield plan["operatorType"].partition("@")[0]
    for child in plan.get("children", ()):
        yield from operators(child)


@pytest.mark.thorough
@pytest.mark.bulky
@pytest.mark.parametrize(
    "selection",
    [
        thorough({}),
        thorough({"key": "id", "relationship_types": ["R"]}),
        thorough({"key": ["id", "no"]}),
        {
            "key": {"A": "id", "B": ["id", "no"]},
            "node_labels": ["A", "B"],
            "exclude_labels": ["Bot"],
        },
    ],
)
def test_pages_lookups_and_writes_never_scan(neo4j, database, selection):
    """The planner is most tempted by a scan when there is little or nothing to scan."""
    neo4j.run("CREATE (:A {id: 1, no: 1})-[:R]->(:B {id: 2, no: 2})")
    keys = tables_of(database, **selection).nodes.keys.to_pylist()
    database.statements[:] = [
        (text, given) for text, given in database.statements if "ids" in given
    ]
    lookup, writer = lookup_of(database, **selection), writer_of(database, **selection)
    lookup.nodes([*keys, "gone"], with_edges=True)
    lookup.edges([tuple(keys)])
    writer.write("community", keys, longs(10**9, 10**9), longs(1, 2))
    writer.clear("community", keys, lookup.elements(keys), longs(1, 2))

    statements = {text: given for text, given in database.statements if "MATCH" in text}
    used = planned_operators(neo4j, statements)
    neo4j.run("MATCH (n) DETACH DELETE n")
    used |= planned_operators(neo4j, statements)
    assert {name: statement for name, statement in used.items() if "Scan" in name} == {}
    assert "NodeByIdSeek" in used
    assert ("NodeIndexSeek" in used) == ("key" in selection)


def planned_operators(neo4j, statements):
    """Each operator in fresh plans for `statements`, with a statement that has it."""
    neo4j.run("CALL db.clearQueryCaches()")
    with neo4j.driver.session() as session:
        return {
            name: statement
            for statement, parameters in statements.items()
            for name in operators(session.run(f"EXPLAIN {statement}", parameters).consume().plan)
        }
