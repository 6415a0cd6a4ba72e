"""The changes that turn a graph into one that was read later. Nodes are matched by key."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stoc_core.graph.batch import Batch
from stoc_core.graph.cells import Cells
from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.graph.changes import DELETE_EDGE, DELETE_NODE, PUT_EDGE, PUT_NODE
from stoc_core.graph.comparing import differing_properties, labels_differ
from stoc_core.graph.edits import Edits, NodeCodes
from stoc_core.graph.graph import Graph
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.values import Values
from stoc_core.graph.where.spans import always
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of, offsets_of
from stoc_core.storage.runs import empty_runs

_COMPARED_AT_ONCE = 20_000
"""Nodes. Comparing copies their values, which may be long vectors."""


class Difference(NamedTuple):
    changes: ChangeTable
    """Without those behind `via` attributes, which only the batch has."""
    batch: Batch


def difference(graph: Graph, later: Graph, restate: Callable[[Ints, Ints], Bools]) -> Difference:
    """`restate` gets the nodes that both have, by slot in each, and picks some to put anyway."""
    via = None
    if graph.via and later.via:
        behind = graph.via.behind
        via = _difference(behind, later.via.behind, lambda *_: np.zeros(1, np.bool_)).batch
    return _difference(graph, later, restate, via)


def _difference(
    graph: PropertyGraph,
    later: PropertyGraph,
    restate: Callable[[Ints, Ints], Bools],
    via: Batch | None = None,
) -> Difference:
    """Deletes come first, since an element or an edge's id may have changed hands."""
    nodes = later.nodes()
    slots = np.full(later.capacity, NONE, np.int32)
    slots[nodes] = graph.keys.find(later.keys.encoded(nodes))
    theirs = indices_of(slots != NONE)
    ours = slots[theirs]

    is_gone, is_put = graph.alive.copy(), later.alive.copy()
    is_gone[ours] = False
    is_put[theirs] = _nodes_differ(graph, ours, later, theirs) | restate(ours, theirs)
    deleted_edges, new_edges = _unmatched_edges(graph, later, slots)
    changes = ChangeTable.join(
        [
            _edge_rows(DELETE_EDGE, graph, deleted_edges),
            _rows(DELETE_NODE, graph, indices_of(is_gone)[:, None]),
            _node_rows(later, indices_of(is_put), graph.selection.stores_property),
            _edge_rows(PUT_EDGE, later, new_edges),
        ]
    )
    spans = None
    if graph.selection.where:
        others = always(len(changes) - len(new_edges))
        spans = np.concatenate([others, later.edge_windows.spans(new_edges)])
    edits = Edits.by_key(changes, NodeCodes(graph.keys))
    batch = Batch(edits, graph.selection, graph.types, via, spans)
    return Difference(changes, batch.at(later.as_of))


def _nodes_differ(graph: PropertyGraph, ours: Ints, later: PropertyGraph, theirs: Ints) -> Bools:
    differs = labels_differ(graph, ours, later, theirs)
    differs |= graph.elements[ours] != later.elements[theirs]
    names = {*graph.properties.names, *later.properties.names}
    names = set(filter(graph.selection.stores_property, names))
    for block in blocks_of(len(ours), _COMPARED_AT_ONCE):
        for _, rows in differing_properties(graph, ours[block], later, theirs[block], names):
            differs[block][rows] = True
    return differs


def _unmatched_edges(
    graph: PropertyGraph, later: PropertyGraph, slots: Ints
) -> tuple[Longs, Longs]:
    """The rows, in each graph, that have no equal with their id in the other."""
    old, new = graph.links.arrays, later.links.arrays
    old_rows, new_rows = graph.links.rows(), later.links.rows()
    _, in_old, in_new = np.intersect1d(
        graph.links.ids_of(old_rows), later.links.ids_of(new_rows), return_indices=True
    )
    ours, theirs = old_rows[in_old], new_rows[in_new]
    types = np.array([graph.types.get(name, NONE) for name in later.types])
    is_equal = (old.ends[ours] == slots[new.ends[theirs]]).all(axis=1)
    is_equal &= old.types[ours] == types[new.types[theirs]]
    is_equal &= old.weights[ours] == new.weights[theirs]
    if graph.as_of:
        is_equal &= (graph.edge_windows.spans(ours) == later.edge_windows.spans(theirs)).all(axis=1)
    return np.delete(old_rows, in_old[is_equal]), np.delete(new_rows, in_new[is_equal])


def _rows(op: int, graph: PropertyGraph, ends: Ints) -> ChangeTable:
    """A change for each row of `ends`, which has one node or two, and no more than their keys."""
    count = len(ends)
    nodes, positions = np.unique(ends, return_inverse=True)
    names, nothing = np.full((count, 2), NONE, np.int32), np.full((count, 2), NONE, np.int32)
    names[:, : ends.shape[1]] = positions.reshape(ends.shape)
    return replace(
        NO_CHANGES,
        ops=np.full(count, op, np.uint8),
        is_event=np.zeros(count, np.bool_),
        elements=nothing.astype(np.int64),
        names=names,
        ids=np.full(count, NONE, np.int64),
        weights=np.ones(count),
        types=nothing[:, 0],
        labels=nothing[:, 0],
        removed_labels=nothing[:, 0],
        properties=nothing[:, 0],
        hint_labels=nothing,
        hint_properties=nothing,
        texts=graph.keys.encoded(nodes),
    )


def _edge_rows(op: int, graph: PropertyGraph, rows: Longs) -> ChangeTable:
    links = graph.links.arrays
    return replace(
        _rows(op, graph, links.ends[rows]),
        ids=graph.links.ids_of(rows),
        weights=links.weights[rows],
        types=links.types[rows],
        type_names=list(graph.types),
    )


def _node_rows(graph: PropertyGraph, nodes: Ints, takes: Callable[[str], bool]) -> ChangeTable:
    return replace(
        _rows(PUT_NODE, graph, nodes[:, None]),
        ids=graph.elements[nodes],
        labels=graph.labels[nodes],
        label_sets=list(graph.label_sets),
        properties=np.arange(len(nodes), dtype=np.int32),
        cells=_cells(graph, nodes, set(filter(takes, graph.properties.names))),
    )


def _cells(graph: PropertyGraph, nodes: Ints, names: set[str]) -> Cells:
    """A set of cells for each node."""
    columns = {name: column.present() for name, column in graph.properties.columns(nodes, names)}
    owners = np.concatenate([np.empty(0, np.int32), *(rows for _, rows in columns.values())])
    counts = np.array([len(rows) for _, rows in columns.values()], np.int64)
    order = np.argsort(owners, kind="stable")
    return Cells(
        offsets=offsets_of(np.bincount(owners, minlength=len(nodes))),
        names=list(columns),
        name_codes=np.repeat(np.arange(len(columns), dtype=np.int32), counts)[order],
        values=Values.join([values for values, _ in columns.values()]).take(order),
        is_spelled=np.zeros(len(order), np.bool_),
        spellings=empty_runs(len(order), np.uint8),
    )
