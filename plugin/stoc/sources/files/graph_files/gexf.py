"""GEXF. As for GraphML, NetworkX decodes the attributes, but builds no graph."""

import re
from collections import defaultdict
from statistics import fmean
from typing import Any
from xml.etree.ElementTree import Element

from stoc.operation.extras import require
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.network import (
    Network,
    are_neo4j_labels,
    columns_of,
    ids_of,
    neo4j_labels,
)
from stoc.sources.files.graph_files.xml_trees import cell_of, read_tree

NAMESPACE = "http://www.gexf.net/1.2draft"

_GRAPH, _ATTRIBUTES, _NODE, _EDGE = (
    f"{{{NAMESPACE}}}{name}" for name in ("graph", "attributes", "node", "edge")
)
_ITEM = re.compile(r"""\s*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^,]+))\s*(?:,|$)""")


def read_gexf(file: PackedFile) -> Network:
    networkx = require("networkx", f"{file.path} is GEXF. Reading it")
    graph = read_tree(file, NAMESPACE).find(_GRAPH)
    if graph is None:
        raise file.fault("it has no <graph>. Export it again.")
    nodes, edges = list(graph.iter(_NODE)), list(graph.iter(_EDGE))
    reader = networkx.readwrite.gexf.GEXFReader()
    try:
        node_rows = _rows(reader, graph, nodes, "node", ("label",))
        edge_rows = _rows(reader, graph, edges, "edge", ("label", "weight", "kind"))
    except networkx.NetworkXError as error:
        raise file.fault(f"{error} Declare it in an <attribute>.") from None
    network = Network(
        ids_of(node.get("id") for node in nodes),
        ids_of(edge.get("source") for edge in edges),
        ids_of(edge.get("target") for edge in edges),
        columns_of(node_rows),
        columns_of(edge_rows),
    )
    if graph.get("mode") == "dynamic":
        network.notes.append(
            "the graph is dynamic, but times play no part. Of the values that an attribute has "
            "over time the last is taken, and of a weight's the mean."
        )
    _follow_dialect(network)
    return network


def _rows(
    reader: Any, graph: Element, elements: list[Element], owner: str, own: tuple[str, ...]
) -> list[dict[str, Any]]:
    """`own` are the XML attributes that count as properties."""
    reader.python_type, reader.timeformat = defaultdict(lambda: str), None
    # Gephi does not declare the weight.
    declared: dict[str, dict[str, Any]] = {"weight": {"title": "weight", "type": "double"}}
    defaults: dict[str, str] = {}
    for section in graph.findall(_ATTRIBUTES):
        if section.get("class", "node") == owner:
            kinds = {each.get("id"): each.attrib.pop("type", None) for each in section}
            found, given = reader.find_gexf_attributes(section)
            for name, attribute in found.items():
                declared[name] = {"title": attribute["title"] or name, "type": kinds[name]}
            defaults |= {title: text for title, text in given.items() if title and text != "None"}
    kinds = {each["title"]: each["type"] for each in declared.values()}
    # As text over time, the library keeps every value, and converts none.
    as_text = {name: each | {"type": None, "mode": "dynamic"} for name, each in declared.items()}

    def row_of(element: Element) -> dict[str, Any]:
        row: dict[str, Any] = defaults | {
            name: element.get(name) for name in own if element.get(name)
        }
        for title, values in reader.decode_attr_elements(as_text, element).items():
            texts = [text for text, _start, _end in values]
            if owner == "edge" and title.lower() == "weight":
                row["weight"] = _mean(texts)
            else:
                row[title] = texts[-1]
        return {title: _value(text, kinds.get(title)) for title, text in row.items()}

    return [*map(row_of, elements)]


def _mean(texts: list[str]) -> str:
    try:
        return repr(fmean(map(float, texts)))
    except (ValueError, OverflowError):
        return texts[-1]


def _value(text: str, kind: str | None) -> Any:
    if not kind or not kind.startswith("list"):
        return cell_of(text, kind)
    if text.startswith("[") and text.endswith("]"):  # since version 1.3
        items = ["".join(found) for found in _ITEM.findall(text[1:-1])]
    else:
        items = text.split(next(filter(text.__contains__, "|;"), ","))
    return [item.strip() for item in items if item.strip()]


def _follow_dialect(network: Network) -> None:
    columns = network.node_columns
    if "kind" in network.edge_columns:  # what tells parallel edges apart
        network.set_types(network.edge_columns.pop("kind"))
    network.edge_columns.pop("networkx_key", None)
    if are_neo4j_labels(columns.get("labels")):
        network.labels = neo4j_labels(columns.pop("labels"))
