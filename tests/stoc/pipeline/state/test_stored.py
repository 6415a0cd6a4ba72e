"""State folders that earlier releases wrote. If one fails, mend the reader, never the folder."""

import json
import shutil

import pytest

import stoc
from stoc.sources.neo4j import Neo4jSource
from stoc_cypher.database import Database
from stoc_cypher.writer import LabelWriter
from stoc_streaming.checkpoint.archive import FORMAT
from stoc_streaming.consumer import ChangeConsumer
from tests.stoc.pipeline.state.helpers import facts_of, labels_of
from tests.stoc.pipeline.state.shop import key_of, newcomers
from tests.stoc.pipeline.state.store import ON_NEO4J, STORED, TOPIC, seen_of
from tests.stoc.service.harness import running_service
from tests.stoc.service.planted import load_planted

every_format = pytest.mark.parametrize("number", range(1, FORMAT + 1))


def copy_of(number, source, tmp_path):
    folder = shutil.copytree(STORED / str(number) / source, tmp_path / source)
    return folder, json.loads((folder / "seen.json").read_text())


def assert_holds(now, then):
    """A later release may show more fields."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then


@every_format
def test_on_files(number, tmp_path):
    folder, seen = copy_of(number, "files", tmp_path)
    with running_service(folder / "stoc.toml") as service:
        assert service.status()["resumed"]
        assert_holds(seen_of(service), seen)
        assert facts_of(service.engine.graph) == seen["graph"]

        service.post("changes", [{"op": "delete-edge", "id": "e1"}])
        edges = facts_of(service.engine.graph)["edges"]
        lost = [edge for edge in seen["graph"]["edges"] if edge not in edges]
        assert lost == [[key_of(0), key_of(2), "KNOWS", 1]]
        service.post("changes", newcomers(7))
        assert labels_of(service, "ring")[key_of(56)] > 10_000  # the ids that the crash reserved


@every_format
def test_on_neo4j(number, tmp_path, neo4j, servers, monkeypatch):
    folder, seen = copy_of(number, "neo4j", tmp_path)
    load_planted(neo4j, 3)
    # The servers of that time are gone, so these have to pass for them.
    places, cleared = [], []
    monkeypatch.setattr(Database, "store_id", lambda _: seen["store_id"])
    monkeypatch.setattr(ChangeConsumer, "seek", lambda _, place: not places.append(place))
    monkeypatch.setattr(LabelWriter, "clear", lambda *given: cleared.extend(given[2]) or 0)
    monkeypatch.delattr(Neo4jSource, "read")
    servers["kafka"] |= {"topics": [TOPIC]}

    with running_service(servers | ON_NEO4J | {"state_dir": folder / "state"}) as service:
        assert [place.offsets for place in places] == [{(TOPIC, 0): 2}]
        assert_holds(seen_of(service), {name: seen[name] for name in ("shown", "graph", "tuned")})
        assert service.stored_labels(neo4j) == seen["shown"]["community"]["labels"]
        assert cleared == ["3"]


def test_prose_from_before_it_was_an_attribute(tmp_path):
    """One column was ignored and one read as a set. So they stay, until the next tuning."""
    folder, seen = copy_of(1, "prose", tmp_path)
    with running_service(folder / "stoc.toml") as service:
        assert service.status()["resumed"]
        assert_holds(seen_of(service), seen)
        assert seen["tuned"]["circle"]["attributes"] == {"plot": {"kind": "set", "weight": 1}}
        service.post("retune")
        tuned = seen_of(service)
    assert tuned["shown"]["community"]["labels"] == seen["shown"]["community"]["labels"]
    fresh = stoc.cluster(stoc.read_files(folder / "nodes.csv")).tuned["attributes"]
    assert tuned["tuned"]["circle"]["attributes"] == fresh
    assert [each["kind"] for each in fresh.values()] == ["text", "text"]
    with running_service(folder / "stoc.toml") as service:
        assert service.status()["resumed"]
        assert seen_of(service) == tuned
