"""A part of a graph, as a graph of its own."""

from collections.abc import Collection, Sequence

import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.columns import Columns
from stoc_core.graph.graph import Graph
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Bools


def narrowed(graph: Graph, labels: Collection[str], types: Collection[str]) -> Graph:
    """The nodes with any of these labels, and edges of these types between them. Empty is all."""
    label_sets, type_names = list(graph.label_sets), list(graph.types)
    nodes = graph.nodes()
    nodes = nodes[_wanted("label", labels, label_sets)[graph.labels[nodes]]]
    if graph.member_count and len(nodes) and not graph.is_member[nodes].any():
        raise InputError(
            "These labels select no member, only nodes that carry links. "
            f"Add {' or '.join(graph.selection.members)} to them."
        )
    row_of = np.full(graph.capacity, NONE, np.int32)
    row_of[nodes] = np.arange(len(nodes))

    links, edges = graph.links.arrays, graph.links.rows()
    of_type = _wanted("relationship type", types, [(name,) for name in type_names])
    edges = edges[of_type[links.types[edges]] & (row_of[links.ends[edges]] != NONE).all(axis=1)]
    sources, targets = row_of[links.ends[edges]].T

    properties = Columns(len(nodes), graph.properties.columns(nodes))
    node_table = NodeTable(
        graph.keys.strings(nodes),
        label_sets,
        graph.labels[nodes],
        properties,
        graph.elements[nodes],
    )
    edge_table = EdgeTable(
        sources,
        targets,
        type_names,
        links.types[edges],
        links.weights[edges],
        graph.links.ids_of(edges),
    )
    return Graph(Tables(node_table, edge_table), graph.selection)


def _wanted(what: str, names: Collection[str], by_code: Sequence[tuple[str, ...]]) -> Bools:
    known = {name for group in by_code for name in group if name}
    for name in names:
        if name not in known:
            raise InputError(
                f"The service's graph has no {what} {name!r}. {did_you_mean(name, list(known))}"
            )
    return np.array([not names or any(name in names for name in group) for group in by_code])
