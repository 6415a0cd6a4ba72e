"""The inner loop: walks of a few steps, summed for a block of columns at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stoc_core.runtime.jit import kernel, prefetch
from stoc_core.storage.arrays import Ints, Longs

Reals = NDArray[np.floating[Any]]

_AHEAD = 32
_CACHE_LINE = 64


def power_sum(step: sparse.csr_array, start: Reals, length: int) -> Reals:
    """`(I + step + ... + step^length) @ start`, by Horner's rule."""
    offsets, targets = np.asarray(step.indptr, np.int64), np.asarray(step.indices, np.int32)
    total, spare = _aligned_like(start), _aligned_like(start)
    total[:] = start
    for _ in range(length):
        _add_step(offsets, targets, step.data, start, total, spare)
        total, spare = spare, total
    return total


def _aligned_like(array: Reals) -> Reals:
    """So that a row of a block is one read from memory, and not two."""
    room = np.empty(array.size + _CACHE_LINE, array.dtype)
    first = -room.ctypes.data % _CACHE_LINE // array.itemsize
    return room[first : first + array.size].reshape(array.shape)


@kernel
def _add_step(
    offsets: Longs, targets: Ints, chances: Reals, start: Reals, before: Reals, after: Reals
) -> None:
    """scipy's product waits for each row that it reads, which triples its time on a large graph."""
    width = start.shape[1]
    sums = np.empty(width)  # in double precision, since a value can have millions of holders
    for vertex in range(len(start)):
        for column in range(width):
            sums[column] = start[vertex, column]
        for entry in range(offsets[vertex], offsets[vertex + 1]):
            prefetch(before, targets[min(entry + _AHEAD, len(targets) - 1)] * width)
            chance, row = chances[entry], before[targets[entry]]
            for column in range(width):
                sums[column] += chance * row[column]
        for column in range(width):
            after[vertex, column] = sums[column]
