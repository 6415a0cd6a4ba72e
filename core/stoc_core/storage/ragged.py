"""A list of varying length for each row, any of which can be replaced."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stoc_core.runtime.jit import kernel, prefetch, wide
from stoc_core.storage.arrays import Ints, Longs, grown, offsets_of
from stoc_core.storage.runs import Runs

Starts = NDArray[np.signedinteger[Any]]
"""They have 32 bits until there are too many items for that."""

_MOST_NARROW = 2**31 - 1
_AHEAD = 16


class Ragged:
    """Row `i` is `items[starts[i] : starts[i] + lengths[i]]`.

    A list that outgrows its place moves to the end. When the end is reached, all lists are
    packed into a new array, so memory follows what is stored, not what was.
    """

    def __init__(self, dtype: type[np.generic]) -> None:
        self.starts: Starts = np.zeros(0, np.int32)
        self.lengths: Ints = np.zeros(0, np.int32)
        self.items: NDArray[Any] = np.empty(0, dtype)
        self._end = 0

    @property
    def row_count(self) -> int:
        return len(self.starts)

    def reserve(self, rows: int) -> None:
        self.starts = grown(self.starts, rows)
        self.lengths = grown(self.lengths, rows)

    def make_room(self, items: int) -> None:
        """For so many more, which are then assigned without packing."""
        if self._end + items > len(self.items):
            self._pack(items)

    def assign(self, rows: Ints, runs: Runs) -> None:
        self.make_room(len(runs.items))
        if self._end or len(runs.items):  # an unused container stays untouched, and so free
            self._end = _assign(self.starts, self.lengths, self.items, self._end, rows, *runs)

    def take(self, rows: Ints) -> Runs:
        offsets = offsets_of(self.lengths.take(rows))
        items = np.empty(offsets[-1], self.items.dtype)
        _gather(self.starts, self.items, rows, offsets, items)
        return Runs(offsets, items)

    def _pack(self, extra: int) -> None:
        offsets = offsets_of(self.lengths)
        self._end = int(offsets[-1])
        # Packing visits every row, so the room that it makes must grow with the rows too.
        items = np.empty((self._end + extra) * 5 // 4 + len(self.starts) // 4, self.items.dtype)
        _gather(
            self.starts, self.items, np.arange(len(self.starts), dtype=np.int32), offsets, items
        )
        self.starts = offsets[:-1].astype(np.int32 if len(items) <= _MOST_NARROW else np.int64)
        self.items = items


@kernel
def _assign(
    starts: Starts,
    lengths: Ints,
    items: NDArray[Any],
    end: int,
    rows: Ints,
    offsets: Longs,
    new_items: NDArray[Any],
) -> int:
    for position, row in enumerate(rows):
        length = offsets[position + 1] - offsets[position]
        if length > lengths[row]:
            starts[row] = end
            end += length
        lengths[row] = length
        for step in range(length):
            items[starts[row] + step] = new_items[offsets[position] + step]
    return end


@kernel
def _gather(
    starts: Starts, items: NDArray[Any], rows: Ints, offsets: Longs, taken: NDArray[Any]
) -> None:
    """Lists that follow each other are copied as one."""
    last, first = len(rows) - 1, 0
    for position, row in enumerate(rows):
        end = starts[row] + offsets[position + 1] - offsets[position]
        if position < last and starts[rows[position + 1]] == end:
            continue
        prefetch(starts, wide(rows[min(position + 2 * _AHEAD, last)]))
        prefetch(items, starts[rows[min(position + _AHEAD, last)]])
        start, place = np.uint64(starts[rows[first]]), np.uint64(offsets[first])
        for step in range(np.uint64(offsets[position + 1] - offsets[first])):
            taken[place + step] = items[start + step]
        first = position + 1
