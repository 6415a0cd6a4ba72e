"""The product from which CLAMP's start comes, regrouped so that each step reads one part."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc.spark.clamp.parts import Parts
from stoc_core.methods.papers.clamp.start import Covariance
from stoc_core.methods.papers.clamp.steps import Block
from stoc_core.methods.papers.fuzzy.views import Moments, inverse, one_hot
from stoc_core.storage.arrays import Floats


class _Columns(NamedTuple):
    rows: Floats
    """One for each vertex."""


class _Loads(NamedTuple):
    size: int
    by_view: list[Floats]
    of_means: list[Floats]


def covariance_of(
    parts: Parts, sample: Block, moments: list[Moments], factors: Floats
) -> Covariance:
    """As `stoc_core.methods.papers.clamp.start.covariance_of`."""
    links = [each.sums for each, view in zip(moments, sample, strict=True) if view.is_link]
    back = inverse(np.sum(links, axis=0))[:, None] if links else np.ones(1)
    means = [each.mean for each in moments]

    def covariance_times(basis: Floats) -> Floats:
        (spread,) = parts.total(_to_neighbours, _Columns(basis))
        totals = parts.total(_onto_views, _Columns(spread * back))
        views = zip(totals[::2], totals[1::2], means, factors, strict=True)
        loads = [factor * (raw - np.outer(mean, sums)) for raw, sums, mean, factor in views]
        shared = _Loads(len(basis), loads, list(map(np.matmul, means, loads)))
        (spread,) = parts.total(_from_views, shared)
        images = parts.each(_from_neighbours, _Columns(spread * back))
        return np.concatenate([image for (image,) in images])

    return covariance_times


def _to_neighbours(basis: _Columns, vertices: slice, block: Block) -> list[Floats]:
    reach = _reach(block, vertices, len(basis.rows))
    return [reach.T @ (basis.rows[vertices] / reach.sum(axis=1)[:, None])]


def _onto_views(basis: _Columns, vertices: slice, block: Block) -> list[Floats]:
    rows = _reach(block, vertices, len(basis.rows)) @ basis.rows
    return [each for view in block for each in (view.rows.T @ rows, rows[view.present].sum(axis=0))]


def _from_views(loads: _Loads, vertices: slice, block: Block) -> list[Floats]:
    views = zip(block, loads.by_view, loads.of_means, strict=True)
    total = sum(view.rows @ each - np.outer(view.present, of_mean) for view, each, of_mean in views)
    return [_reach(block, vertices, loads.size).T @ total]


def _from_neighbours(basis: _Columns, vertices: slice, block: Block) -> list[Floats]:
    reach = _reach(block, vertices, len(basis.rows))
    return [reach @ basis.rows / reach.sum(axis=1)[:, None]]


def _reach(block: Block, vertices: slice, size: int) -> sparse.csr_array:
    """No row is empty, since every member has a link to itself."""
    links = [view.rows for view in block if view.is_link]
    return sum(links[1:], links[0]) if links else one_hot(np.r_[vertices], size)
