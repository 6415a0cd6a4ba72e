"""Node keys, and the slots that stand for them in every array."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from stoc_core.runtime.jit import kernel, prefetch, wide
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Bytes, Ints, Longs, grown
from stoc_core.storage.hashing import hash_bytes
from stoc_core.storage.index import after, fitted, home, no_index, set_codes
from stoc_core.storage.ragged import Ragged, Starts
from stoc_core.storage.runs import (
    Runs,
    empty_runs,
    runs_of_bytes,
    runs_of_strings,
    strings_of_runs,
    take_runs,
)

_WORTH_ARROW = 200
_AT_ONCE = 10_000
"""Arrow holds the GIL while it makes objects."""


def encode_keys(keys: Sequence[str]) -> Runs:
    if len(keys) >= _WORTH_ARROW:
        with suppress(UnicodeError):
            return runs_of_strings(pa.array(keys, pa.large_string()))
    return runs_of_bytes([key.encode(errors="replace") for key in keys])


class Keys:
    """Maps text to slots and back. Released slots are used again."""

    def __init__(self) -> None:
        self.hashes: Longs = np.empty(0, np.int64)
        self.slots = 0
        """No slot at or above this number was ever used."""
        self._texts = Ragged(np.uint8)
        self._index = fitted(no_index(), self.hashes)
        self._free: Ints = np.empty(0, np.int32)
        self._free_count = 0

    @property
    def capacity(self) -> int:
        """The length that an array by slot must have."""
        return len(self.hashes)

    @property
    def index(self) -> Ints:
        """Over `hashes`, for reading."""
        return self._index

    def find(self, keys: Runs) -> Ints:
        """The slot of each key, or NONE."""
        texts = self._texts
        return _find(self._index, self.hashes, texts.starts, texts.lengths, texts.items, *keys)

    def add(self, keys: Runs) -> Ints:
        """The slot of each of these distinct keys, given now to those that have none."""
        slots = self.find(keys)
        new = np.flatnonzero(slots == NONE)
        if len(new):
            slots[new] = claimed = self.claim(len(new))
            texts = keys if len(new) == len(slots) else take_runs(keys, new)
            self._texts.assign(claimed, texts)
            set_codes(self._index, self.hashes, claimed, hash_all(*texts))
        return slots

    def release(self, slots: Ints) -> None:
        set_codes(self._index, self.hashes, slots, np.full(len(slots), NONE, np.int64))
        self._texts.assign(slots, empty_runs(len(slots), np.uint8))
        start, self._free_count = self._free_count, self._free_count + len(slots)
        self._free = grown(self._free, self._free_count)
        self._free[start : self._free_count] = slots

    def encoded(self, slots: Ints) -> Runs:
        return self._texts.take(slots)

    def strings(self, slots: Ints) -> pa.Array:
        return strings_of_runs(self.encoded(slots))

    def texts(self, slots: Ints) -> list[str]:
        texts: list[str] = []
        for block in blocks_of(len(slots), _AT_ONCE):
            texts += self.strings(slots[block]).to_pylist()
        return texts

    def claim(self, count: int) -> Ints:
        """Slots that no key has, until they are released."""
        reused = min(count, self._free_count)
        self._free_count -= reused
        first_unused, self.slots = self.slots, self.slots + count - reused
        if self.slots > self.capacity:
            # Some room from the start: the first new node must not make every array move.
            self.hashes = grown(self.hashes, self.slots * 17 // 16, NONE)
            self._texts.reserve(self.capacity)
            self._index = fitted(self._index, self.hashes)
        unused = np.arange(first_unused, self.slots, dtype=np.int32)
        return np.concatenate([self._free[self._free_count :][:reused], unused])


@kernel
def hash_all(offsets: Longs, text: Bytes) -> Longs:
    hashes = np.empty(len(offsets) - 1, np.int64)
    for position in range(len(hashes)):
        hashes[position] = hash_bytes(text[offsets[position] : offsets[position + 1]])
    return hashes


@kernel
def _find(
    index: Ints,
    hashes: Longs,
    starts: Starts,
    lengths: Ints,
    stored: Bytes,
    offsets: Longs,
    text: Bytes,
) -> Ints:
    slots, codes = np.empty(len(offsets) - 1, np.int32), hash_all(offsets, text)
    last = len(slots) - 1
    for position, code in enumerate(codes):
        prefetch(index, home(index, codes[min(position + 16, last)]))
        coming = wide(index[home(index, codes[min(position + 8, last)])])
        prefetch(hashes, coming)
        prefetch(lengths, coming)
        prefetch(starts, coming)
        key = text[offsets[position] : offsets[position + 1]]
        place = home(index, code)
        while index[place] != NONE:
            slot = index[place]
            if hashes[slot] == code and lengths[slot] == len(key):
                same = 0
                while same < len(key) and stored[starts[slot] + same] == key[same]:
                    same += 1
                if same == len(key):
                    break
            place = after(index, place)
        slots[position] = index[place]
    return slots
