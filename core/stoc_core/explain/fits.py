"""How well a node fits communities, by measures that hold for any method.

- Its link share is the part of its link weight that leads there, or 0 without links.
- Its likeness is how often another member of the community is nearer to it, by attributes, than a
  member of the whole graph. So 0.5 is chance.

The score is their mean. Where attributes tell the node from no other, or the method does not use
them, it is the link share.
"""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.context import ExplainContext
from stoc_core.explain.likeness import Likeness
from stoc_core.explain.paths import Reach
from stoc_core.storage.arrays import NONE, Ints

_RIVALS_BY_LINKS, _RIVALS_BY_ATTRIBUTES = 8, 3


class GroupFit(NamedTuple):
    group: int
    score: float
    link_share: float
    likeness: float | None


class Fits:
    """Of one node."""

    def __init__(self, context: ExplainContext, node: int, reach: Reach) -> None:
        self._communities, self._reach = context.communities, reach
        self._likeness = Likeness(context, node)
        self.home = int(context.communities.group_of[node])
        self.has_links = bool(reach.totals[0])
        self.estimates_links = bool(reach.is_estimate[0])
        self.estimates_likeness = self._likeness.is_telling and not self._likeness.is_exact

    def of(self, *groups: int) -> list[GroupFit]:
        reach, shares = self._reach, []
        for group in groups:
            outside = reach.outside.amounts[reach.outside.items == group].sum()
            weight = reach.inner[0] if group == self.home else outside
            shares.append(float(weight / (reach.totals[0] or 1)))
        if not self._likeness.is_telling:
            return [GroupFit(*pair, pair[1], None) for pair in zip(groups, shares, strict=True)]
        likeness = self._likeness.to(np.array(groups, np.int32)).tolist()
        return [
            GroupFit(group, (share + like) / 2, share, like)
            for group, share, like in zip(groups, shares, likeness, strict=True)
        ]

    def own_and_best(self) -> tuple[GroupFit, GroupFit | None]:
        """The other is among those that most links lead to, or that hold the node's likes."""
        communities, linked = self._communities, self._reach.outside
        linked = linked.take(communities.ids_of(linked.items.astype(np.int32)) != NONE)
        groups = linked.top(_RIVALS_BY_LINKS, communities.ids).items.tolist()
        if self._likeness.is_telling:
            groups += self._others(communities.group_of[self._likeness.nearest])
        own, *rivals = self.of(self.home, *dict.fromkeys(groups))
        ids = communities.ids
        best = max(rivals, key=lambda fit: (round(fit.score, 9), -ids[fit.group]), default=None)
        return own, best if best and best.score else None

    def _others(self, groups: Ints) -> list[int]:
        groups = groups[(groups != self.home) & (self._communities.ids_of(groups) != NONE)]
        return list(dict.fromkeys(groups.tolist()))[:_RIVALS_BY_ATTRIBUTES]
