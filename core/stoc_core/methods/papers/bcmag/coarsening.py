"""Coarsening by compatible weighted matching: pairs on which a smooth vector is best kept."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.bcmag.matrix import Symmetric
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import Floats, Ints, Longs

_MOST_MATCHINGS = 64
_STALLED = 0.75


class CoarseLevel(NamedTuple):
    """A coarse matrix, and the one entry in each row of the interpolation from it."""

    matrix: Symmetric
    parents: Ints
    shares: Floats


def hierarchy(matrix: Symmetric, smooth: Floats) -> list[CoarseLevel]:
    """Ever coarser levels whose interpolation keeps `smooth`. The last has a diagonal matrix."""
    levels: list[CoarseLevel] = []
    for matching in range(_MOST_MATCHINGS):
        if not len(matrix.values):
            break
        level, smooth = pair_up(matrix, smooth)
        matrix = level.matrix
        if matching % 2:  # two matchings make one level
            _, parents, shares = levels.pop()
            level = CoarseLevel(matrix, level.parents[parents], level.shares[parents] * shares)
        levels.append(level)
    return levels


def pair_up(matrix: Symmetric, smooth: Floats) -> tuple[CoarseLevel, Floats]:
    """The level that one matching makes, and `smooth` on it."""
    rows, columns = matrix.rows(), matrix.columns
    energy = matrix.diagonal * smooth**2
    couplings = matrix.values * smooth[rows] * smooth[columns]
    weights = 1 - 2 * couplings / (energy[rows] + energy[columns] + np.finfo(float).tiny)
    leaders = np.full(matrix.size, -1, np.int32)
    _match(rows, columns, _heaviest_first(weights), leaders)
    parents = (np.cumsum(leaders == np.arange(matrix.size), dtype=np.int32) - 1)[leaders]

    smooth = np.where(np.abs(smooth) > 1e-100, smooth, 1e-100)  # an aggregate needs a direction
    lengths = np.sqrt(np.bincount(parents, smooth**2))
    shares = smooth / lengths[parents]
    return CoarseLevel(_galerkin(matrix, rows, parents, shares), parents, shares), lengths


def _heaviest_first(weights: Floats) -> Longs:
    """Weights lie in 0 to 2. Sorted with its index in one integer, each is placed much sooner."""
    lightness = np.rint((2 - weights) * 2**29).astype(np.int64)
    return np.sort(lightness << 32 | np.arange(len(weights))) & (2**32 - 1)


def _galerkin(matrix: Symmetric, rows: Ints, parents: Ints, shares: Floats) -> Symmetric:
    values = matrix.values * shares[rows] * shares[matrix.columns]
    one, other = parents[rows], parents[matrix.columns]
    inside = one == other
    diagonal = np.bincount(parents, matrix.diagonal * shares**2).astype(np.float64)
    diagonal += 2 * np.bincount(one[inside], values[inside], len(diagonal))
    values[inside] = 0
    ends = np.maximum(one, other), np.minimum(one, other)
    lower = sparse.csr_array((values, ends), (len(diagonal), len(diagonal)))
    lower.eliminate_zeros()
    return Symmetric.of(diagonal, lower)


@kernel
def _match(rows: Ints, columns: Ints, heaviest_first: Longs, leaders: Ints) -> None:
    """Give each vertex the leader of its pair. Greed reaches at least half the best weight."""
    left = len(leaders)
    for edge in heaviest_first:
        row, column = rows[edge], columns[edge]
        if leaders[row] < 0 and leaders[column] < 0:
            leaders[row] = leaders[column] = column
            left -= 1
    if left > _STALLED * len(leaders):  # as around a hub, which can take only one of its leaves
        for edge in heaviest_first:
            row, column = rows[edge], columns[edge]
            if leaders[row] < 0:
                leaders[row] = leaders[column]
            elif leaders[column] < 0:
                leaders[column] = leaders[row]
    for vertex in range(len(leaders)):
        if leaders[vertex] < 0:
            leaders[vertex] = vertex
