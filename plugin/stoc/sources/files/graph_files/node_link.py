"""Lists of nodes and links, as NetworkX, d3, vis.js, graphology and Cytoscape write them."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnNames
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.cytoscape import is_from_cytoscape, tidy_cytoscape
from stoc.sources.files.graph_files.network import Network, columns_of, ids_of
from stoc.sources.files.header import Header

Rows = list[dict[str, Any]]

_NODE_LISTS = ("nodes", "vertices", "items")
_EDGE_LISTS = ("links", "edges", "rels", "relationships")
_WRAPPERS = ("elements", "graph", "data", "network")
_NESTED = ("data", "attributes", "properties", "metadata")
_ID_NAMES = ("id", "key", "_id", "name", "label")
_DRAWING = ("position", "selected", "classes", "grabbable", "selectable", "locked", "removed")
_EDGE_BOOKKEEPING = ("key", "index", "undirected", "directed")


def find_lists(document: Any) -> tuple[list[Any], list[Any]] | None:
    """The nodes and the edges, wherever the dialect keeps them."""
    if not isinstance(document, dict):
        return None
    for graph in document, *(document.get(name) for name in _WRAPPERS):
        if isinstance(graph, dict):
            nodes, edges = (_first_list(graph, names) for names in (_NODE_LISTS, _EDGE_LISTS))
            if edges is None:
                edges = _adjacent(nodes, graph)
            is_table_row = graph is document and bool(Header(list(graph)).key())
            if edges is not None and (nodes is not None or not is_table_row):
                return nodes or [], edges
    elements = document.get("elements")  # Cytoscape.js may mix both in one list
    if isinstance(elements, list) and all(isinstance(each, dict) for each in elements):
        is_edge = [{"source", "target"} <= _flattened(each).keys() for each in elements]
        pairs = list(zip(elements, is_edge, strict=True))
        return [each for each, edge in pairs if not edge], [each for each, edge in pairs if edge]
    return None


def network_of_lists(
    file: PackedFile, node_list: list[Any], edge_list: list[Any], named: ColumnNames
) -> Network:
    nodes = [_flattened(each) if isinstance(each, dict) else {"id": each} for each in node_list]
    edges = [_edge_row(file, each, number) for number, each in enumerate(edge_list, 1)]
    fields = list(dict.fromkeys(name for node in nodes for name in node))
    candidates = [name for name in _ID_NAMES if name in fields]
    titles = _end_titles(file, edges, named)
    sides = [[_named(edge.pop(title, None), candidates) for edge in edges] for title in titles]
    ends = [ids_of(side) for side in sides]
    positions = ids_of(range(len(nodes)))
    are_positions = all(pc.all(pc.is_in(side, positions), min_count=0).as_py() for side in ends)

    names: tuple[str, ...] = ()
    notes = []
    id_name = _id_name(nodes, candidates, pa.concat_arrays(ends), are_positions)
    if id_name:
        ids = ids_of(node.pop(id_name, None) for node in nodes)
    elif are_positions or not nodes:
        ids, names = positions, tuple(candidates)
        if "id" in candidates:
            notes.append("the links do not fit the ids, and are read as positions from 0.")
    else:
        id_name = _fitting_field(file, nodes, fields, ends)
        ids = ids_of(node.pop(id_name, None) for node in nodes)
        notes.append(f"the links name nodes by {id_name!r}, which is taken as the key.")
    if all(node.get("index") == position for position, node in enumerate(nodes)):  # d3's own
        for node in nodes:
            del node["index"]
    for edge in edges:
        for name in _EDGE_BOOKKEEPING:
            edge.pop(name, None)
    sources, targets = ends
    network = Network(
        ids, sources, targets, columns_of(nodes), columns_of(edges), names=names, notes=notes
    )
    network.end_titles = titles
    if any(
        "labels" in each and "properties" in each for each in node_list[:1] if type(each) is dict
    ):
        network.labels = network.node_columns.pop("labels")  # from Neo4j's tools
    if is_from_cytoscape(network):
        tidy_cytoscape(network)
    return network


def _first_list(graph: dict[str, Any], names: tuple[str, ...]) -> list[Any] | None:
    for found in map(graph.get, names):
        if isinstance(found, list):
            return found
        if isinstance(found, dict) and all(isinstance(each, dict) for each in found.values()):
            return [{"id": name, **each} for name, each in found.items()]
    return None


def _adjacent(nodes: list[Any] | None, graph: dict[str, Any]) -> Rows | None:
    """From NetworkX's `adjacency_data`, which lists an undirected edge at both ends."""
    try:
        places = {json.dumps(node["id"]): place for place, node in enumerate(nodes or [])}
        return [
            {name: value for name, value in link.items() if name != "id"}
            | {"source": node["id"], "target": link["id"]}
            for place, (node, links) in enumerate(zip(nodes or [], graph["adjacency"], strict=True))
            for link in links
            if graph["directed"] or place <= places[json.dumps(link["id"])]
        ]
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def _flattened(row: dict[str, Any]) -> dict[str, Any]:
    """The outer fields win, since they hold the ids."""
    nested = [name for name in _NESTED if isinstance(row.get(name), dict)]
    if not nested:
        return row
    left_out = (*nested, *_DRAWING, "group") if "data" in nested else nested
    inner = {name: value for each in nested for name, value in row[each].items()}
    return inner | {name: value for name, value in row.items() if name not in left_out}


