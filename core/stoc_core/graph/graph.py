"""The graph that is clustered: a property graph, with the values of its `via` attributes."""

from dataclasses import replace

from stoc_core.graph.batch import Batch
from stoc_core.graph.property_graph import Delta, PropertyGraph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.graph.via.advice import via_warnings
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.storage.arrays import Ints

__all__ = ["Delta", "Graph"]


class Graph(PropertyGraph):
    """An attributed multigraph that takes changes in batches."""

    def __init__(self, tables: Tables, selection: Selection) -> None:
        super().__init__(tables, selection)
        self.via: ViaAttributes | None = None
        if tables.via:
            self.via = ViaAttributes(self, PropertyGraph(tables.via, selection.behind_via()))
            self.warnings += via_warnings(self, self.via)

    def edit(self, batch: Batch, slots: Ints) -> Delta:
        delta = super().edit(batch, slots)
        if not self.via:
            return delta
        return replace(delta, restated=self.via.follow(self, batch.via, delta.restated))
