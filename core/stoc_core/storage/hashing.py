"""64-bit hashes. Ranks, seed order and samples derive from them: changing one changes results."""

from enum import IntEnum

import numpy as np

from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import Bytes, Longs


class Purpose(IntEnum):
    """Keeps the random orders that come from one key and one seed independent."""

    SKETCH_RANK = 1
    SEED_ORDER = 2
    SAMPLE = 3
    VISITING_ORDER = 4


@inline
def mix(value: int) -> int:
    """A bijection of 64-bit integers in which each bit affects all others (SplitMix64)."""
    bits = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide(bits ^ (bits >> np.uint64(31)))


@inline
def hash_bytes(text: Bytes) -> int:
    state = mix(len(text))
    word = 0
    for position in range(len(text)):
        word = word << 8 | text[position]
        if position & 7 == 7:
            state = mix(state ^ word)
            word = 0
    return mix(state ^ word)


def draw(hashes: Longs, seed: int, purpose: Purpose) -> Longs:
    """A random number for each hash, which depends on nothing but the three arguments."""
    return _draw(hashes, seed, int(purpose))


@kernel
def _draw(hashes: Longs, seed: int, purpose: int) -> Longs:
    salt = mix(mix(seed) ^ purpose)
    drawn = np.empty(len(hashes), np.int64)
    for position in range(len(hashes)):
        drawn[position] = mix(hashes[position] ^ salt)
    return drawn
