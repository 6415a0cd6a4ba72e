"""A service on files goes on where it was, after a stop and after a crash."""

import re
import subprocess
import threading
from random import Random

import httpx
import pytest

import stoc
from stoc.pipeline import checkpoint, retuning
from stoc.pipeline.state import recovery
from stoc_core.methods.registry import METHODS
from stoc_streaming.checkpoint import commit
from tests.model import BATCH_METHODS
from tests.stoc.operation.helpers import new_nodes
from tests.stoc.pipeline.state.helpers import after_crash, checkpoints, facts_of, labels_of, shown
from tests.stoc.pipeline.state.shop import (
    KINDS,
    departures,
    key_of,
    knows,
    newcomers,
    person,
    random_changes,
)
from tests.stoc.service.command import STOC
from tests.stoc.service.harness import (
    PATIENCE,
    eventually,
    groups_of,
    running_service,
    write_config,
)


def make_history(service):
    """Births, deaths and a merge."""
    for changes in (newcomers(4), newcomers(5), departures(5), [knows(0, 32)], departures(2)):
        service.post("changes", changes)


def tuned_of(service):
    return {name: each["tuned"] for name, each in service.status()["labelings"].items()}


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["stop", "crash", "upgrade"])
def test_all_is_as_it_was(shop, monkeypatch, ending):
    with running_service(shop) as service:
        assert not service.status()["resumed"]
        make_history(service)
        before = shown(service), facts_of(service.engine.graph), tuned_of(service)
        answers = service.get("similar", node=key_of(3)), service.get("explain", node=key_of(3))
        if ending == "crash":
            shop = after_crash(service, shop)
    assert {name: each["kind"] for name, each in before[2]["circle"]["attributes"].items()} == KINDS
    assert {"birth", "death", "merge"} <= {event["kind"] for event in before[0]["ring"]["events"]}
    if ending == "upgrade":
        monkeypatch.setattr(recovery, "build_tag", lambda: "a later release")

    with running_service(shop) as service:
        assert service.status()["resumed"]
        assert (shown(service), facts_of(service.engine.graph), tuned_of(service)) == before
        assert service.get("similar", node=key_of(3)) == answers[0]
        assert service.get("explain", node=key_of(3)) == answers[1]


@pytest.mark.slow
def test_restarts_between_random_changes_make_no_difference(shop):
    random, sent = Random(0), []
    for turn in range(3):
        with running_service(shop) as service:
            for _ in range(3):
                sent.append(random_changes(random, 5))
                service.post("changes", sent[-1])
            service.wait()
            graph = service.engine.graph
            for name in ("circle", "ring"):
                fresh = service.fresh_run(graph.copy(), name)
                assert groups_of(labels_of(service, name)) == groups_of(fresh.labels)
            facts = facts_of(graph)
            if turn % 2:
                shop = after_crash(service, shop)
    live = stoc.Live(stoc.read_files(**shop["files"], **shop["graph"]), "components")
    for changes in sent:
        live.apply(changes)
    assert facts == facts_of(live.graph)


def test_blend_goes_on_without_a_run_as_if_it_had_never_stopped(shop):
    shop["labelings"] = {"community": {"levels": 1}}
    later = [[person(3, 1), *(knows(3, other) for other in range(8, 16))], [knows(20, 30)]]
    with running_service(shop) as service:
        restarted = after_crash(service, shop)
        before = shown(service)
        for changes in later:
            service.post("changes", changes)
        expected = {output: labels_of(service, output) for output in before}
        runs = service.status()["labelings"]["community"]["freshRuns"]
    assert expected["community"] != before["community"]["labels"]
    with running_service(restarted) as service:
        for changes in later:
            service.post("changes", changes)
        assert {output: labels_of(service, output) for output in before} == expected
        assert service.status()["labelings"]["community"]["freshRuns"] == runs


@pytest.mark.slow
def test_the_methods_of_papers_go_on_without_a_run(plain, monkeypatch):
    def seen(service):
        answers = [
            service.get("community", node="new", labeling=method) for method in BATCH_METHODS
        ]
        return shown(service), answers, service.engine.lag, service.status()["labelings"]

    monkeypatch.setattr(retuning, "SHORTEST_LAG", PATIENCE)
    plain["labelings"] = {method: {"method": method} for method in BATCH_METHODS}
    with running_service(plain) as service:
        links = [{"op": "edge", "source": "new", "target": key} for key in ("1", "2", "20")]
        service.post("changes", [{"op": "node", "id": "new"}, *links])
        service.post("changes", {"op": "node", "id": "loner"})
        before, crashed = seen(service), after_crash(service, plain)
    assert before[2] > 0
    for method in BATCH_METHODS:
        monkeypatch.delattr(f"{METHODS[method].module}.solve")
    for config in (plain, crashed):
        with running_service(config) as service:
            assert seen(service) == before


