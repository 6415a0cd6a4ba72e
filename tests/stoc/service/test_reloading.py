"""Editing the configuration of a running service."""

import json
import signal
import subprocess
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import httpx
import pytest

from stoc.demo.servers.server import free_port
from tests.stoc.service.application import Application
from tests.stoc.service.command import STOC, call
from tests.stoc.service.harness import (
    PATIENCE,
    eventually,
    groups_of,
    neo4j_table,
    running_service,
    write_config,
)
from tests.stoc.service.planted import (
    PLANTED_LABELING,
    load_planted,
    planted_groups,
    properties_of,
    write_planted,
)
from tests.stoc.service.relay import Relay

LABELINGS = {"community": PLANTED_LABELING}
WITH_PARTS = LABELINGS | {"part": {"method": "components", "tau": 1.0}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "stoc.toml"


@pytest.fixture
def on_files(tmp_path):
    files = write_planted(tmp_path, 4)
    return {"files": files, "labelings": LABELINGS, "http": {"port": free_port()}}


@contextmanager
def asking_throughout(service):
    """Fails unless node 0 has the same community in every answer, and the service stays ready."""
    first, done = service.get("community", node=0)["communityId"], threading.Event()

    def ask():
        while not done.is_set():
            assert service.get("community", node=0)["communityId"] == first
            assert service.http.get("/readyz").status_code == 200

    with ThreadPoolExecutor(1) as thread:
        asking = thread.submit(ask)
        try:
            yield
        finally:
            done.set()
        asking.result()


@pytest.mark.slow
def test_an_edit_is_reported_and_then_applied_with_ids_and_posts_kept(on_files, path, capsys):
    with running_service(write_config(path, on_files)) as service:
        service.post("changes", [{"op": "node", "id": "new", "properties": {"city": "far"}}])
        labels, engine = service.served_labels(), weakref.ref(service.engine)
        assert "runs with these settings" in call(capsys, "check", "--config", path).out

        write_config(path, on_files | {"labelings": WITH_PARTS, "checkpoint_seconds": 9})
        report = call(capsys, "check", "--config", path).out
        assert "earlier values of checkpoint_seconds, labelings.part. Run `stoc reload`" in report
        with asking_throughout(service):
            outcome = call(capsys, "reload", "--config", path)
        assert (outcome.status, "checkpoint_seconds, labelings.part." in outcome.out) == (0, True)

        assert service.served_labels() == labels
        assert len(groups_of(service.served_labels("part"))) == 2
        assert engine() is None
        assert "runs with these settings" in call(capsys, "check", "--config", path).out
        service.post("changes", [{"op": "delete-node", "id": "new"}])
    with running_service(path) as restarted:
        assert groups_of(restarted.served_labels()) == planted_groups(4)
        assert restarted.served_labels().items() <= labels.items()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"chekpoint_seconds": 1}, "Did you mean 'checkpoint_seconds'"),
        (
            {"labelings": {"community": {"attributes": {"cityy": "categorical"}}}},
            "Did you mean 'city'",
        ),
        ({"files": {"edges": "absent.csv"}}, "absent.csv"),
        ({"state_dir": "elsewhere"}, "cannot change state_dir"),
        ({"memory_limit": "1 MB"}, "memory_limit"),
    ],
)
def test_a_bad_file_is_refused_and_changes_nothing(on_files, path, edit, cause):
    with running_service(write_config(path, on_files)) as service:
        labels, engine = service.served_labels(), service.engine
        write_config(path, on_files | edit)
        refusal = service.http.post("/v1/reload")
        assert (refusal.is_error, cause in refusal.json()["error"]) == (True, True), refusal.text
        status = service.status()
        assert (status["ready"], cause in status["warnings"][-1]) == (True, True)
        assert (service.engine, service.served_labels()) == (engine, labels)

        service.post("changes", [{"op": "node", "id": "new"}])
        write_config(path, on_files)
        done = service.post("reload")
        assert (done["changed"], done["status"]["nodeCount"]) == ([], 33)
        assert not any("refused" in warning for warning in done["status"]["warnings"])


def test_a_new_token_counts_at_once(on_files, path):
    with running_service(write_config(path, on_files)) as service:
        write_config(path, on_files | {"http": on_files["http"] | {"token": "a-new-token"}})
        assert service.post("reload")["changed"] == ["http.token"]
        assert service.http.get("/v1/status").status_code == 401
        service.http.headers["Authorization"] = "Bearer a-new-token"
        assert "a-new-token" not in json.dumps(service.get("configuration"))


