"""Repairing one level after a batch."""

from typing import NamedTuple

import numpy as np

from stoc_core.leiden.connectivity import broken_off
from stoc_core.leiden.objective import INNER, MEMBERS, NODES, VOLUME, Scopes
from stoc_core.leiden.search import Search, largest_by_parent, uses_anchors
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.live.cliques import closed_cliques
from stoc_core.methods.blend.live.counts import Counts
from stoc_core.methods.blend.live.excerpt import Excerpt
from stoc_core.methods.blend.live.groups import Groups, new_groups
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.storage.arrays import (
    NONE,
    Floats,
    Ints,
    grown,
    indices_of,
    is_among,
    unique,
    without,
)

_WORN = 0.25
"""A group is looked at whole after this many changes for each of its nodes."""
_FREE_LOOK = 4096
"""Link ends. What a batch's own nodes leave of them goes to whole groups that are not yet worn."""
_MOSTLY = 0.75
"""If worn groups hold this share of the unsettled nodes, their sweep takes the others along."""
_RIPPLES = 4


class ChangedNodes(NamedTuple):
    """What a batch did, as distinct nodes."""

    affected: Ints
    """Their rows have changed. The dead are among them."""
    adjacency: WeightedAdjacency
    """Of the living among those."""
    unsettled: Ints
    """Their group is in question."""
    changed: Ints
    """Those of the unsettled whose own values or edges have changed. They wear their groups."""
    enrolled: Ints
    """They have become members."""
    cut: Ints
    """They have lost a neighbour."""
    bundled: Ints
    """Whole bundles, which may lie in several groups."""
    partitions: Ints
    """Not distinct: the partition of each changed node, and each that a node has left."""


