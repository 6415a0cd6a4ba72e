"""Captions through the plugin's capture, and `stoc.search`."""

import pytest

from stoc.config import Config
from stoc.setup.check.capture import check_filters
from stoc.setup.jar.settings import plugin_settings
from stoc.setup.plugin import find_plugin, with_captions
from stoc_cypher.database import Database
from tests.plugin.rig import on_one_release, running_plugin, unused_address
from tests.servers import NEO4J_VERSION

pytestmark = pytest.mark.server
GRAPH = {"key": "id", "members": ["Firm"], "attributes": {"age": "numeric"}}
FIRMS = """
CREATE (tea:Product {id: 'tea', name: 'Côte Chai'})
WITH tea, ['Acme', 'Bråten', 'Corvin', 'Dulia', 'Emrik', 'Fenna'] AS names UNWIND range(0, 5) AS i
CREATE (:Firm {id: 'f' + i, age: i, firma: names[i]})-[:BUYS]->(tea)
"""


def assert_a_rename_is_found(service, client):
    client.run("MATCH (n:Product) SET n.name = 'Grüner Tee'")
    service.wait()
    found = "CALL stoc.search($text) YIELD node, caption, communityId, matched, exact "
    found += "RETURN node.id AS id, caption, communityId IS NULL AS carries, matched, exact"
    assert [list(row.values()) for row in client.run(found, text="tee gruner")] == [
        ["tea", "Grüner Tee", True, "caption", True]
    ]
    assert client.run(found, text="chai") == client.run(found, text=None) == []
    assert [row["id"] for row in client.run(found, text="braten")] == ["f1"]


@on_one_release
def test_a_rename_is_found_from_cypher(plugin_server, database):
    database.run(FIRMS)
    with plugin_server.direct_service(graph=GRAPH) as service:
        assert_a_rename_is_found(service, database)


@pytest.mark.thorough
def test_a_capture_that_lacks_a_caption_warns_and_keeps_the_old_one(tmp_path):
    narrow = {"capture.properties": "id,age,name,weight,community"}
    with (
        running_plugin(tmp_path, NEO4J_VERSION, [], "", settings=narrow) as server,
        server.client() as client,
    ):
        client.run(FIRMS)
        with server.direct_service(graph=GRAPH) as service:
            [warning] = [each for each in service.status()["warnings"] if "capture" in each]
            assert "leaves out 'firma'" in warning
            assert_a_rename_is_found(service, client)
            client.run("MATCH (n {id: 'f0'}) SET n.age = 9, n.firma = 'Zeta'")
            client.run("MATCH (n {id: 'f2'}) DETACH DELETE n CREATE (:Firm {id: 'f2', age: 1})")
            service.wait()
            assert service.get("node", node="f0")["properties"] == {"age": "9", "firma": "Acme"}
            assert service.get("node", node="f2")["caption"] is None

        kafka = {"bootstrap_servers": [unused_address()]}
        config = Config.parse(server.direct_tables | {"graph": GRAPH, "kafka": kafka}, "Test")
        with Database(config.neo4j) as database:
            verdict, text = check_filters(config, find_plugin(database).report, database)
        assert (verdict, "renamed node keeps its old caption" in text) == ("warning", True)
        settings = plugin_settings(with_captions(config)[0], {})
        assert "firma" in settings["dbms.stoc.capture.properties"].split(",")
    assert "could not be asked" in with_captions(config)[1]
