"""Putting each node's list of neighbours in order, so that the order of rows leaves no trace."""

import numpy as np

from stoc_core.runtime.jit import inline, kernel, unsigned, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

_SHORT, _LANES = 512, 16
_LAST = 2**31 - 1


def rename_and_sort(offsets: Longs, neighbours: Ints, weights: Floats, names: Ints) -> int:
    """In place. Repeats become one entry, so it returns how many entries are left."""
    if any(spread(offsets, _rename_and_sort, offsets, neighbours, weights, names)):
        _close_gaps(offsets, neighbours, weights)
    return int(offsets[-1])


@inline
def _sort_short(
    neighbours: Ints, weights: Floats, start: int, end: int, keys: Ints, values: Floats
) -> None:
    """Each entry goes to its rank. Counting takes vector instructions, and no branch."""
    length = end - start
    for place in range(length):
        keys[place], values[place] = neighbours[start + place], weights[start + place]
        neighbours[start + place], weights[start + place] = NONE, 0
    for lane in range(_LANES):
        keys[length + lane] = _LAST
    for place in range(length):
        rank = start
        for block in range(0, length, _LANES):
            lower = np.int32(0)
            for lane in range(_LANES):
                lower = np.int32(lower + (keys[unsigned(block + lane)] < keys[place]))
            rank += wide(lower)
        neighbours[unsigned(rank)] = keys[place]
        weights[unsigned(rank)] += values[place]


@inline
def _sort_long(neighbours: Ints, weights: Floats, start: int, end: int) -> None:
    """Shell's sort."""
    gap = end - start
    while gap > 1:
        gap = gap * 5 // 11 | 1
        for entry in range(start + gap, end):
            other, weight, hole = neighbours[entry], weights[entry], entry
            while hole >= start + gap and neighbours[hole - gap] > other:
                neighbours[hole], weights[hole] = neighbours[hole - gap], weights[hole - gap]
                hole -= gap
            neighbours[hole], weights[hole] = other, weight
    for entry in range(end - 1, start, -1):
        if neighbours[entry] == neighbours[entry - 1]:
            neighbours[entry], weights[entry - 1] = NONE, weights[entry - 1] + weights[entry]


@kernel
def _rename_and_sort(
    offsets: Longs, neighbours: Ints, weights: Floats, names: Ints, first: int, last: int
) -> int:
    """A repeat leaves a gap, which is NONE. Returns how many there are."""
    start, end = unsigned(offsets[first]), unsigned(offsets[last])
    for entry in range(start, end):
        neighbours[entry] = names[unsigned(neighbours[entry])]
    keys, values = np.empty(_SHORT + _LANES, np.int32), np.empty(_SHORT)
    for node in range(first, last):
        if offsets[node + 1] - offsets[node] <= _SHORT:
            _sort_short(neighbours, weights, offsets[node], offsets[node + 1], keys, values)
        else:
            _sort_long(neighbours, weights, offsets[node], offsets[node + 1])
    gaps = 0
    for entry in range(start, end):
        gaps += neighbours[entry] == NONE
    return gaps


@kernel
def _close_gaps(offsets: Longs, neighbours: Ints, weights: Floats) -> None:
    start = count = 0
    for node in range(len(offsets) - 1):
        for entry in range(start, offsets[node + 1]):
            neighbours[count], weights[count] = neighbours[entry], weights[entry]
            count += neighbours[entry] != NONE
        start, offsets[node + 1] = offsets[node + 1], count
