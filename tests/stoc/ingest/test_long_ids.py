"""Relationship ids of 19 digits, which Neo4j's block format has. Community cannot make them."""

import json

import numpy as np
import pytest

from stoc.ingest.offline import batch_of
from stoc_core.engine.engine import Engine
from stoc_core.graph.changes import element_numbers, id_number
from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.selection import Selection
from stoc_core.methods.registry import parse_options
from stoc_core.storage.arrays import NONE
from stoc_cypher.database import Database
from stoc_cypher.snapshot import read_snapshot
from stoc_streaming.decoder import Decoder
from tests.stoc.pipeline.state.helpers import facts_of
from tests.stoc.pipeline.state.test_stored import copy_of
from tests.stoc.service.harness import running_service

LONG = 1152921504606846998


def element(number, kind=5):
    return f"{kind}:6f0c2a9e-51b3-4d7a-9c48-0e2b7d1a5f63:{number}"


def edge(number, weight, source="ada", target="bo"):
    ends = {"source": source, "target": target, "type": "KNOWS"}
    return {"op": "edge", "id": element(number), "properties": {"weight": weight}} | ends


def weights_in(graph):
    return sorted(each[-1] for each in facts_of(graph)["edges"])


def test_every_id_that_fits_is_a_number():
    numbers = [10**18 - 1, LONG, 2**63 - 1, 2**63, 10**19 - 1, 10**19]
    texts = list(map(element, numbers))
    assert element_numbers(*encode_keys(texts)).tolist() == [*numbers[:3], NONE, NONE, NONE]
    assert [max(id_number(text), NONE) for text in texts] == [*numbers[:3], NONE, NONE, NONE]


@pytest.mark.parametrize("format", ["plain", "plugin", "cdc"])
def test_an_update_finds_the_edge_that_was_read(neo4j, format):
    [ends] = neo4j.run(
        "CREATE (a {id: 'ada'})-[:KNOWS]->(b {id: 'bo'}) "
        "RETURN elementId(a) AS a, elementId(b) AS b"
    )
    with Database(neo4j.settings) as database:
        tables = read_snapshot(database, selection := Selection(key="id")).tables
    np.copyto(tables.edges.ids, LONG)
    engine = Engine(Graph(tables, selection), {"ring": parse_options({"method": "components"})})
    state = {"type": "KNOWS", "properties": {"weight": 3}}
    change = {"op": "edge", "element": element(LONG), "source": ends["a"], "target": ends["b"]}
    message = {
        "plain": edge(LONG, 3),
        "plugin": {"stoc": 1, "database": "neo4j", "stream": "s", "first": 0}
        | {"changes": [change | state]},
        "cdc": {"elementId": element(LONG), "eventType": "r", "operation": "u", "type": "KNOWS"}
        | {"start": {"elementId": ends["a"]}, "end": {"elementId": ends["b"]}}
        | {"state": {"after": state}},
    }[format]
    engine.apply(batch_of(Decoder("weight").decode(json.dumps(message).encode()), engine.graph))
    assert weights_in(engine.graph) == [3]


def test_a_stored_graph_from_files_goes_on_with_its_hashes(tmp_path):
    folder, seen = copy_of(1, "long-ids", tmp_path)
    with running_service(folder / "stoc.toml") as service:
        assert (service.status()["resumed"], facts_of(service.engine.graph)) == (True, seen)
        service.post("changes", [edge(LONG, 7), edge(LONG + 9, 9)])
        assert weights_in(service.engine.graph) == [2, 3, 7, 9]
    for read_again, number, left in [(False, LONG + 2, [2, 7, 9]), (True, LONG + 1, [7, 9])]:
        with running_service(folder / "stoc.toml", read_again=read_again) as service:
            service.post("changes", [{"op": "delete-edge", "id": element(number)}])
            assert weights_in(service.engine.graph) == left


def test_a_stored_graph_from_neo4j_is_read_again_once(neo4j, stream, servers, tmp_path):
    neo4j.run("CREATE ({id: 'ada'})-[:KNOWS]->({id: 'bo'})")
    config = servers | {"graph": {"key": "id"}, "state_dir": tmp_path}
    with running_service(config) as service:
        service.instance.decoder.hashes_long_ids = True  # as release 0.1 did
        stream.send([edge(LONG, 1)])
        assert service.wait()["relationshipCount"] == 2
        labels = service.stored_labels(neo4j)
    for is_resumed in (False, True):
        with running_service(config) as service:
            status = service.wait()
            assert (status["resumed"], status["relationshipCount"]) == (is_resumed, 1)
            assert service.stored_labels(neo4j) == labels
