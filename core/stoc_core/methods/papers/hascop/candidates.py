"""Which clusters each member is compared with."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.fuzzy.memberships import strongest
from stoc_core.methods.papers.fuzzy.views import View, inverse
from stoc_core.storage.arrays import Bools, Floats, Ints, indices_of

MOST_COMPARED = 64
"""Up to so many clusters, every member is compared with all."""

_OWN, _BY_LINKS, _BY_VALUES, _BY_CHANCE = 2, 12, 6, 8


class CandidateClusters(NamedTuple):
    clusters: Ints
    """A row for each member. A cluster may repeat."""
    chances: Floats
    """For each column, the chance that it stands for the cluster of a random member."""

    def usual(self, values: Floats, is_known: Bools) -> Floats:
        """Each row's mean over the clusters of all members."""
        total = (np.where(is_known, values, 0) * self.chances).sum(axis=1)
        return np.asarray(total * inverse((is_known * self.chances).sum(axis=1)))


class CandidateSampler:
    """Draws the clusters of members that share a link's target or a value, at a fixed cost."""

    def __init__(self, views: list[View], random: np.random.Generator) -> None:
        self._views, self._random = views, random
        self._holders = [None if view.is_number else view.rows.T.tocsr() for view in views]

    def candidates(self, memberships: sparse.csr_array, weights: Floats) -> CandidateClusters:
        size, count = memberships.shape
        if count <= MOST_COMPARED:
            every = np.tile(np.arange(count, dtype=np.int32), (size, 1))
            return CandidateClusters(every, memberships.sum(axis=0) / size)

        # Clusters are numbered by falling size. Peers offer their largest, so that the count of
        # clusters falls by a large factor in each iteration, however many members there are.
        largest = np.minimum.reduceat(memberships.indices, memberships.indptr[:-1])
        best, everyone = strongest(memberships), np.arange(size, dtype=np.int32)
        columns = [best, largest, *(self._one_of(memberships, everyone) for _ in range(_OWN))]
        columns += [largest[self._peers(number)] for number in self._views_to_follow(weights)]
        columns += [self._random.permutation(best) for _ in range(_BY_CHANCE)]
        chances = np.zeros(len(columns))
        chances[-_BY_CHANCE:] = 1 / _BY_CHANCE
        return CandidateClusters(np.column_stack(columns).astype(np.int32), chances)

    def _views_to_follow(self, weights: Floats) -> list[int]:
        is_link, numbers = np.array([view.is_link for view in self._views], bool), []
        for side, draws in (is_link, _BY_LINKS), (~is_link, _BY_VALUES):
            if side.any():
                marks = (np.arange(draws) + self._random.random()) / draws * weights[side].sum()
                numbers += [*np.flatnonzero(side)[np.searchsorted(weights[side].cumsum(), marks)]]
        return numbers

    def _peers(self, number: int) -> Ints:
        """For each member, one that is like it in this view. Without a value, itself."""
        view, holders = self._views[number], self._holders[number]
        peers, known = np.arange(len(view.present), dtype=np.int32), indices_of(view.present)
        if holders is not None:
            peers[known] = self._one_of(holders, self._one_of(view.rows, known))
        else:
            along = view.rows @ self._random.standard_normal(view.rows.shape[1])
            order = known[np.lexsort((self._random.random(len(known)), along[known]))]
            peers[order] = np.roll(order, self._random.choice([-3, -2, -1, 1, 2, 3]))
        return peers

    def _one_of(self, matrix: sparse.csr_array, rows: Ints) -> Ints:
        """The column of a random entry in each of these rows. None may be empty."""
        places = self._random.integers(matrix.indptr[rows], matrix.indptr[rows + 1])
        return np.asarray(matrix.indices[places])
