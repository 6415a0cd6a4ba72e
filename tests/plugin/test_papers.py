"""The papers' methods from Cypher: as runs, and as labelings that keep memberships on the nodes."""

import pytest
from neo4j.exceptions import ClientError

import stoc
from stoc.pipeline import retuning
from tests.core.methods.papers.problems import planted_options
from tests.model import BATCH_METHODS
from tests.plugin.rig import on_one_release
from tests.stoc.service.harness import eventually, groups_of
from tests.stoc.service.planted import load_planted, planted_groups, properties_of

GROUPS = 3
GRAPH = {"node_labels": ["Person"], "key": "id"}
FUZZY = {"method": "clamp", "communities": GROUPS, "fuzzifier": 2, "write_memberships": True}


def stored_lists(database, name):
    rows = database.run(
        "MATCH (n) WITH n.id AS id, n[$name + '_ids'] AS ids, n[$name + '_memberships'] AS shares "
        "WHERE coalesce(ids, shares) IS NOT NULL RETURN id, ids, shares",
        name=name,
    )
    return {row["id"]: [*zip(row["ids"], row["shares"], strict=True)] for row in rows}


def as_written(rows):
    return {
        row["id"]: [
            (each["communityId"], pytest.approx(each["share"], abs=0.0051))
            for each in row["memberships"]
            if each["share"] > 0.005
        ]
        for row in rows
    }


def assert_lists_are_current(database):
    database.run("CALL stoc.await()")
    served = database.run(
        "MATCH (n:Person) CALL stoc.community(n) YIELD memberships RETURN n.id AS id, memberships"
    )
    stored = stored_lists(database, "fuzzy")
    assert stored == as_written(served)
    return stored


def join(database, key, friends):
    database.run(
        "CREATE (new:Person {id: $key}) SET new += $properties "
        "WITH new MATCH (n:Person) WHERE n.id IN $friends CREATE (new)-[:KNOWS]->(n)",
        key=key,
        properties=properties_of(friends[0]),
        friends=friends,
    )


@pytest.mark.thorough
@on_one_release
def test_each_method_runs(plugin_server, database):
    load_planted(database, GROUPS)
    with plugin_server.service(graph=GRAPH) as service:
        for method in BATCH_METHODS:
            options = planted_options(method, GROUPS)
            rows = database.run(
                "CALL stoc.cluster.stream($options) YIELD node, communityId, memberships "
                "RETURN node.id AS id, communityId, memberships",
                options=options,
            )
            labels = {str(row["id"]): row["communityId"] for row in rows}
            assert groups_of(labels) == planted_groups(GROUPS), method

            options["writeProperty"] = "fuzzy"
            if has_lists := rows[0]["memberships"] is not None:
                options["writeMemberships"] = True
            database.run("MATCH (n) REMOVE n.fuzzy, n.fuzzy_ids, n.fuzzy_memberships")
            [run] = database.run("CALL stoc.cluster.write($options)", options=options)
            assert run["nodePropertiesWritten"] == len(rows) * (3 if has_lists else 1)
            assert (run["communityCount"], run["warnings"]) == (GROUPS, [])
            assert run["learned"]["figures"]
            assert service.stored_labels(database, "fuzzy") == labels
            assert stored_lists(database, "fuzzy") == (as_written(rows) if has_lists else {})

        database.run("MATCH (n) SET n.fuzzy = 9, n.fuzzy_ids = [9]")
        result = stoc.cluster(service.read_neo4j(), **FUZZY, attributes={"age": "numeric"})
        assert [result.to_neo4j("fuzzy") for _ in range(2)] == [3 * len(rows), 0]

        database.run("MATCH (n:Person) SET n.age = n.age + 1")  # sends the written lists along
        attributes = service.post("retune")["labelings"]["community"]["attributes"]
        assert attributes.keys() == properties_of(0).keys()


@on_one_release
def test_memberships_stay_current_on_the_nodes(plugin_server, database, monkeypatch):
    monkeypatch.setattr(retuning, "SHORTEST_LAG", 3600)
    load_planted(database, GROUPS)

    def runs():
        return service.wait()["labelings"]["fuzzy"]["freshRuns"]

    def labels():
        return service.stored_labels(database, "fuzzy")

    with plugin_server.service(graph=GRAPH, labelings={"fuzzy": FUZZY}) as service:
        first, before = assert_lists_are_current(database), labels()
        assert any(len(shares) > 1 for shares in first.values())
        with pytest.raises(ClientError, match="keeps 'fuzzy_ids' current"):
            database.run("CALL stoc.cluster.write({writeProperty: 'fuzzy_ids'})")

        # A run that changes nothing writes nothing, and no write of ours comes back as a change.
        status, again = service.wait(), service.post("retune")
        assert again["nodePropertiesWritten"] == status["nodePropertiesWritten"]
        assert (again["changesApplied"], runs()) == (0, 2)

        join(database, 100, [1, 2, 3])
        placed = assert_lists_are_current(database)
        assert labels() == before | {"100": before["1"]}
        database.run("MATCH (a {id: 100}), (b {id: 9}) CREATE (a)-[:KNOWS]->(b)")
        assert assert_lists_are_current(database)[100] != placed[100]
        database.run("MATCH (n {id: 5}) SET n.fuzzy_memberships = [0.01] REMOVE n.fuzzy_ids")
        assert assert_lists_are_current(database)[5] == first[5]
        assert runs() == 2

        database.run("MATCH (n {id: 100}) REMOVE n:Person, n.fuzzy")
        assert 100 not in assert_lists_are_current(database)
        database.run("MATCH (n {id: 2}) SET n.city = 'city 1'")  # only a run takes that in
        assert_lists_are_current(database)  # so that the run begins after it
        monkeypatch.setattr(retuning, "SHORTEST_LAG", 0)
        eventually(lambda: runs() > 2)
        assert assert_lists_are_current(database)[2] != first[2]
        assert labels() == before
        attributes = service.post("retune")["labelings"]["fuzzy"]["attributes"]
        assert attributes.keys() == properties_of(0).keys()
