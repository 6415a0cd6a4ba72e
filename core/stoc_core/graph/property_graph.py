"""Keys, labels, properties and links, all by slot."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

import numpy as np

from stoc_core.graph.batch import Batch
from stoc_core.graph.keys import Keys, encode_keys
from stoc_core.graph.links import Links
from stoc_core.graph.properties import Properties
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, Tables
from stoc_core.graph.where.edge_windows import EdgeWindows
from stoc_core.graph.where.periods import utc_now
from stoc_core.graph.where.spans import LEAVES, Subjects, seconds_of
from stoc_core.runtime.heap import give_back
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, grown, indices_of, unique
from stoc_core.storage.codes import Codes
from stoc_core.storage.index import find_rows, fitted, no_index, set_codes
from stoc_core.storage.runs import runs_of_strings


@dataclass(frozen=True)
class Delta:
    """The net effect of a batch."""

    born: Ints
    died: Ints
    restated: Ints
    """Nodes whose properties may have changed, the born and the dead among them."""
    linked: Ints
    """Pairs that are neighbours now and were not before."""
    unlinked: Ints
    rewired: Ints
    """Nodes that may have gained or lost an edge, or whose edges may have another weight."""
    vacant: Ints
    """Slots that hold a key but no node. `settle` frees them."""
    edges: Longs = field(default_factory=lambda: np.empty(0, np.int64))
    """Rows whose edge may have come, gone or changed. Given only with views or conditions."""


class PropertyGraph:
    """All of a `Graph` but its `via` attributes, which come from a second one of these."""

    has_views = False

    def __init__(self, tables: Tables, selection: Selection) -> None:
        self.selection = selection
        self.warnings = list(tables.warnings)
        self.keys = Keys()
        self.properties = Properties()
        self.alive: Bools = np.zeros(0, np.bool_)
        self.is_member: Bools = np.zeros(0, np.bool_)
        """Whether a node gets a community. The other living nodes are carriers."""
        self.labels: Ints = np.zeros(0, np.int32)
        """Each node's code in `label_sets`."""
        self.elements: Longs = np.zeros(0, np.int64)
        """The number in each node's element id, or NONE."""
        self.label_sets: Codes[tuple[str, ...]] = Codes({(): 0})
        self.types: Codes[str] = Codes({"": 0})
        self._element_index = no_index()
        self.as_of: datetime | None = None
        """Where windows end, if there are any. It never falls."""
        if selection.has_windows:
            self.as_of = tables.as_of or selection.as_of or utc_now()
        self.edge_windows = EdgeWindows()
        """An edge that can no longer meet its conditions is not stored at all."""

        table = tables.nodes
        nodes = self.keys.add(runs_of_strings(table.keys))
        self.node_count = len(nodes)
        self.links = self._links_of(tables.edges)
        give_back(self.node_count)
        self._reserve()
        self.alive[nodes] = True
        self.labels[nodes] = self.label_sets.recode(map(_in_order, table.label_sets), table.labels)
        self.member_count = 0
        self.enrol(nodes)
        self.properties.replace(nodes, table.properties)
        if table.elements is not None:
            self.elements[nodes] = table.elements

    def __repr__(self) -> str:
        return f"<Graph of {self.node_count:,} nodes and {self.edge_count:,} edges>"

    @property
    def edge_count(self) -> int:
        return len(self.links)

    @property
    def capacity(self) -> int:
        return self.keys.capacity

    @property
    def moment(self) -> float:
        """`as_of`, as spans have it."""
        return seconds_of(self.as_of)

    def nodes(self) -> Ints:
        return indices_of(self.alive)

    def members(self) -> Ints:
        return indices_of(self.is_member)

    def may_be_members(self, nodes: Ints) -> Bools:
        """By their labels, whatever conditions they fail."""
        taken = np.array([self.selection.takes_member(labels) for labels in self.label_sets])
        may: Bools = self.alive[nodes] & taken[self.labels[nodes]]
        return may

    def edges_pass(self, rows: Longs | Ints) -> Bools:
        """Whether edges are within their window. The rows may be free."""
        return self.edge_windows.hold_at(rows, self.moment)

    def is_due(self, as_of: datetime | None) -> bool:
        """Whether a batch with this `as_of` and no changes would have any effect."""
        return bool(len(self.edge_windows.due_among(self.links, self.moment, seconds_of(as_of))))

    def find(self, keys: Sequence[str]) -> Ints:
        """The slot of each key, or NONE."""
        return self.keys.find(encode_keys(keys))

    def find_elements(self, elements: Longs) -> Ints:
        """The slot of each element number, or NONE."""
        self._element_index = fitted(self._element_index, self.elements)
        return find_rows(self._element_index, self.elements, elements)

    def has_elements(self, elements: Longs) -> Bools:
        return self.find_elements(elements) > NONE

    def labels_of(self, node: int) -> tuple[str, ...]:
        return list(self.label_sets)[int(self.labels[node])]

    def copy(self) -> Self:
        """A graph of its own, which gives the same slots to the same later changes."""
        return deepcopy(self)

    def apply(self, batch: Batch) -> Delta:
        """Apply changes in order. Dead nodes keep their key and element until `settle`."""
        return self.edit(batch, self.admit(batch))

    def admit(self, batch: Batch) -> Ints:
        """The step of `apply` that changes how nodes are found. Returns the slots of the batch."""
        slots = batch.slots.copy()
        if (is_new := slots == NONE).any():
            slots[is_new] = self.keys.add(batch.new_keys)
            self._reserve()
        self.types = batch.types
        if (known := batch.elements != NONE).any():
            self._set_elements(slots[batch.stated[known]], batch.elements[known])
        return slots

    def edit(self, batch: Batch, slots: Ints) -> Delta:
        was_alive = self.alive[slots]
        operations = batch.operations.copy()
        operations[:, 1:3] = np.append(slots, NONE)[operations[:, 1:3]]
        if batch.spans is None:
            linked, unlinked, rewired, edges = self._edit_links(operations, batch.weights)
        else:
            linked, unlinked, rewired, edges = self._edit_under_conditions(operations, batch)

        stated = slots[batch.stated]
        if len(stated):
            self._restate(stated, batch)
        is_alive = self.alive[slots]
        born, died = slots[is_alive & ~was_alive], slots[was_alive & ~is_alive]
        self.node_count += len(born) - len(died)
        restated = unique(stated[self.alive[stated]], born, died)
        self.enrol(restated)
        return Delta(born, died, restated, linked, unlinked, rewired, slots[~is_alive], edges)

    def settle(self, delta: Delta) -> None:
        """End a batch: its vacant slots may go to other nodes from now on."""
        if len(delta.vacant):
            self._set_elements(delta.vacant, np.full(len(delta.vacant), NONE, np.int64))
            self.keys.release(delta.vacant)

    def lend_slots(self, count: int) -> Ints:
        """For nodes that only a view has. `keys.release` gives them back."""
        slots = self.keys.claim(count)
        self._reserve()
        return slots

    def enrol(self, nodes: Ints, passes: Bools | bool = True) -> None:
        """Work out which of these distinct nodes are members."""
        is_member = self.may_be_members(nodes) & passes
        self.member_count += int(is_member.sum() - self.is_member[nodes].sum())
        self.is_member[nodes] = is_member

    def _edit_links(self, operations: Longs, weights: Floats) -> tuple[Ints, Ints, Ints, Longs]:
        """Returns the delta's `linked`, `unlinked`, `rewired` and `edges`."""
        if not (self.has_views or self.selection.where):
            return *self.links.edit(self.alive, operations, weights), np.empty(0, np.int64)
        before = self.links.named_by(operations)[0]
        changes = self.links.edit(self.alive, operations, weights)
        return *changes, unique(before, self.links.named_by(operations)[0])

    def _edit_under_conditions(
        self, operations: Longs, batch: Batch
    ) -> tuple[Ints, Ints, Ints, Longs]:
        """The clock moves first. To put an edge that fails for good is to delete it."""
        assert batch.spans is not None
        then, windows = self.moment, self.edge_windows
        if self.as_of and batch.as_of:
            self.as_of = max(self.as_of, batch.as_of)
        entering, deletes = windows.advance(self.links, then, self.moment)
        their_ends = self.links.arrays.ends[entering]
        weights = np.where(batch.spans[:, LEAVES] > self.moment, batch.weights, 0.0)
        linked, unlinked, rewired, edges = self._edit_links(
            np.concatenate([deletes, operations]), np.append(np.zeros(len(deletes)), weights)
        )
        if self.as_of:
            has_conditions = np.array([name in self.selection.where for name in self.types])
            windows.note_puts(self.links, operations, batch.spans, has_conditions, self.moment)
        entered = entering.astype(np.int64)
        return linked, unlinked, unique(rewired, their_ends), unique(edges, entered)

    def _restate(self, nodes: Ints, batch: Batch) -> None:
        codes = self.label_sets.recode(map(_in_order, batch.label_sets), batch.labels)
        self.labels[nodes[codes != NONE]] = codes[codes != NONE]
        self.properties.replace(nodes, batch.properties)

    def _set_elements(self, nodes: Ints, elements: Longs) -> None:
        if len(self._element_index):
            self._element_index = fitted(self._element_index, self.elements)
        set_codes(self._element_index, self.elements, nodes, elements)

    def _links_of(self, edges: EdgeTable) -> Links:
        kept = (edges.sources != edges.targets) & (edges.weights > 0)
        spans = edges.spans
        if self.selection.where and edges.properties is not None:
            spans = Subjects.of_table(edges).spans(self.selection.where)
        if spans is not None:
            kept &= spans[:, LEAVES] > self.moment
            self.edge_windows.assign(np.arange(kept.sum()), spans[kept], self.moment)
        taken = slice(None) if kept.all() else kept
        codes = np.array([self.types[name] for name in edges.type_names], np.int32)
        ends = np.stack([edges.sources[taken], edges.targets[taken]], axis=1, dtype=np.int32)
        ids = None if edges.ids is None else edges.ids[taken]
        return Links(self.capacity, ends, codes[edges.types[taken]], edges.weights[taken], ids)

    def _reserve(self) -> None:
        if self.capacity > len(self.alive):
            self.alive = grown(self.alive, self.capacity)
            self.is_member = grown(self.is_member, self.capacity)
            self.labels = grown(self.labels, self.capacity)
            self.elements = grown(self.elements, self.capacity, NONE)
            self.properties.reserve(self.capacity)
            self.links.reserve_nodes(self.capacity)


def _in_order(labels: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(labels)))
