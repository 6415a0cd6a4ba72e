"""Small numbers in place of names, ids and texts, given in the order of their first appearance."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np

from stoc_core.runtime.jit import inline, kernel, prefetch
from stoc_core.storage.arrays import NONE, Bytes, Ints, Longs
from stoc_core.storage.hashing import hash_bytes
from stoc_core.storage.index import after, home
from stoc_core.storage.runs import Runs

Name = TypeVar("Name", bound=Hashable)


class Codes(dict[Name, int], Generic[Name]):
    """Numbers names in the order in which they are first asked for."""

    def __missing__(self, name: Name) -> int:
        self[name] = len(self)
        return self[name]

    def recode(self, names: Iterable[Name], positions: Ints) -> Ints:
        """Our codes for positions in `names`. NONE stays NONE."""
        return np.array([*(self[name] for name in names), NONE], np.int32)[positions]


def encode_numbers(numbers: Longs) -> tuple[Ints, Longs]:
    """A code for each number, and the number of each code. NONE stays NONE."""
    codes, distinct = np.empty(len(numbers), np.int32), np.empty(len(numbers), np.int64)
    return codes, distinct[: _encode_numbers(numbers, _index_for(len(codes)), codes, distinct)]


def encode_texts(texts: Runs) -> tuple[Ints, Ints]:
    """A code for each text, and the position at which each code first appears."""
    codes, firsts = np.empty((2, len(texts.offsets) - 1), np.int32)
    return codes, firsts[: _encode_texts(*texts, _index_for(len(codes)), codes, firsts)]


def _index_for(count: int) -> Ints:
    return np.full(1 << (count * 3 // 2).bit_length(), NONE, np.int32)


@kernel
def _encode_numbers(numbers: Longs, index: Ints, codes: Ints, distinct: Longs) -> int:
    count = 0
    for position, number in enumerate(numbers):
        prefetch(index, home(index, numbers[min(position + 16, len(numbers) - 1)]))
        if number == NONE:
            codes[position] = NONE
            continue
        place = home(index, number)
        while index[place] != NONE and distinct[index[place]] != number:
            place = after(index, place)
        if index[place] == NONE:
            index[place], distinct[count] = count, number
            count += 1
        codes[position] = index[place]
    return count


@inline
def _are_equal(offsets: Longs, text: Bytes, one: int, other: int) -> bool:
    length = offsets[one + 1] - offsets[one]
    if length != offsets[other + 1] - offsets[other]:
        return False
    same = 0
    while same < length and text[offsets[one] + same] == text[offsets[other] + same]:
        same += 1
    return bool(same == length)


@kernel
def _encode_texts(offsets: Longs, text: Bytes, index: Ints, codes: Ints, firsts: Ints) -> int:
    count = 0
    for position in range(len(codes)):
        place = home(index, hash_bytes(text[offsets[position] : offsets[position + 1]]))
        while index[place] != NONE and not _are_equal(
            offsets, text, firsts[index[place]], position
        ):
            place = after(index, place)
        if index[place] == NONE:
            index[place], firsts[count] = count, position
            count += 1
        codes[position] = index[place]
    return count
