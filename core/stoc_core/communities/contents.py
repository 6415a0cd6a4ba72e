"""Content versions, which tell when something that was said of a community may be out of date.

A community's content is its members with their labels and stored properties, the edges between
them, and their edges to carriers. Its digest is a sum of hashes, so a change costs only its own
terms. Digests are saved, so a comparison also finds what has changed while nobody was following.
"""

from typing import NamedTuple

import numpy as np

from stoc_core.communities.digests import node_digests, share_out, type_digests
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown, unique

_NO_IDS: Longs = np.empty(0, np.int64)


class ContentTable(NamedTuple):
    """Communities, by rising id."""

    ids: Longs
    digests: Longs
    versions: Longs

    @staticmethod
    def of(ids: Longs, digests: Longs, versions: Longs) -> "ContentTable":
        """From the last row of each id, other than NONE."""
        distinct, places = np.unique(ids[::-1], return_index=True)
        rows = len(ids) - 1 - places[distinct != NONE]
        return ContentTable(ids[rows], digests[rows], versions[rows])

    def versions_of(self, ids: Longs, digests: Longs) -> Longs:
        """NONE unless the table has the id with that very digest."""
        if not len(self.ids):
            return np.full(len(ids), NONE, np.int64)
        rows = self.ids[:-1].searchsorted(ids)
        is_same = (self.ids[rows] == ids) & (self.digests[rows] == digests)
        return np.where(is_same, self.versions[rows], NONE)


NO_CONTENTS = ContentTable(_NO_IDS, _NO_IDS, _NO_IDS)


class ContentPlan(NamedTuple):
    groups: Ints
    versions: Longs
    """NONE where the content changes."""
    changed: Longs
    """The ids that begin, end, or get another content."""


class Contents:
    """Of one level. Queries may read only `versions` and `version`."""

    def __init__(self, version: int = 0) -> None:
        self.version = version
        """The latest that any community has had."""
        self.changed = _NO_IDS
        """As in the plan of the last commit."""
        # By group.
        self.versions: Longs = np.empty(0, np.int64)
        self.digests: Longs = np.empty(0, np.int64)
        # By node.
        self._group_of: Ints = np.empty(0, np.int32)
        self._own: Longs = np.empty(0, np.int64)
        self._shares: Longs = np.empty(0, np.int64)
        self._is_touched: Bools = np.empty(0, np.bool_)

    def reserve(self, capacity: int) -> None:
        self.versions, self.digests = grown(self.versions, capacity), grown(self.digests, capacity)
        self._own, self._shares = grown(self._own, capacity), grown(self._shares, capacity)
        self._group_of = grown(self._group_of, capacity, NONE)
        self._is_touched = grown(self._is_touched, capacity)

    def follow(
        self, graph: Graph, before: Ints, moved: Ints, destinations: Ints, delta: Delta | None
    ) -> tuple[Ints, Longs]:
        """Update the digests. Returns the groups that this touches, and the digests they had.

        `before` has each node's group until these moves.
        """
        after, links = self._group_of, graph.links.arrays
        after[moved] = destinations
        restated, rewired = (delta.restated, delta.rewired) if delta else (moved[:0], moved[:0])
        stale = unique(restated, moved[before[moved] == NONE])
        if len(stale := stale[after[stale] != NONE]):
            self._own[stale] = node_digests(graph, stale)
        # A member that was a carrier, or the reverse, changes which of its neighbours' edges count.
        turned = restated[(before[restated] == NONE) != (after[restated] == NONE)]
        beside = links.neighbours[entries_of(graph.links.adjacency, turned)]
        nodes = unique(moved, restated, rewired, beside)
        groups = unique(before[nodes], after[nodes])
        groups = groups[groups != NONE]
        earlier = self.digests[groups]
        edges = links, links.weights.view(np.int64), graph.keys.hashes, type_digests(graph)
        self._is_touched[nodes] = True
        share_out(
            nodes, self._is_touched, before, after, *edges, self._own, self._shares, self.digests
        )
        self._is_touched[nodes] = False
        return groups, earlier

    def commit(self, plan: ContentPlan, version: int) -> None:
        versions = np.where(plan.versions == NONE, version, plan.versions)
        self.versions[plan.groups], self.changed = versions, plan.changed
        self.version = max(self.version, int(versions.max(initial=0)))
