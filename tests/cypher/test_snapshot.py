import re

import numpy as np
import pytest

from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import NONE
from stoc_cypher.snapshot import FOREIGN, census, edges, nodes, read_snapshot, relationships
from tests.cypher.helpers import create, edges_in, keys_in, literal_at, tables_of

PEOPLE = """
CREATE (ada:Person {id: 'ada', age: 36, community: 4}), (bo:Person:Admin {id: 7, city: 'Oslo'}),
       (bot:Person:Bot {id: 'bot'}), (film:Movie {id: 'up', title: 'Up'}),
       (ada)-[:KNOWS {weight: 2}]->(bo), (ada)-[:KNOWS]->(bo), (bo)-[:FOLLOWS]->(ada),
       (ada)-[:KNOWS]->(bot), (ada)-[:SAW]->(film)
"""


def test_reads_only_the_selection(neo4j, database):
    neo4j.run(PEOPLE)
    tables = tables_of(
        database,
        node_labels=["Person"],
        exclude_labels=["Bot"],
        relationship_types=["KNOWS", "SAW"],
        key="id",
    )
    table = tables.nodes
    labels = {key.as_py(): table.label_sets[table.labels[i]] for i, key in enumerate(table.keys)}
    assert labels == {"ada": ("Person",), "7": ("Admin", "Person")}
    assert set(table.properties) == {"age", "city"}
    assert edges_in(tables) == [("ada", "KNOWS", "7", 1), ("ada", "KNOWS", "7", 2)]
    assert not tables.warnings


def test_reads_only_declared_attributes(neo4j, database):
    neo4j.run(PEOPLE)
    tables = tables_of(database, attributes={"age": "numeric"}, caption="")
    assert set(tables.nodes.properties) == {"age"}
    assert not tables_of(database, attributes={}, caption="").nodes.properties


def test_without_a_key_nodes_are_known_by_element_id(neo4j, database):
    neo4j.run(PEOPLE)
    tables = tables_of(database, weight="")
    node_ids = [row["id"] for row in neo4j.run("MATCH (n) RETURN elementId(n) AS id")]
    edge_ids = [row["id"] for row in neo4j.run("MATCH ()-[r]->() RETURN elementId(r) AS id")]
    assert keys_in(tables) == sorted(node_ids)
    assert tables.nodes.elements.tolist() == list(map(id_number, tables.nodes.keys.to_pylist()))
    assert sorted(tables.edges.ids) == sorted(map(id_number, edge_ids))
    assert set(tables.edges.weights) == {1}


def test_a_table_of_keys_goes_by_the_first_entry(neo4j, database):
    create(neo4j, ":Movie {id: 42}", ":Person {n: 42}", ":Person:Movie {id: 1, n: 2}", ":Tag")
    create(neo4j, ":Person:Movie {n: 3}")
    tables = tables_of(database, key={"Movie": "id", "Person": "n"})
    assert keys_in(tables) == ["Movie:1", "Movie:42", "Person:42"]
    assert tables.warnings == ["Skipped 2 of 5 nodes with no text or number as key 'id' or 'n'."]


def test_nodes_without_a_key_are_skipped_with_their_edges(neo4j, database):
    neo4j.run("CREATE (a {id: '007'})-[:R]->({id: 7.0}), (a)-[:R]->(), ({id: [1]})-[:R]->(a)")
    tables = tables_of(database, key="id")
    assert edges_in(tables) == [("007", "R", "7", 1)]
    assert tables.warnings == ["Skipped 2 of 4 nodes with no text or number as key 'id'."]


def test_of_nodes_that_share_a_key_the_lowest_is_kept(neo4j, database):
    elements = create(neo4j, ":A {code: 7}", ":B {code: '7'}", ":A {code: 7.0}", ":A {code: 8}")
    neo4j.run("MATCH (a), (b {code: 8}) WHERE a <> b CREATE (a)-[:R]->(b)")
    tables = tables_of(database, key="code")
    assert set(tables.nodes.elements) == {elements[:3].min(), elements[3]}
    assert edges_in(tables) == [("7", "R", "8", 1)]
    [warning] = tables.warnings
    assert re.match("Skipped 2 of 4 nodes.*key '7' is not unique.*property 'code'", warning)


