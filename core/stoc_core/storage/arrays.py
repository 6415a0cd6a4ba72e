"""Names for the array types in use, and growth by reallocation."""

import mmap
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Ranks = NDArray[np.uint32]

Tree = dict[str, Any]
"""What can be saved: values that JSON can hold, with arrays of numbers anywhere among them."""

NONE = -1
"""No node, edge, group or label."""

_WORTH_A_MAPPING = 2**17

AnyArray = TypeVar("AnyArray", bound=NDArray[Any])

_FEW = 4096


def grown(array: AnyArray, rows: int, fill: float = 0) -> AnyArray:
    """Return `array` if it has that many rows, else a copy with room to spare."""
    if rows <= len(array):
        return array
    larger: Any = np.zeros((max(rows, len(array) * 5 // 4 + 16), *array.shape[1:]), array.dtype)
    if array.dtype.names or array.any():  # zeros cost no memory until they are written
        larger[: len(array)] = array
    if fill:
        larger[len(array) :] = fill
    result: AnyArray = larger
    return result


def unwritten_zeros(count: int) -> Longs:
    """They cost no memory until they are written. `np.zeros` may take memory that is in place."""
    if count < _WORTH_A_MAPPING:
        return np.zeros(count, np.int64)
    return np.frombuffer(mmap.mmap(-1, 8 * count, access=mmap.ACCESS_COPY), np.int64)


def aligned_zeros(rows: int, columns: int) -> Floats:
    """A table that starts a cache line, so that a row of eight columns costs one miss, not two."""
    room = np.zeros(rows * columns + 8)
    skipped = -room.ctypes.data % 64 // 8 if rows > 1024 else 0  # a small one is cached anyway
    return room[skipped : skipped + rows * columns].reshape(rows, columns)


def offsets_of(lengths: NDArray[Any]) -> Longs:
    """Where each of consecutive runs starts, followed by their total length."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    offsets[1:] = lengths
    offsets.cumsum(out=offsets)  # several times quicker than a sum that also has to cast
    return offsets


def places_in_runs(lengths: NDArray[Any]) -> Longs:
    """For runs laid end to end, each entry's place in its run."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) - np.repeat(offsets[:-1], lengths)


def entries_in_runs(starts: NDArray[Any], lengths: NDArray[Any]) -> Longs:
    """The positions that these runs cover, one run after the other."""
    offsets = offsets_of(lengths)
    entries: Longs = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
    return entries


def sums_by(codes: NDArray[Any], values: NDArray[Any], count: int = 0) -> Floats:
    """The sum of the values of each code, and zeros up to `count`."""
    return np.bincount(codes, values, count).astype(np.float64, copy=False)


def indices_of(mask: NDArray[Any]) -> Ints:
    """The positions at which `mask` is true."""
    return mask.ravel().nonzero()[0].astype(np.int32)


def unique(*arrays: AnyArray) -> AnyArray:
    """Their integers, rising. `np.unique` hashes them first, which takes many times as long."""
    ordered: Any = np.concatenate(arrays, axis=None)
    ordered.sort()
    is_first = np.empty(len(ordered), np.bool_)
    is_first[:1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    result: AnyArray = ordered[is_first]
    return result


def is_among(values: NDArray[Any], rising: NDArray[Any]) -> Bools:
    """Like `np.isin`, which takes many times as long over a few hundred integers."""
    if not len(rising) or values.size > _FEW:
        return np.isin(values, rising)
    found: Bools = rising[rising[:-1].searchsorted(values)] == values
    return found


def without(values: AnyArray, others: NDArray[Any]) -> AnyArray:
    """Like `np.setdiff1d`, for the same reason."""
    distinct: Any = unique(values)
    result: AnyArray = distinct[~is_among(distinct, unique(others))]
    return result


def row_squares(rows: Floats) -> Floats:
    """The squared length of each row."""
    return np.asarray(np.einsum("ij,ij->i", rows, rows))