class Level:
    """Nodes around a change may move. Whole groups may split or merge, as they wear."""

    def __init__(self, nodes: Nodes, model: FittedModel, depth: int, above: "Level | None") -> None:
        self._nodes, self._above = nodes, above
        self.recipe = model.levels[depth].recipe
        self.groups = Groups(nodes, model, depth)
        self.counts = Counts(self.recipe, nodes, self.groups) if self.recipe.count else None
        self.reweighed: Ints = np.empty(0, np.int32)
        """The nodes whose volume the last batch may have changed."""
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
        groups.count_in(batch.affected, self._parents_of(batch.affected), batch.adjacency)
        living = batch.affected[self._nodes.graph.alive[batch.affected]]
        self.reweighed = unique(living, *above._shaken) if above else living
        volumes = above.groups.inner if above else self._nodes.volumes
        groups.set_volumes(self.reweighed, volumes[self.reweighed])

        self._scratch = grown(self._scratch, self._nodes.graph.capacity, NONE)
        if self.counts:
            self.counts.reserve()
        self._moved, self._shaken = [batch.cut[:0]], [batch.cut]
        if self.recipe.max_size:
            crowding = enrolled[groups.totals[groups.of[enrolled], MEMBERS] > self.recipe.max_size]
            self._move(crowding, new_groups(crowding))
        uprooted = unique(*above._moved) if above else living
        strays = uprooted[groups.parents[groups.of[uprooted]] != self._parents_of(uprooted)]
        kin = groups.of[strays].astype(np.int64) << 32 | self._parents_of(strays)
        self._move(strays, new_groups(kin))
        united = self._unite(batch.bundled)

        if self.recipe.group_cost and not self.recipe.count and not above:
            self._set_cliques_apart(batch.unsettled)
        self._settle(unique(batch.unsettled, strays, united), unique(batch.changed, strays, united))
        if not uses_anchors(self.recipe):  # only links hold its groups together
            self._split_disconnected()
        if self.counts and self.counts.is_local:
            self._recount(self.counts, batch.partitions)
        return unique(*self._moved)

    def _parents_of(self, nodes: Ints) -> Ints:
        return self._above.groups.of[nodes] if self._above else self._nodes.partitions[nodes]

    def _parent_totals(self, parents: Ints) -> Floats:
        if not self._above:
            return self._nodes.wholes[parents]
        totals = self._above.groups.totals[parents]
        totals[:, VOLUME] = 2 * totals[:, INNER]
        return totals

    def _scopes(self, parents: Ints) -> Scopes:
        if self._above:
            partitions = self._above._partitions_of(parents)
            plain = Scopes.of_partitions(self._nodes.units[partitions])
            return plain._replace(partitions=partitions)
        scopes = self._nodes.scopes(parents)
        return scopes._replace(keeps_count=self.counts.are_kept(parents)) if self.counts else scopes

    def _partitions_of(self, groups: Ints) -> Ints:
        return self._nodes.partitions[self.groups.lists.first[groups]]

    def _settle(self, unsettled: Ints, changed: Ints) -> None:
        """A sweep costs several times as much as single moves, so it is kept for worn groups."""
        worn = self._worn(changed, _FREE_LOOK - int(self._nodes.degrees(unsettled).sum()))
        if is_among(self.groups.of[unsettled], worn).sum() < _MOSTLY * len(unsettled):
            unsettled = self._reconsider(unsettled, as_groups=False)
        free = unique(unsettled, self.groups.nodes_in(worn))
        for ripple in range(_RIPPLES):
            free = self._reconsider(free, as_groups=not ripple)

    def _worn(self, changed: Ints, budget: int) -> Ints:
        """The groups to look at whole, now that these nodes have changed."""
        groups = self.groups
        np.add.at(groups.wear, groups.of[changed], 1.0)
        touched = unique(groups.of[changed])
        totals = groups.totals[touched]
        wear = groups.wear[touched] / totals[:, NODES]
        cost = (
            totals[:, VOLUME] / self._nodes.units[self._partitions_of(touched)] + totals[:, NODES]
        )
        order = np.argsort(-wear, kind="stable")
        order = order[(wear[order] < _WORN) & (cost[order] <= budget)]
        chosen = wear >= _WORN
        chosen[order[cost[order].cumsum() <= budget]] = True
        groups.wear[touched[chosen]] = 0
        return touched[chosen]

    def _reconsider(self, free: Ints, as_groups: bool) -> Ints:
        """Let these nodes move, also together. Return the neighbours that get a look next."""
        recipe, groups = self.recipe, self.groups
        if self._nodes.bundles:
            free = self._nodes.bundles.affordable(free)
        if not len(free):
            return free
        excerpt = Excerpt(self._nodes, groups, free, self._anchors(free), self._scratch)
        parents = excerpt.parents
        objective = recipe.objective(self._parent_totals(parents), self._scopes(parents), live=True)
        search = Search(recipe, objective, self.counts.surplus(parents) if self.counts else None)
        network, start = excerpt.network, excerpt.start
        found = search.sweep(network, start).groups if as_groups else search.moved(network, start)
        around = self._follow(free, excerpt, found)
        return self._nodes.affordable(around) if len(around) else around

    def _recount(self, counts: Counts, changes: Ints) -> None:
        if len(nodes := counts.nodes_due(changes)):
            excerpt = Excerpt(self._nodes, self.groups, nodes, nodes[:0], self._scratch)
            self._follow(nodes, excerpt, counts.divided(excerpt))

    def _follow(self, free: Ints, excerpt: Excerpt, found: Ints) -> Ints:
        """Move the free nodes as was found. Return the neighbours that they left behind."""
        destinations = excerpt.destinations(found)
        moving = destinations != self.groups.of[free]
        if not len(movers := free[moving]):
            return free[:0]
        return without(self._move(movers, destinations[moving]), movers)

    def _anchors(self, free: Ints) -> Ints:
        if not uses_anchors(self.recipe):
            return free[:0]
        if not self.recipe.group_cost and not self.recipe.count:
            free = free[indices_of(self._nodes.volumes[free] == 0)]
            if not len(free):
                return free
        parents = self.groups.parents[: self.groups.end]
        sizes = self.groups.totals[: self.groups.end, MEMBERS]
        if not (self._above or self._nodes.graph.partitions):
            return largest_by_parent(sizes.copy(), parents)
        siblings = indices_of(np.isin(parents, self._parents_of(free)))
        return siblings[largest_by_parent(sizes[siblings], parents[siblings])]

    def _move(self, nodes: Ints, destinations: Ints) -> Ints:
        if not len(nodes):
            return nodes
        hosts = self.groups.lists.first[destinations[destinations >= 0]]
        around = self.groups.move(nodes, destinations, self._parents_of(nodes))
        np.add.at(self.groups.wear, self.groups.of[nodes], 1.0)
        self._moved.append(nodes)
        self._shaken += [nodes, around, hosts]
        if self._nodes.bundles:
            self._shaken.append(self._nodes.bundles.partners(nodes))
        return around

    def _unite(self, nodes: Ints) -> Ints:
        """Move each bundle to the group that has most of its links. Return the nodes that moved."""
        if not (self._nodes.bundles and len(nodes)):
            return nodes
        groups, bundles = self.groups, self._nodes.bundles.codes(nodes)
        pieces = bundles.astype(np.int64) << 32 | groups.of[nodes]
        pieces, places = np.unique(pieces, return_inverse=True)
        owners, homes = pieces >> 32, pieces.astype(np.int32)
        weights = np.bincount(places, self._nodes.volumes[nodes] + 1)
        homes = homes[np.lexsort((groups.totals[homes, NODES], weights, owners))]
        hosts = homes[np.searchsorted(owners, bundles, side="right") - 1]
        moving = hosts != groups.of[nodes]
        self._move(nodes[moving], hosts[moving])
        is_full = groups.totals[hosts, MEMBERS] > (self.recipe.max_size or np.inf)
        crowding = is_full & np.isin(bundles, bundles[moving])
        self._move(nodes[crowding], new_groups(bundles[crowding]))
        return nodes[indices_of(moving | crowding)]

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
