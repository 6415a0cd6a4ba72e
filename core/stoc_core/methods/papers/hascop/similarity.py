"""Equations 2 to 5, and the cut-off that the paper leaves open."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.fuzzy.memberships import MOST_MEMBERSHIPS, only, rows_of, shares
from stoc_core.methods.papers.fuzzy.views import View, unit_rows
from stoc_core.methods.papers.hascop.candidates import CandidateClusters
from stoc_core.methods.papers.hascop.distances import Pairs
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, offsets_of

_BLOCK = 2**12
"""So many members' candidates fit into the processor's cache."""
_DIGITS = 10
"""Sums are rounded to so many, so that equals stay equal whatever the order of their terms."""


class Weighted(NamedTuple):
    """The edge types, or the attributes."""

    views: list[View]
    weights: Floats


class Similarities(NamedTuple):
    """Shaped like the candidates."""

    of_links: Floats
    """Equation 2. It is 0 for a cluster that holds nobody else."""
    attribute_gaps: Floats
    """The sum under the root of equation 3."""

    @property
    def overall(self) -> Floats:
        """Equation 4."""
        return np.round(self.of_links * _closeness(self.attribute_gaps), _DIGITS)


def similarities_of(pairs: Pairs, links: View, attributes: Weighted) -> Similarities:
    of_links = np.nan_to_num(_closeness(pairs.compared(links).distances), copy=False)
    gaps = np.zeros_like(of_links)
    for view, weight in zip(*attributes, strict=True):
        gaps += weight * gaps_in(view, pairs.compared(view).distances)
    return Similarities(of_links, gaps)


def gaps_in(view: View, distances: Floats) -> Floats:
    """A missing value adds nothing. A cluster without values is as far as a random member."""
    has_value = view.present[: len(distances), None]
    return np.asarray(np.where(np.isnan(distances), 2 * view.spread * has_value, distances))


def aggregated(types: Weighted, *, unit: bool) -> View:
    """The paper's L: the weighted sum of the edge types."""
    parts = [view.rows * weight for view, weight in zip(*types, strict=True)]
    rows = sum(parts[1:], parts[0])
    return replace(types.views[0], rows=unit_rows(rows) if unit else rows)


def memberships_from(
    similarities: Floats, candidates: CandidateClusters, before: sparse.csr_array
) -> sparse.csr_array:
    """Equation 5, over the clusters whose similarity is nearer to the best than to the usual.

    A member that no cluster scores with stays where it was, as in line 10 of algorithm 1.
    """
    sole_members, members = _sole_members(before), np.arange(len(similarities))

    def choose(block: slice) -> tuple[Floats, Ints, Longs]:
        some = candidates._replace(clusters=candidates.clusters[block])
        is_own = sole_members[some.clusters] == members[block, None]
        return _chosen(similarities[block], some, is_own)

    blocks = in_parallel(choose, blocks_of(len(members), _BLOCK))
    values, clusters, counts = map(np.concatenate, zip(*blocks, strict=True))
    unmoved = only(before, counts[rows_of(before)] == 0)
    return shares(sparse.csr_array((values, clusters, offsets_of(counts)), before.shape)) + unmoved


def _chosen(
    similarities: Floats, candidates: CandidateClusters, is_own: Bools
) -> tuple[Floats, Ints, Longs]:
    """The similarities and the clusters that the members keep, and how many each does."""
    best = similarities.max(axis=1)
    cut = (best + candidates.usual(similarities, similarities > 0)) / 2
    # Were a member to leave a cluster of its own, two twins would swap for ever and never merge.
    similarities = np.where(is_own, best[:, None], similarities)
    order = np.lexsort((candidates.clusters, -similarities))
    clusters = np.take_along_axis(candidates.clusters, order, axis=1)
    similarities = np.take_along_axis(similarities, order, axis=1)

    is_kept = (similarities > 0) & (similarities >= cut[:, None] - 10.0**-_DIGITS)
    is_kept[:, 1:] &= clusters[:, 1:] != clusters[:, :-1]
    is_kept &= is_kept.cumsum(axis=1) <= MOST_MEMBERSHIPS
    return similarities[is_kept], clusters[is_kept], is_kept.sum(axis=1)


def _sole_members(memberships: sparse.csr_array) -> Ints:
    """For each cluster its only member, or NONE."""
    members = np.full(memberships.shape[1], NONE, np.int32)
    members[memberships.indices] = rows_of(memberships)
    members[np.bincount(memberships.indices, minlength=len(members)) > 1] = NONE
    return members


def _closeness(squares: Floats) -> Floats:
    return np.asarray(1 / (1 + np.sqrt(np.maximum(squares, 0).round(_DIGITS))))
