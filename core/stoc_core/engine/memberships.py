"""All the communities that nodes belong to, under their lasting ids."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.communities.ids import PublishedPartition
from stoc_core.methods.findings import Shares
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, offsets_of


class MembershipLists(NamedTuple):
    """Node `i` has the entries from `offsets[i]` to `offsets[i + 1]`, its label's first."""

    offsets: Longs
    ids: Longs
    shares: Floats

    @staticmethod
    def of(
        communities: PublishedPartition, shares: Shares | None, nodes: Ints
    ) -> "MembershipLists":
        """Without `shares`, a node is in its own community alone.

        Clusters that have no id are left out, and a node that has no label belongs to none.
        """
        own = communities.group_of[nodes]
        if shares is None:
            offsets, groups, amounts = np.arange(len(nodes) + 1), own, np.ones(len(nodes))
        else:
            rows = shares.of(nodes)
            offsets, groups, amounts = rows.indptr, rows.indices, rows.data.round(6)
        owners, ids = _owners(offsets), communities.ids_of(groups)
        order = np.lexsort((ids, -amounts, groups != own[owners], owners))
        whole = MembershipLists(offsets.astype(np.int64), ids[order], amounts[order])
        return whole._where((whole.ids != NONE) & (communities.ids_of(own) != NONE)[owners])

    @property
    def ranks(self) -> Longs:
        """For each entry, how many of its node's come before it."""
        return np.arange(len(self.ids)) - self.offsets[_owners(self.offsets)]

    def rounded(self) -> "MembershipLists":
        """To hundredths, as it is written. What is then 0 goes, unless it is the label's."""
        short = self._replace(shares=self.shares.round(2))
        return short._where((short.shares > 0) | (self.ranks == 0))

    def id_lists(self) -> list[list[int]]:
        return self._lists(self.ids)

    def share_lists(self) -> list[list[float]]:
        return self._lists(self.shares)

    def mappings(self) -> list[dict[int, float]]:
        pairs = zip(self.id_lists(), self.share_lists(), strict=True)
        return [dict(zip(ids, shares, strict=True)) for ids, shares in pairs]

    def _where(self, kept: Bools) -> "MembershipLists":
        return MembershipLists(offsets_of(kept)[self.offsets], self.ids[kept], self.shares[kept])

    def _lists(self, column: NDArray[Any]) -> list[list[Any]]:
        items, bounds = column.tolist(), self.offsets.tolist()
        return [items[start:end] for start, end in pairwise(bounds)]


def _owners(offsets: NDArray[Any]) -> Longs:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
