"""Tenants whose names repeat, from `stoc init` to the procedures and through a restart."""

import tomllib

from tests.plugin.rig import on_one_release
from tests.stoc.service.command import call
from tests.stoc.service.harness import groups_of, running_service, write_config

TENANTS = """
UNWIND ['acme', 7] AS team
CREATE (ada:Entity {team: team, name: 'Ada'})-[:KNOWS]->(:Entity {team: team, name: 'AC/DC'}),
    (ada)-[:IN]->(:Topic {team: team, name: 'Jazz'})
"""
ADA = "MATCH (ada:Entity {team: 'acme', name: 'Ada'})"
MEMBERS = f"{ADA} CALL stoc.members(ada) YIELD node RETURN node.name ORDER BY node.name"


@on_one_release
def test_the_whole_way(plugin_server, database, tmp_path, capsys):
    database.run("CREATE CONSTRAINT FOR (n:Entity) REQUIRE (n.team, n.name) IS UNIQUE")
    database.run(TENANTS)
    neo4j, path = plugin_server.neo4j, tmp_path / "stoc.toml"
    login = "--uri", neo4j.uri, "--password", neo4j.password
    assert call(capsys, "init", *login, "--label", "Entity", "--config", path).status == 0
    graph = tomllib.loads(path.read_text())["graph"]
    assert graph["key"] == ["team", "name"]
    tables = plugin_server.direct_tables | {
        "graph": {"node_labels": ["Entity"], "key": graph["key"]},
        "labelings": {"community": {"method": "components", "partition_by": "team"}},
    }
    tables["graph"]["attributes"] = {"topic": {"via": "IN"}}

    with running_service(write_config(path, tables)) as service:
        database.run(
            f"{ADA}, (other:Entity {{team: 7, name: 'Ada'}}) SET other.name = 'Cy' "
            "CREATE (ada)-[:KNOWS]->(other), (ada)-[:KNOWS]->(:Entity {team: 'acme', name: 'Bo'})"
        )
        database.run("MATCH (n:Topic {team: 'acme'}) SET n.name = 'Pop'")
        service.assert_current(database)
        labels = service.stored_labels(database)
        assert groups_of(labels) == {
            frozenset({"acme/Ada", r"acme/AC\/DC", "acme/Bo"}),
            frozenset({"7/Cy", r"7/AC\/DC"}),
        }
        assert service.get("members", node=r"7/AC\/DC")["members"] == [r"7/AC\/DC", "7/Cy"]
        assert "acme/Pop" in service.get("node", node="acme/Ada")["properties"]["topic"]
        assert len(database.run("CALL stoc.cluster.stream()")) == 5
        with database.driver.session() as session, session.begin_transaction() as tx:
            assert tx.run(MEMBERS).value() == ["AC/DC", "Ada", "Bo"]
            tx.run("MATCH (n {name: 'Bo'}) SET n.team = 'zeta'").consume()
            assert tx.run(MEMBERS).value() == ["AC/DC", "Ada"]
            tx.rollback()
        assert call(capsys, "verify", "--config", path).status == 0
        checked = call(capsys, "check", "--config", path).out
        assert "Present and unique" in checked
        assert "Online on :Entity(team, name)" in checked

    with running_service(path) as service:
        assert service.assert_current(database)["resumed"]
        assert service.stored_labels(database) == labels
    tables["graph"]["key"] = ["name", "team"]
    with running_service(write_config(path, tables)) as service:
        assert not service.status()["resumed"]
        assert service.get("community", node="Ada/acme")["communityId"] == labels["acme/Ada"]
