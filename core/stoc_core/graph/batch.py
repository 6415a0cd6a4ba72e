"""Edits in the form that a graph applies: operations on links, and the last state of each node."""

from datetime import datetime
from typing import Self

import numpy as np

from stoc_core.graph.changes import (
    DELETE_EDGE,
    DELETE_NODE,
    PUT_EDGE,
    PUT_EDGE_AND_ENDS,
    PUT_NODE,
)
from stoc_core.graph.edits import Edits
from stoc_core.graph.link_kernels import ANY_TYPE
from stoc_core.graph.selection import Selection
from stoc_core.graph.where.spans import Subjects
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Bools, Bytes, Floats, Ints, Longs, indices_of
from stoc_core.storage.codes import Codes, encode_numbers

_UNKNOWN_TYPE = -2
_ROW, _LABELS, _ELEMENT, _IS_STATED = range(4)


class Batch:
    """For a graph as it was when the edits' nodes were looked up, or for a copy of that.

    Making one changes no graph, and so needs no lock. It names nodes by position in `slots`.
    """

    def __init__(
        self,
        edits: Edits,
        selection: Selection,
        types: Codes[str],
        via: "Batch | None" = None,
        spans: Floats | None = None,
    ) -> None:
        """`spans`, by row of the edits' table, are for edges that another graph has tested."""
        self.as_of: datetime | None = None
        """Where windows end from this batch on. None, like an earlier time, leaves them."""
        self.via = via
        """For the graph behind `via` attributes."""
        self.types = Codes(types)
        """The graph's, and those that are new."""
        table, edge_types = edits.table, self._edge_types(edits)
        is_named = (table.ids[edits.rows] != NONE) | (np.minimum(*edits.ends.T) != NONE)
        is_kept = (edits.ops != DELETE_EDGE) | (is_named & (edge_types != _UNKNOWN_TYPE))
        if not is_kept.all():
            edits, edge_types = edits[is_kept], edge_types[is_kept]
        ops, rows = edits.ops, edits.rows

        ends, codes = encode_numbers(edits.ends.ravel().astype(np.int64))
        self.slots = edits.nodes.slots[codes]
        self.new_keys = edits.nodes.keys(codes[self.slots == NONE])
        """Of the nodes whose slot is NONE."""

        # Where nodes are selected, an unknown end may be one that is left out.
        put_edge = PUT_EDGE if selection.filters_nodes else PUT_EDGE_AND_ENDS
        ids = table.ids[rows]
        self.operations: Longs = np.empty((len(ops), 5), np.int64)
        self.operations[:, 0] = np.where(ops == PUT_EDGE, put_edge, ops)
        self.operations[:, 1:3] = ends.reshape(-1, 2)
        self.operations[:, 3] = edge_types
        self.operations[:, 4] = np.where(ops >= DELETE_EDGE, ids, NONE)
        self.weights = np.where(ops == PUT_EDGE, table.weights[rows], 0.0)
        self.spans: Floats | None = None
        """With conditions, for each put of an edge the span in which it meets them."""
        if selection.where:
            self.spans = _edges_of(edits).spans(selection.where) if spans is None else spans[rows]

        states = np.full((len(codes), 4), NONE, np.int64)
        _last_states(ops, ends, rows, table.labels[rows], ids, len(table.label_sets), states)
        self.stated = indices_of(states[:, _IS_STATED] != NONE)
        """The nodes that were put or deleted. What follows holds the last state of each."""
        states = states[self.stated]
        self.elements = states[:, _ELEMENT].copy()
        self.labels, used = encode_numbers(states[:, _LABELS].copy())
        """Positions in `label_sets`. NONE leaves a node's as they are."""
        label_sets = [*table.label_sets, ()]
        self.label_sets = [label_sets[code] for code in used.tolist()]
        sets = np.where(states[:, _ROW] == NONE, NONE, table.properties[states[:, _ROW]])
        self.properties = table.cells.columns(sets, selection.stores_property)

    def __len__(self) -> int:
        return len(self.operations) + (len(self.via) if self.via else 0)

    def at(self, as_of: datetime | None) -> Self:
        """Set `as_of`."""
        self.as_of = as_of
        if self.via is not None:
            self.via.at(as_of)
        return self

    def _edge_types(self, edits: Edits) -> Ints:
        """Only a put makes a type known. One that became a delete names an edge of any type."""
        table = edits.table
        given = table.types[edits.rows]
        is_put: Bools = np.zeros(len(table.type_names) + 1, np.bool_)
        is_put[given[edits.ops == PUT_EDGE]] = True
        codes = [
            self.types[name] if is_put[position] else self.types.get(name, _UNKNOWN_TYPE)
            for position, name in enumerate(table.type_names)
        ]
        given[edits.ops != table.ops[edits.rows]] = NONE
        return np.array([*codes, ANY_TYPE], np.int32)[given]


def _edges_of(edits: Edits) -> Subjects:
    """A row for each edit, of which only those of edges mean anything."""
    table = edits.table
    sets = np.where(edits.ops == PUT_EDGE, table.properties[edits.rows], np.int32(NONE))
    return Subjects.edges(
        table.type_names,
        table.types[edits.rows],
        lambda name, rows: table.cells.column(name, sets[rows]),
    )


@kernel
def _last_states(
    ops: Bytes, ends: Ints, rows: Ints, labels: Ints, elements: Longs, no_labels: int, states: Longs
) -> None:
    for position, op in enumerate(ops):
        node = ends[2 * position]
        if op == DELETE_NODE:
            states[node, _ROW], states[node, _LABELS] = NONE, no_labels
            states[node, _ELEMENT], states[node, _IS_STATED] = NONE, True
        elif op == PUT_NODE:
            states[node, _ROW], states[node, _IS_STATED] = rows[position], True
            if labels[position] != NONE:
                states[node, _LABELS] = labels[position]
            if elements[position] != NONE:
                states[node, _ELEMENT] = elements[position]
