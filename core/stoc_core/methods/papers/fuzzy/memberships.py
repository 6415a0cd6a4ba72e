"""Sparse matrices with a row for each member and a column for each cluster."""

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.fuzzy.views import inverse, scale_rows
from stoc_core.storage.arrays import Bools, Floats, Ints, offsets_of

MOST_MEMBERSHIPS = 8


def rows_of(matrix: sparse.csr_array) -> Ints:
    """The row of each entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def only(matrix: sparse.csr_array, is_kept: Bools) -> sparse.csr_array:
    """The matrix with some of its entries."""
    parts = matrix.data[is_kept], matrix.indices[is_kept], offsets_of(is_kept)[matrix.indptr]
    return sparse.csr_array(parts, matrix.shape)


def largest(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    """That many entries of each row. Ties go to the first column."""
    if np.diff(matrix.indptr).max(initial=0) <= count:
        return matrix
    matrix, rows = matrix.sorted_indices(), rows_of(matrix)
    order = np.lexsort((-matrix.data, rows))
    is_kept = np.empty(matrix.nnz, bool)
    is_kept[order] = np.arange(matrix.nnz) - matrix.indptr[rows] < count
    return only(matrix, is_kept)


def strongest(matrix: sparse.csr_array) -> Ints:
    """The column of each row's first largest entry, or 0 where it has none."""
    lengths = np.diff(matrix.indptr)
    is_filled, columns = lengths > 0, np.zeros(len(lengths), np.int32)
    starts = matrix.indptr[:-1][is_filled]
    tops = np.repeat(np.maximum.reduceat(matrix.data, starts), lengths[is_filled])
    tied = np.where(matrix.data == tops, matrix.indices, matrix.shape[1])
    columns[is_filled] = np.minimum.reduceat(tied, starts)
    return columns


def shares(matrix: sparse.csr_array) -> sparse.csr_array:
    """Each row adds up to 1."""
    totals: Floats = matrix.sum(axis=1)
    return scale_rows(matrix, inverse(totals))
