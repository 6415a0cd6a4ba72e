"""How members compare with the centres of clusters, for chosen pairs alone."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.fuzzy.views import View
from stoc_core.runtime.jit import inline, kernel, prefetch
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs

Flat = tuple[Longs, Ints, Floats]
"""The offsets, indices and values of a compressed matrix."""

_TASKS = 4
_AHEAD = 4
_NO_MASS = 1e-9


class Compared(NamedTuple):
    """Shaped like the candidates. NaN where the member or the cluster has no value."""

    distances: Floats
    """Squared."""
    products: Floats


class Pairs:
    """Members and their candidates. A member is never part of a centre that it is compared with."""

    def __init__(self, candidates: Ints, memberships: sparse.csr_array) -> None:
        """`candidates` has a row of clusters for each member, or for the first few."""
        size, width = self._shape = candidates.shape
        entries = np.arange(size * width), candidates.ravel(), np.arange(size + 1) * width
        asking = sparse.csr_array(entries, (size, memberships.shape[1])).tocsc()
        self._asking, self._holding = _flat(asking), _flat(memberships.tocsc())

    def compared(self, view: View) -> Compared:
        found = np.empty((len(self._asking[1]), 2))
        arrays = _flat(view.rows), view.rows.shape[1], view.present, self._holding, self._asking
        list(in_parallel(partial(_compare, *arrays, found), range(_TASKS)))
        return Compared(*(each.reshape(self._shape) for each in found.T))


def _flat(matrix: sparse.csr_array | sparse.csc_array) -> Flat:
    indices = matrix.indices.astype(np.int32, copy=False)
    return matrix.indptr.astype(np.int64, copy=False), indices, matrix.data


@inline
def _fetch_ahead(rows: Flat, members: Ints, place: int) -> None:
    """A cluster's members lie all over memory."""
    offsets, columns, values = rows
    last = len(members) - 1
    prefetch(offsets, members[min(place + 2 * _AHEAD, last)])
    start = offsets[members[min(place + _AHEAD, last)]]
    for entry in range(start, start + 24, 8):  # fetching past the end is harmless
        prefetch(columns, entry)
        prefetch(values, entry)


@kernel
def _compare(
    rows: Flat, width: int, present: Bools, holding: Flat, asking: Flat, found: Floats, task: int
) -> None:
    """One cluster's sum is spread out at a time, so no matrix of centres is ever built."""
    offsets, columns, values = rows
    total, share_of = np.zeros(width), np.zeros(len(present))
    for cluster in range(task, len(holding[0]) - 1, _TASKS):
        held = range(holding[0][cluster], holding[0][cluster + 1])
        mass = total_square = 0.0
        for place in held:
            _fetch_ahead(rows, holding[1], place)
            member = holding[1][place]
            share = share_of[member] = holding[2][place] * present[member]
            mass += share
            for entry in range(offsets[member], offsets[member + 1]):
                added = share * values[entry]
                total_square += added * (2 * total[columns[entry]] + added)
                total[columns[entry]] += added

        for place in range(asking[0][cluster], asking[0][cluster + 1]):
            _fetch_ahead(rows, asking[1], place)
            prefetch(found, 2 * asking[2][min(place + _AHEAD, len(found) - 1)])
            member, pair = asking[1][place], asking[2][place]
            others = mass - share_of[member]
            if not present[member] or others <= _NO_MASS:
                found[pair, 0] = found[pair, 1] = np.nan
                continue
            square = product = 0.0
            for entry in range(offsets[member], offsets[member + 1]):
                square += values[entry] * values[entry]
                product += values[entry] * total[columns[entry]]
            # row - (total - share * row) / others = (mass * row - total) / others
            gap = mass * (mass * square - 2 * product) + total_square
            found[pair, 0] = max(gap, 0.0) / (others * others)
            found[pair, 1] = (product - share_of[member] * square) / others

        for place in held:
            member = holding[1][place]
            share_of[member] = 0
            for entry in range(offsets[member], offsets[member + 1]):
                total[columns[entry]] = 0
