"""Neo4j with the plugin, Kafka and the service, changed through Cypher alone."""

import os

import pytest

import stoc
from stoc.demo.servers import CURRENT, LTS
from tests.core.attributes.text.library import blurb, books
from tests.effort import thorough
from tests.plugin.rig import mostly_on_one_release, on_one_release, position
from tests.plugin.writers import CLIQUE, write_at_random
from tests.stoc.service.harness import groups_of
from tests.stoc.service.planted import STOC_LABELING

SECONDS = float(os.environ.get("STOC_TEST_WRITE_SECONDS", "0"))


def awaited(database):
    return database.run("CALL stoc.await()")[0]


@pytest.mark.parametrize(
    ("plugin_server", "key"),
    [(LTS, {"key": "id"}), (CURRENT, {}), thorough(LTS, {}), thorough(CURRENT, {"key": "id"})],
    indirect=["plugin_server"],
    scope="session",
    ids=str,
)
def test_four_clients_write_at_random(plugin_server, database, key):
    graph = {"node_labels": ["Person"], "relationship_types": ["KNOWS"]} | key
    with plugin_server.service(graph=graph) as service:
        commits = write_at_random(database, SECONDS)
        # The writers' own value, on nodes outside the selection, is not the service's to remove.
        database.run("MATCH (n:!Person {community: -1}) REMOVE n.community")
        awaited(database)

        stored = groups_of(service.stored_labels(database))
        assert stored == groups_of(service.fresh_run(service.read_neo4j()).labels)
        status = service.assert_current(database)
        assert (status["rereads"], status["messagesRejected"]) == (0, 0)
        assert min(status["changesApplied"], status["nodePropertiesWritten"]) > 100
        print(f"{commits} commits made {status['changesApplied']} changes")

        quiet = position(database)["next"], status["nodePropertiesWritten"]
        for _ in range(3):
            status = service.wait()
        assert (position(database)["next"], status["nodePropertiesWritten"]) == quiet


@mostly_on_one_release
def test_each_commit_is_labelled_when_await_returns(plugin_server, database):
    database.run(CLIQUE, name="a")
    labelings = {"community": STOC_LABELING | {"tau": 1, "hops": 1}}
    with plugin_server.service(graph={"key": "id"}, labelings=labelings) as service:
        [label] = set(service.stored_labels(database).values())
        for number in range(20):
            database.run("MATCH (a {id: 'a0'}) CREATE (a)-[:KNOWS]->(:Person {id: $id})", id=number)
            awaited(database)
            assert service.stored_labels(database)[str(number)] == label

        database.run("MATCH (n {id: 'a1'}) REMOVE n.community")
        database.run("MATCH (n {id: 'a0'}) DETACH DELETE n")
        assert service.assert_current(database)["relationshipCount"] == 6


def test_odd_names_and_nodes_outside_the_run(plugin_server, database):
    label, kind, key, output = "Our `best` :: 客", "KNOWS-well é", "the key", "group `x`-ü"
    quoted = {name: "`" + name.replace("`", "``") + "`" for name in (label, kind, key)}
    graph = {"node_labels": [label], "relationship_types": [kind], "key": key}
    with plugin_server.service(graph=graph, labelings={output: STOC_LABELING}) as service:
        ours = f":{quoted[label]} {{{quoted[key]}:"
        database.run(
            f"CREATE ({ours} 'a'}})-[:{quoted[kind]}]->({ours} 'b'}})"
            f"-[:{quoted[kind]}]->(:Other {{{quoted[key]}: 'c'}})"
        )
        awaited(database)
        assert groups_of(service.stored_labels(database, output)) == {frozenset("ab")}

        database.run(f"MATCH (n{ours} 'a'}}) REMOVE n:{quoted[label]}")
        database.run(f"MATCH (n:Other) SET n:{quoted[label]}")
        awaited(database)
        assert groups_of(service.stored_labels(database, output)) == {frozenset("bc")}


@pytest.mark.thorough
@pytest.mark.bulky
@on_one_release
def test_a_large_transaction_and_a_large_property(plugin_server, database):
    with plugin_server.service(graph={"key": "id"}) as service:
        database.run(
            "UNWIND range(1, 33334) AS number CREATE (:Person {id: number, city: 'Oslo'})"
            "-[:KNOWS]->(:Person {id: -number, city: 'Oslo'})"
        )
        database.run(
            "MATCH (n:Person {id: 1}) SET n.city = 'Rome', n.text = $text", text="x" * 2**21
        )
        status = service.assert_current(database)
        assert status["changesApplied"] > 100_000
        assert status["rereads"] == 0
        assert service.get("distance", a="1", b="-1")["semantic"] == 1


@on_one_release
def test_keys_above_2_to_the_53_survive_a_javascript_client(plugin_server, database):
    even, odd = 2**53, 2**53 + 1  # one and the same number to JavaScript
    create = "CREATE (:Person {id: $id})-[:KNOWS]->(:Person {id: -$id})"
    database.run(create, id=even)
    labelings = {"community": {"method": "components"}}
    with plugin_server.service(graph={"key": "id"}, labelings=labelings) as service:

        def get(route, **parameters):
            return service.http.get(f"/v1/{route}", params=parameters).json(parse_int=float)

        database.run(create, id=odd)
        awaited(database)
        for label, key in enumerate((even, odd)):
            assert get("community", node=key)["communityId"] == label
            members = get(f"communities/{label}")["members"]
            assert sorted(map(int, members)) == [-key, key]
            assert {get("community", node=each)["communityId"] for each in members} == {label}
            rows = database.run(
                "MATCH (n {id: $id}) CALL stoc.members(n) YIELD node "
                "RETURN node.id AS id, node.community AS label ORDER BY id",
                id=key,
            )
            assert rows == [{"id": -key, "label": label}, {"id": key, "label": label}]


@on_one_release
def test_prose_is_inferred_and_followed(plugin_server, database):
    model = books(30, write=blurb)
    rows = [{"id": key, **properties} for key, properties in model.properties.items()]
    database.run("UNWIND $rows AS row CREATE (n:Book) SET n = row", rows=rows)
    labelings = {"community": {"method": "stoc", "mode": "sc", "tau": 0.75}}
    with plugin_server.service(graph={"key": "id"}, labelings=labelings) as service:
        expected = stoc.cluster(model.graph()).tuned["attributes"]
        assert service.status()["labelings"]["community"]["tuned"]["attributes"] == expected
        before = service.stored_labels(database)
        assert before["0.0"] != before["1.1"]
        database.run("MATCH (a {id: '0.0'}), (b {id: '1.1'}) SET a.about = toUpper(b.about)")
        service.assert_current(database)
        after = service.stored_labels(database)
        assert after["0.0"] == after["1.1"]
