"""The service reads the plugin's ring over Bolt. These servers also send to Kafka, unread."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from neo4j.exceptions import ClientError

from stoc.demo.servers.server import free_port
from tests.plugin.rig import TOKEN, mostly_on_one_release, on_one_release, position
from tests.plugin.writers import CLIQUE, write_at_random
from tests.stoc.service.harness import eventually, running_service, write_config
from tests.stoc.service.planted import STOC_LABELING

GRAPH = {"node_labels": ["Person"], "relationship_types": ["KNOWS"], "key": "id"}
HASH = hashlib.sha256(TOKEN.encode()).hexdigest()


def read(client, stream, first, **options):
    call = "CALL stoc.capture.read($stream, $first, $options)"
    [row] = client.run(call, stream=stream, first=first, options={"tokenHash": HASH} | options)
    return row


def test_a_long_poll_ends_with_a_commit_and_consumes_nothing(database):
    start = read(database, None, None)
    at = start["stream"], start["end"]

    def first_change():
        while not (page := read(database, *at, wait=60))["commits"]:
            pass
        return page

    with ThreadPoolExecutor(2) as pool:
        polls = [pool.submit(first_change) for _ in range(2)]
        waiting = "SHOW TRANSACTIONS WHERE currentQuery STARTS WITH 'CALL stoc.capture.read'"
        eventually(lambda: len(database.run(waiting)) == 2)
        database.run("CREATE (:Person {id: 1})")
        pages = [poll.result() for poll in polls]
    assert pages == [read(database, *at)] * 2
    record = json.loads(pages[0]["record"])
    assert (record["stoc"], record["stream"], record["first"]) == (1, *at)
    assert [change["properties"] for change in record["changes"]] == [{"id": 1}]
    assert pages[0]["transaction"] not in (None, start["transaction"], start["origin"])


def test_reading_is_for_administrators_with_the_token(database):
    [row] = database.run("SHOW PROCEDURES YIELD name, admin, mode WHERE name ENDS WITH 'ure.read'")
    assert row == {"name": "stoc.capture.read", "admin": True, "mode": "WRITE"}
    for wrong in (None, "", TOKEN):
        with pytest.raises(ClientError, match="refuses the token"):
            read(database, None, 0, tokenHash=wrong)
    with pytest.raises(ClientError, match="from 0 to 60"):
        read(database, None, 0, wait=-1)


@mostly_on_one_release
def test_two_services_follow_one_ring(plugin_server, database):
    graph = GRAPH | {"exclude_properties": ["community", "circle"]}
    other = {"http": {"port": free_port(), "token": TOKEN}, "labelings": {"circle": STOC_LABELING}}
    with (
        plugin_server.direct_service(graph=graph) as first,
        plugin_server.direct_service(graph=graph, **other) as second,
    ):
        write_at_random(database, 0)
        database.run("MATCH (n:!Person {community: -1}) REMOVE n.community")
        [status] = database.run("CALL stoc.await()")
        assert (status["feed"], status["lag"]) == ("direct", 0)
        assert status["feedAgeSeconds"] >= 0
        for service in (first, second):
            status = service.assert_current(database)
            assert (status["rereads"], status["messagesRejected"]) == (0, 0)
            assert status["changesApplied"] > 100


@on_one_release
def test_a_restart_goes_on_where_it_stopped(plugin_server, database, tmp_path):
    database.run(CLIQUE, name="a")
    tables = {"graph": GRAPH, "state_dir": tmp_path}
    with plugin_server.direct_service(**tables):
        pass
    start = position(database)["next"]
    database.run(CLIQUE, name="b")
    missed = position(database)["next"] - start
    with plugin_server.direct_service(**tables) as service:
        status = service.status()
        assert (status["resumed"], status["changesApplied"]) == (True, missed)
        assert service.assert_current(database)["rereads"] == 0
    with plugin_server.service(**tables) as service:
        assert (service.status()["feed"], service.status()["resumed"]) == ("kafka", False)
        assert service.wait()["feedAgeSeconds"] >= 0


@on_one_release
def test_a_wrong_token_refuses_a_reload_and_warns_a_start(plugin_server, database, tmp_path):
    database.run(CLIQUE, name="a")
    tables = {"graph": GRAPH, "state_dir": tmp_path}
    scheduled = plugin_server.direct_tables["neo4j"] | {"refresh_seconds": 600}
    first = plugin_server.direct_tables | tables | {"neo4j": scheduled}
    with running_service(path := write_config(tmp_path / "stoc.toml", first)) as service:
        write_config(path, first | {"http": first["http"] | {"token": "another"}})
        assert "dbms.stoc.service.token" in service.http.post("/v1/reload").json()["error"]
        write_config(path, first | {"checkpoint_seconds": 100})
        status = service.post("reload")["status"]
        assert (status["feed"], status["resumed"]) == ("direct", True)

    database.run(CLIQUE, name="b")
    tables["http"] = {"port": 0, "token": "another"}
    with plugin_server.direct_service(**tables, neo4j=scheduled) as service:
        status = service.status()
        assert (status["feed"], status["resumed"], status["nodeCount"]) == ("refresh", False, 10)
        assert "refuses the token" in str(status["warnings"])


@on_one_release
def test_a_bad_weight_is_told_of_and_loses_nothing(plugin_server, database):
    database.run(CLIQUE, name="a")
    with plugin_server.direct_service(graph=GRAPH) as service:
        database.run("MATCH (a {id: 'a0'}) CREATE (a)-[:KNOWS {weight: -1}]->(:Person {id: 'b'})")
        status = service.wait()
        assert (status["messagesRejected"], status["rereads"], status["nodeCount"]) == (1, 0, 6)
