"""`via` attributes follow Cypher writes, through the plugin's capture."""

from itertools import pairwise

import pytest

from stoc.config import Config
from stoc.setup.jar.settings import plugin_settings
from stoc.sources.feeds.plugin import filter_gaps
from stoc_cypher.capture import read_position
from stoc_cypher.database import Database
from tests.plugin import writers
from tests.plugin.rig import mostly_on_one_release

GRAPH = {
    "node_labels": ["Person"],
    "relationship_types": ["KNOWS"],
    "key": "id",
    "attributes": {"city": {"via": "LIVES_IN", "property": "name"}, "foes": {"via": "IGNORES"}},
}
_CITY = "MATCH (c:City {number: $b % 5})"
_MOVES = {
    "MERGE (c:City {number: $b % 5}) ON CREATE SET c.name = $city": 2,
    f"MATCH (a:Thing {{id: $a}}) {_CITY} CREATE (a)-[:LIVES_IN]->(c)": 8,
    f"MATCH (a:Thing {{id: $a}}) {_CITY} CREATE (a)<-[:LIVES_IN]-(c)": 2,
    "MATCH (:Thing {id: $a})-[r:LIVES_IN]-() DELETE r": 2,
    f"{_CITY} SET c.name = $city + $age % 2": 1,
    f"{_CITY} REMOVE c.name": 0.2,
    f"{_CITY} DETACH DELETE c": 0.1,
}


@pytest.mark.thorough
@mostly_on_one_release
def test_clients_move_people_and_rename_cities_at_random(plugin_server, database, monkeypatch):
    monkeypatch.setattr(writers, "_STATEMENTS", writers._STATEMENTS | _MOVES)
    monkeypatch.setattr(writers, "FEWEST_COMMITS", 60)
    labelings = {"community": {"method": "stoc", "mode": "sc", "tau": 0.3}}
    with plugin_server.service(graph=GRAPH, labelings=labelings) as service:
        writers.write_at_random(database, 0)
        database.run("MATCH (n:!Person {community: -1}) REMOVE n.community")
        status = service.assert_current(database)
        assert (status["rereads"], status["messagesRejected"]) == (0, 0)

        fresh = service.fresh_run(service.read_neo4j())
        coverage = status["labelings"]["community"]["attributes"]
        assert coverage == fresh.summary()["attributes"]
        assert coverage["city"]["usable"] > 3
        keys = sorted(fresh.labels)
        for one, other in pairwise(keys):
            served = service.get("distance", a=one, b=other)["distance"]
            assert served == fresh.distance(one, other)


def test_the_capture_must_let_the_neighbours_through(plugin_server, database):
    database.run("CREATE (:Person {id: 1})-[:LIVES_IN]->(:City {name: 'Oslo'})")
    config = Config.parse(plugin_server.tables | {"graph": GRAPH}, "Test")
    written = plugin_settings(config, {})
    assert [written[f"dbms.stoc.capture.{kind}"] for kind in ("labels", "types", "properties")] == [
        "",
        "KNOWS,IGNORES,LIVES_IN",
        "community,id,name,title,weight",
    ]
    with Database(config.neo4j) as connection:
        position = read_position(connection)

        def gaps(**filters):
            return dict(filter_gaps(config, position._replace(**filters), connection))

        assert gaps(labels=["Person", "City"]) == {}
        for filters, words in [
            ({"labels": ["Person"]}, "leaves out nodes that give via attributes their values"),
            ({"types": ["KNOWS", "IGNORES"]}, "leaves out 'LIVES_IN'"),
            ({"properties": ["community", "id", "weight"]}, "leaves out 'name'"),
        ]:
            [(gap, matters)] = gaps(**filters).items()
            assert matters
            assert words in gap
