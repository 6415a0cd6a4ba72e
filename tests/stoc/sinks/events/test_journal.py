"""Moves over HTTP, and cursors through restarts, reloads, damage and a full disk."""

import shutil
from contextlib import ExitStack
from functools import partial
from random import Random

import pytest

from stoc.operation import limits
from tests.effort import thorough
from tests.stoc.operation.helpers import assert_refused
from tests.stoc.pipeline.state.helpers import after_crash, flip_byte, labels_of, warnings_of
from tests.stoc.pipeline.state.test_damage import full_disk
from tests.stoc.service.harness import neo4j_table, running_service, write_config
from tests.stoc.service.planted import PLANTED_LABELING
from tests.stoc.sinks.events.helpers import (
    RINGS,
    Poller,
    brief,
    deletion,
    edge,
    nested_config_in,
    random_changes,
)


def follow(poller, service, output="ring", **which):
    poller.ask = partial(service.get, "moves", **which)
    assert poller.catch_up(7) == labels_of(service, output)
    return poller


def journal_files(config, pattern="*"):
    return sorted(config["state_dir"].glob(f"events/*/{pattern}"))


def test_tells_who_has_moved_and_the_past_of_a_deleted_node(config):
    with running_service(config) as service:
        version = service.get("communities")["version"]
        service.post("changes", [edge("a/ü\n", "0")])
        service.post("changes", [deletion("a/ü\n"), edge("b", "1")])
        moves = service.get("moves", since=version)["moves"]
        assert brief(moves) == {("a/ü\n", None, 0), ("a/ü\n", 0, None), ("b", None, 0)}
        assert service.get("moves")["moves"] == moves
        own = service.get("moves", node="a/ü\n")["moves"]
        assert [(move["toId"], move["version"] - version) for move in own] == [(0, 1), (None, 2)]
        assert service.get("moves", node="a/ü\n", limit=1)["moves"] == own[1:]
        assert service.get("moves", node="nobody")["moves"] == []
        assert_refused(service.http.get("/v1/moves?since=now"), 400, "Give the cursor")
        assert_refused(service.http.get("/v1/moves?level=1"), 400, "no level 1")


def test_a_version_is_good_before_the_journal_hears_of_it(config, monkeypatch):
    with running_service(config) as service:
        sink, answers = service.instance.events, []

        def ask_first(*update, note=sink.note):
            answers.append(service.get("moves", since=service.get("history")["version"]))
            note(*update)

        monkeypatch.setattr(sink, "note", ask_first)
        service.post("changes", edge("a", "0"))
        service.post("changes", edge("b", "0"))
        assert (answers[0]["complete"], answers[0]["moves"]) == (True, [])
        assert brief(service.get("moves", since=answers[0]["cursor"])["moves"]) == {("b", None, 0)}


def test_cursors_and_versions_last_through_stops_crashes_and_tunings(tmp_path):
    config, random = nested_config_in(tmp_path), Random(2)
    levels = [("ring", 0), ("segment", 0), ("segment", 1)]
    pollers = {at: (Poller(None), Poller(None, "version")) for at in levels}
    for ending in ("stop", "crash", "read again", "stop"):
        with running_service(config, read_again=ending == "read again") as service:
            service.post("changes", random_changes(random))
            for (name, level), (by_cursor, by_version) in pollers.items():
                output = service.config.labelings[name].outputs(name)[level]
                follow(by_cursor, service, output, labeling=name, level=level)
                by_version.ask = by_cursor.ask
                assert by_version.catch_up() == by_cursor.labels
            service.post("retune" if ending == "read again" else "changes", random_changes(random))
            config = after_crash(service, config) if ending == "crash" else config
    assert not any(poller.expiries for pair in pollers.values() for poller in pair)


