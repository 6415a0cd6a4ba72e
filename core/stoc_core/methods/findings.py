"""What a method gives beside one group for each node."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from stoc_core.storage.arrays import Ints, offsets_of
from stoc_core.storage.ragged import Ragged
from stoc_core.storage.runs import Runs

ANY_GROUP = 2**31 - 1
"""The width of a sparse matrix that has a column for whatever number a group may get."""


class Shares:
    """For each slot some groups, and the node's share in each."""

    def __init__(self) -> None:
        self._groups, self._amounts = Ragged(np.int32), Ragged(np.float64)

    def put(self, nodes: Ints, rows: sparse.csr_array) -> None:
        offsets = rows.indptr.astype(np.int64)
        for lists, items in (self._groups, rows.indices), (self._amounts, rows.data):
            lists.reserve(int(nodes.max(initial=0)) + 1)
            lists.assign(nodes, Runs(offsets, items.astype(lists.items.dtype)))

    def of(self, nodes: Ints) -> sparse.csr_array:
        is_known = nodes < self._groups.row_count
        runs, amounts = (
            self._groups.take(nodes[is_known]),
            self._amounts.take(nodes[is_known]).items,
        )
        offsets, groups = runs.offsets[offsets_of(is_known)], runs.items
        return sparse.csr_array((amounts, groups, offsets), (len(nodes), ANY_GROUP))


@dataclass(frozen=True)
class Findings:
    """Its shares change only while labels do, so queries may read them."""

    memberships: Shares | None
    overlaps: Shares | None
    """Each share is 1."""
    attribute_weights: dict[str, float]
    type_weights: dict[str, float]
    figures: dict[str, float]
    warnings: list[str]
