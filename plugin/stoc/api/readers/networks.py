"""Graphs from NetworkX."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from stoc.api.names import Names, are_integers
from stoc.api.readers.columns import graph_of
from stoc.operation.extras import require
from stoc.sources.files.formats.memory import (
    KEY,
    SOURCE,
    TARGET,
    TYPE,
    Cells,
    MemorySheet,
    column_of,
)
from stoc.sources.files.header import LABEL_COLUMN, folded
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.runtime.settings import did_you_mean

if TYPE_CHECKING:
    import networkx

_EDGE_IDS = ("id", "edgeid")
"""In a file these must be unique. NetworkX has its own way to tell edges apart."""


def from_networkx(
    graph: "networkx.Graph",
    *,
    labels: Hashable | None = None,
    edge_type: Hashable | None = None,
    weight: str | Mapping[str, str] | None = "weight",
    **selection: Any,
) -> Graph:
    """Read any of NetworkX's graphs, with its attributes. Results name nodes by its own objects.

    Args:
        graph: Directed or not, with parallel edges or without.
        labels: The node attribute that holds a label, or a list of them.
        edge_type: The edge attribute that holds the type; by default `type`. With `"key"`, the
            keys of a multigraph's edges are their types.
        weight: The edge attribute that holds the weight, one for each type, or None.
        selection: Settings of the `[graph]` table, such as `members` or `attributes`.

    >>> import networkx as nx, stoc
    >>> grids = nx.union(nx.grid_2d_graph(2, 2), nx.grid_2d_graph([8, 9], 2))
    >>> result = stoc.cluster(stoc.from_networkx(grids), "components")
    >>> result.members((9, 1))
    [(8, 0), (8, 1), (9, 0), (9, 1)]
    """
    if not isinstance(graph, require("networkx", "from_networkx").Graph):
        raise InputError(f"A {type(graph).__name__} is no graph of NetworkX. Give one.")
    selected = Selection.parse({**selection, "weight": weight or ""}, "from_networkx")
    nodes = list(graph)
    names = Names(selected, integers=are_integers(nodes))
    keys = pa.array(names.add_distinct(nodes), pa.large_string())
    properties = _columns(
        [each for _, each in graph.nodes(data=True)], "node", labels, LABEL_COLUMN
    )

    positions = {node: position for position, node in enumerate(nodes)}
    has_keys = edge_type == "key" and graph.is_multigraph()
    edges = list(graph.edges(data=True, keys=True) if has_keys else graph.edges(data=True))
    columns: list[tuple[str, Cells]] = [
        (title, keys.take(pa.array((positions[edge[side]] for edge in edges), pa.int64())))
        for side, title in enumerate((SOURCE, TARGET))
    ]
    if has_keys:
        columns.append((TYPE, column_of([edge[2] for edge in edges])))
        edge_type = None
    others = _columns([edge[-1] for edge in edges], "edge", edge_type, TYPE)
    columns += [(title, cells) for title, cells in others if folded(title) not in _EDGE_IDS]
    node_sheet = MemorySheet("nodes", [(KEY, keys), *properties])
    return graph_of(node_sheet, MemorySheet("edges", columns), selected, names)


def _columns(
    rows: Sequence[Mapping[Hashable, Any]], owner: str, special: Hashable | None, title: str
) -> list[tuple[str, Cells]]:
    """A column for each attribute. The `special` one gets this title."""
    titles = {name: str(name) for name in dict.fromkeys(name for row in rows for name in row)}
    if special is not None and rows:
        if special not in titles:
            hint = did_you_mean(str(special), [*titles.values()])
            raise InputError(f"No {owner} has the attribute {special!r}. {hint}")
        titles[special] = title
    return [(each, partial(_column, rows, name)) for name, each in titles.items()]


def _column(rows: Sequence[Mapping[Hashable, Any]], name: Hashable) -> pa.Array:
    return column_of([row.get(name) for row in rows])
