"""A part of a graph, which follows it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from stoc_core.graph.changes import DELETE_EDGE, PUT_EDGE
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.link_kernels import ANY_TYPE
from stoc_core.graph.links import Links
from stoc_core.graph.part import Part
from stoc_core.graph.where.edge_windows import EdgeWindows
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown, unique


class EdgeStates(NamedTuple):
    """Edges of a view, each of which stands for a row of the stored graph."""

    ids: Longs
    rows: Longs
    ends: Ints
    """Slots of the view. NONE for an edge that it must not have."""


class View(Graph):
    """It borrows the stored graph's slots, keys and properties, and has links of its own.

    Only `follow` changes it.
    """

    def __init__(self, stored: Graph, part: Part) -> None:
        self.stored, self.part, self.via = stored, part, None
        self.edge_windows = EdgeWindows()  # what has yet to enter is not among its links
        self.alive, self.is_member = np.zeros(0, np.bool_), np.zeros(0, np.bool_)
        self.node_count = self.member_count = 0
        nothing = np.empty(0, np.int32)
        self.links = Links(0, nothing.reshape(0, 2), nothing, np.empty(0), None)
        self.borrow()
        self.borrow_selection()

        self._follow_nodes(stored.nodes())
        states = self._edge_states(stored.links.rows())
        ids, rows, ends = (column[states.ends[:, 0] != NONE] for column in states)
        edges = stored.links.arrays
        self.links = Links(self.capacity, ends, edges.types[rows], edges.weights[rows], ids)
        self.node_count, self.member_count = int(self.alive.sum()), int(self.is_member.sum())

    def find_elements(self, elements: Longs) -> Ints:
        return self.stored.find_elements(elements)

    def caption_strings(self, nodes: Ints) -> pa.Array:
        return self.stored.caption_strings(self.originals(nodes))

    def why_no_member(self, node: int) -> str | None:
        nodes = np.array([node], np.int32)
        if not self.stored.alive[node] or self.alive[node]:
            return super().why_no_member(node)
        if not self.stored.passes(nodes)[0]:
            return "does not meet the conditions under where, so it has no community."
        return (
            "lies outside the labeling's part of the graph. Name another labeling, or ask about "
            f"a node with a label among {', '.join(self.part.node_labels)}."
        )

    def borrow(self) -> None:
        """Catch up with what the stored graph has replaced, or made larger."""
        stored = self.stored
        self.properties, self.warnings = stored.properties, stored.warnings
        self.labels, self.label_sets = stored.labels, stored.label_sets
        self.elements, self.types, self.as_of = stored.elements, stored.types, stored.as_of
        self.signatures = stored.signatures
        self._borrow_keys()
        self.alive = grown(self.alive, stored.capacity)
        self.is_member = grown(self.is_member, stored.capacity)
        self.links.reserve_nodes(stored.capacity)

    def borrow_selection(self) -> None:
        selection = self.stored.selection
        members = self.part.members or selection.members
        self.selection = selection.model_copy(update={"members": members})

    def follow(self, delta: Delta) -> Delta:
        """What a batch that the stored graph has applied comes to for this view."""
        self.borrow()
        nodes = delta.restated
        was_alive, members = self.alive[nodes], int(self.is_member[nodes].sum())
        changed = self._follow_nodes(nodes)
        at_changed = self.stored.links.arrays.edges[
            entries_of(self.stored.links.adjacency, changed)
        ]
        linked, unlinked, rewired = self._edit(
            self._edge_states(unique(delta.edges, at_changed.astype(np.int64)))
        )
        is_alive = self.alive[nodes]
        born, died = nodes[is_alive & ~was_alive], nodes[was_alive & ~is_alive]
        self.node_count += len(born) - len(died)
        self.member_count += int(self.is_member[nodes].sum()) - members
        return Delta(born, died, nodes[was_alive | is_alive], linked, unlinked, rewired, died[:0])

    def settle(self, delta: Delta) -> None:
        """Its slots are the stored graph's to free."""

    def _borrow_keys(self) -> None:
        self.keys = self.stored.keys

    def _follow_nodes(self, nodes: Ints) -> Ints:
        """Bring these nodes up to date, and return those whose edges must be looked at again."""
        was_alive = self.alive[nodes]
        self.alive[nodes], self.is_member[nodes] = self._roles(nodes)
        return np.asarray(nodes[was_alive != self.alive[nodes]])

    def _edge_states(self, rows: Longs) -> EdgeStates:
        """What the view must have for these distinct rows, which may be free."""
        ends = self._ends(rows)
        ends[~self.alive[ends].all(axis=1)] = NONE
        return EdgeStates(rows, rows, ends)

    def _roles(self, nodes: Ints) -> tuple[Bools, Bools]:
        """Whether each node is in the part, and whether it is a member there."""
        stored = self.stored
        is_in = stored.alive[nodes] & self._has_label(nodes, self.part.node_labels)
        is_in &= stored.passes(nodes)
        return is_in, is_in & stored.is_member[nodes] & self._has_label(nodes, self.part.members)

    def _has_label(self, nodes: Ints, names: tuple[str, ...]) -> Bools:
        by_code = [not names or not set(names).isdisjoint(each) for each in self.label_sets]
        return np.array(by_code)[self.labels[nodes]]

    def _ends(self, rows: Longs) -> Ints:
        """As stored. NONE for a row that is free, of another type, too light, or fails `where`."""
        edges, names = self.stored.links.arrays, self.part.relationship_types
        by_code = np.array([not names or name in names for name in self.types])
        ends = edges.ends[rows]
        is_in = (ends[:, 0] != NONE) & by_code[edges.types[rows]]
        if floor := self.part.weight_floor:
            is_in &= edges.weights[rows] > floor
        ends[~(is_in & self.stored.edges_pass(rows))] = NONE
        return ends

    def _edit(self, states: EdgeStates) -> tuple[Ints, Ints, Ints]:
        edges, is_put = self.stored.links.arrays, states.ends[:, 0] != NONE
        operations = np.empty((len(is_put), 5), np.int64)
        operations[:, 0] = np.where(is_put, PUT_EDGE, DELETE_EDGE)
        operations[:, 1:3] = states.ends
        operations[:, 3] = np.where(is_put, edges.types[states.rows], ANY_TYPE)
        operations[:, 4] = states.ids
        return self.links.edit(self.alive, operations, edges.weights[states.rows] * is_put)
