"""The pairs of nodes that lately lost an edge, which a late message must not revive."""

import numpy as np

from stoc_core.graph.keys import encode_keys, hash_all
from stoc_core.storage.arrays import NONE, Bools, Longs
from stoc_core.storage.index import find_rows, fitted, no_index, set_codes
from stoc_core.storage.ragged import Ragged
from stoc_core.storage.runs import Runs, strings_of_runs

_ODD_FACTOR = 0x2545F4914F6CDD1D


def pair_hashes(sources: Longs, targets: Longs) -> Longs:
    """From the hashes of keys. Two pairs that share one only cost a needless read."""
    return sources * _ODD_FACTOR + targets


class DeletedEdges:
    """A ring of `size` pairs of keys, in which a new one takes the place of the oldest."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._hashes = np.full(size, NONE, np.int64)
        self._index = fitted(no_index(), self._hashes)
        self._ends = Ragged(np.uint8), Ragged(np.uint8)
        for keys in self._ends:
            keys.reserve(size)
        self._added = 0

    def has(self, hashes: Longs) -> Bools:
        return find_rows(self._index, self._hashes, hashes) > NONE

    def add(self, sources: Runs, targets: Runs) -> None:
        """At most `size` distinct pairs that it does not have."""
        hashes = pair_hashes(hash_all(*sources), hash_all(*targets))
        rows = ((self._added + np.arange(len(hashes))) % self.size).astype(np.int32)
        set_codes(self._index, self._hashes, rows, hashes)
        for keys, given in zip(self._ends, (sources, targets), strict=True):
            keys.assign(rows, given)
        self._added += len(rows)

    def save(self) -> tuple[list[str], list[str]]:
        """The sources and the targets, oldest first."""
        rows = np.arange(max(self._added - self.size, 0), self._added) % self.size
        sources, targets = (
            strings_of_runs(keys.take(rows.astype(np.int32))).to_pylist() for keys in self._ends
        )
        return sources, targets

    @staticmethod
    def restore(size: int, sources: list[str], targets: list[str]) -> "DeletedEdges":
        restored = DeletedEdges(size)
        restored.add(encode_keys(sources[-size:]), encode_keys(targets[-size:]))
        return restored
