"""Lists of varying length, laid end to end."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Bytes, Longs, offsets_of


class Runs(NamedTuple):
    """Run `i` is `items[offsets[i] : offsets[i + 1]]`. The first offset is 0."""

    offsets: Longs
    items: NDArray[Any]

    @property
    def lengths(self) -> Longs:
        return self.offsets[1:] - self.offsets[:-1]


def empty_runs(count: int, dtype: type[np.generic]) -> Runs:
    return Runs(np.zeros(count + 1, np.int64), np.empty(0, dtype))


def join_runs(parts: Sequence[Runs]) -> Runs:
    lengths = np.concatenate([part.lengths for part in parts])
    return Runs(offsets_of(lengths), np.concatenate([part.items for part in parts]))


def take_runs(runs: Runs, rows: NDArray[Any]) -> Runs:
    """NONE gives an empty run."""
    offsets = np.zeros(len(rows) + 1, np.int64)
    if not len(runs.items):
        return Runs(offsets, runs.items)
    # As bytes that may be read-only, so that one compiled kernel serves all.
    source, items = runs.offsets.view(), np.ascontiguousarray(runs.items).view(np.uint8)
    source.flags.writeable = items.flags.writeable = False
    taken = _take(source, items, runs.items.itemsize, np.array(rows, np.int64), offsets)
    return Runs(offsets, taken.view(runs.items.dtype))


@kernel
def _take(source: Longs, items: Bytes, width: int, rows: Longs, offsets: Longs) -> Bytes:
    for position, row in enumerate(rows):
        if not NONE <= row < len(source) - 1:
            raise IndexError("There is no such run.")
        length = 0 if row == NONE else source[row + 1] - source[row]
        offsets[position + 1] = offsets[position] + length
    taken = np.empty(offsets[-1] * width, np.uint8)
    for position, row in enumerate(rows):
        start, place = np.uint64(source[row] * width), np.uint64(offsets[position] * width)
        for step in range(np.uint64((offsets[position + 1] - offsets[position]) * width)):
            taken[place + step] = items[start + step]
    return taken


def runs_of_bytes(texts: Sequence[bytes]) -> Runs:
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    return Runs(offsets_of(lengths), np.frombuffer(bytearray().join(texts), np.uint8))


def runs_of_strings(strings: pa.Array) -> Runs:
    """The UTF-8 bytes of an Arrow array of strings without nulls."""
    if not len(strings):
        return empty_runs(0, np.uint8)
    strings = strings.cast(pa.large_string())
    if isinstance(strings, pa.ChunkedArray):
        strings = strings.combine_chunks()
    _, offset_buffer, data = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[strings.offset :][: len(strings) + 1]
    items = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    return Runs(offsets - offsets[0], items.copy())


def strings_of_runs(runs: Runs) -> pa.Array:
    buffers = pa.py_buffer(runs.offsets), pa.py_buffer(runs.items)
    return pa.LargeStringArray.from_buffers(len(runs.offsets) - 1, *buffers)
