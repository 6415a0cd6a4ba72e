"""Products of sparse rows. scipy's copy the rows that they pair, and use no wide vectors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import Floats, Longs

Lists = tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]
"""The offsets, columns and values of sparse rows. Unsigned indices need no test for a sign."""


def lists_of(rows: sparse.csr_array) -> Lists:
    """In the one set of types that the kernels are compiled for."""
    offsets, columns = (each.astype(np.int32, copy=False) for each in (rows.indptr, rows.indices))
    return (
        offsets.view(np.uint32),
        columns.view(np.uint32),
        rows.data.astype(np.float64, copy=False),
    )


def pair_products(rows: sparse.csr_array, ones: NDArray[Any], others: NDArray[Any]) -> Floats:
    """Of each pair of rows. It is quicker if equal `ones` follow each other."""
    products, pairs = np.empty(len(ones)), np.stack([ones, others], axis=1, dtype=np.int64)
    _pair_products(lists_of(rows), pairs, np.zeros(rows.shape[1]), products)
    return products


def times(rows: sparse.csr_array, table: Floats) -> Floats:
    product = np.zeros((rows.shape[0], table.shape[1]))
    _add_times(lists_of(rows), np.ascontiguousarray(table), product)
    return product


def across_links(rows: sparse.csr_array, linked: sparse.csr_array, table: Floats) -> Floats:
    """`rows.T @ linked @ table`, without the product in between."""
    product = np.zeros((rows.shape[1], table.shape[1]))
    _add_across_links(lists_of(rows), lists_of(linked), table, product)
    return product


@inline
def add_row_times(rows: Lists, row: int, table: Floats, total: Floats) -> None:
    """Two entries at a time, since a pass over `total` costs more than the arithmetic in it."""
    offsets, columns, values = rows
    start, end = wide(offsets[row]), wide(offsets[row + 1])
    for entry in range(start, end - 1, 2):
        one, other = table[columns[entry]], table[columns[entry + 1]]
        first, second = values[entry], values[entry + 1]
        for axis in range(len(total)):
            total[axis] += first * one[axis] + second * other[axis]
    if (end - start) % 2:
        last, value = table[columns[end - 1]], values[end - 1]
        for axis in range(len(total)):
            total[axis] += value * last[axis]


@kernel
def _add_times(rows: Lists, table: Floats, product: Floats) -> None:
    for row in range(len(product)):
        add_row_times(rows, row, table, product[row])


@kernel
def _add_across_links(rows: Lists, linked: Lists, table: Floats, product: Floats) -> None:
    (offsets, columns, values), around = rows, np.empty(table.shape[1])
    for row in range(len(table)):
        around.fill(0)
        add_row_times(linked, row, table, around)
        for entry in range(offsets[row], offsets[row + 1]):
            column, value = columns[entry], values[entry]
            for axis in range(len(around)):
                product[column, axis] += value * around[axis]


@kernel
def _pair_products(rows: Lists, pairs: Longs, dense: Floats, products: Floats) -> None:
    """`dense` holds the first row of the pair at hand, and is zero before and after."""
    offsets, columns, values = rows
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        if pair == 0 or pairs[pair - 1, 0] != one:
            for entry in range(offsets[one], offsets[one + 1]):
                dense[columns[entry]] = values[entry]
        total = 0.0
        for entry in range(offsets[other], offsets[other + 1]):
            total += dense[columns[entry]] * values[entry]
        products[pair] = total
        if pair + 1 == len(pairs) or pairs[pair + 1, 0] != one:
            for entry in range(offsets[one], offsets[one + 1]):
                dense[columns[entry]] = 0