def test_a_node_made_again_during_the_read_is_not_a_shared_key(neo4j, database, monkeypatch):
    monkeypatch.setattr(nodes, "FIRST_PAGE", 1)
    monkeypatch.setattr(census, "_SEEKS_PER_ROW", 0)
    first, second = sorted(create(neo4j, ":A", ":A").tolist())
    set_key = "MATCH (n) WHERE id(n) = $id SET n.id = $key, n.age = $id"
    neo4j.run(set_key, id=first, key="ada")

    def move_the_key(stage, done, total):
        if (stage, done) == ("Reading nodes", 1):
            neo4j.run("MATCH (n) WHERE id(n) = $id DELETE n", id=first)
            neo4j.run(set_key, id=second, key="ada")

    table = read_snapshot(database, Selection(key="id"), progress=move_the_key).tables.nodes
    assert (table.keys.to_pylist(), table.elements.tolist()) == (["ada"], [second])
    assert literal_at(table.properties["age"], 0)[1] == (second,)


def test_a_label_that_comes_into_use_during_the_read_is_left_out(neo4j, database, monkeypatch):
    monkeypatch.setattr(nodes, "all_labels", lambda _: ["A"])
    neo4j.run(
        "CREATE (:A {id: 1})-[:R]->(:A:_Bloom_Scene_ {id: 2}), (:_Bloom_Scene_), (:A {id: 3})"
    )
    tables = read_snapshot(database, Selection(key="id")).tables
    assert (keys_in(tables), edges_in(tables), tables.warnings) == (["1", "3"], [], [])


def test_of_two_relationships_with_one_id_the_later_is_kept():
    assert sorted(edges._superseded(np.array([5, 3, 5, 4, 3, 5]))) == [0, 1, 2]


def test_held_labels_tell_absent_from_foreign(neo4j, database):
    values = [0, 2**53, None, -1, 2**53 + 1, 1.0, "1", [1], True]
    neo4j.run("UNWIND range(0, 8) AS i CREATE ({id: i, community: $values[i]})", values=values)
    snapshot = read_snapshot(database, Selection(key="id"), ["community", "circle"])
    order = np.argsort(snapshot.tables.nodes.keys.to_pylist())
    assert snapshot.held["community"][order].tolist() == [0, 2**53, NONE] + [FOREIGN] * 6
    assert snapshot.held["circle"].tolist() == [NONE] * 9


@pytest.mark.parametrize(
    "bad", ["-1", "0.0 / 0.0", "1.0 / 0.0", "'heavy'", "true", "[1]", "date()"]
)
def test_a_bad_weight_is_skipped_and_named(neo4j, database, bad):
    neo4j.run(
        f"CREATE (a {{id: 'a'}})-[:R {{w: {bad}}}]->(b {{id: 'b'}}), "
        "(b)-[:R {w: 0}]->(a), (b)-[:R {w: 2.5}]->(a), (b)-[:R]->(a), (b)-[:S {w: '3'}]->(a)"
    )
    tables = tables_of(database, key="id", weight="w")
    assert [weight for *_, weight in edges_in(tables)] == [0, 1, 2.5, 3]
    [warning] = tables.warnings
    assert "Skipped 1 of 5 relationships whose 'w'" in warning
    assert "(a)-[:R]->(b)" in warning


