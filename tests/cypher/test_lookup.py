import logging

import pytest

from stoc_core.errors import ServerError
from stoc_core.storage.arrays import NONE
from stoc_cypher import finder, indexes
from stoc_cypher.database import Database
from tests.changes import DeleteEdge, DeleteNode, PutEdge, PutNode, messages_of
from tests.cypher.helpers import create, lookup_of


def index_names(neo4j):
    return [row["name"] for row in neo4j.run("SHOW RANGE INDEXES YIELD name")]


def link(neo4j, source, relationship, target):
    [row] = neo4j.run(
        f"MATCH (a), (b) WHERE id(a) = $a AND id(b) = $b CREATE (a)-[r:{relationship}]->(b) "
        "RETURN id(r) AS id",
        a=int(source),
        b=int(target),
    )
    return row["id"]


def test_nodes_are_put_or_deleted(neo4j, database):
    ada, *_ = create(
        neo4j, ":B:A {id: 'ada', age: 36, community: 1}", ":A:Bot {id: 'bot'}", ":C {id: 'cy'}"
    )
    lookup = lookup_of(database, node_labels=["A", "B"], exclude_labels=["Bot"], key="id")
    assert messages_of(lookup.nodes(["gone", "ada", "bot", "cy", "ada"], with_edges=False)) == [
        DeleteNode("gone"),
        PutNode("ada", ("A", "B"), {"age": 36}, ada),
        DeleteNode("bot"),
        DeleteNode("cy"),
    ]
    assert lookup.nodes([], with_edges=True) == lookup.edges([]) == []


def test_only_declared_attributes_are_read(neo4j, database):
    create(neo4j, ":A {id: 1, age: 36, secret: 'x'}")
    lookup = lookup_of(database, key="id", attributes={"age": "auto", "city": "auto"})
    assert lookup.nodes(["1"], with_edges=False)[0].properties == {"age": 36}


def test_keys_are_sought_with_their_own_type(neo4j, database, monkeypatch):
    monkeypatch.setattr(finder, "KEYS_AT_ONCE", 3)
    values = ["7", "'007'", "'8'", "2.5", "9.0", "9007199254740993"]
    elements = create(neo4j, *(f":A {{id: {value}}}" for value in values)).tolist()
    present = ["7", "007", "8", "2.5", "9", "9007199254740993"]
    absent = ["07", "7.0", "2.50", "9007199254740992", "9" * 30, "\ud800", "", "x" * 20_000]
    found = lookup_of(database, key="id").elements(present + absent)
    assert found.tolist() == elements + [NONE] * len(absent)


def test_a_table_of_keys_goes_by_the_first_entry(neo4j, database):
    movie, person, both = create(neo4j, ":Movie {id: 1}", ":P {n: 1}", ":P:Movie {id: 2, n: 3}")
    lookup = lookup_of(database, key={"Movie": "id", "P": "n"})
    found = lookup.elements(["Movie:1", "P:1", "Movie:2", "P:3", "1", "Tag:1"])
    assert found.tolist() == [movie, person, both, NONE, NONE, NONE]


@pytest.mark.indexed
def test_element_ids_need_no_index(neo4j, database):
    [row] = neo4j.run("CREATE (n) RETURN elementId(n) AS key, id(n) AS element")
    elsewhere = f"4:00000000-0000-0000-0000-000000000000:{row['element']}"
    found = lookup_of(database).elements([row["key"], elsewhere, "ada"])
    assert found.tolist() == [row["element"], NONE, NONE]
    assert index_names(neo4j) == []


def test_a_shared_key_warns_and_takes_the_lowest_element(neo4j, database):
    elements, warnings = create(neo4j, ":A {id: 7}", ":B {id: '7'}", ":B {id: 7}"), []
    assert lookup_of(database, warnings, key="id").elements(["7"]).tolist() == [min(elements)]
    [warning] = warnings
    assert "'7' is not unique" in warning


