"""From Neo4j's numeric ids to rows of the node table."""

from collections.abc import Sequence

import numpy as np

from stoc_core.storage.arrays import NONE, Ints, Longs

_IDS_PER_ROW = 8
"""Up to this many, a cell for each id is worth its room: a search is ten times slower."""


def longs(ids: Sequence[int] | Longs) -> Longs:
    return ids if isinstance(ids, np.ndarray) else np.fromiter(ids, np.int64, len(ids))


class Rows:
    """Finds ids among the rising `elements`."""

    def __init__(self, elements: Longs) -> None:
        self._elements = elements
        self._by_id: Ints | None = None
        end = int(elements[-1]) + 1 if len(elements) else 0
        if end <= _IDS_PER_ROW * len(elements):
            self._by_id = np.full(end + 1, NONE, np.int32)  # the last cell is for all beyond
            self._by_id[elements] = np.arange(len(elements))

    def of(self, ids: Sequence[int] | Longs) -> Ints:
        """The position of each, or NONE."""
        wanted = longs(ids)
        if self._by_id is not None:
            return self._by_id.take(wanted, mode="clip")
        rows = np.minimum(np.searchsorted(self._elements, wanted), len(self._elements) - 1)
        return np.where(self._elements[rows] == wanted, rows, NONE).astype(np.int32)
