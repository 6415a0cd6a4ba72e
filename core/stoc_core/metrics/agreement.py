"""How far two partitions of the same nodes agree."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import entropy, hypergeom

from stoc_core.storage.arrays import Longs


class Agreement(NamedTuple):
    ami: float
    """Mutual information, adjusted for chance, over the arithmetic mean of the entropies."""
    ari: float
    """The adjusted Rand index."""
    nmi: float


def agreement(one: NDArray[Any], other: NDArray[Any]) -> Agreement:
    _, rows, row_sizes = np.unique(one, return_inverse=True, return_counts=True)
    _, columns, column_sizes = np.unique(other, return_inverse=True, return_counts=True)
    cells = np.unique(rows * len(column_sizes) + columns, return_counts=True)[1]
    if len(cells) == len(row_sizes) == len(column_sizes):
        return Agreement(1.0, 1.0, 1.0)

    mean_entropy = float(entropy(row_sizes) + entropy(column_sizes)) / 2
    information = max(2 * mean_entropy - float(entropy(cells)), 0.0)
    by_chance = _expected_information(row_sizes, column_sizes)

    together, in_rows, in_columns = map(_pairs, (cells, row_sizes, column_sizes))
    together_by_chance = in_rows * in_columns / math.comb(len(one), 2)
    return Agreement(
        ami=(information - by_chance) / (mean_entropy - by_chance),
        ari=(together - together_by_chance) / ((in_rows + in_columns) / 2 - together_by_chance),
        nmi=information / mean_entropy,
    )


def _pairs(sizes: Longs) -> int:
    return int((sizes * (sizes - 1) // 2).sum())


def _expected_information(row_sizes: Longs, column_sizes: Longs) -> float:
    """Summed over distinct sizes, not groups, so that a million singletons cost nothing."""
    total = int(row_sizes.sum())
    columns, column_repeats = np.unique(column_sizes, return_counts=True)
    expected = 0.0
    for row, row_repeats in zip(*np.unique(row_sizes, return_counts=True), strict=True):
        most = np.minimum(row, columns)
        overlaps = np.arange(most.sum()) - np.repeat(np.cumsum(most) - most, most) + 1
        sizes = np.repeat(columns, most)
        terms = overlaps / total * np.log(total * overlaps / (row * sizes))
        chances = np.exp(hypergeom.logpmf(overlaps, total, row, sizes))
        expected += row_repeats * (np.repeat(column_repeats, most) * chances) @ terms
    return float(expected)
