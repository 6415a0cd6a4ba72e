"""The two map and reduce steps of algorithm 1, as pure functions.

A block is some members' part of every view. A map step reads one block and the shared model. A
reduce step reads only what the map steps gave, and so the blocks may lie on different machines.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.clamp.model import Model, ViewCentres
from stoc_core.methods.papers.fuzzy.memberships import MOST_MEMBERSHIPS
from stoc_core.methods.papers.fuzzy.views import (
    Matrix,
    View,
    dense,
    inverse,
    one_hot,
    scale_columns,
)
from stoc_core.storage.arrays import Floats

Block = list[View]

_LEAST_DISTANCE = 1e-14  # below it is rounding error
_MOST_DENSE_CLUSTERS = 64
_MOST_DENSE_CELLS = 2**24


class Sums(NamedTuple):
    """The numerators and denominators of equations 10 to 12, in one view."""

    values: Matrix
    masses: Floats
    is_category: bool


def map_memberships(block: Block, model: Model) -> tuple[sparse.csr_array, list[Sums]]:
    """Map 1: the memberships, and what the block adds to each cluster."""
    memberships = memberships_of(block, model)
    return memberships, sums_of(block, memberships.power(model.fuzzifier))


def memberships_of(block: Block, model: Model) -> sparse.csr_array:
    """Equation 13.

    Over a member's nearest clusters alone, it is the exact minimum among memberships with so few
    entries. The objective therefore still cannot rise.
    """
    distances = unified_distances(block, model)
    kept = min(MOST_MEMBERSHIPS, model.cluster_count)
    nearest = np.sort(np.argpartition(distances, kept - 1, axis=1)[:, :kept], axis=1)
    logs = np.log(np.take_along_axis(distances, nearest, axis=1))
    odds = np.exp((logs.min(axis=1, keepdims=True) - logs) / (model.fuzzifier - 1))
    odds /= odds.sum(axis=1, keepdims=True)
    offsets = np.arange(len(odds) + 1) * kept
    memberships = sparse.csr_array((odds.ravel(), nearest.ravel(), offsets), distances.shape)
    memberships.eliminate_zeros()
    return memberships


def sums_of(block: Block, pulls: sparse.csr_array) -> list[Sums]:
    """`pulls` says how much each member counts in each cluster."""
    count, width = pulls.shape[1], sum(view.rows.shape[1] for view in block)
    is_small = count <= _MOST_DENSE_CLUSTERS and count * width <= _MOST_DENSE_CELLS
    factor = pulls.toarray() if is_small else pulls
    return [
        Sums(view.rows.T @ factor, pulls.T @ view.present.astype(np.float64), view.is_category)
        for view in block
    ]


def reduce_centres(parts: Iterable[list[Sums]]) -> list[ViewCentres]:
    """Reduce 1: equations 10 to 12."""
    totals: list[Sums] = []
    for part in parts:
        totals = list(map(_added, totals, part)) if totals else part
    return list(map(_centres_of, totals))


def _added(one: Sums, other: Sums) -> Sums:
    return one._replace(values=one.values + other.values, masses=one.masses + other.masses)


def _centres_of(sums: Sums) -> ViewCentres:
    if sums.is_category:
        modes = np.ravel(sums.values.argmax(axis=0))
        return ViewCentres(sparse.csr_array(one_hot(modes, sums.values.shape[0], np.sqrt(0.5)).T))
    return ViewCentres(scale_columns(sums.values, inverse(sums.masses)))


def map_costs(block: Block, memberships: sparse.csr_array, model: Model) -> Floats:
    """Map 2: for each view, the sum of equation 17 over the block."""
    pulls = memberships.power(model.fuzzifier).toarray()
    return np.array([(pulls * each).sum() for each in _distances_by_view(block, model)])


def reduce_costs(parts: Iterable[Floats]) -> Floats:
    """Reduce 2: the sums in equations 15 and 16."""
    return np.asarray(np.sum(list(parts), axis=0))


def unified_distances(block: Block, model: Model) -> Floats:
    """Equation 6, from each member to each cluster."""
    total = np.zeros((len(block[0].present), model.cluster_count))
    for weight, each in zip(model.weights.overall, _distances_by_view(block, model), strict=True):
        each *= weight
        total += each
    return np.maximum(total, _LEAST_DISTANCE, out=total)


def _distances_by_view(block: Block, model: Model) -> Iterator[Floats]:
    """Equations 1 and 5. With the square expanded, each is one sparse product."""
    views = zip(block, model.centres, model.scales, model.blanks, strict=True)
    for view, centres, scale, blank in views:
        distances = dense(view.rows @ centres.columns)
        distances *= -2 * scale
        distances += scale * view.squares[:, None]
        distances += scale * centres.squares
        distances[~view.present] = blank
        yield distances