def test_pages_cover_sparse_ids_late_properties_and_hubs(neo4j, database, monkeypatch):
    monkeypatch.setattr(census, "BLOCK", 64)
    monkeypatch.setattr(nodes, "FIRST_PAGE", 3)
    monkeypatch.setattr(nodes, "LARGEST_PAGE", 50)
    monkeypatch.setattr(relationships, "PAGE_EDGES", 20)
    neo4j.run("UNWIND range(0, 1999) AS i CREATE (:A {id: i, late: CASE WHEN i > 1800 THEN i END})")
    neo4j.run("MATCH (n:A) WHERE n.id >= 200 AND n.id % 100 <> 0 DELETE n")
    neo4j.run("MATCH (a:A), (b:A) WHERE b.id = a.id + 1 CREATE (a)-[:NEXT]->(b)")
    neo4j.run("MATCH (a:A {id: 100}), (b:A) CREATE (a)-[:HUB {weight: b.id}]->(b)")
    reports = []
    snapshot = read_snapshot(database, Selection(key="id"), progress=lambda *r: reports.append(r))

    tables, ids = snapshot.tables, [*range(200), *range(200, 2000, 100)]
    assert keys_in(tables) == sorted(map(str, ids))
    chain = [(str(i), "NEXT", str(i + 1), 1) for i in range(200)]
    assert edges_in(tables) == sorted(chain + [("100", "HUB", str(i), i) for i in ids])
    late = tables.nodes.properties["late"]
    assert len(late) == len(ids)
    assert literal_at(late, tables.nodes.keys.to_pylist().index("1900"))[1] == (1900,)
    assert ("Reading nodes", 218, 218) in reports
    assert reports[-1] == ("Reading relationships", 218, 218)
    streamed = [given["ids"] for text, given in database.statements if "(r), id(b)" in text]
    assert streamed == [[neo4j.run("MATCH (n {id: 100}) RETURN id(n) AS id")[0]["id"]]]


def test_pages_shrink_for_large_nodes(neo4j, database, monkeypatch):
    monkeypatch.setattr(nodes, "FIRST_PAGE", 20)
    monkeypatch.setattr(census, "_SEEKS_PER_ROW", 0)
    monkeypatch.setattr(nodes, "PAGE_BYTES", 80_000)
    neo4j.run("UNWIND range(1, 100) AS i CREATE ({embedding: range(1, 1000)})")
    assert len(tables_of(database).nodes.keys) == 100
    pages = [len(given["ids"]) for _, given in database.statements if "names" in given]
    assert pages[0] == 20
    assert max(pages[1:]) <= 10


@pytest.mark.indexed
@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ({"node_labels": ["person"]}, "label 'person'. Did you mean 'Person'"),
        ({"node_labels": ["Zebra"]}, "label 'Zebra'. Choose from: Admin, Bot, Movie, Person"),
        ({"members": ["Persn"]}, "label 'Persn'. Did you mean 'Person'"),
        ({"members": ["Movie"], "node_labels": ["Person"]}, "names 'Movie', but no selected"),
        ({"exclude_labels": ["Bots"]}, "label 'Bots'. Did you mean 'Bot'"),
        ({"relationship_types": ["KNOW"]}, "type 'KNOW'. Did you mean 'KNOWS'"),
        ({"key": "ID"}, "key property 'ID'. Did you mean 'id'"),
        ({"key": {"Film": "title"}}, "label 'Film'"),
        ({"key": {"Movie": "age"}}, "No Movie node has the key property 'age'"),
        ({"attributes": {"citty": "auto"}}, "property 'citty'. Did you mean 'city'"),
    ],
)
def test_a_wrong_name_is_an_error(neo4j, database, selection, message):
    neo4j.run(PEOPLE)
    with pytest.raises(InputError, match=message):
        tables_of(database, **selection)


def test_types_and_attributes_may_come_later(neo4j, database):
    neo4j.run(PEOPLE)
    tables = tables_of(
        database, relationship_types=["KNOWS", "KNOWS_2", "MARRIED"], attributes={"shoe": "auto"}
    )
    assert tables.warnings == [
        "No relationship has the type 'KNOWS_2' yet.",
        "No relationship has the type 'MARRIED' yet.",
        "No selected node has the property 'shoe' yet.",
    ]


def test_an_empty_database_gives_an_empty_graph_and_a_warning(database):
    selection = Selection(node_labels=["Person"], relationship_types=["KNOWS"], key="id")
    snapshot = read_snapshot(database, selection, ["community"])
    assert keys_in(snapshot.tables) == edges_in(snapshot.tables) == []
    assert snapshot.held["community"].tolist() == []
    [warning] = snapshot.tables.warnings
    assert "empty" in warning
    assert "'Person', 'KNOWS', 'id'" in warning
