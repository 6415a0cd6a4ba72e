"""Sparse matrices with a row for each of some nodes, and a column for each group."""

import numpy as np
from scipy import sparse

from stoc_core.methods.findings import ANY_GROUP
from stoc_core.storage.arrays import NONE, Ints, offsets_of

_NEGLIGIBLE = 1e-6


def one_each(groups: Ints) -> sparse.csr_array:
    """A share of 1 in each node's group, and none for NONE."""
    given = groups != NONE
    entries = np.ones(given.sum()), groups[given], offsets_of(given)
    return sparse.csr_array(entries, (len(groups), ANY_GROUP))


def strongest(rows: sparse.csr_array) -> Ints:
    """The group of each row's largest share, the lowest of equals, or NONE."""
    entries = rows.tocoo()
    order = np.lexsort((entries.col, -entries.data.astype(np.float32), entries.row))
    groups, filled = np.full(rows.shape[0], NONE, np.int32), np.diff(rows.indptr) > 0
    groups[filled] = entries.col[order[rows.indptr[:-1][filled]]]
    return groups


def without_negligible(rows: sparse.csr_array) -> sparse.csr_array:
    rows = sparse.csr_array(rows, dtype=np.float64, copy=True)
    rows.data[rows.data < _NEGLIGIBLE] = 0
    rows.eliminate_zeros()
    rows.sort_indices()
    return rows


def mixed(weights: sparse.csr_array, rows: sparse.csr_array) -> sparse.csr_array:
    """`weights @ rows`, each row scaled to add up to 1."""
    # A product takes time for each column, so it gets only those in use.
    groups, columns = np.unique(rows.indices, return_inverse=True)
    sums = weights @ sparse.csr_array(
        (rows.data, columns, rows.indptr), (rows.shape[0], len(groups))
    )
    shares = sums.data / np.repeat(sums.sum(axis=1), np.diff(sums.indptr))
    shape = weights.shape[0], ANY_GROUP
    return without_negligible(sparse.csr_array((shares, groups[sums.indices], sums.indptr), shape))
