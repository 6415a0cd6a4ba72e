"""Keeping the count of communities in each partition, without a fresh run of all the others."""

from dataclasses import replace

import numpy as np

from stoc_core.leiden.objective import MEMBERS, NODES, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.fitting.count import fewest_possible, with_count
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.blend.live.excerpt import Excerpt
from stoc_core.methods.blend.live.groups import Groups
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.storage.arrays import Bools, Ints, Longs, grown, indices_of

_WORN = 2
"""Under a count no group is born or dies, so a partition is divided anew after this many changes
for each of its nodes."""
_SWEEPS = 2


class Counts:
    """Of the first level. All is by partition."""

    def __init__(self, recipe: Recipe, nodes: Nodes, groups: Groups) -> None:
        assert recipe.count is not None
        self._recipe, self._wanted, self._nodes, self._groups = recipe, recipe.count, nodes, groups
        self.is_local = bool(nodes.graph.partitions or nodes.bundles)
        """Whether a lost count is mended here. If not, it takes a fresh run."""
        self._is_out_of_reach: Bools = (self._counts() > self._wanted) & (
            self.is_local and recipe.connected
        )
        self._wear: Longs = np.zeros(len(nodes.wholes), np.int64)

    def reserve(self) -> None:
        room = len(self._nodes.wholes)
        self._is_out_of_reach = grown(self._is_out_of_reach, room)
        self._wear = grown(self._wear, room)

    def are_kept(self, partitions: Ints) -> Bools:
        return ~self._is_out_of_reach[partitions]

    def surplus(self, partitions: Ints) -> Longs:
        return self._counts()[partitions] - self._wanted

    def nodes_due(self, changes: Ints) -> Ints:
        """Those of the partitions to divide anew, given the partition of each changed node."""
        touched, changed = np.unique(changes, return_counts=True)
        self._wear[touched] += changed
        wholes, counts = self._nodes.wholes[touched], self._counts()[touched]
        is_lost = counts < np.minimum(wholes[:, MEMBERS], self._wanted)
        if not self._recipe.max_size:
            is_lost |= (counts > self._wanted) & self.are_kept(touched)
        due = touched[is_lost | (self._wear[touched] >= _WORN * wholes[:, NODES])]
        if not len(due):
            return due
        self._wear[due], self._is_out_of_reach[due] = 0, False
        groups = self._groups
        return np.sort(groups.nodes_in(indices_of(np.isin(groups.parents[: groups.end], due))))

    def divided(self, excerpt: Excerpt) -> Ints:
        """Whole partitions, as they are if that is about as good as a new start."""
        recipe, network = self._recipe, excerpt.network
        whole = Partitioner(network, self._nodes.scopes(excerpt.parents), _SWEEPS)
        self._is_out_of_reach[excerpt.parents] = fewest_possible(whole, recipe) > self._wanted
        whole = whole.keeping_count(self.are_kept(excerpt.parents))
        free = replace(recipe, count=None)
        found = with_count(whole, Choice(free, whole.find_anew(free)), self._wanted).groups
        return whole.closest_good(recipe, found, excerpt.start, np.ones(network.free, np.bool_))

    def _counts(self) -> Longs:
        groups = self._groups
        has_members = groups.totals[: groups.end, MEMBERS] > 0
        parents = groups.parents[: groups.end][has_members]
        return np.bincount(parents, minlength=len(self._nodes.wholes))
