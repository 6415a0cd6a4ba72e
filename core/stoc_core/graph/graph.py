"""The graph that is clustered: a property graph, with the values of its `via` attributes."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.graph.batch import Batch
from stoc_core.graph.captions.advice import caption_warnings
from stoc_core.graph.captions.captions import Captions
from stoc_core.graph.key_parts import fill_in_key_parts
from stoc_core.graph.partitions import Partitions
from stoc_core.graph.property_graph import Delta, PropertyGraph
from stoc_core.graph.search.signatures import Signatures
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.graph.via.advice import via_warnings
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.graph.where.filter import Filter
from stoc_core.graph.where.spans import seconds_of
from stoc_core.graph.where.unmet import UnmetConditions
from stoc_core.storage.arrays import Bools, Ints, Longs

__all__ = ["Delta", "Graph"]


class Graph(PropertyGraph):
    """An attributed multigraph that takes changes in batches.

    Its counts leave out what fails a condition, though that has slots and rows like the rest.
    """

    partitions: Partitions | None = None
    """Only a view has them."""
    _filter: Filter | None = None

    def __init__(self, tables: Tables, selection: Selection) -> None:
        super().__init__(tables, selection.showing(tables.shown))
        if selection.key_parts:
            fill_in_key_parts(self, self.nodes())
        self._captions, self.signatures = Captions(self), Signatures(self.capacity)
        self.warnings += caption_warnings(self)
        self.via: ViaAttributes | None = None
        if tables.via:
            behind = replace(tables.via, as_of=self.as_of)
            self.via = ViaAttributes(self, PropertyGraph(behind, selection.behind_via()))
            self.warnings += via_warnings(self, self.via)
        if selection.where:
            self._filter, self._unmet = Filter(self), UnmetConditions()
            self._review_conditions(self.nodes(), tables)
        if selection.as_of and not selection.has_windows:
            self.warnings.append("as_of has no effect, since no condition in where has last.")

    @property
    def edge_count(self) -> int:
        return len(self.links) - (self._filter.hidden_edges if self._filter else 0)

    @property
    def is_filtered(self) -> bool:
        """Whether it may hold nodes or edges that fail a condition. Views leave those out."""
        return self._filter is not None

    def captions(self, nodes: Ints) -> list[str]:
        """What to call each node: its caption, or else its key."""
        texts: list[str] = pc.coalesce(
            self.caption_strings(nodes), self.keys.strings(nodes)
        ).to_pylist()
        return texts

    def caption_strings(self, nodes: Ints) -> pa.Array:
        """Null for a node that has no caption."""
        return self._captions.strings(self, nodes)

    def show(self, names: Iterable[str]) -> None:
        """Go on storing these properties, which were just assigned, and choose captions anew."""
        self.selection = self.selection.showing(names)
        self._captions, self.signatures = Captions(self), Signatures(self.capacity)

    def includes(self, nodes: Ints) -> Bools:
        """Whether each slot of the stored graph holds a node of this one, member or not."""
        return self.alive[nodes] & self.passes(nodes)

    def originals(self, nodes: Ints) -> Ints:
        """The slots that hold these nodes' labels and properties. A view may have copies."""
        return nodes

    def is_carrier(self, node: int) -> bool:
        return bool(self.alive[node] and not self.is_listed[node])

    def copy_beside(self, carrier: Ints, member: Ints) -> Ints:
        """The slot with a carrier's links: of a shared one, in the member's partition, or NONE."""
        return carrier

    def passes(self, nodes: Ints) -> Bools:
        if not self._filter:
            return np.ones(len(nodes), np.bool_)
        return self._filter.node_spans.hold_at(nodes, self.moment)

    def passing_nodes(self) -> Ints:
        nodes = self.nodes()
        return nodes[self.passes(nodes)]

    def passing_edges(self) -> Longs:
        """The rows of those that are within their window, and whose ends pass."""
        rows = self.links.rows()
        return rows[~self._filter.is_hidden[rows]] if self._filter else rows

    def is_due(self, as_of: datetime | None) -> bool:
        if not self._filter:
            return False
        nodes = self._filter.node_spans.due(self.moment, seconds_of(as_of))
        is_due_behind = bool(self.via and self.via.behind.is_due(as_of))
        return bool(len(nodes)) or is_due_behind or super().is_due(as_of)

    @property
    def remarks(self) -> list[str]:
        """Warnings of what a view leaves out at present."""
        return []

    @property
    def is_listed(self) -> Bools:
        """Whether results list a node: a member, or one that would be if it had a partition."""
        return self.is_member

    def why_no_member(self, node: int) -> str | None:
        """The rest of a sentence about a node. None for a member, and where there is no node."""
        if self.is_member[node] or not self.alive[node]:
            return None
        return (
            "only carries links. Ask about a node with a label among the members: "
            f"{', '.join(self.selection.members)}."
        )

    def edit(self, batch: Batch, slots: Ints) -> Delta:
        then, delta = self.moment, super().edit(batch, slots)
        if self.selection.key_parts:
            fill_in_key_parts(self, delta.restated[self.alive[delta.restated]])
        if len(delta.restated) and self._captions.follow(self, delta.restated, batch.properties):
            self.signatures = Signatures(self.capacity)
        if self.via:
            delta = replace(delta, restated=self.via.follow(self, batch.via, delta.restated))
        if len(delta.restated):
            self.signatures.forget(delta.restated, self.capacity)
        if self._filter:  # after `via`, whose values it may test
            delta = self._filter.follow(self, delta, then)
            self._review_conditions(delta.restated)
        return delta

    def _review_conditions(self, restated: Ints, tables: Tables | None = None) -> None:
        assert self._filter is not None
        behind = self.via.behind if self.via else self
        self._unmet.review(self, behind, self._filter, restated, tables)