def test_a_run_since_the_checkpoint_is_repeated(plain, monkeypatch):
    monkeypatch.setattr(retuning, "SHORTEST_LAG", 0)
    plain["labelings"]["paper"] = {"method": "sa-cluster", "communities": 3}
    with running_service(plain) as service:
        service.post("changes", {"op": "node", "id": "loner"})
        eventually(lambda: not service.engine.lag)
        service.post("changes", {"op": "node", "id": "loner"})  # the run is recorded by then
        before, crashed = shown(service), after_crash(service, plain)
    assert [event["kind"] for event in before["paper"]["events"]] == ["birth", "death"]
    assert len(checkpoints(crashed)) == 1
    monkeypatch.setattr(retuning, "SHORTEST_LAG", PATIENCE)
    with running_service(crashed) as service:
        assert shown(service) == before


@pytest.mark.slow
def test_a_tuning_outlasts_a_crash_before_its_checkpoint(shop, monkeypatch):
    with running_service(shop) as service:
        first = tuned_of(service)
        monkeypatch.setattr(commit, "rename_draft", lambda *_: 1 / 0)
        service.post("changes", newcomers(4))
        service.post("retune")
        eventually(lambda: "Cannot write a checkpoint" in str(service.status()["warnings"]))
        before = tuned_of(service), shown(service)["circle"]
        shop = after_crash(service, shop)
    monkeypatch.undo()
    assert before[0] != first
    with running_service(shop) as service:
        assert (tuned_of(service), shown(service)["circle"]) == before


def test_a_client_goes_on_from_its_version_unless_a_crash_took_that(plain):
    with running_service(plain) as service:
        kept = service.get("communities")["version"]
        lossy = after_crash(service, plain)
        service.post("changes", new_nodes(1))
        lost = service.get("communities")["version"]
    with running_service(lossy) as service:
        service.post("changes", new_nodes(1, "other"))
        news = service.get("communities", since=kept)
        assert (news["complete"], len(news["communities"])) == (True, 1)
        assert news["version"] > lost
        assert not service.get("communities", since=lost)["complete"]


def test_queries_and_changes_go_on_while_a_checkpoint_is_written(plain, monkeypatch):
    write, entered, released = commit.write_draft, threading.Event(), threading.Event()

    def write_late(*arguments):
        entered.set()
        released.wait(PATIENCE)
        write(*arguments)

    with running_service(plain | {"checkpoint_seconds": 0.01}) as service:
        first = service.status()["checkpointTime"]
        monkeypatch.setattr(commit, "write_draft", write_late)
        try:
            service.post("changes", new_nodes(1))
            assert entered.wait(PATIENCE)
            service.post("changes", new_nodes(1, "meanwhile"))
            assert service.get("community", node="meanwhile 0")["size"]
            assert service.status()["checkpointTime"] == first
        finally:
            released.set()
        eventually(lambda: service.status()["checkpointTime"] != first)
    assert len(checkpoints(plain)) == 2


def test_queries_go_on_while_the_state_is_copied(plain, monkeypatch):
    save, answers = checkpoint.save_graph, []

    def ask_first(graph):
        answers.append(service.get("community", node="0")["size"])
        return save(graph)

    with running_service(plain) as service:
        monkeypatch.setattr(checkpoint, "save_graph", ask_first)
        service.post("retune")
        assert eventually(lambda: answers) == [8]


@pytest.mark.slow
def test_kill_9_loses_no_post_and_frees_no_id(plain, tmp_path):
    config = write_config(tmp_path / "stoc.toml", plain | {"http": {"port": 0}})
    command = [*STOC, "serve", "--config", config]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            ready = next(line for line in process.stderr if "Ready" in line)
            address = re.search(r"http://[\d.:]+", ready)[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=PATIENCE) as http:
                http.post("/v1/changes", json=[{"op": "node", "id": key} for key in "ab"])
                ids = [http.get(f"/v1/community?node={key}").json()["communityId"] for key in "ab"]
                http.post("/v1/changes", json={"op": "delete-node", "id": "b"}).raise_for_status()
        finally:
            process.kill()
    with running_service(plain) as service:
        service.post("changes", {"op": "node", "id": "c"})
        labels = labels_of(service)
    assert (labels["a"], "b" in labels) == (ids[0], False)
    assert labels["c"] > max(ids)