def test_nodes_bring_their_selected_edges_once(neo4j, database):
    a, b, c, keyless, other = create(
        neo4j, ":A {id: 'a'}", ":A {id: 'b'}", ":A {id: 'c'}", ":A", ":X {id: 'x'}"
    )
    expected = [
        PutEdge("a", "b", "R", 2.0, link(neo4j, a, "R {weight: 2}", b)),
        PutEdge("c", "a", "R", 1.0, link(neo4j, c, "R", a)),
    ]
    for source, relationship, target in [(a, "S", b), (a, "R", keyless), (other, "R", a)]:
        link(neo4j, source, relationship, target)
    lookup = lookup_of(database, node_labels=["A"], relationship_types=["R"], key="id")
    changes = messages_of(lookup.nodes(["a", "b"], with_edges=True))
    assert [type(change) for change in changes[:2]] == [PutNode, PutNode]
    assert sorted(changes[2:], key=lambda edge: edge.source) == expected


def test_edges_are_replaced_by_those_that_exist(neo4j, database):
    a, b = create(neo4j, ":A {id: 'a'}", ":A {id: 'b'}")
    parallel = [PutEdge("a", "b", kind, 1.0, link(neo4j, a, kind, b)) for kind in "RRS"]
    link(neo4j, a, "OTHER", b)
    lookup = lookup_of(database, relationship_types=["R", "S"], key="id")
    changes = messages_of(lookup.edges([("b", "a"), ("a", "b"), ("a", "gone")]))
    assert changes[:2] == [DeleteEdge("b", "a"), DeleteEdge("a", "b")]
    assert sorted(changes[2:5], key=repr) == sorted(parallel, key=repr)
    assert changes[5:] == [DeleteEdge("a", "gone")]


def test_a_bad_weight_warns_and_unties(neo4j, database):
    (a, b), warnings = create(neo4j, ":A {id: 'a'}", ":A {id: 'b'}"), []
    edge = link(neo4j, a, "R {weight: -1}", b)
    changes = messages_of(lookup_of(database, warnings, key="id").edges([("a", "b")]))
    assert changes[1:] == [PutEdge("a", "b", "R", 0.0, edge)]
    assert "(a)-[:R]->(b)" in warnings[0]


@pytest.mark.indexed
def test_labels_that_appear_later_get_an_index(neo4j, database, caplog):
    caplog.set_level(logging.INFO, "stoc_cypher")
    lookup = lookup_of(database, key="id", exclude_labels=["Bot"])
    assert lookup.elements(["1"]).tolist() == [NONE]
    element, _ = create(neo4j, ":Late {id: 1}", ":Bot {id: 2}")
    assert lookup.elements(["1"]).tolist() == [element]
    [name] = index_names(neo4j)
    assert name.startswith("stoc_key_Late_id")
    assert "index on :Late(id)" in caplog.text


@pytest.mark.indexed
def test_the_index_of_a_constraint_is_enough(neo4j, database):
    neo4j.run("CREATE CONSTRAINT theirs FOR (n:A) REQUIRE n.id IS UNIQUE")
    [element] = create(neo4j, ":A {id: 1}")
    assert lookup_of(database, key="id").elements(["1"]).tolist() == [element]
    assert index_names(neo4j) == ["theirs"]


@pytest.mark.indexed
def test_a_dropped_index_is_made_again(neo4j, database, monkeypatch):
    monkeypatch.setattr(indexes, "RECHECK_SECONDS", 0)
    lookup = lookup_of(database, node_labels=["A"], key="id")
    lookup.elements(["1"])
    [name] = index_names(neo4j)
    neo4j.run(f"DROP INDEX {name}")
    lookup.elements(["1"])
    assert index_names(neo4j) == [name]


@pytest.mark.indexed
def test_without_leave_to_create_an_index_the_statement_is_given(neo4j):
    [element] = create(neo4j, ":A {id: 1}")
    neo4j.run("CREATE TEXT INDEX FOR (n:A) ON (n.id)")  # which cannot find a number
    with Database(neo4j.settings.model_copy(update={"create_indexes": False})) as database:
        lookup = lookup_of(database, key="id")
        with pytest.raises(ServerError, match="create_indexes is off") as raised:
            lookup.elements(["1"])
        neo4j.run(str(raised.value).partition("Run: ")[2])
        assert lookup.elements(["1"]).tolist() == [element]


def test_unlabelled_nodes_are_warned_of_once(neo4j, database):
    create(neo4j, "{id: 1}", ":A {id: 2}")
    warnings = []
    lookup = lookup_of(database, warnings, key="id")
    assert lookup.elements(["1"]).tolist() == lookup.elements(["1"]).tolist() == [NONE]
    [warning] = warnings
    assert "no label" in warning
