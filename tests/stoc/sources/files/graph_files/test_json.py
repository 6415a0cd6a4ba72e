import json

import networkx as nx
import pytest

from stoc.config import FileSettings
from stoc.sources.files import read_graph_files
from stoc.sources.files.graph_files import open_graph
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    keys_of,
    pairs_of,
    warned,
)

ADA, BO = {"name": "ada", "age": 3}, {"name": "bo"}
DIALECTS = {
    "d3 by position": {"nodes": [ADA, BO], "links": [{"source": 1, "target": 0, "weight": 2}]},
    "d3 with indices": {
        "nodes": [ADA | {"index": 0}, BO | {"index": 1, "pos": [0.5, 1]}],
        "links": [{"source": 1.0, "target": "0", "weight": 2}],
    },
    "d3 by name": {"links": [{"source": "bo", "target": "ada", "weight": 2}], "nodes": [ADA, BO]},
    "d3 once drawn": {
        "nodes": [ADA | {"x": 1, "y": 2, "vx": 0, "index": 0}, BO],
        "links": [{"source": BO, "target": ADA, "weight": 2, "index": 0}],
    },
    "ids beside positions": {
        "nodes": [{"id": "ada", "age": 3}, {"id": "bo"}],
        "links": [{"source": 1, "target": 0, "weight": 2}],
    },
    "vis.js": {
        "nodes": [{"id": "ada", "age": 3, "color": "#fff"}, {"id": "bo"}],
        "edges": [{"from": "bo", "to": "ada", "weight": 2}],
    },
    "graphology": {
        "nodes": [{"key": "ada", "attributes": {"age": 3}}, {"key": "bo"}],
        "edges": [{"key": "e", "source": "bo", "target": "ada", "attributes": {"weight": 2}}],
    },
    "Cytoscape": {
        "data": {"name": "a network"},
        "elements": {
            "nodes": [
                {"data": ADA | {"id": "61", "SUID": 61}, "position": {"x": 1, "y": 2}},
                {"data": BO | {"id": "62", "SUID": 62}, "selected": True},
            ],
            "edges": [{"data": {"id": "63", "source": "62", "target": "61", "weight": 2}}],
        },
    },
    "Cytoscape.js": [
        {"group": "nodes", "data": {"id": "ada", "age": 3}},
        {"data": {"source": "bo", "target": "ada", "weight": 2}},
        {"group": "nodes", "data": {"id": "bo"}},
    ],
    "JSON Graph Format": {
        "graph": {
            "nodes": {"ada": {"metadata": {"age": 3}}, "bo": {}},
            "edges": [{"source": "bo", "target": "ada", "metadata": {"weight": 2}}],
        }
    },
    "pairs": {"nodes": [{"code": "ada", "age": 3}, {"code": "bo"}], "edges": [["bo", "ada", 2]]},
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(read, dialect, indent):
    tables = read(json.dumps(DIALECTS[dialect], indent=indent))
    assert (keys_of(tables), pairs_of(tables)) == (["ada", "bo"], [("bo", "ada", 2)])
    assert_properties(tables, age=[3, None])


def test_what_networkx_writes(read):
    graph = nx.MultiGraph([(1, 0), (1, 0), (0, (2, 3))])
    graph.add_node(2**70, score=float("nan"), tags=["go"])
    tables = read(json.dumps(nx.node_link_data(graph, edges="edges")))
    assert keys_of(tables) == ["1", "0", "[2, 3]", str(2**70)]
    assert pairs_of(tables) == [("1", "0", 1), ("1", "0", 1), ("0", "[2, 3]", 1)]
    assert not tables.warnings


def test_numbers_that_fit_no_ids_are_positions(read):
    document = {"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 0, "target": 1}]}
    tables = read(json.dumps(document))
    assert pairs_of(tables) == [("1", "2", 1)]
    assert warned(tables, "read as positions from 0")


@pytest.mark.parametrize(
    "content",
    [
        '{"id": 1, "nodes": [1], "links": [2]}\n{"id": 2, "nodes": [], "links": []}\n',
        '{"id": 1, "links": ["a"]}\n',
        '{"type": "node", "id": 1, "lat": 50.1}\n',
        '{"source": 1, "target": 2}\n',
    ],
)
def test_json_lines_stay_tables(save, content):
    assert open_graph(save("table", content)) is None


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"nodes": [\n{"id": 1},\n], "links": []}', "line 3: the JSON is not valid"),
        ('{"nodes": [{"id": 1}], "links": [{"a": 1, "b": 1}]}', "the first link has 'a', 'b'"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": 7, "target": 8}]}', "fit no field"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "the id '1' is not unique"),
        ('{"nodes": [], "links": [7]}', "link 1 is no object"),
        ('{"nodes": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_faults_are_named(refusal, content, words):
    assert words in refusal(content)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_the_adjacency_lists_of_networkx(read, kind):
    graph = kind()
    graph.add_weighted_edges_from([("a", "b", 2), ("b", "a", 2), ("b", "c", 1)])
    tables = read(json.dumps(nx.adjacency_data(graph), indent=1))
    assert pairs_of(tables) == [*graph.edges(data="weight")]


def test_the_items_of_vosviewer(read):
    network = {"items": [{"id": 1}, {"id": 2}], "links": [{"source_id": 1, "target_id": 2}]}
    assert pairs_of(read(json.dumps({"network": network}))) == [("1", "2", 1)]


def test_the_ends_of_links_can_be_named(save):
    graph = {"nodes": [ADA, BO], "links": [{"payee": "ada", "payer": "bo"}]}
    files = FileSettings(graph=save("network", json.dumps(graph)), source="payer", target="payee")
    assert pairs_of(read_graph_files(files, Selection())) == [("bo", "ada", 1)]
