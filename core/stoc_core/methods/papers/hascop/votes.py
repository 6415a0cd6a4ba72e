"""The scores by which the clusters vote on the weights."""

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.fuzzy.memberships import rows_of
from stoc_core.methods.papers.fuzzy.views import View, inverse, one_hot, scale_rows
from stoc_core.methods.papers.hascop.candidates import CandidateClusters
from stoc_core.methods.papers.hascop.distances import Pairs
from stoc_core.methods.papers.hascop.similarity import Similarities, Weighted, gaps_in
from stoc_core.storage.arrays import Ints

_VOTERS = 4096
_NO_SCORE = 1e-9


def voted(side: Weighted, scores: list[float]) -> Weighted:
    """Equation 7, averaged with the weights so far. The user's weights multiply the scores."""
    shares = np.array(scores) * [view.weight for view in side.views]
    if sum(scores) <= _NO_SCORE:
        return side
    return side._replace(weights=(side.weights + shares / shares.sum()) / 2)


class VoteScorer:
    """Scores a view by how much more members agree in it with their best cluster than with any.

    The paper's counts favour whatever has most edges or fewest values, even if it is noise.
    """

    def __init__(
        self,
        candidates: CandidateClusters,
        similarities: Similarities,
        memberships: sparse.csr_array,
    ) -> None:
        # Members are numbered at random, so the first ones are a fair sample.
        self._candidates = candidates._replace(clusters=candidates.clusters[:_VOTERS])
        self._similarities = Similarities(*(each[:_VOTERS] for each in similarities))
        self._pairs = Pairs(self._candidates.clusters, memberships)

    def score(self, view: View, weight: float) -> float:
        distances, products = self._pairs.compared(view)
        judged = self._similarities
        if not view.is_link:  # clusters that an attribute chose itself would always agree with it
            others = judged.attribute_gaps - weight * gaps_in(view, distances)
            judged = judged._replace(attribute_gaps=others)
        is_known = ~np.isnan(products)
        ranks = judged.overall * is_known
        is_best = is_known & (ranks >= ranks.max(axis=1, keepdims=True) - _NO_SCORE)
        best = np.where(is_best, products, 0).sum(axis=1) * inverse(is_best.sum(axis=1))
        gain = (best - self._candidates.usual(products, is_known)).mean()
        return max(float(gain), 0.0) / max(view.spread, _NO_SCORE)


def link_score(view: View, members: Ints, memberships: sparse.csr_array) -> float:
    """Equation 6. `members` has the vertex of each row."""
    links = view.rows[:, members]
    sources, targets = rows_of(links), links.indices
    one, other = (memberships[ends[sources != targets]] for ends in (sources, targets))
    return float((one * other.sign()).sum() + (other * one.sign()).sum())


def attribute_score(view: View, memberships: sparse.csr_array) -> float:
    """How many members of each cluster have the same value as another one. Sets count by item."""
    values = view.rows.sign()
    if view.is_number:
        codes = np.unique(view.rows.toarray(), axis=0, return_inverse=True)[1].ravel()
        values = scale_rows(one_hot(codes, len(codes)), view.present.astype(np.float64))
    counts = (memberships.sign().T @ values).data
    return float(counts[counts > 1].sum())
