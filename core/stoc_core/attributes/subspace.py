"""The linear algebra of the projection."""

from collections.abc import Callable

import numpy as np

from stoc_core.storage.arrays import Floats

_SPARE = 16
_ROUNDS = 4
_SHRINKAGE = 0.3
_LEAST_GAP, _FAVOUR = 0.02, 0.15
"""Mild, or the groups would only confirm themselves."""


def leading_directions(
    times: Callable[[Floats], Floats], width: int, count: int
) -> tuple[Floats, Floats]:
    """At most `count` eigenvalues, falling, and a column for each, by subspace iteration.

    The symmetric matrix is known only by its products.
    The cost is fixed, and it does not mind repeated eigenvalues, which categories bring.
    """
    if width <= 2 * count + _SPARE:
        basis = np.eye(width)
    else:
        basis = np.random.default_rng(0).standard_normal((width, count + _SPARE))
        for _ in range(_ROUNDS):
            basis = np.linalg.qr(times(basis))[0]
    values, vectors = np.linalg.eigh(basis.T @ times(basis))
    return values[::-1][:count], basis @ vectors[:, ::-1][:, :count]


def discriminants(between: Floats, within: Floats) -> Floats:
    """A square matrix that evens out the spread within groups, and favours that between them."""
    spreads, axes = np.linalg.eigh(within)
    floor = _SHRINKAGE * spreads.mean() + 1e-3 * between.trace() / len(between)
    if not floor > 1e-12:
        return np.eye(len(between))
    whitening = axes * np.sqrt(floor / (spreads + floor))
    gaps, axes = np.linalg.eigh(whitening.T @ between @ whitening / floor)
    gaps = gaps.clip(0)
    return np.asarray(whitening @ axes * ((gaps + _LEAST_GAP) / (1 + gaps)) ** _FAVOUR)
