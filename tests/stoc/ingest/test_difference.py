"""Applying the difference to a later read gives that read's graph, whatever has changed."""

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from stoc.ingest.difference import difference
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values

LABEL_SETS = [(), ("Person",), ("Admin", "Person")]
TYPES = ["KNOWS", "LIKES"]
NAMES = ["age", "tags", "rare"]
VALUES = st.sampled_from([None, None, 1, 2.5, "text", "7", ["a", "b"], [1.0, 2.0], 2**60 + 1])
STATES = st.tuples(st.integers(0, 2), st.fixed_dictionaries(dict.fromkeys(NAMES, VALUES)))


@st.composite
def graphs(draw):
    """Keys, elements and edge ids come from small pools, so that they change hands."""
    keys = draw(st.lists(st.sampled_from("abcdefg"), unique=True))
    states = [draw(STATES) for _ in keys]
    elements = draw(st.permutations(range(8)))[: len(keys)]
    end = st.integers(0, len(keys) - 1) if keys else st.nothing()
    edge = st.tuples(end, end, st.integers(0, 1), st.sampled_from([0.0, 1.0, 2.0]))
    edges = draw(st.dictionaries(st.integers(0, 9), edge)) if keys else {}
    return graph_of(keys, states, elements, edges)


def graph_of(keys, states, elements, edges):
    nodes = NodeTable(
        pa.array(keys, pa.large_string()),
        LABEL_SETS,
        np.array([labels for labels, _ in states], np.int32),
        {name: Values.from_objects(each[name] for _, each in states) for name in NAMES},
        np.array(elements, np.int64),
    )
    columns = np.array([*edges.values()]).reshape(-1, 4).T
    sources, targets, types = columns[:3].astype(np.int32)
    ids = np.array([*edges], np.int64)
    table = EdgeTable(sources, targets, TYPES, types, columns[3].astype(float), ids)
    return Graph(Tables(nodes, table), Selection())


def contents(graph):
    links, rows, types = graph.links.arrays, graph.links.rows(), list(graph.types)
    nodes = {
        key: (graph.elements[node], graph.labels_of(node), graph.properties.of_node(node))
        for node, key in zip(graph.nodes(), graph.keys.texts(graph.nodes()), strict=True)
    }
    assert graph.find_elements(graph.elements[graph.nodes()]).tolist() == graph.nodes().tolist()
    edges = {
        edge: (graph.keys.texts(links.ends[row]), types[links.types[row]], links.weights[row])
        for row, edge in zip(rows, graph.links.ids_of(rows), strict=True)
    }
    return nodes, edges


def nobody(ours, _):
    return np.zeros(len(ours), np.bool_)


@given(st.lists(graphs(), min_size=2, max_size=5))
def test_the_graph_becomes_each_later_read(reads):
    graph, *laters = reads
    for later in laters:
        graph.settle(graph.apply(difference(graph, later, nobody).batch))
        assert contents(graph) == contents(later)
        assert not difference(graph, later, nobody).batch


def test_only_what_differs_is_a_change():
    keys = [f"n{number}" for number in range(200)]
    states = [(1, {"age": number, "tags": None, "rare": None}) for number in range(200)]
    edges = {number: (number, number + 1, 0, 1.0) for number in range(199)}
    graph = graph_of(keys, states, range(200), edges)
    states[7] = 1, {"age": 7, "tags": None, "rare": "new"}
    del edges[50]
    changes = difference(graph, graph_of(keys, states, range(200), edges), nobody).changes
    assert [changes.change(row)[1:3] for row in range(len(changes))] == [
        ("n50", "n51"),
        ("n7", None),
    ]
