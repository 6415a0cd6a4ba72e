"""A stored graph with all its views."""

from collections.abc import Mapping
from copy import deepcopy

from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.part import WHOLE, Part
from stoc_core.graph.views.partitioned import PartitionedView
from stoc_core.graph.views.view import View

Deltas = Mapping[Graph, Delta]


class Views:
    """Labelings on the same part share a view. One on the whole graph needs none."""

    def __init__(self, stored: Graph) -> None:
        self.stored = stored
        self._views: dict[Part, View] = {}

    @property
    def lends_slots(self) -> bool:
        """Whether `follow` may make the stored graph larger."""
        return any(part.partition_by for part in self._views)

    @property
    def has_movers(self) -> bool:
        """Whether the batch under way takes a node from one partition to another."""
        return any(view.partitions and view.partitions.has_movers for view in self._views.values())

    def of(self, part: Part) -> Graph:
        """With `partition_by`, making the view changes the stored graph's slots."""
        stored, part = self.stored, part.within(self.stored.selection)
        if part == WHOLE and not stored.is_filtered:
            return stored
        if part not in self._views:
            self._views[part] = (PartitionedView if part.partition_by else View)(stored, part)
            stored.has_views = True
            self._borrow()
        self._views[part].borrow_selection()
        return self._views[part]

    def copy(self) -> "Views":
        """With a graph of its own, which gives the same slots to the same later changes."""
        return deepcopy(self)

    def follow(self, delta: Delta) -> Deltas:
        """A batch that the stored graph has applied, as that and each view have seen it."""
        deltas: dict[Graph, Delta] = {view: view.follow(delta) for view in self._views.values()}
        if self.lends_slots:
            self._borrow()
        return deltas | {self.stored: delta}

    def _borrow(self) -> None:
        for view in self._views.values():
            view.borrow()
