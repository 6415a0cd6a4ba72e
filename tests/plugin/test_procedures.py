"""The procedures, with the real service behind them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from time import time
from unittest.mock import patch

import pytest
from neo4j.exceptions import ClientError, Neo4jError

from stoc.sources.feeds.availability import Unavailable
from tests.plugin.rig import mostly_on_one_release, on_one_release
from tests.stoc.service.harness import eventually, groups_of
from tests.stoc.service.planted import (
    GROUP_SIZE,
    NESTED,
    PLANTED_OPTIONS,
    load_planted,
    planted_groups,
)

GROUPS = 3
FIRST_GROUP = set(range(GROUP_SIZE))
ZERO = "MATCH (zero:Person {id: 0})"
MEMBERS = f"{ZERO} CALL stoc.members(zero) YIELD node RETURN node.id AS id"
WRITE = "CALL stoc.cluster.write({writeProperty: 'blocked', timeout: $seconds})"


@pytest.fixture
def serve(plugin_server, database):
    """Starts the service on the planted groups, by default with `id` as the key."""

    def start(key="id"):
        load_planted(database, GROUPS)
        graph = {"key": key, "attributes": {"city": "categorical", "age": "numeric", "tags": "set"}}
        return plugin_server.service(graph=graph, labelings={"community": PLANTED_OPTIONS})

    return start


@pytest.fixture
def service(serve):
    with serve() as running:
        yield running


@pytest.fixture
def open_transaction(database):
    with database.driver.session() as session, closing(session.begin_transaction()) as tx:
        yield tx


def ids(rows):
    return {row["id"] for row in rows}


def test_a_commit_is_labelled_after_await(service, database):
    database.run(
        f"{ZERO} CREATE (new:Person {{id: 100, city: zero.city, age: zero.age, tags: zero.tags}}) "
        "WITH new MATCH (n:Person) WHERE n.id < $size CREATE (new)-[:KNOWS]->(n)",
        size=GROUP_SIZE,
    )
    [status] = database.run("CALL stoc.await()")
    assert (status["ready"], status["nodeCount"]) == (True, GROUPS * GROUP_SIZE + 1)
    same = f"{ZERO} MATCH (n) WHERE n.community = zero.community RETURN n.id AS id"
    assert ids(database.run(same)) == FIRST_GROUP | {100}


def test_the_status_has_every_field_of_the_services(service, plugin_server, database):
    [retuned] = database.run("CALL stoc.retune()")
    [status] = database.run("CALL stoc.status()")
    served = service.status()
    assert retuned.keys() == status.keys() >= served.keys()
    assert status["labelings"] == served["labelings"]
    assert status["labelings"]["community"]["learned"]["attributes"]["city"]["weight"] > 0
    assert (status["topic"], status["problem"]) == (plugin_server.topic, None)


def test_questions_about_nodes_get_the_answers_of_the_http_api(service, database):
    def ask(call, columns):
        return database.run(f"{ZERO} CALL stoc.{call} YIELD {columns}")

    near = "node, distance RETURN toString(node.id) AS node, distance"
    assert ask("around(zero, {tau: 0.3})", near) == service.get("around", node=0, tau=0.3)["nodes"]
    similar = ask("similar(zero, {topK: 3, labeling: 'community'})", near)
    assert similar == service.get("similar", node=0, topK=3)["nodes"]
    assert len(similar) == 3
    for route in ("community", "explain"):
        served = service.get(route, node=0)
        columns = ", ".join(served.keys() - {"node"})
        [row] = ask(f"{route}(zero, {{level: 0}})", f"{columns} RETURN {columns}")
        assert row | {"node": "0"} == served
    with pytest.raises(ClientError, match="no level 1"):
        ask("explain(zero, {level: 1})", "name RETURN name")
    assert len(ask("members(zero, {limit: 2})", "node RETURN node")) == 2
    assert database.run(f"{ZERO} MATCH (b {{id: 9}}) RETURN stoc.distance(zero, b) AS d") == [
        {"d": service.get("distance", a=0, b=9)["distance"]}
    ]
    with pytest.raises(ClientError, match="no labeling 'comunity'"):
        ask("members(zero, {labeling: 'comunity'})", "node RETURN node")


@on_one_release
def test_an_isolated_node_and_one_outside_the_graph(service, database):
    database.run("CREATE (:Person {id: 'alone'}), (:Person {name: 'keyless'})")
    database.run("CALL stoc.await()")
    assert database.run(
        "MATCH (n {id: 'alone'}) CALL stoc.community(n) YIELD communityId, size "
        "CALL stoc.members(n) YIELD node RETURN communityId = n.community AS held, size, node.id"
    ) == [{"held": True, "size": 1, "node.id": "alone"}]
    with pytest.raises(ClientError, match="not in the service's graph"):
        database.run("MATCH (n {name: 'keyless'}) CALL stoc.community(n) YIELD size RETURN size")


def test_a_community_is_renamed(service, database):
    odd, computed = "\"'}) &name=/ 木\n🙂", service.get("communities/1")["name"]
    rename = "CALL stoc.rename(1, $name, {labeling: 'community', level: 0})"
    for given, shown in (odd, odd), (None, computed), ("Kept", "Kept"):
        assert database.run(rename, name=given) == [{"communityId": 1, "name": shown}]
        assert service.get("communities/1")["name"] == shown
    with pytest.raises(ClientError, match="no community 99"):
        database.run("CALL stoc.rename(99, 'None such')")


def test_communities_are_described_and_their_end_is_recorded(service, database):
    served, ended = service.get("communities"), service.get("community", node=0)["communityId"]
    since, listed = served["version"], served["communities"]
    marks = {"retired": False, "currentVersion": since}
    assert database.run("CALL stoc.communities()") == [each | marks for each in listed]
    assert database.run(
        "CALL stoc.describe($id, {limit: 2}) YIELD community, members "
        "RETURN community, [n IN members | n.id] AS ids",
        id=ended,
    ) == [{"community": listed[ended], "ids": [0, 1]}]

    database.run("MATCH (n:Person) WHERE n.id < $size DETACH DELETE n", size=GROUP_SIZE)
    database.run("CALL stoc.await()")
    [row] = database.run("CALL stoc.communities({since: $since})", since=since)
    assert (row["communityId"], row["retired"]) == (ended, True)
    [event] = database.run("CALL stoc.history({since: $since})", since=since)
    assert (event["kind"], event["version"]) == ("death", row["currentVersion"])
    assert event["time"].to_native().timestamp() == pytest.approx(time(), abs=600)
    for name in ("communities", "history"):
        with pytest.raises(ClientError, match="from another run"):
            database.run(f"CALL stoc.{name}({{since: 1}})")


@mostly_on_one_release
@pytest.mark.parametrize("key", ["id", {"Person": "id"}, None])
def test_only_nodes_that_are_still_the_listed_ones_are_yielded(
    serve, database, open_transaction, key
):
    with serve(key):
        assert ids(database.run(MEMBERS)) == FIRST_GROUP
        open_transaction.run("MATCH (n {id: 1}) DETACH DELETE n").consume()
        open_transaction.run("MATCH (n {id: 2}) SET n.id = 22").consume()
        open_transaction.run("MATCH (n {id: 3}) SET n.id = 3.0").consume()
        listed = ids(open_transaction.run(MEMBERS))
        open_transaction.close()
    assert listed == FIRST_GROUP - {1, 2} | (set() if key else {22})


@on_one_release
def test_an_old_graph_is_told_of_and_can_be_refused(plugin_server, database):
    load_planted(database, 1)
    scheduled = plugin_server.direct_tables["neo4j"] | {"refresh_seconds": 600}
    with (
        patch(
            "stoc.sources.feeds.choice.why_no_direct_feed", return_value=Unavailable("absent", "")
        ),
        plugin_server.direct_service(graph={"key": "id"}, neo4j=scheduled) as service,
    ):
        eventually(lambda: service.status()["feedAgeSeconds"] > 0.5)
        for name in ("community", "explain", "members", "around", "similar"):
            call = f"{ZERO} CALL stoc.{name}(zero, $options) YIELD feedAgeSeconds AS age RETURN age"
            [row, *_] = database.run(call, options={"maxAge": 500})
            assert 0.5 <= row["age"] <= service.status()["feedAgeSeconds"] + 0.05
            with pytest.raises(ClientError, match=r"s old, and maxAge is 0\.4"):
                database.run(call, options={"maxAge": 0.4})
        with pytest.raises(ClientError, match="maxAge is"):
            database.run(f"{ZERO} RETURN stoc.distance(zero, zero, {{maxAge: 0.4}})")
        assert service.http.get("/v1/communities?maxAge=0.4").status_code == 503


def test_a_run_streams_sums_up_and_writes(service, database):
    options = {"method": "stoc", "mode": "stoc", "tau": 0.45, "hops": 1, "sketchSize": 32}
    rows = database.run(
        "CALL stoc.cluster.stream($options) YIELD nodeId, node, communityId "
        "WHERE id(node) = nodeId RETURN toString(node.id) AS key, communityId",
        options=options,
    )
    assert groups_of({row["key"]: row["communityId"] for row in rows}) == planted_groups(GROUPS)

    [stats] = database.run("CALL stoc.cluster.stats($options)", options=options)
    assert (stats["communityCount"], stats["communityDistribution"]["max"]) == (GROUPS, GROUP_SIZE)
    assert stats["configuration"]["tau"] == 0.45

    options["writeProperty"] = "my group"
    [written] = database.run("CALL stoc.cluster.write($options)", options=options)
    assert written["nodePropertiesWritten"] == written["nodeCount"] == GROUPS * GROUP_SIZE
    assert groups_of(service.stored_labels(database, "my group")) == planted_groups(GROUPS)
    with pytest.raises(ClientError, match="unknown method 'stok'"):
        database.run("CALL stoc.cluster.stats({method: 'stok'})")


@mostly_on_one_release
def test_a_run_takes_the_options_of_blend(service, database):
    for options, count in [
        ({"resolution": "auto", "connected": True}, GROUPS),
        ({"resolution": 1, "attributeWeight": 2, "maxSize": GROUP_SIZE}, GROUPS),
        ({"communities": 2}, 2),
    ]:
        [stats] = database.run("CALL stoc.cluster.stats($options)", options=options)
        assert stats["communityCount"] == count
        assert stats["configuration"].items() >= (options | {"method": "blend"}).items()


@mostly_on_one_release
def test_a_run_with_levels_streams_the_id_at_each(service, database):
    rows = database.run(
        "CALL stoc.cluster.stream($options) YIELD node, communityId, intermediateCommunityIds "
        "RETURN toString(node.id) AS key, communityId, intermediateCommunityIds AS ids",
        options=NESTED,
    )
    assert all(row["ids"][1] == row["communityId"] == 0 for row in rows)
    assert groups_of({row["key"]: row["ids"][0] for row in rows}) == planted_groups(GROUPS)


def test_a_reading_run_does_not_wait_for_its_own_transaction(service, open_transaction):
    open_transaction.run("MATCH (n) SET n.age = 1 CREATE (:Person {id: 100})").consume()
    assert open_transaction.run("CALL stoc.cluster.stats()").single()["nodeCount"] == 24


def test_a_blocked_call_times_out_and_can_be_cancelled(service, database, open_transaction):
    service.wait()
    open_transaction.run(f"{ZERO} SET zero.age = 1").consume()
    with pytest.raises(ClientError, match=r"did not answer in time|Not done after|took over"):
        database.run(WRITE, seconds=0.5)

    with ThreadPoolExecutor(1) as thread:
        call = thread.submit(database.run, WRITE, seconds=300)
        show = "SHOW TRANSACTIONS YIELD transactionId, currentQuery WHERE currentQuery = $query"
        [row] = eventually(lambda: database.run(show, query=WRITE))
        database.run("TERMINATE TRANSACTION $id", id=row["transactionId"])
        with pytest.raises(Neo4jError, match="terminated"):
            call.result()


def test_a_wrong_token_is_named(plugin_server, database):
    with (
        plugin_server.service(http={"port": plugin_server.service_port, "token": "another"}),
        pytest.raises(ClientError, match=r"refuses the token.*dbms\.stoc\.service\.token"),
    ):
        database.run("CALL stoc.status()")
