"""GraphML. NetworkX decodes keys and data, but builds no graph.

Its graphs would merge repeated nodes, drop nested ones, ignore defaults and refuse mixed edges.
"""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from stoc.operation.extras import require
from stoc.sources.files.cells.text import matches
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.cytoscape import is_from_cytoscape, tidy_cytoscape
from stoc.sources.files.graph_files.network import (
    Network,
    are_neo4j_labels,
    columns_of,
    ids_of,
    neo4j_labels,
)
from stoc.sources.files.graph_files.xml_trees import cell_of, read_tree

NAMESPACE = "http://graphml.graphdrawing.org/xmlns"

_KEY, _DEFAULT, _GRAPH, _NODE, _EDGE, _HYPEREDGE = (
    f"{{{NAMESPACE}}}{name}" for name in ("key", "default", "graph", "node", "edge", "hyperedge")
)
_YED_DRAWING = ("x", "y", "shape_type")


def read_graphml(file: PackedFile) -> Network:
    networkx = require("networkx", f"{file.path} is GraphML. Reading it")
    root, notes = read_tree(file, NAMESPACE), []
    graphs = root.findall(_GRAPH)
    if len(graphs) != 1:
        raise file.fault(f"it holds {len(graphs)} graphs. Save one graph in a file.")
    if next(root.iter(_HYPEREDGE), None) is not None:
        raise file.fault("it has hyperedges. Make each a node, with an edge to each of its ends.")
    nodes, edges = list(root.iter(_NODE)), list(root.iter(_EDGE))
    sources, targets = (ids_of(edge.get(side) for edge in edges) for side in ("source", "target"))
    if groups := {node for node in nodes if node.find(_GRAPH) is not None}:
        linked = {*sources.to_pylist(), *targets.to_pylist()}
        nodes = [node for node in nodes if node not in groups or node.get("id") in linked]
        notes.append(
            f"nested graphs are read as one ({len(groups):,} in all). "
            "A node that holds a graph is kept only if it has an edge."
        )
    try:
        decoder = _Decoder(networkx.GraphMLReader(), root)
        columns = columns_of(decoder.rows(nodes, "node")), columns_of(decoder.rows(edges, "edge"))
    except networkx.NetworkXError as error:
        raise file.fault(f"{str(error).rstrip('.')}. Declare each key in a <key>.") from None
    ids = ids_of(node.get("id") for node in nodes)
    network = Network(ids, sources, targets, *columns, notes=notes)
    _follow_dialect(network, root, nodes, edges)
    return network


class _Decoder:
    """Values stay text, so that one of the wrong type is treated as it would be in a table."""

    def __init__(self, reader: Any, root: Element) -> None:
        kinds = {}
        for key in root.findall(_KEY):
            kinds[key.get("id")] = None if key.get("attr.list") else key.get("attr.type")
            key.set("attr.name", key.get("attr.name") or key.get("id", ""))
            key.set("attr.type", "string")
            for default in key.findall(_DEFAULT):
                default.text = default.text or ""
        self._reader = reader
        self._keys, self._defaults = reader.find_graphml_keys(root)
        for name, key in self._keys.items():
            key["type"] = partial(cell_of, kind=kinds[name])
        self._is_from_yed = _is_from_yed(root)

    def rows(self, elements: Iterable[Element], owner: str) -> list[dict[str, Any]]:
        defaults = {
            key["name"]: key["type"](text)
            for name, text in self._defaults.items()
            if (key := self._keys[name])["for"] in (owner, "all", None) and text.strip()
        }
        rows = [defaults | self._reader.decode_data_elements(self._keys, each) for each in elements]
        if self._is_from_yed:
            for row in rows:
                for name in _YED_DRAWING:
                    row.pop(name, None)
                if row.get("label"):
                    row["label"] = re.sub(r"\s+", " ", row["label"]).strip()
        return rows


def _follow_dialect(
    network: Network, root: Element, nodes: list[Element], edges: list[Element]
) -> None:
    node_columns, edge_columns = network.node_columns, network.edge_columns
    labels = node_columns.get("labels", ids_of(node.get("labels") for node in nodes))
    if are_neo4j_labels(labels):  # as APOC writes them
        node_columns.pop("labels", None)
        network.labels = neo4j_labels(labels)
        types = edge_columns.pop("label", ids_of(edge.get("label") for edge in edges))
        if matches(types, ".+").any():
            network.set_types(types)
    elif "labelV" in node_columns:  # TinkerPop
        network.labels = node_columns.pop("labelV")
        if "labelE" in edge_columns:
            network.set_types(edge_columns.pop("labelE"))
    elif is_from_cytoscape(network):
        tidy_cytoscape(network)
    elif _is_from_yed(root):
        network.names = ("label",)
    elif any(key.get("id") == f"v_{key.get('attr.name')}" for key in root.findall(_KEY)):  # igraph
        network.names = ("name", "label", "id")


def _is_from_yed(root: Element) -> bool:
    return any(key.get("yfiles.type") for key in root.findall(_KEY))
