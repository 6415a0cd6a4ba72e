"""`via` from a real Neo4j: the snapshot, and what messages make the service read."""

from random import Random

import pytest

from stoc.config import Config
from stoc.ingest.resolver import Resolver
from stoc.setup.check.graph import check_selection
from stoc_core.errors import InputError
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_cypher.lookup import Lookup
from stoc_cypher.snapshot import read_snapshot, relationships
from stoc_cypher.syntax import quote
from stoc_streaming.decoder import Decoder
from tests.changes import DeleteNode, PutEdge, PutNode, apply, messages_of, table_of
from tests.cypher.conftest import WatchedDatabase
from tests.cypher.test_statements import ODD, planned_operators
from tests.effort import thorough
from tests.stoc.ingest.test_formats import Committing
from tests.stoc.ingest.via.towns import VIA, Towns, values_in
from tests.streaming.formats import encode

CITY = {"city": VIA["city"]}
PEOPLE = """
CREATE (ada:Person {id: 1, city: 'stale'})-[:KNOWS]->(bo:Person {id: 2}), (:Person {id: 3}),
       (ada)-[:LIVES_IN]->(oslo:City {id: 2, name: 'Oslo'})-[:LIVES_IN]->(bo)
"""


@pytest.fixture
def database(neo4j):
    with WatchedDatabase(neo4j.settings) as connection:
        yield connection


def graph_of(database, *, again=False, **given):
    selection = Selection(**{"node_labels": ["Person"], "key": "id"} | given)
    return Graph(read_snapshot(database, selection, again=again).tables, selection)


def follow(database, graph, messages, ordered=True):
    resolver = Resolver(Lookup(database, graph.selection, lambda warning: None))
    graph.settle(graph.apply(resolver.resolve(table_of(messages), graph, ordered)))


def cities_in(graph):
    return {key: each["city"] for key, each in values_in(graph, CITY).items() if each["city"]}


@pytest.mark.parametrize(
    ("name", "ordered", "selection"),
    [
        ("plain", True, {}),
        thorough("extended-full-change-envelope", True, {"node_labels": ["Person", "Guest"]}),
        ("compact-diff-entity-json", False, {}),
        thorough("streams-compacted", True, {"relationship_types": ["KNOWS"]}),
    ],
)
def test_messages_that_lag_behind_the_database(neo4j, database, name, ordered, selection):
    random, decoder = Random(name), Decoder("weight")
    towns = Towns(
        random, Committing(neo4j), keyed=name == "plain", parallel="compacted" not in name
    )
    towns.extend(40)
    selection = selection | {"members": ["Person"], "attributes": VIA}
    graph = graph_of(database, again=True, **selection)
    for _ in range(3):
        assert values_in(graph) == towns.values()
        sent = len(towns.steps)
        towns.extend(25)
        records = encode(towns.steps, name)[sent:]
        messages = messages_of(ChangeTable.join([decoder.sift(*record)[0] for record in records]))
        if not ordered:
            random.shuffle(messages)
        for start in range(0, len(messages), 9):
            follow(database, graph, messages[start : start + 9], ordered)
    fresh = graph_of(database, again=True, **selection)
    assert values_in(graph) == values_in(fresh) == towns.values()
    assert graph.edge_count == fresh.edge_count
    assert cities_in(graph)


def test_plain_messages_about_a_city_that_shares_its_key_or_has_none(neo4j, database):
    neo4j.run(PEOPLE)
    graph = graph_of(database, extra_attributes=CITY)
    assert (graph.edge_count, cities_in(graph)) == (1, {"1": {"Oslo"}, "2": {"Oslo"}})
    database.statements.clear()

    [city] = neo4j.run("MATCH (c:City) SET c.name = 'Rome' RETURN elementId(c) AS id")
    follow(database, graph, [PutNode("2", None, {})])
    assert cities_in(graph) == {"1": {"Rome"}, "2": {"Rome"}}
    neo4j.run("MATCH (c:City), (p:Person {id: 3}) CREATE (p)-[:LIVES_IN]->(c) REMOVE c.id")
    follow(database, graph, [PutEdge("3", city["id"], "LIVES_IN")])
    assert cities_in(graph)["3"] == {"Rome"}
    neo4j.run("MATCH (c:City) DETACH DELETE c")
    follow(database, graph, [DeleteNode(city["id"])])
    assert cities_in(graph) == {}

    statements = {text: given for text, given in database.statements if "ids" in given}
    assert not [name for name in planned_operators(neo4j, statements) if "Scan" in name]


def test_a_graph_from_neo4j_takes_plain_messages_offline(neo4j, database):
    neo4j.run(PEOPLE)
    neo4j.run("MATCH (c:City) SET c.id = 'oslo'")
    graph = graph_of(database, attributes=CITY)
    changes = [PutEdge("3", "oslo", "LIVES_IN"), PutNode("oslo", None, {"name": "Rome"})]
    changes += [DeleteNode("1"), PutNode("1", ("Person",), {})]
    graph.settle(apply(graph, changes))
    assert (graph.node_count, cities_in(graph)) == (3, {"2": {"Rome"}, "3": {"Rome"}})


def test_odd_names_hubs_and_keys_by_label(neo4j, database, monkeypatch):
    monkeypatch.setattr(relationships, "PAGE_EDGES", 2)
    neo4j.run(
        f"CREATE (a:Person {{id: 1}}) WITH a UNWIND range(1, 3) AS n "
        f"CREATE (a)-[:{quote(ODD)}]->(:Tag {{{quote(ODD)}: n}})"
    )
    graph = graph_of(
        database,
        key={"Person": "id", "Tag": ODD},
        node_labels=[],
        members=["Person"],
        relationship_types=[ODD],
        attributes={"keys": {"via": ODD}, ODD: {"via": ODD, "property": ODD}},
    )
    expected = {"keys": {"Tag:1", "Tag:2", "Tag:3"}, ODD: {"1", "2", "3"}}
    assert (graph.edge_count, values_in(graph, expected)) == (0, {"Person:1": expected})


def test_wrong_names_are_told(neo4j, database):
    assert "'LIVES_IN', 'name'" in graph_of(database, attributes=CITY).warnings[0]
    neo4j.run(PEOPLE)
    with pytest.raises(InputError, match=r"'LIVE_IN'\. Did you mean 'LIVES_IN'"):
        graph_of(database, attributes={"city": {"via": "LIVE_IN"}})
    with pytest.raises(InputError, match=r"property 'nme'\. Did you mean 'name'"):
        graph_of(database, attributes={"city": {"via": "LIVES_IN", "property": "nme"}})
    [warning] = graph_of(
        database, key={"Person": "id"}, attributes={"city": {"via": "LIVES_IN"}}
    ).warnings
    assert "no member has a LIVES_IN neighbour with a key" in warning


def test_the_check_looks_at_via_and_at_missing_links(neo4j, database):
    neo4j.run(PEOPLE)

    def finding(**graph):
        tables = {"neo4j": neo4j.settings, "graph": {"node_labels": ["Person"], **graph}}
        return ": ".join(check_selection(Config.parse(tables, "Test"), database))

    assert finding(attributes=CITY).startswith("ok")
    absent = {"size": {"via": "LIVES_IN", "property": "size"}}
    assert "warning: No LIVES_IN neighbour of a member has" in finding(attributes=absent)
    advice = finding(relationship_types=["LIVES_IN"], attributes=CITY)
    assert 'write relationship_types = ["LIVES_IN", "KNOWS"]' in advice
