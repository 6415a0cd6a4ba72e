"""Crossings of `max_degree` through restarts."""

import json
from unittest.mock import patch
from zipfile import ZipFile

import pytest

from stoc.pipeline.state.checkpointer import Checkpointer
from stoc.pipeline.state.recorder import Recorder
from tests.stoc.pipeline.state.helpers import after_crash, checkpoints
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import write_csv

RINGS = {"method": "components", "max_degree": 3, "min_size": 2}


@pytest.fixture
def bank(tmp_path):
    uses = {"phone": "abc", "call centre": "defg", "laptop": "fg"}
    nodes = [*([key, "Account"] for key in "abcdefg"), *([key, "Identifier"] for key in uses)]
    edges = [[key, shared] for shared, keys in uses.items() for key in keys]
    files = {
        "nodes": write_csv(tmp_path / "nodes.csv", [["id", ":LABEL"], *nodes]),
        "edges": write_csv(tmp_path / "edges.csv", [["source", "target"], *edges]),
    }
    tables = {"graph": {"members": ["Account"]}, "labelings": {"ring": RINGS}}
    return {"state_dir": tmp_path / "state", "files": files} | tables


def phone(op):
    return {"op": op, "source": "d", "target": "phone"}


def crossings(service):
    events = service.get("history")["crossings"]
    return [(event["kind"], event["carrier"], event["communityId"]) for event in events]


def all_events(service):
    return service.get("history", kind=["outgrown", "restored", "birth", "death"])["events"]


@pytest.mark.slow
def test_they_last_and_are_not_repeated(bank):
    with running_service(bank) as service:
        service.post("changes", phone("edge"))
        assert crossings(service) == [("outgrown", "phone", 0)]
    with patch.object(Checkpointer, "start_if_due"), running_service(bank) as service:
        service.post("changes", phone("delete-edge"))
        before, crashed = all_events(service), after_crash(service, bank)
    assert [event["kind"] for event in before] == ["outgrown", "death", "restored", "birth"]
    for config, read_again in (crashed, False), (bank, False), (bank, True):
        with running_service(config, read_again=read_again) as service:
            assert all_events(service) == before

    with ZipFile(checkpoints(bank)[-1]) as archive:
        lasting = json.loads(archive.read("manifest.json"))["lasting"]
        place = lasting["arrays"].index(["levels", "ring", "history", "events", "kind"])
        assert archive.read(f"lasting/{place}.npy").endswith(b"\n\2\0")  # release 0.1's kinds


def test_one_that_was_never_recorded_is_found_at_the_start(bank):
    with patch.object(Recorder, "note_update"), running_service(bank) as service:
        service.post("changes", phone("edge"))
        crashed = after_crash(service, bank)
    with running_service(crashed) as service:
        assert crossings(service) == [("outgrown", "phone", 0)]


@pytest.mark.slow
def test_another_limit_makes_crossings_and_a_first_one_does_not(bank):
    def start(max_degree):
        labelings = {"ring": RINGS | {"max_degree": max_degree}}
        with running_service(bank | {"labelings": labelings}) as service:
            events = service.get("history", kind=["outgrown", "restored"])["events"]
        return [(event["kind"], event["carrier"]) for event in events]

    assert start(None) == start(3) == []
    assert start(4) == start(None) == start(2) == [("restored", "call centre")]
