"""Keeping partitions apart in statistics: what merely tells them apart must count for nothing."""

import numpy as np
from scipy import sparse

from stoc_core.leiden.network import by_group
from stoc_core.storage.arrays import Ints, Longs, places_in_runs


def with_own_columns(rows: sparse.csr_array, partitions: Ints) -> sparse.csr_array:
    """The same rows, but those of different partitions have no column in common."""
    if not partitions.any():
        return rows
    codes = np.repeat(partitions.astype(np.int64) * rows.shape[1], np.diff(rows.indptr))
    distinct, columns = np.unique(codes + rows.indices, return_inverse=True)
    parts = rows.data.copy(), columns, rows.indptr
    return sparse.csr_array(parts, (rows.shape[0], len(distinct)))


def partitions_of_columns(rows: sparse.csr_array, partitions: Ints) -> Ints:
    """Of rows `with_own_columns`."""
    owners = np.zeros(rows.shape[1], np.int32)
    if partitions.any():
        owners[rows.indices] = np.repeat(partitions, np.diff(rows.indptr))
    return owners


def rolled(partitions: Ints, shifts: Longs | int) -> Ints:
    """For each position, the one that lies so many before it in the ring of its partition."""
    if not partitions.any():
        return np.roll(np.arange(len(partitions), dtype=np.int32), np.sum(shifts))
    bounds, order = by_group(partitions)
    sizes, owners = np.diff(bounds), partitions[order]
    places = places_in_runs(sizes) - np.broadcast_to(shifts, len(sizes))[owners]
    others = np.empty_like(order)
    others[order] = order[bounds[owners] + places % sizes[owners]]
    return others
