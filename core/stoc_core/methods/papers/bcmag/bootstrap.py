"""Bootstrap AMG: each error that the solver is slow to remove shapes its next hierarchy."""

from typing import NamedTuple

import numpy as np

from stoc_core.methods.papers.bcmag.coarsening import CoarseLevel, hierarchy
from stoc_core.methods.papers.bcmag.matrix import Symmetric, backward, forward
from stoc_core.storage.arrays import Floats

_FEWEST_ITERATIONS, _MOST_ITERATIONS = 3, 15
_CYCLES = 45
"""For one smooth vector. The more hierarchies an iteration has, the fewer are needed."""
_EXACT = 1e-100


class SmoothVectors(NamedTuple):
    columns: Floats
    rate: float
    """What one iteration of the final solver leaves of an error."""


def bootstrap(
    matrix: Symmetric, target_rate: float, most: int, random: np.random.Generator
) -> SmoothVectors:
    hierarchies, vectors = [], [np.ones(matrix.size)]
    for _ in range(most):
        hierarchies.append(hierarchy(matrix, vectors[-1]))
        vector, rate = _slowest_error(matrix, hierarchies, random.uniform(-1, 1, matrix.size))
        vectors.append(vector)
        if rate <= target_rate:
            break
    return SmoothVectors(np.column_stack(vectors[1:]), rate)


def _slowest_error(
    matrix: Symmetric, hierarchies: list[list[CoarseLevel]], error: Floats
) -> tuple[Floats, float]:
    """Iterate equation 3.4. The error comes back with norm 1, beside its last rate of decay."""
    zeros = np.zeros(matrix.size)
    pull = error @ matrix.lower()
    rate = _norm(matrix, error, pull)
    for _ in range(np.clip(_CYCLES // len(hierarchies), _FEWEST_ITERATIONS, _MOST_ITERATIONS)):
        error, pull = error / rate, pull / rate
        before = error.copy()
        # The newest goes last. The other order has the same rate, but repeats earlier vectors.
        for levels in hierarchies:
            pull = v_cycle(matrix, levels, zeros, error, pull)
        if (rate := _norm(matrix, error, pull)) < _EXACT:
            return before, 0.0
    return error / rate, rate


def v_cycle(
    matrix: Symmetric, levels: list[CoarseLevel], target: Floats, x: Floats, pull: Floats
) -> Floats:
    """Move `x` towards the solution. `pull` is the upper triangle times `x`, as is the result."""
    if levels:
        coarse, parents, shares = levels[0]
        residual = pull - forward(matrix, target, x, pull)
        correction, no_pull = np.zeros(coarse.size), np.zeros(coarse.size)
        restricted = np.asarray(np.bincount(parents, shares * residual), np.float64)
        v_cycle(coarse, levels[1:], restricted, correction, no_pull)
        x += shares * correction.take(parents)
    return backward(matrix, target, x)


def _norm(matrix: Symmetric, x: Floats, pull: Floats) -> float:
    # Not a dot product, whose rounding would depend on the number of threads.
    return float(np.sqrt(np.abs((x * (matrix.diagonal * x + 2 * pull)).sum())))
