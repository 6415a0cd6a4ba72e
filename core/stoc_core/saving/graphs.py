"""A graph as tables, in which nodes and edges are rows. How memory is laid out does not show."""

import numpy as np
from msgspec import UNSET

from stoc_core.graph.graph import Graph
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.where.periods import moment_at
from stoc_core.saving.properties import restore_properties, save_properties
from stoc_core.saving.records import SavedEdges, SavedGraph, SavedNodes, SavedRuns
from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import strings_of_runs


def save_graph(graph: PropertyGraph) -> SavedGraph:
    """Its rows are `graph.nodes()`. It shares no array with the graph."""
    nodes, links, edges = graph.nodes(), graph.links.arrays, graph.links.rows()
    row_of = np.full(graph.capacity, NONE, np.int32)
    row_of[nodes] = np.arange(len(nodes))
    properties, rare_properties = save_properties(graph, nodes)
    return SavedGraph(
        SavedNodes(
            keys=SavedRuns(*graph.keys.encoded(nodes)),
            elements=graph.elements[nodes],
            label_sets=list(graph.label_sets),
            labels=graph.labels[nodes],
            properties=properties,
            rare_properties=rare_properties,
        ),
        SavedEdges(
            sources=row_of[links.ends[:, 0][edges]],
            targets=row_of[links.ends[:, 1][edges]],
            type_names=list(graph.types),
            types=links.types[edges],
            weights=links.weights[edges],
            ids=graph.links.ids_of(edges),
            spans=UNSET if graph.edge_windows.is_empty else graph.edge_windows.spans(edges),
        ),
        via=save_graph(graph.via.behind) if isinstance(graph, Graph) and graph.via else None,
        warnings=list(graph.warnings),
        as_of=graph.moment if graph.as_of else UNSET,
    )


def restore_graph(saved: SavedGraph, selection: Selection) -> Graph:
    """Each node's slot is its row."""
    graph = Graph(tables_of(saved), selection)
    graph.warnings = list(saved.warnings)
    return graph


def tables_of(saved: SavedGraph) -> Tables:
    nodes, edges = saved.nodes, saved.edges
    node_table = NodeTable(
        strings_of_runs(nodes.keys.runs()),
        nodes.label_sets,
        nodes.labels,
        restore_properties(nodes),
        nodes.elements,
    )
    edge_table = EdgeTable(
        edges.sources,
        edges.targets,
        edges.type_names,
        edges.types,
        edges.weights,
        edges.ids,
        spans=None if edges.spans is UNSET else edges.spans,
    )
    via = tables_of(saved.via) if saved.via else None
    as_of = None if saved.as_of is UNSET else moment_at(saved.as_of)
    return Tables(node_table, edge_table, via=via, as_of=as_of)
