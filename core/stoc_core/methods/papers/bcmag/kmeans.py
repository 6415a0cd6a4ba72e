"""Seeded k-means: greedy k-means++ and restarts on a sample, then Lloyd's steps on all points."""

import math

import numpy as np
from scipy import sparse

from stoc_core.storage.arrays import Floats, Ints, row_squares

_SAMPLE, _SAMPLE_PER_CENTRE = 4096, 64
_MOST_STEPS = 25
_SETTLED = 1e-4
_CELLS = 2**20
"""How many distances are held at once."""


def fit(points: Floats, count: int, random: np.random.Generator, restarts: int = 1) -> Floats:
    """At most `count` centres: fewer where fewer points differ."""
    size = max(_SAMPLE, _SAMPLE_PER_CENTRE * count)
    sample = points[random.permutation(len(points))[:size]]
    trials = (_lloyd(sample, _seeds(sample, count, random)) for _ in range(restarts))
    centres, _ = min(trials, key=lambda trial: np.float32(trial[1]))  # rounding breaks no tie
    return centres if len(points) <= size else _lloyd(points, centres)[0]


def nearest(points: Floats, centres: Floats) -> Ints:
    halves, step = row_squares(centres) / 2, 1 + _CELLS // len(centres)
    groups = np.empty(len(points), np.int32)
    for start in range(0, len(points), step):
        closeness = points[start : start + step] @ centres.T
        closeness -= halves
        groups[start : start + step] = closeness.argmax(axis=1)
    return groups


def _seeds(points: Floats, count: int, random: np.random.Generator) -> Floats:
    squares = row_squares(points)
    chosen, gaps = [], np.full(len(points), np.inf)
    candidates = random.integers(len(points), size=1)
    for _ in range(count):
        left = squares[candidates, None] + squares - 2 * points[candidates] @ points.T
        left = np.clip(left, 0, gaps)
        best = left.sum(axis=1).astype(np.float32).argmin()
        chosen.append(candidates[best])
        gaps = left[best]
        if (total := gaps.sum()) <= 1e-13 * squares.sum():
            break
        candidates = random.choice(len(points), 2 + int(math.log(count)), p=gaps / total)
    return points[chosen]


def _lloyd(points: Floats, centres: Floats) -> tuple[Floats, float]:
    """The centres, and the sum of the squared distances to them."""
    total, cost = row_squares(points).sum(), math.inf
    for _ in range(_MOST_STEPS):
        groups = nearest(points, centres)
        sizes = np.bincount(groups, minlength=len(centres))
        parts = 1 / sizes[groups], groups, np.arange(len(points) + 1)
        means = sparse.csc_array(parts, (len(centres), len(points))) @ points
        centres = np.where(sizes[:, None], means, centres)
        before, cost = cost, max(total - (sizes * row_squares(centres)).sum(), 0)
        if cost >= (1 - _SETTLED) * before:
            break
    return centres, cost
