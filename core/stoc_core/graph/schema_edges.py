"""Which kinds of node a source's edges join, and what would connect a selection without edges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stoc_core.graph.selection import TOOL_LABELS, Selection
from stoc_core.graph.tables import Tables
from stoc_core.runtime.spelling import toml_list
from stoc_core.storage.arrays import Longs, unique

Labels = tuple[str, ...]


@dataclass(frozen=True)
class SchemaEdge:
    """Edges of one type between two kinds of node, or a sample of them."""

    near: Labels
    type: str
    far: Labels
    ends: Longs
    """For each edge, numbers that tell its near and its far node from others."""

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def far_count(self) -> int:
        return len(unique(self.ends[:, 1]))

    def reversed(self) -> "SchemaEdge":
        return SchemaEdge(self.far, self.type, self.near, self.ends[:, ::-1])


def schema_edges_in(tables: Tables) -> list[SchemaEdge]:
    """From source to target, with rows of the node table as ends."""
    nodes, edges = tables.nodes, tables.edges
    ends = np.stack([edges.sources, edges.targets], axis=1, dtype=np.int64)
    shape = len(nodes.label_sets), len(edges.type_names), len(nodes.label_sets)
    if not len(ends):
        return []
    codes = np.ravel_multi_index(
        (nodes.labels[edges.sources], edges.types, nodes.labels[edges.targets]), shape
    )
    order = np.argsort(codes, kind="stable")
    distinct, starts = np.unique(codes[order], return_index=True)
    return [
        SchemaEdge(
            nodes.label_sets[near], edges.type_names[kind], nodes.label_sets[far], ends[rows]
        )
        for near, kind, far, rows in zip(
            *np.unravel_index(distinct, shape), np.split(order, starts[1:]), strict=True
        )
    ]


def how_to_connect(schema: Sequence[SchemaEdge], selection: Selection) -> list[str]:
    """For a selection without edges: a warning with the lines to write, if any would help."""
    usable = [
        way
        for edge in schema
        if edge.type not in selection.via_types and TOOL_LABELS.isdisjoint(edge.near + edge.far)
        for way in (edge, edge.reversed())
    ]
    if not (route := _shortest_routes(usable, selection)):
        return []
    kinds = {kind for edge in route for kind in (edge.near, edge.far)}
    carriers = sorted({kind[0] for kind in kinds if not selection.takes_node(kind)})
    types = sorted({edge.type for edge in route} - {""})
    ways = [f"through {', '.join(carriers)}"] * bool(carriers)
    ways += [f"by {', '.join(types)}"] * bool(types)
    lines = " and ".join(_lines(selection, kinds, carriers, types))
    keys = ", and see that key covers the new labels" if carriers and selection.key else ""
    return [
        f"No relationship joins two selected nodes. They are connected {' and '.join(ways)}. "
        f"Under [graph], write {lines}{keys}."
    ]


def _shortest_routes(schema: Sequence[SchemaEdge], selection: Selection) -> list[SchemaEdge]:
    """The edges from selected nodes to the nearest nodes where several of them meet."""
    routes: dict[Labels, list[SchemaEdge]] = {
        b.near: [] for b in schema if selection.takes_node(b.near)
    }
    inside = [edge for edge in schema if edge.near in routes and edge.far in routes]
    if left_out := [edge for edge in inside if edge.type and not selection.takes_edge(edge.type)]:
        return left_out
    frontier = set(routes)
    while frontier:
        arrivals: dict[Labels, list[SchemaEdge]] = {}
        for edge in schema:
            if edge.near in frontier and edge.far and edge.far not in routes:
                arrivals.setdefault(edge.far, []).append(edge)
        meetings = []
        for kind, ways in arrivals.items():
            routes[kind] = [step for edge in ways for step in (*routes[edge.near], edge)]
            among_them = [edge for edge in schema if edge.near == edge.far == kind]
            if among_them or sum(map(len, ways)) > max(edge.far_count for edge in ways):
                meetings += routes[kind] + among_them
        if meetings:
            return meetings
        frontier = set(arrivals)
    return []


def _lines(
    selection: Selection, kinds: set[Labels], carriers: list[str], types: list[str]
) -> Iterator[str]:
    if carriers and not selection.members:
        selected = sorted(kind[0] for kind in kinds if kind and selection.takes_node(kind))
        yield f"members = {toml_list(selection.node_labels or selected)}"
    if carriers and selection.node_labels:
        yield f"node_labels = {toml_list([*selection.node_labels, *carriers])}"
    needed = {label for kind in kinds for label in kind}
    if needed.intersection(selection.exclude_labels):
        kept = [label for label in selection.exclude_labels if label not in needed]
        yield f"exclude_labels = {toml_list(kept)}"
    if not all(map(selection.takes_edge, types)):
        yield f"relationship_types = {toml_list([*selection.relationship_types, *types])}"
