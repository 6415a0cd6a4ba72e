"""A hash index over a column of 64-bit codes, which finds the row that holds a code.

The index is an array of row numbers, probed linearly; the codes stay in their column. Rows
whose code is NONE are not indexed. Removal shifts entries back, so churn leaves no tombstones.
"""

import numpy as np

from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.storage.arrays import NONE, Ints, Longs
from stoc_core.storage.hashing import mix


def no_index() -> Ints:
    return np.empty(0, np.int32)


def fitted(index: Ints, codes: Longs) -> Ints:
    """Return `index` if it could take every row of `codes`, else a new one that can."""
    needed = len(codes) * 3 // 2 + 1
    if len(index) >= needed:
        return index
    index = np.full(1 << needed.bit_length(), NONE, np.int32)
    _add_all(index, codes)
    return index


@inline
def home(index: Ints, code: int) -> int:
    return mix(code) & (len(index) - 1)


@inline
def after(index: Ints, place: int) -> int:
    return (place + 1) & (len(index) - 1)


@inline
def find_row(index: Ints, codes: Longs, code: int) -> int:
    place = home(index, code)
    while index[place] != NONE and codes[index[place]] != code:
        place = after(index, place)
    return int(index[place])


@inline
def set_code(index: Ints, codes: Longs, row: int, code: int) -> None:
    """Give a row its code, and keep the index true if there is one."""
    if len(index) and codes[row] != NONE:
        _remove(index, codes, row)
    codes[row] = code
    if len(index) and code != NONE:
        _add(index, code, row)


@inline
def _add(index: Ints, code: int, row: int) -> None:
    place = home(index, code)
    while index[place] != NONE:
        place = after(index, place)
    index[place] = row


@inline
def _remove(index: Ints, codes: Longs, row: int) -> None:
    hole = home(index, codes[row])
    while index[hole] != row:
        hole = after(index, hole)
    mask = len(index) - 1
    place = after(index, hole)
    while index[place] != NONE:
        if (place - home(index, codes[index[place]])) & mask >= (place - hole) & mask:
            index[hole] = index[place]
            hole = place
        place = after(index, place)
    index[hole] = NONE


@kernel
def _add_all(index: Ints, codes: Longs) -> None:
    for row in range(len(codes)):
        prefetch(index, home(index, codes[min(row + 16, len(codes) - 1)]))
        if codes[row] != NONE:
            _add(index, codes[row], row)


@kernel
def find_rows(index: Ints, codes: Longs, wanted: Longs) -> Ints:
    rows = np.empty(len(wanted), np.int32)
    last = len(wanted) - 1
    for position in range(len(wanted)):
        prefetch(index, home(index, wanted[min(position + 16, last)]))
        prefetch(codes, wide(index[home(index, wanted[min(position + 8, last)])]))
        rows[position] = find_row(index, codes, wanted[position])
    return rows


@kernel
def set_codes(index: Ints, codes: Longs, rows: Ints, new_codes: Longs) -> None:
    for position in range(len(rows)):
        set_code(index, codes, rows[position], new_codes[position])
