"""Sums and top lists for many owners at once. An owner is a position in a list."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoc_core.storage.arrays import Floats, Longs, places_in_runs

Item = TypeVar("Item")


class Tally(NamedTuple):
    owners: Longs
    items: Longs
    amounts: Floats

    def top(self, most: int, tie_breaks: NDArray[Any]) -> "Tally":
        """Each owner's largest amounts. `tie_breaks` is indexed by item."""
        return self.take(self.leading(most, tie_breaks))

    def leading(self, most: int, tie_breaks: NDArray[Any]) -> Longs:
        """The rows of the `top`."""
        return leading(self.owners, self.amounts, tie_breaks[self.items], most)

    def counts(self, owner_count: int) -> Longs:
        """Of each owner's rows."""
        return np.bincount(self.owners, minlength=owner_count)

    def take(self, rows: NDArray[Any]) -> "Tally":
        return Tally(*(column[rows] for column in self))


def tally(owners: NDArray[Any], items: NDArray[Any], amounts: Floats) -> Tally:
    """Sum the amounts of each pair of an owner and a slot or group."""
    if not len(items):  # as most lists of carriers are
        return Tally(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    pairs, places = np.unique(owners.astype(np.int64) << 32 | items, return_inverse=True)
    return Tally(pairs >> 32, pairs & 0xFFFFFFFF, np.bincount(places, amounts).astype(np.float64))


def leading(owners: NDArray[Any], scores: Floats, tie_breaks: NDArray[Any], most: int) -> Longs:
    """The rows of each owner's highest scores, by owner and falling score."""
    # Fewer digits, so that the order in which a score was summed decides no tie.
    falling, rows = -scores.astype(np.float32), np.arange(len(scores))
    if len(rows) > 4 * most and owners.min() == owners.max():  # spares most of the sort
        rows = np.flatnonzero(falling <= np.partition(falling, most)[most])
    rows = rows[np.lexsort((tie_breaks[rows], falling[rows], owners[rows]))]
    return rows[places_in_runs(np.bincount(owners[rows])) < most]


def by_owner(owners: Longs, items: Iterable[Item], count: int) -> list[list[Item]]:
    lists: list[list[Item]] = [[] for _ in range(count)]
    for owner, item in zip(owners.tolist(), items, strict=True):
        lists[owner].append(item)
    return lists
