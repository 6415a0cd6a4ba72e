"""A graph as tables, in which nodes and edges are rows. How memory is laid out does not show."""

from itertools import pairwise

import numpy as np

from stoc_core.graph.columns import FEW_RARE, Column, Columns, is_rare
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import NONE, Ints, Tree, offsets_of
from stoc_core.storage.runs import Runs, strings_of_runs


def save_graph(graph: Graph) -> Tree:
    """Its rows are `graph.nodes()`. It shares no array with the graph."""
    nodes, links, edges = graph.nodes(), graph.links.arrays, graph.links.rows()
    row_of = np.full(graph.capacity, NONE, np.int32)
    row_of[nodes] = np.arange(len(nodes))
    return {
        "nodes": {
            "keys": graph.keys.encoded(nodes)._asdict(),
            "elements": graph.elements[nodes],
            "label_sets": [list(labels) for labels in graph.label_sets],
            "labels": graph.labels[nodes],
            **_save_properties(graph, nodes),
        },
        "edges": {
            "sources": row_of[links.ends[:, 0][edges]],
            "targets": row_of[links.ends[:, 1][edges]],
            "type_names": list(graph.types),
            "types": links.types[edges],
            "weights": links.weights[edges],
            "ids": graph.links.ids_of(edges),
        },
        "via": save_graph(graph.via.behind) if graph.via else None,
        "warnings": list(graph.warnings),
    }


def restore_graph(saved: Tree, selection: Selection) -> Graph:
    """Each node's slot is its row."""
    graph = Graph(tables_of(saved), selection)
    graph.warnings = list(saved["warnings"])
    return graph


def tables_of(saved: Tree) -> Tables:
    nodes, edges = saved["nodes"], saved["edges"]
    node_table = NodeTable(
        strings_of_runs(Runs(**nodes["keys"])),
        [tuple(labels) for labels in nodes["label_sets"]],
        nodes["labels"],
        _restore_properties(nodes),
        nodes["elements"],
    )
    edge_table = EdgeTable(
        *(edges[name] for name in ("sources", "targets", "type_names", "types", "weights", "ids"))
    )
    return Tables(node_table, edge_table, via=tables_of(saved["via"]) if saved["via"] else None)


def _save_properties(graph: Graph, nodes: Ints) -> Tree:
    """Many rare properties share one table. A few do not, so that release 0.1 can read them."""
    properties = graph.properties
    names = [name for name in properties.names if name not in graph.selection.via]
    rare = {name for name in names if is_rare(properties.holders(name), len(nodes))}
    if len(rare) <= FEW_RARE:
        rare = set()
    # Null makes a release that does not know the table stop, where it would lose the values.
    saved: Tree = {
        "properties": {
            name: None if name in rare else _save_values(properties.take(name, nodes))
            for name in names
        }
    }
    if held := {name: column.present() for name, column in properties.columns(nodes, rare)}:
        values, rows = zip(*held.values(), strict=True)
        saved["rare_properties"] = {
            "names": list(held),
            "offsets": offsets_of(np.array([len(each) for each in rows])),
            "rows": np.concatenate(rows),
            "values": _save_values(Values.join(values)),
        }
    return saved


def _restore_properties(nodes: Tree) -> Columns:
    columns = {
        name: Column(_restore_values(saved)) for name, saved in nodes["properties"].items() if saved
    }
    if rare := nodes.get("rare_properties"):
        values = _restore_values(rare["values"])
        for name, (start, end) in zip(rare["names"], pairwise(rare["offsets"]), strict=True):
            columns[name] = Column(values.take(np.arange(start, end)), rare["rows"][start:end])
    return Columns(len(nodes["labels"]), columns.items())


def _save_values(values: Values) -> Tree:
    return {
        "forms": values.forms,
        "numbers": values.numbers._asdict(),
        "texts": values.texts._asdict(),
    }


def _restore_values(saved: Tree) -> Values:
    return Values(saved["forms"], Runs(**saved["numbers"]), Runs(**saved["texts"]))
