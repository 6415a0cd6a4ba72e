"""Symmetric matrices, of which half is stored, and Gauss-Seidel sweeps over them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import Floats, Ints


class Symmetric(NamedTuple):
    """The diagonal, and the rows of the triangle below it."""

    diagonal: Floats
    offsets: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, diagonal: Floats, lower: sparse.csr_array) -> "Symmetric":
        offsets, columns = (part.astype(np.int32) for part in (lower.indptr, lower.indices))
        return cls(diagonal, offsets, columns, lower.data)

    @property
    def size(self) -> int:
        return len(self.diagonal)

    def lower(self) -> sparse.csr_array:
        return sparse.csr_array((self.values, self.columns, self.offsets), (self.size, self.size))

    def rows(self) -> Ints:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.offsets))


def definite_laplacian(adjacency: sparse.csr_array) -> Symmetric:
    """The Laplacian of a connected graph, with the rank-1 update of section 3."""
    degrees = adjacency.sum(axis=1)
    # Any edge will do. Between the heaviest ends it bends the smooth vectors least.
    hub = degrees.argmax()
    neighbours = adjacency.indices[adjacency.indptr[hub] : adjacency.indptr[hub + 1]]
    other, hub = sorted((hub, neighbours[degrees[neighbours].argmax()]))
    lower = sparse.tril(-adjacency, -1, format="csr")
    degrees[[hub, other]] -= lower[hub, other]
    lower[hub, other] = 0
    lower.eliminate_zeros()
    return Symmetric.of(degrees, lower)


def forward(matrix: Symmetric, target: Floats, x: Floats, pull: Floats) -> Floats:
    """Relax `x` from the first row on. `pull` is the upper triangle times `x`, as is the result."""
    new_pull = np.zeros(len(x))
    _sweep(*matrix, target, x, pull, new_pull, False)
    return new_pull


def backward(matrix: Symmetric, target: Floats, x: Floats) -> Floats:
    """Relax `x` from the last row on, and return the upper triangle times the new `x`."""
    pull = np.zeros(len(x))
    _sweep(*matrix, target, x, pull, pull, True)
    return pull


@kernel
def _sweep(
    diagonal: Floats,
    offsets: Ints,
    columns: Ints,
    values: Floats,
    target: Floats,
    x: Floats,
    pull: Floats,
    new_pull: Floats,
    reverse: bool,
) -> None:
    for step in range(len(x)):
        row = len(x) - 1 - step if reverse else step
        # Unsigned indices spare the test for negative ones.
        start, stop = np.uint32(offsets[row]), np.uint32(offsets[row + 1])
        rest = target[row] - pull[row]
        for entry in range(start, stop):
            rest -= values[entry] * x[np.uint32(columns[entry])]
        x[row] = value = rest / diagonal[row]
        for entry in range(start, stop):
            new_pull[np.uint32(columns[entry])] += values[entry] * value