@pytest.mark.parametrize(
    "damage", ["torn", *map(thorough, ["flipped", "flipped key", "labels", "gone"])]
)
def test_a_cursor_expires_if_its_events_are_lost(config, damage):
    with running_service(config) as service:
        early = follow(Poller(None), service)
        service.post("changes", [edge("a", "0"), edge("b", "0"), deletion("23")])
        late, version = follow(Poller(None), service), service.get("history")["version"]
        service.post("changes", deletion("a"))
        config = after_crash(service, config)
    [events], [keys] = journal_files(config, "*.events"), journal_files(config, "*.events-keys")
    {
        "torn": lambda: events.write_bytes(events.read_bytes()[:-80]),
        "flipped": lambda: flip_byte(events),
        "flipped key": lambda: flip_byte(keys, 2),
        "labels": lambda: flip_byte(journal_files(config, "*.labels")[0]),
        "gone": lambda: shutil.rmtree(events.parent),
    }[damage]()
    with running_service(config) as service:
        assert follow(late, service).expiries == 1
        assert not service.get("moves", since=version)["complete"]
        assert follow(early, service).expiries == (damage in ("labels", "gone"))


@pytest.mark.thorough
def test_a_first_run_and_another_folder_make_cursors_expire(config, tmp_path):
    poller = Poller(None)
    with running_service(config) as service:
        follow(poller, service)
    with running_service(config | {"state_dir": tmp_path / "stand-by"}) as service:
        service.post("changes", edge("a", "0"))
        assert follow(poller, service).expiries == 1
    with running_service(config) as service:
        assert follow(poller, service).expiries == 2
    for checkpoint in config["state_dir"].glob("checkpoint-*"):
        checkpoint.unlink()
    with running_service(config) as service:
        assert follow(poller, service).expiries == 3


def test_the_journal_is_bounded(config, monkeypatch):
    monkeypatch.setattr(limits, "KEPT_EVENTS", 20)
    with running_service(config) as service:
        keen, idle = follow(Poller(None), service), follow(Poller(None), service)
        for turn in range(10):
            service.post("changes", [edge(f"{turn} {n}", "0") for n in range(8)])
            follow(keen, service)
        assert len(journal_files(config, "*.events")) == 2
        assert len(service.get("moves")["moves"]) == 32
    with running_service(config) as service:
        assert (follow(keen, service).expiries, follow(idle, service).expiries) == (0, 1)


@pytest.mark.thorough
def test_a_reload_tells_the_moves_that_it_causes(config, tmp_path):
    path, labelings = tmp_path / "stoc.toml", {"ring": RINGS, "other": RINGS}
    with running_service(write_config(path, config | {"labelings": labelings})) as service:
        poller = follow(Poller(None), service)
        write_config(path, config | {"labelings": {"ring": PLANTED_LABELING}})
        service.post("reload")
        assert len(set(follow(poller, service).labels.values())) == 3
    assert (poller.expiries, len(journal_files(config, "*.events"))) == (0, 1)


@pytest.mark.thorough
def test_a_full_disk_keeps_no_move_back(config):
    with running_service(config) as service:
        poller = follow(Poller(None), service)
    config["labelings"] = {"ring": PLANTED_LABELING}
    with ExitStack() as running, full_disk():
        service = running.enter_context(running_service(config))
        assert "Events are kept in memory" in warnings_of(service)
        assert len(set(follow(poller, service).labels.values())) == 3
    with running_service(config) as service:
        assert follow(poller, service).expiries == 0


def test_a_folder_of_someone_else_among_the_journals_is_left_alone(config):
    theirs, stale = (config["state_dir"] / "events" / name for name in ("2026", "0" * 12))
    for folder in theirs, stale:
        folder.mkdir(parents=True)
        (folder / "file").touch()
    with running_service(config):
        assert ((theirs / "file").exists(), stale.exists()) == (True, False)


def test_nodes_that_get_other_keys_depart_and_arrive(neo4j, neo4j_server, tmp_path):
    """Their community keeps its id and its members, so only the journal needs a new version."""
    neo4j.run("CREATE (:P {id: 'a', name: 'A'})-[:R]->(:P {id: 'b', name: 'B'})")
    config = {"neo4j": neo4j_table(neo4j_server), "state_dir": tmp_path / "state"}
    config |= {"graph": {"key": "id"}, "labelings": {"ring": RINGS}}
    with running_service(config) as service:
        version = service.get("communities")["version"]
    config["graph"] = {"key": "name"}
    for _ in range(2):
        with running_service(config) as service:
            answer = service.get("moves", since=version)
            assert answer["complete"]
            moves = {("a", 0, None), ("b", 0, None), ("A", None, 0), ("B", None, 0)}
            assert brief(answer["moves"]) == moves
            assert service.get("communities", since=answer["version"])["complete"]
            config = after_crash(service, config)