def test_check_tells_of_a_service_that_runs_from_another_file(on_files, path, capsys):
    other = write_config(path.with_name("other.toml"), on_files | {"labelings": WITH_PARTS})
    with running_service(write_config(path, on_files)):
        report = call(capsys, "check", "--config", other).out
    assert f"from {path}, and differs from this file in labelings.part." in report


@pytest.mark.thorough
def test_widening_and_narrowing_the_graph_in_neo4j(neo4j, servers, stream, path):
    load_planted(neo4j, 4)
    neo4j.run("MATCH (n) WHERE n.id >= 24 REMOVE n:Person SET n:Guest")
    narrow = servers | {"graph": {"node_labels": ["Person"], "key": "id"}, "labelings": LABELINGS}
    wide = narrow | {"graph": {"node_labels": ["Person", "Guest"], "key": "id"}}
    with running_service(write_config(path, narrow)) as service:
        labels = service.stored_labels(neo4j)
        write_config(path, wide)
        with asking_throughout(service):
            assert service.post("reload")["changed"] == ["graph.node_labels"]
        assert groups_of(widened := service.stored_labels(neo4j)) == planted_groups(4)
        assert labels.items() <= widened.items()

        application = Application(neo4j)
        application.create(100, "Guest", **properties_of(24))
        application.link(100, 24)
        stream.send(application.take_outbox())
        assert service.assert_current(neo4j)["nodeCount"] == 33

        write_config(path, wide | {"neo4j": wide["neo4j"] | {"database": "absent"}})
        assert service.http.post("/v1/reload").is_error
        write_config(path, narrow)
        service.post("reload")
        service.assert_current(neo4j)
        assert service.stored_labels(neo4j) == labels


def test_no_reload_overwrites_a_name_or_takes_a_misspelling(neo4j, neo4j_server, path):
    load_planted(neo4j, 2)
    tables = {"neo4j": neo4j_table(neo4j_server), "graph": {"key": "id"}, "labelings": LABELINGS}
    edits = {"'Our name'": {"write_name": True}, "'city'": {"attributes": {"cityy": "categorical"}}}
    with running_service(write_config(path, tables)) as service:
        neo4j.run("MATCH (n {id: 3}) SET n.community_name = 'Our name'")
        for cause, edit in edits.items():
            write_config(path, tables | {"labelings": {"community": PLANTED_LABELING | edit}})
            assert cause in service.http.post("/v1/reload").json()["error"]
        service.assert_current(neo4j)


def test_a_reload_cures_a_service_that_is_held_up(neo4j, neo4j_server, path):
    load_planted(neo4j, 4)
    direct = {"neo4j": neo4j_table(neo4j_server), "graph": {"key": "id"}, "labelings": LABELINGS}
    address = urlsplit(neo4j_server.uri)
    with closing(Relay(address.hostname, address.port)) as relay:
        uri = f"bolt://127.0.0.1:{relay.port}"
        relayed = direct | {"neo4j": direct["neo4j"] | {"uri": uri, "refresh_seconds": 0.1}}
        with running_service(write_config(path, relayed)) as service:
            labels = service.stored_labels(neo4j)
            relay.cut()
            eventually(lambda: not service.status()["ready"])
            write_config(path, direct)
            assert service.post("reload")["status"]["ready"]
            service.assert_current(neo4j)
            assert service.stored_labels(neo4j) == labels


@pytest.mark.slow
def test_sighup_reloads(on_files, path):
    command = [*STOC, "serve", "--json-logs", "--config", write_config(path, on_files)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        entries = map(json.loads, process.stderr)

        def next_event(*names):
            return next(entry for entry in entries if entry.get("event") in names)

        try:
            next_event("ready")
            path.write_text("[files")
            process.send_signal(signal.SIGHUP)
            assert "not valid TOML" in next_event("reload_refused", "reloaded")["message"]
            write_config(path, on_files | {"labelings": WITH_PARTS})
            process.send_signal(signal.SIGHUP)
            assert next_event("reload_refused", "reloaded")["changed"] == ["labelings.part"]
            address = f"http://127.0.0.1:{on_files['http']['port']}/v1/status"
            assert list(httpx.get(address, trust_env=False).json()["labelings"]) == [*WITH_PARTS]
        finally:
            process.terminate()
        assert process.wait(PATIENCE) == 0
