"""Repairing one level after a batch."""

from typing import NamedTuple

import numpy as np

from stoc_core.leiden.connectivity import broken_off
from stoc_core.leiden.objective import INNER, MEMBERS, NODES, VOLUME
from stoc_core.leiden.search import Search, largest_by_parent, uses_anchors
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.live.cliques import closed_cliques
from stoc_core.methods.blend.live.excerpt import Excerpt
from stoc_core.methods.blend.live.groups import Groups, new_groups
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.storage.arrays import NONE, Floats, Ints, grown, indices_of, unique

_WORN = 0.25
"""A group is looked at whole after this many changes for each of its nodes."""
_FREE_LOOK = 4096
"""Each batch may look at whole groups with so many link ends, before they are worn."""
_RIPPLES = 4


class ChangedNodes(NamedTuple):
    """What a batch did, as distinct nodes."""

    affected: Ints
    """Their rows have changed. The dead are among them."""
    unsettled: Ints
    """Their group is in question."""
    enrolled: Ints
    """They have become members."""
    cut: Ints
    """They have lost a neighbour."""


class Level:
    """Nodes around a change may move. Whole groups may split or merge, as they wear."""

    def __init__(self, nodes: Nodes, model: FittedModel, depth: int, above: "Level | None") -> None:
        self._nodes, self._above = nodes, above
        self.recipe = model.levels[depth].recipe
        self.groups = Groups(nodes, model, depth)
        self._scratch: Ints = np.empty(0, np.int32)
        self._moved: list[Ints] = []
        self._shaken: list[Ints] = []
        """Nodes that may have gained or lost a link within their group, in this batch."""

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.groups.totals[: self.groups.end, MEMBERS]))

    @property
    def closed_count(self) -> int:
        """Of the groups that no link leaves."""
        totals = self.groups.totals[: self.groups.end]
        return int(np.count_nonzero(totals[totals[:, VOLUME] == 2 * totals[:, INNER], MEMBERS]))

    def repair(self, batch: ChangedNodes) -> Ints:
        """Follows `count_out`, and the level above. Returns the nodes that moved."""
        groups, above, enrolled = self.groups, self._above, batch.enrolled
        groups.count_in(batch.affected, self._parents_of(batch.affected))
        reweighed = batch.affected[self._nodes.graph.alive[batch.affected]]
        if above:
            reweighed = unique(reweighed, *above._shaken)
        volumes = above.groups.inner if above else self._nodes.volumes
        groups.set_volumes(reweighed, volumes[reweighed])

        self._scratch = grown(self._scratch, self._nodes.graph.capacity, NONE)
        self._moved, self._shaken = [batch.cut[:0]], [batch.cut]
        if self.recipe.max_size:
            crowding = enrolled[groups.totals[groups.of[enrolled], MEMBERS] > self.recipe.max_size]
            self._move(crowding, new_groups(crowding))
        uprooted = unique(*above._moved) if above else enrolled[:0]
        strays = uprooted[groups.parents[groups.of[uprooted]] != self._parents_of(uprooted)]
        kin = groups.of[strays].astype(np.int64) << 32 | self._parents_of(strays)
        self._move(strays, new_groups(kin))

        if self.recipe.group_cost and not self.recipe.count and not above:
            self._set_cliques_apart(batch.unsettled)
        unsettled = unique(batch.unsettled, strays)
        free: Ints = unique(unsettled, groups.nodes_in(self._worn(unsettled)))
        for ripple in range(_RIPPLES):
            if not len(free):
                break
            around = self._reconsider(free, as_groups=not ripple)
            free = self._nodes.affordable(around)
        if not uses_anchors(self.recipe):  # only links hold its groups together
            self._split_disconnected()
        return unique(*self._moved)

    def _parents_of(self, nodes: Ints) -> Ints:
        return self._above.groups.of[nodes] if self._above else np.zeros(len(nodes), np.int32)

    def _parent_totals(self, parents: Ints) -> Floats:
        if not self._above:
            return self._nodes.whole[None]
        totals = self._above.groups.totals[parents]
        totals[:, VOLUME] = 2 * totals[:, INNER]
        return totals

    def _worn(self, changed: Ints) -> Ints:
        """The groups to look at whole, now that these nodes have changed."""
        groups = self.groups
        distinct, changes = np.unique(groups.of[changed], return_counts=True)
        touched = distinct.astype(np.int32)
        groups.wear[touched] += changes
        totals = groups.totals[touched]
        wear = groups.wear[touched] / totals[:, NODES]
        cost = totals[:, VOLUME] / self._nodes.unit + totals[:, NODES]
        order = np.argsort(-wear, kind="stable")
        order = order[(wear[order] < _WORN) & (cost[order] <= _FREE_LOOK)]
        chosen = wear >= _WORN
        chosen[order[np.cumsum(cost[order]) <= _FREE_LOOK]] = True
        groups.wear[touched[chosen]] = 0
        return touched[chosen]

    def _reconsider(self, free: Ints, as_groups: bool) -> Ints:
        """Let these nodes move, also together. Return the neighbours that they left behind."""
        recipe, groups = self.recipe, self.groups
        excerpt = Excerpt(self._nodes, groups, free, self._anchors(free), self._scratch)
        parents = self._parent_totals(excerpt.parents)
        objective = recipe.objective(parents, self._nodes.unit, live=True)
        search = Search(recipe, objective, self.count - recipe.count if recipe.count else 0)
        found = (search.sweep if as_groups else search.moved)(excerpt.network, excerpt.start)
        destinations = excerpt.destinations(found)
        moving = destinations != groups.of[free]
        movers: Ints = free[moving]
        return np.setdiff1d(self._move(movers, destinations[moving]), movers)

    def _anchors(self, free: Ints) -> Ints:
        if not uses_anchors(self.recipe):
            return free[:0]
        if not self.recipe.group_cost and not self.recipe.count:
            free = free[indices_of(self._nodes.graph.links.arrays.degrees[free] == 0)]
            if not len(free):
                return free
        parents = self.groups.parents[: self.groups.end]
        siblings = np.arange(len(parents), dtype=np.int32)
        if self._above:
            siblings = indices_of(np.isin(parents, self._parents_of(free)))
        sizes = self.groups.totals[siblings, MEMBERS]
        return siblings[largest_by_parent(sizes, parents[siblings])]

    def _move(self, nodes: Ints, destinations: Ints) -> Ints:
        if not len(nodes):
            return nodes
        hosts = self.groups.lists.first[destinations[destinations >= 0]]
        around = self.groups.move(nodes, destinations, self._parents_of(nodes))
        np.add.at(self.groups.wear, self.groups.of[nodes], 1)
        self._moved.append(nodes)
        self._shaken += [nodes, around, hosts]
        return around

    def _set_cliques_apart(self, changed: Ints) -> None:
        """One that grew link by link joined a group while it was small, which no move undoes."""
        groups = self.groups
        nodes, founders = closed_cliques(self._nodes.graph.links.adjacency, changed, self._scratch)
        if len(nodes):
            _, codes, sizes = np.unique(founders, return_inverse=True, return_counts=True)
            sizes = sizes[codes]
            is_apart = groups.totals[groups.of[nodes], NODES] == sizes
            moving = np.isin(codes, codes[~is_apart]) & (sizes <= (self.recipe.max_size or np.inf))
            self._move(nodes[moving], new_groups(founders[moving]))

    def _split_disconnected(self) -> None:
        suspects = unique(*self._shaken)
        places = np.unique(self.groups.of[suspects], return_inverse=True)[1].astype(np.int32)
        adjacency = self._nodes.graph.links.adjacency
        leaving, pieces = broken_off(*adjacency, self.groups.of, suspects, places, self._scratch)
        self._move(leaving, new_groups(pieces))