def _edge_row(file: PackedFile, edge: Any, number: int) -> dict[str, Any]:
    if isinstance(edge, dict):
        return _flattened(edge)
    if isinstance(edge, list) and 2 <= len(edge) <= 3:
        rest = edge[2] if edge[2:] and isinstance(edge[2], dict) else {}
        titles = ("source", "target", "weight")[: 2 if rest or {} in edge[2:] else len(edge)]
        return rest | dict(zip(titles, edge, strict=False))
    raise file.fault(f'link {number} is no object. Write it like {{"source": 1, "target": 2}}.')


def _end_titles(file: PackedFile, edges: Rows, named: ColumnNames) -> list[str]:
    if not edges:
        return ["source", "target"]
    titles = list(edges[0])
    header = Header(titles)
    sides = [
        usual if name is None else header.titled(str(name)) or usual
        for name, usual in zip((named.source, named.target), header.ends(), strict=True)
    ]
    if not all(sides):
        found = ", ".join(map(repr, titles[:8])) or "nothing"
        raise file.fault(f"the first link has {found}. Name its ends with --source and --target.")
    return [titles[side[0].position] for side in sides]


def _named(end: Any, candidates: list[str]) -> Any:
    """d3 replaces each end by its node, once it has drawn the graph."""
    if isinstance(end, dict):
        return next((end[name] for name in (*candidates, "id", "index") if name in end), None)
    return end


def _id_name(nodes: Rows, candidates: list[str], ends: pa.Array, are_positions: bool) -> str | None:
    """The usual field that lists all ends, or else some of them, unless positions list all."""
    distinct = ends.unique()
    counts = {name: _count_listed(nodes, name, distinct) for name in candidates}
    best = max(counts, key=counts.__getitem__, default=None)
    if best and (counts[best] == len(distinct) or (counts[best] and not are_positions)):
        return best
    return None


def _fitting_field(file: PackedFile, nodes: Rows, fields: list[str], ends: list[pa.Array]) -> str:
    distinct = pa.concat_arrays(ends).unique()
    fitting = [name for name in fields if _count_listed(nodes, name, distinct) == len(distinct)]
    if len(fitting) != 1:
        found = " and ".join(map(repr, fitting)) or "no field of the nodes, and no positions from 0"
        raise file.fault(
            f"the ends of the links, such as {distinct[0].as_py()!r}, fit {found}. "
            "Give each node an 'id', and name it in the links."
        )
    return fitting[0]


def _count_listed(nodes: Rows, name: str, ends: pa.Array) -> int:
    return int(pc.sum(pc.is_in(ends, ids_of(node.get(name) for node in nodes))).as_py() or 0)
