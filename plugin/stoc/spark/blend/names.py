"""The names of vertices and groups, and the blocks that own them.

A node goes by its number. Whatever is made later goes by a hash, so that every block can tell its
name without asking, and the number of blocks does not show in it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoc.spark.records import by_block
from stoc_core.storage.arrays import Floats, Ints, Longs
from stoc_core.storage.hashing import Purpose, draw
from stoc_core.storage.index import find_rows, fitted, no_index

_MADE = 2**62
"""The bit that sets made names apart from the numbers of nodes."""


class Owners(NamedTuple):
    bounds: Longs
    """Those of the graph's layout."""

    @property
    def blocks(self) -> int:
        return len(self.bounds) - 1

    def of(self, names: Longs) -> Longs:
        of_nodes = np.searchsorted(self.bounds, names, "right") - 1
        return np.where(names < _MADE, of_nodes, names % self.blocks)

    def among(self, names: Longs) -> Iterator[tuple[int, Longs]]:
        """Each block that owns some of these, with their positions."""
        return by_block(self.of(names))


def fresh(names: Longs, salt: int) -> Longs:
    """A new name for each."""
    return draw(names, salt, Purpose.SEED_ORDER) & (_MADE - 1) | _MADE


def paired(names: Longs, others: Longs) -> Longs:
    """A new name for each pair."""
    return fresh(fresh(names, 0) ^ others, 0)


def lots(names: Longs, salt: int) -> Floats:
    """For each a number from 0 to 1."""
    return np.asarray((draw(names, salt, Purpose.VISITING_ORDER) & (2**53 - 1)) / 2**53)


def positions_of(wanted: Longs, names: Longs) -> Ints:
    """Among distinct names, or NONE."""
    return find_rows(fitted(no_index(), names), names, wanted)
