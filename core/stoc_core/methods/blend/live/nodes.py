"""Each node's volume and profile, by slot, under what was last learned."""

from dataclasses import replace

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.graph.graph import Delta, Graph
from stoc_core.leiden.network import add_rows
from stoc_core.leiden.objective import NODES, PROFILE, VOLUME, Scopes
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.live.bundles import Bundles
from stoc_core.methods.blend.live.rows import NodeRows, add_nodes
from stoc_core.methods.blend.profiles import smooth
from stoc_core.methods.blend.published import ByPartition, PublishedBlend
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, Tree, grown, unique

_BLOCK = 2**14
_LINKS_A_CHANGE = 512
"""A change pays for a look at so many links. A hub saves up until it can afford all of its own."""
_LINKS_AN_ECHO = 16
"""The same for new values of a neighbour, which count the less the more neighbours there are."""


class Nodes:
    def __init__(self, graph: Graph, model: FittedModel) -> None:
        self.graph, self._unit, self._scale = graph, model.unit, model.scale
        self._places_isolated = model.learned.places_isolated
        self.bundles = Bundles(graph, model) if model.together else None
        rows, order = model.network.rows, model.order
        self.partitions: Ints = np.zeros(graph.capacity, np.int32)
        """The graph's codes, or 0 for all if it has none."""
        if graph.partitions:
            self.partitions[order] = graph.partitions.of[order]
        in_model = np.zeros(self.partitions.max(initial=0) + 1, np.int32)
        in_model[self.partitions[order]] = model.network.parents
        self.projection = model.projection.for_partitions(in_model)
        self.units: Floats = model.units[in_model]
        self._factors, self._later_factors = model.factors[in_model], model.factors[-1]
        self.wholes: Floats = np.zeros((len(in_model), PROFILE))
        """By partition: the sum of all rows, without profiles."""
        add_rows(self.wholes, self.partitions[order], rows, 1)
        self._centred: Longs = self.wholes[:, NODES].astype(np.int64)
        """By partition: how many nodes it had when its centre was found."""
        self.is_member: Bools = graph.is_member.copy()
        self._alive: Bools = graph.alive.copy()
        self.volumes: Floats = np.zeros(graph.capacity)
        self._own = np.zeros((graph.capacity, model.own.shape[1]), np.int8)
        self._profiles = np.zeros_like(self._own)
        self._savings = np.zeros(graph.capacity, np.int32)
        self.volumes[order], self._profiles[order] = rows[:, VOLUME], model.network.profiles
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
        self.partitions = grown(self.partitions, capacity)
        room = self.graph.partitions.capacity if self.graph.partitions else 1
        self.units, self.wholes = grown(self.units, room), grown(self.wholes, room)
        self._centred, self._factors = grown(self._centred, room), grown(self._factors, room)

    def save(self, nodes: Ints) -> Tree:
        in_use = unique(self.partitions[nodes], np.zeros(1, np.int32))  # never none
        return {
            "unit": self._unit,
            "units": self.units[in_use],
            "factors": np.vstack([self._factors[in_use], self._later_factors]),
            "partitions": np.searchsorted(in_use, self.partitions[nodes]).astype(np.int32),
            "scale": self._scale.save(nodes),
            "projection": self.projection.for_partitions(in_use).save(),
            "own": self._own[nodes],
            "profiles": self._profiles[nodes],
        }

    def publish(self, model: PublishedBlend, nodes: Ints) -> None:
        model.scale = self._scale
        model.by_partition = ByPartition(self.wholes.copy(), self.units, self._factors)
        model.reserve(self.graph.capacity)
        if self.projection.dimensions:
            for block in blocks_of(len(nodes), _BLOCK):
                some = nodes[block]
                model.put_profiles(some, self._profiles[some], self._own[some])

    def adjacency(self, nodes: Ints) -> WeightedAdjacency:
        return self._scale.adjacency(self.graph, nodes)

    def degrees(self, nodes: Ints) -> Ints:
        return self.graph.links.arrays.degrees[nodes]

    def rows(self, volumes: Floats) -> NodeRows:
        return NodeRows(volumes, self.is_member, self._profiles)

    def scopes(self, partitions: Ints) -> Scopes:
        """Of the first level."""
        plain = Scopes.of_partitions(self.units[partitions])
        return plain._replace(factors=self._factors[partitions])

    def follow_partitions(self, features: Features, delta: Delta) -> Delta:
        """Centre those that are new or have doubled. The result restates all their nodes."""
        if not (partitions := self.graph.partitions):
            return delta
        touched = unique(partitions.of[delta.restated[self.graph.alive[delta.restated]]])
        new = touched[self.wholes[touched, NODES] == 0]
        self.units[new], self._centred[new] = self._unit, 0
        self._factors[new] = self._later_factors
        self.projection.admit(new)
        doubled = touched[partitions.sizes[touched] >= 2 * self._centred[touched]]
        if not len(doubled) or not self.projection.dimensions:
            return delta
        self._centred[doubled], nodes = partitions.sizes[doubled], partitions.nodes_in(doubled)
        self.projection.centre(features, nodes, partitions.of[nodes])
        return replace(delta, restated=unique(delta.restated, nodes))

    def reweigh(self, delta: Delta) -> Ints:
        """Weigh the edges anew. Return the nodes, dead or alive, whose values or edges changed."""
        self._scale, reweighed = self._scale.after(self.graph, delta)
        return unique(delta.restated, delta.rewired, reweighed)

    def unsettled(self, delta: Delta, changed: Ints) -> Ints:
        """The nodes whose profile and group are in question."""
        alive, restated = self.graph.alive, delta.restated
        changed = np.concatenate([changed, delta.linked, delta.unlinked], axis=None)
        due = [restated[alive[restated]], self.affordable(changed[alive[changed]])]
        if self.projection.dimensions:  # a profile holds the neighbours' values too
            modest = restated[self.degrees(restated) <= _LINKS_A_CHANGE]
            due.append(self.affordable(self.adjacency(modest).neighbours, _LINKS_AN_ECHO))
        return unique(*due)

    def affordable(self, nodes: Ints, pay: int = _LINKS_A_CHANGE) -> Ints:
        """Those of these nodes that get another look now. Each is paid as often as it is named."""
        np.add.at(self._savings, nodes, np.int32(pay))
        nodes = nodes[self._savings[nodes] >= self.degrees(nodes)]
        self._savings[nodes] = 0
        return nodes

    def update(
        self, features: Features, delta: Delta, affected: Ints, unsettled: Ints
    ) -> WeightedAdjacency:
        """Bring the rows of the `affected` up to date. Return the lists of the living."""
        graph, restated = self.graph, delta.restated
        self._add(affected[self._alive[affected]], -1)
        self._alive[restated], self.is_member[restated] = (
            graph.alive[restated],
            graph.is_member[restated],
        )
        living = affected[self._alive[affected]]
        if graph.partitions:
            self.partitions[living] = graph.partitions.of[living]
        adjacency = self.adjacency(living)
        self.volumes[living] = adjacency.sums(adjacency.weights)
        if self.projection.dimensions:
            theirs = adjacency if len(unsettled) == len(living) else self.adjacency(unsettled)
            self._update_profiles(features, restated, unsettled, theirs)
        self._add(living, 1)
        return adjacency

    def _add(self, nodes: Ints, sign: int) -> None:
        add_nodes(self.wholes, self.partitions, self.rows(self.volumes), nodes, sign)

    def _update_profiles(
        self, features: Features, restated: Ints, nodes: Ints, adjacency: WeightedAdjacency
    ) -> None:
        members = restated[self.is_member[restated]]
        self._own[restated] = 0
        self._own[members] = self.projection(features, members, self.partitions[members])
        self._profiles[restated] = self._own[restated]
        members = nodes[self.is_member[nodes]]
        self._profiles[members] = self._own[members]  # so that no old value echoes back
        smooth(self._profiles, self._own, adjacency, nodes)
        if not self._places_isolated:
            self._profiles[nodes[self.volumes[nodes] == 0]] = 0
