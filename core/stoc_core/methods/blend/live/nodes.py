"""Each node's volume and profile, by slot, under what was last learned."""

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.graph.graph import Delta, Graph
from stoc_core.leiden.objective import PROFILE, VOLUME
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.profiles import rows_of, smooth
from stoc_core.storage.arrays import Bools, Floats, Ints, Tree, grown, unique

_LINKS_A_CHANGE = 512
"""A change pays for a look at so many links. A hub saves up until it can afford all of its own."""


class Nodes:
    def __init__(self, graph: Graph, model: FittedModel) -> None:
        self.graph, self.unit = graph, model.unit
        self._scale, self._projection = model.scale, model.projection
        self._places_isolated = model.learned.places_isolated
        rows, order = model.network.rows, model.order
        self.whole: Floats = rows[:, :PROFILE].sum(axis=0)
        """The sum of all rows, without profiles."""
        self.is_member: Bools = graph.is_member.copy()
        self._alive: Bools = graph.alive.copy()
        self.volumes: Floats = np.zeros(graph.capacity)
        self._own = np.zeros((graph.capacity, model.own.shape[1]), np.float32)
        self._profiles = np.zeros_like(self._own)
        self._savings = np.zeros(graph.capacity, np.int32)
        self.volumes[order], self._profiles[order] = rows[:, VOLUME], rows[:, PROFILE:]
        self._profiles[order[~graph.is_member[order]]] = model.relayed
        self._own[order] = model.own

    def reserve(self) -> None:
        capacity = self.graph.capacity
        self.is_member, self._alive = grown(self.is_member, capacity), grown(self._alive, capacity)
        self.volumes, self._savings = (
            grown(self.volumes, capacity),
            grown(self._savings, capacity),
        )
        self._own, self._profiles = grown(self._own, capacity), grown(self._profiles, capacity)

    def save(self, nodes: Ints) -> Tree:
        return {
            "unit": self.unit,
            "scale": self._scale.save(nodes),
            "projection": self._projection.save(),
            "own": self._own[nodes],
            "profiles": self._profiles[nodes],
        }

    def adjacency(self, nodes: Ints) -> WeightedAdjacency:
        return self._scale.adjacency(self.graph, nodes)

    def rows(self, nodes: Ints) -> Floats:
        return rows_of(self.volumes[nodes], self.is_member[nodes], self._profiles[nodes])

    def affected(self, delta: Delta) -> Ints:
        """Weigh the edges anew, and return the nodes whose rows may have changed, the dead too."""
        self._scale, reweighed = self._scale.after(self.graph, delta)
        affected = unique(delta.restated, delta.rewired, reweighed)
        if self._projection.dimensions:  # a profile holds the neighbours' values too
            modest = delta.restated[self._degrees(delta.restated) <= _LINKS_A_CHANGE]
            around = self.adjacency(modest).neighbours
            affected = unique(affected, around[self._degrees(around) <= _LINKS_A_CHANGE])
        return affected

    def affordable(self, nodes: Ints) -> Ints:
        """Those of these distinct nodes that get another look now."""
        self._savings[nodes] += 1
        nodes = nodes[self._savings[nodes] >= self._degrees(nodes) / _LINKS_A_CHANGE]
        self._savings[nodes] = 0
        return nodes

    def update(self, features: Features, delta: Delta, affected: Ints) -> Ints:
        """Bring the rows up to date. Return the nodes whose group is in question."""
        graph, restated = self.graph, delta.restated
        self.whole -= self.rows(affected[self._alive[affected]])[:, :PROFILE].sum(axis=0)
        self._alive[restated], self.is_member[restated] = (
            graph.alive[restated],
            graph.is_member[restated],
        )
        living = affected[self._alive[affected]]
        adjacency = self.adjacency(living)
        self.volumes[living] = adjacency.sums(adjacency.weights)
        unsettled = unique(self.affordable(living), restated[self._alive[restated]])
        if self._projection.dimensions:
            self._update_profiles(features, restated, unsettled)
        self.whole += self.rows(living)[:, :PROFILE].sum(axis=0)
        return unsettled

    def _update_profiles(self, features: Features, restated: Ints, nodes: Ints) -> None:
        members = restated[self.is_member[restated]]
        self._own[restated] = 0
        self._own[members] = self._projection(features, members)
        self._profiles[restated] = self._own[restated]
        members = nodes[self.is_member[nodes]]
        self._profiles[members] = self._own[members]  # so that no old value echoes back
        smooth(self._profiles, self._own, self.adjacency(nodes), nodes)
        if not self._places_isolated:
            self._profiles[nodes[self.volumes[nodes] == 0]] = 0

    def _degrees(self, nodes: Ints) -> Ints:
        return self.graph.links.arrays.degrees[nodes]
