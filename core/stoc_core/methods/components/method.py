"""Connected components, and their upkeep. A group is named by the slot of its leader.

Priorities are random, so the larger side of a merge or a split usually holds the leader, and only
the smaller side is visited.
"""

import numpy as np

from stoc_core.distance.space import Space, repair_budget
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import both_ways, links_from
from stoc_core.methods.components.kernels import exceed, split_off, spread_leaders
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.contract import EarlierRun, Method, Partition
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints, Longs, grown, unique
from stoc_core.storage.hashing import Purpose, draw


def connects(
    graph: Graph, nodes: Ints, max_degree: int | None, marks: Bytes | None = None
) -> Bools:
    """Whether each node is part of a ring: a member, or a carrier within the limit."""
    active, links = graph.alive[nodes], graph.links.adjacency
    if max_degree is not None:
        marks = np.zeros(graph.capacity, np.uint8) if marks is None else marks
        suspect = ~graph.is_member[nodes] & (links.degrees[nodes] > max_degree)
        active[suspect] = ~exceed(links, nodes[suspect], max_degree, marks)
    return active


class Components(Method):
    def __init__(self, space: Space, options: ComponentsOptions) -> None:
        self._graph, self._options = space.graph, options
        self._groups: Ints = np.empty(0, np.int32)
        self._priority: Longs = np.empty(0, np.int64)
        self._active: Bools = np.empty(0, np.bool_)
        self._leaders: Ints = np.empty(0, np.int32)
        """Also of the carriers that are active."""
        self._merged_into: Ints = np.empty(0, np.int32)
        self._marks: Bytes = np.empty(0, np.uint8)

        nodes = space.graph.nodes()
        self._admit(nodes)
        self._active[nodes] = connects(space.graph, nodes, options.max_degree, self._marks)
        self._publish(self._spread_leaders(np.stack([nodes, nodes], axis=1)))

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(self._groups, self._priority)]

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints | None:
        graph, links = self._graph, self._graph.links.adjacency
        self._admit(delta.born)
        touched = unique(delta.restated, delta.linked, delta.unlinked)
        active = connects(graph, touched, self._options.max_degree, self._marks)
        come, gone = (
            touched[active > self._active[touched]],
            touched[active < self._active[touched]],
        )
        self._active[touched] = active

        leaders = self._leaders
        cuts = np.concatenate([delta.unlinked, links_from(links, gone)])
        cuts = cuts[(leaders[cuts[:, 0]] == leaders[cuts[:, 1]]) & (leaders[cuts[:, 0]] != NONE)]
        leaders[gone] = NONE
        split, is_done = split_off(
            links, leaders, cuts, self._marks, self._merged_into, repair_budget(graph)
        )
        if not is_done:
            return None
        self._merged_into[split] = self._merged_into[gone] = NONE

        loose = np.concatenate([split, come])
        ties = np.concatenate([both_ways(delta.linked), links_from(links, loose)])
        offers = np.stack([leaders[ties[:, 1]], ties[:, 0]], axis=1)
        offers = np.concatenate([offers[offers[:, 0] != NONE], np.stack([loose, loose], axis=1)])
        return self._publish(unique(self._spread_leaders(offers), touched))

    def _admit(self, nodes: Ints) -> None:
        capacity, hashes = self._graph.capacity, self._graph.keys.hashes
        self._groups = grown(self._groups, capacity, NONE)
        self._priority = grown(self._priority, capacity)
        self._active = grown(self._active, capacity)
        self._leaders = grown(self._leaders, capacity, NONE)
        self._merged_into = grown(self._merged_into, capacity, NONE)
        self._marks = grown(self._marks, capacity)
        self._priority[nodes] = draw(hashes[nodes], self._options.seed, Purpose.SEED_ORDER)

    def _spread_leaders(self, offers: Ints) -> Ints:
        offers = offers[self._active[offers[:, 0]]]
        offers = offers[np.argsort(self._priority[offers[:, 0]])]
        links = self._graph.links.adjacency
        return spread_leaders(links, self._active, self._priority, self._leaders, offers)

    def _publish(self, nodes: Ints) -> Ints:
        self._groups[nodes] = np.where(self._graph.is_member[nodes], self._leaders[nodes], NONE)
        return nodes


def run(space: Space, options: ComponentsOptions, earlier: EarlierRun) -> Method:
    return Components(space, options)
