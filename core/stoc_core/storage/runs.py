"""Lists of varying length, laid end to end."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stoc_core.storage.arrays import Longs, offsets_of


class Runs(NamedTuple):
    """Run `i` is `items[offsets[i] : offsets[i + 1]]`. The first offset is 0."""

    offsets: Longs
    items: NDArray[Any]

    @property
    def lengths(self) -> Longs:
        return np.diff(self.offsets)


def empty_runs(count: int, dtype: type[np.generic]) -> Runs:
    return Runs(np.zeros(count + 1, np.int64), np.empty(0, dtype))


def join_runs(parts: Sequence[Runs]) -> Runs:
    lengths = np.concatenate([part.lengths for part in parts])
    return Runs(offsets_of(lengths), np.concatenate([part.items for part in parts]))


def take_runs(runs: Runs, rows: NDArray[Any]) -> Runs:
    if not len(runs.items):
        return Runs(np.zeros(len(rows) + 1, np.int64), runs.items)
    taken = pa.LargeListArray.from_arrays(runs.offsets, runs.items).take(rows)
    return Runs(np.array(taken.offsets), np.array(taken.values))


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
