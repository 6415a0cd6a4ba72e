"""Changes whose nodes have been looked up in a graph."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.keys import Keys, hash_all
from stoc_core.storage.arrays import NONE, Bytes, Ints, Longs
from stoc_core.storage.codes import encode_numbers, encode_texts
from stoc_core.storage.runs import Runs, empty_runs, join_runs, strings_of_runs, take_runs


class NodeCodes:
    """Numbers the nodes that one batch names from 0, whether or not the graph has them.

    Methods that give codes give NONE for NONE, and keep the shape of their argument.
    """

    def __init__(self, keys: Keys) -> None:
        self._keys = keys
        self._new_keys = empty_runs(0, np.uint8)
        self._places: Longs = np.empty(0, np.int64)
        """By code: the slot, or else -2 less the position in `_new_keys`."""

    def __len__(self) -> int:
        return len(self._places)

    @property
    def slots(self) -> Ints:
        """By code. NONE for a key that the graph lacks."""
        return np.maximum(self._places, NONE).astype(np.int32)

    def slot(self, code: int) -> int:
        return max(int(self._places[code]), NONE)

    def of_slots(self, slots: Ints | Longs) -> Ints:
        known = len(self)
        codes, self._places = encode_numbers(np.concatenate([self._places, slots.ravel()]))
        return codes[known:].reshape(slots.shape)

    def of_keys(self, keys: Runs) -> Ints:
        places = self._keys.find(keys).astype(np.int64)
        if len(absent := np.flatnonzero(places == NONE)):
            candidates = join_runs([self._new_keys, take_runs(keys, absent)])
            positions, firsts = encode_texts(candidates)
            self._new_keys = take_runs(candidates, firsts)
            places[absent] = -2 - positions[-len(absent) :]
        return self.of_slots(places)

    def of_texts(self, texts: Runs, positions: Ints) -> Ints:
        """For the keys at these positions."""
        codes, is_given = np.full(positions.shape, NONE, np.int32), positions != NONE
        if is_given.any():
            codes[is_given] = self.of_keys(take_runs(texts, positions[is_given]))
        return codes

    def keys(self, codes: NDArray[Any]) -> Runs:
        places = self._places[codes]
        is_new = places < 0
        if is_new.all():
            return take_runs(self._new_keys, -2 - places)
        if not is_new.any():
            return self._keys.encoded(places.astype(np.int32))
        new = take_runs(self._new_keys, -2 - places[is_new])
        both = join_runs([new, self._keys.encoded(places[~is_new].astype(np.int32))])
        rows = np.where(is_new, np.cumsum(is_new), is_new.sum() + np.cumsum(~is_new)) - 1
        return take_runs(both, rows)

    def texts(self, codes: NDArray[Any]) -> list[str]:
        return list(strings_of_runs(self.keys(codes)).to_pylist()) if len(codes) else []

    def hashes(self) -> Longs:
        """Of each code's key."""
        hashes, is_new = np.empty(len(self), np.int64), self._places < 0
        hashes[~is_new] = self._keys.hashes[self._places[~is_new]]
        hashes[is_new] = hash_all(*self._new_keys)[-2 - self._places[is_new]]
        return hashes


@dataclass(frozen=True, eq=False)
class Edits:
    """Puts and deletes, in order, that the graph can carry out as they stand."""

    table: ChangeTable
    nodes: NodeCodes
    ops: Bytes
    ends: Ints
    """The code of the node or source, and of the target."""
    rows: Ints
    """The row of `table` that gives the rest: labels, properties, type, weight and id."""

    def __len__(self) -> int:
        return len(self.ops)

    def __getitem__(self, kept: NDArray[Any]) -> "Edits":
        return replace(self, ops=self.ops[kept], ends=self.ends[kept], rows=self.rows[kept])

    @staticmethod
    def by_key(table: ChangeTable, nodes: NodeCodes) -> "Edits":
        """For a table that holds no events, and nothing that the selection leaves out."""
        ends = nodes.of_texts(table.texts, table.names)
        return Edits(table, nodes, table.ops, ends, np.arange(len(table), dtype=np.int32))

    def then(self, later: "Edits") -> "Edits":
        """Followed by others with the same `nodes`."""
        if not later:
            return self
        return Edits(
            ChangeTable.join([self.table, later.table]),
            self.nodes,
            np.concatenate([self.ops, later.ops]),
            np.concatenate([self.ends, later.ends]),
            np.concatenate([self.rows, later.rows + np.int32(len(self.table))]),
        )
