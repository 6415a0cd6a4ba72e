"""The first clusters, and how many.

From random vertices, a sparse graph's clusters stay where they start, and an attribute that is
noise is as good a minimum as any. So the start comes from what linked members have in common.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.cluster.vq import vq

from stoc_core.methods.papers.fuzzy.memberships import shares
from stoc_core.methods.papers.fuzzy.views import View, inverse, one_hot, unit_rows
from stoc_core.storage.arrays import Floats, Ints

MOST_FOUND = 64
"""The highest count that is chosen unasked, and the most dimensions of the embedding."""

Covariance = Callable[[Floats], Floats]
"""Multiplies columns, each with a number for each member, by what `covariance_of` describes."""

_SAMPLE = 2000
SPARE_DIMENSIONS = 8
_POWER_STEPS = 3
_LLOYD_STEPS = 10
_CHEAP_MERGE = 0.1
"""Of the dearest merge. Added to all, since any cost is a large factor above that of two twins."""


def random_start(size: int, count: int, random: np.random.Generator) -> sparse.csr_array:
    """Line 2 of algorithm 1, as memberships: each cluster is one vertex."""
    return sparse.csr_array(one_hot(random.choice(size, count, replace=False), size).T)


def informed_start(
    size: int, covariance_times: Covariance, count: int | None, random: np.random.Generator
) -> sparse.csr_array:
    """Ward's clusters of a sample in a smoothed embedding, grown to all members by k-means."""
    if count and count > _SAMPLE // 2:
        return random_start(size, count, random)
    points = _embedding(size, covariance_times, min(count or MOST_FOUND, MOST_FOUND), random)
    sample = np.sort(random.permutation(size)[:_SAMPLE])
    if count is None:
        count = _clearest_count(points[sample])
    points = unit_rows(points[:, : max(count, 2)])
    labels = hierarchy.fcluster(hierarchy.ward(points[sample]), count, "maxclust")
    centres = _means(points[sample], labels)
    for _ in range(_LLOYD_STEPS):
        labels = vq(points, centres, check_finite=False)[0]
        centres = _means(points, labels)
    return _indicator(labels)


def covariance_of(views: list[View], factors: Floats) -> Covariance:
    """Between the members, of all views side by side, each row averaged over its peers."""
    size = len(views[0].present)
    links = [view.rows for view in views if view.is_link]
    reach = sum(links[1:], links[0]) if links else one_hot(np.arange(size), size)
    out, back = shares(reach), shares(sparse.csr_array(reach.T))

    def covariance_times(basis: Floats) -> Floats:
        basis = back.T @ (out.T @ basis)
        total = np.zeros_like(basis)
        for view, factor in zip(views, factors, strict=True):
            loads = view.rows.T @ _centred(basis, view)
            total += factor * _centred(view.rows @ loads, view)
        return np.asarray(out @ (back @ total))

    return covariance_times


def _embedding(
    size: int, covariance_times: Covariance, dimensions: int, random: np.random.Generator
) -> Floats:
    """The principal components."""
    image = random.standard_normal((size, dimensions + SPARE_DIMENSIONS))
    for _ in range(_POWER_STEPS):
        image = covariance_times(image - image.mean(axis=0))
        image -= image.mean(axis=0)
        squares, axes = np.linalg.eigh(image.T @ image)
        is_real = squares > squares[-1] * 1e-12
        image = image @ (axes[:, is_real] * inverse(np.sqrt(squares[is_real])))
        if not is_real.any():
            return np.zeros((size, 1))
    return np.asarray((image * squares[is_real] ** 0.25)[:, ::-1])


def _centred(rows: Floats, view: View) -> Floats:
    if view.present.all():
        return np.asarray(rows - rows.mean(axis=0))
    return np.asarray((rows - rows[view.present].mean(axis=0)) * view.present[:, None])


def _clearest_count(points: Floats) -> int:
    """Where the cost of Ward's next merge rises by the largest factor.

    Among the last few merges large factors come by chance, so each counts by the log of its count.
    """
    heights = hierarchy.ward(unit_rows(points))[::-1, 2][: min(MOST_FOUND, len(points) // 2)]
    if len(heights) < 2 or not heights[0]:
        return 1
    rises = -np.diff(np.log(heights + heights[0] * _CHEAP_MERGE))
    counts = np.arange(len(rises)) + 2
    return int(counts[np.argmax(rises * np.log(counts))])


def _indicator(labels: Ints) -> sparse.csr_array:
    distinct, codes = np.unique(labels, return_inverse=True)
    return one_hot(codes, len(distinct))


def _means(points: Floats, labels: Ints) -> Floats:
    return np.asarray(shares(sparse.csr_array(_indicator(labels).T)) @ points)
