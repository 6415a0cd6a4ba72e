"""Edges under a window: one that has yet to enter is stored, and one that has left is deleted."""

import numpy as np

from stoc_core.graph.changes import DELETE_EDGE, PUT_EDGE
from stoc_core.graph.link_kernels import ANY_TYPE
from stoc_core.graph.links import Links
from stoc_core.graph.where.schedule import Schedule
from stoc_core.graph.where.spans import LEAVES
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs


class EdgeWindows(Schedule):
    """By row of the links."""

    def due_among(self, links: Links, then: float, now: float) -> Ints:
        """As `due`, without the rows whose edge was deleted meanwhile."""
        rows = self.due(then, now)
        is_free = links.arrays.ends[rows, 0] == NONE
        self.forget(rows[is_free])
        return rows.compress(~is_free)

    def advance(self, links: Links, then: float, now: float) -> tuple[Ints, Longs]:
        """The rows that enter, and the operations that delete those that leave."""
        rows = self.due_among(links, then, now)
        leaves = self.spans(rows)[:, LEAVES] <= now
        deletes = np.full((np.count_nonzero(leaves), 5), (DELETE_EDGE, NONE, NONE, ANY_TYPE, NONE))
        if len(deletes):
            deletes[:, 4] = links.ensure_ids(rows[leaves])
            self.forget(rows[leaves])
        return rows[~leaves], deletes

    def note_puts(
        self, links: Links, operations: Longs, spans: Floats, has_conditions: Bools, now: float
    ) -> None:
        """After an edit, give the span of each put to the edges that it speaks of.

        A put without a type was not tested against the types that `has_conditions` marks.
        """
        puts = np.flatnonzero(operations[:, 0] >= PUT_EDGE)
        rows, positions = links.named_by(operations[puts])
        puts = puts[positions]
        is_tested = (operations[puts, 3] != ANY_TYPE) | ~has_conditions[links.arrays.types[rows]]
        self.assign(rows[is_tested], spans[puts[is_tested]], now)
