"""The graph that is clustered: a property graph, with the values of its `via` attributes."""

from dataclasses import replace

import numpy as np

from stoc_core.graph.batch import Batch
from stoc_core.graph.partitions import Partitions
from stoc_core.graph.property_graph import Delta, PropertyGraph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.graph.via.advice import via_warnings
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.storage.arrays import Bools, Ints, Longs

__all__ = ["Delta", "Graph"]


class Graph(PropertyGraph):
    """An attributed multigraph that takes changes in batches."""

    partitions: Partitions | None = None
    """Only a view has them."""

    def __init__(self, tables: Tables, selection: Selection) -> None:
        super().__init__(tables, selection)
        self.via: ViaAttributes | None = None
        if tables.via:
            self.via = ViaAttributes(self, PropertyGraph(tables.via, selection.behind_via()))
            self.warnings += via_warnings(self, self.via)

    @property
    def is_filtered(self) -> bool:
        """Whether it may hold nodes or edges that fail a condition. Views leave those out."""
        return False

    def passes(self, nodes: Ints) -> Bools:
        return np.ones(len(nodes), np.bool_)

    def edges_pass(self, rows: Longs) -> Bools:
        """The rows may be free."""
        return np.ones(len(rows), np.bool_)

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
        delta = super().edit(batch, slots)
        if not self.via:
            return delta
        return replace(delta, restated=self.via.follow(self, batch.via, delta.restated))
