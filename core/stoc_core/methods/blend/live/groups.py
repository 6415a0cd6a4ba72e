"""One level's groups, with totals that follow every move and every change of the graph."""

import numpy as np

from stoc_core.leiden.objective import INNER, NODES, VOLUME
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.live.nodes import Nodes
from stoc_core.methods.blend.live.rows import NodeRows, add_nodes
from stoc_core.runtime.jit import kernel, prefetch, wide
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, grown, indices_of, unique, without
from stoc_core.storage.group_lists import GroupLists


def new_groups(codes: Longs | Ints) -> Ints:
    """Destinations for `Groups.move` that stand for a new group for each distinct code."""
    return (NONE - 1 - unique(codes).searchsorted(codes)).astype(np.int32)


class Groups:
    def __init__(self, nodes: Nodes, model: FittedModel, depth: int) -> None:
        self._nodes = nodes
        network, groups = model.network, model.levels[depth].groups
        if depth:
            network = network.within(model.levels[depth - 1].groups)
        else:
            network = network._replace(parents=nodes.partitions[model.order])
        self.totals: Floats = network.totals(groups)
        self.end = len(self.totals)
        """All groups lie below this."""
        self.parents = network.parents_of(groups)
        self.wear: Floats = np.zeros(self.end)
        """By group: how often its nodes have changed since it was last looked at whole."""
        self._vacant: Ints = np.empty(0, np.int32)
        self._vacancies = 0
        self.lists = GroupLists()
        self.inner: Floats = np.zeros(0)
        """By slot: the weight of its links into its own group."""
        self._volumes: Floats = np.zeros(0)
        """By slot: the weight of its links into its parent."""
        self.reserve()
        self.lists.move(model.order, groups)
        self._volumes[model.order] = network.rows[:, VOLUME]
        self.inner[model.order] = network.inner(groups)

    @property
    def of(self) -> Ints:
        """Each slot's group."""
        return self.lists.group_of

    def reserve(self) -> None:
        self.lists.reserve(self._nodes.graph.capacity)
        self.inner = grown(self.inner, self._nodes.graph.capacity)
        self._volumes = grown(self._volumes, self._nodes.graph.capacity)

    @property
    def rows(self) -> NodeRows:
        return self._nodes.rows(self._volumes)

    def set_volumes(self, nodes: Ints, volumes: Floats) -> None:
        """Of distinct nodes that are counted in."""
        np.add.at(self.totals[:, VOLUME], self.of[nodes], volumes - self._volumes[nodes])
        self._volumes[nodes] = volumes

    def nodes_in(self, groups: Ints) -> Ints:
        return self.lists.nodes(groups, int(self.totals[groups, NODES].sum()))

    def count_out(self, nodes: Ints) -> None:
        """Take nodes out of the totals before their rows change."""
        self._add(nodes[self.of[nodes] != NONE], -1)

    def count_in(self, nodes: Ints, parents: Ints, adjacency: WeightedAdjacency) -> None:
        """Put them back, given the lists of the living. The dead leave. The born stand alone."""
        alive = self._nodes.graph.alive[nodes]
        living, gone = nodes[alive], nodes[~alive & (self.of[nodes] != NONE)]
        left = self.of[gone]
        self.lists.move(gone, np.full_like(gone, NONE))
        self._release(unique(left[self.lists.first[left] == NONE]))
        is_born = self.of[living] == NONE
        self.lists.move(living[is_born], self._claim(int(is_born.sum())))
        self.parents[self.of[living[is_born]]] = parents[alive][is_born]

        _sum_inner_links(adjacency, living, self.of, self.inner)
        self._add(living, 1)

    def move(self, nodes: Ints, destinations: Ints, parents: Ints) -> Ints:
        """Move distinct nodes to groups, or to `new_groups`. Return their neighbours."""
        adjacency, origins = self._nodes.adjacency(nodes), self.of[nodes]
        sources = adjacency.sources
        was_inside = self.of[adjacency.neighbours] == origins[sources]
        self._add(nodes, -1)
        self.lists.move(nodes, np.full_like(nodes, NONE))
        stays = indices_of(self.of[adjacency.neighbours] != NONE)
        self._release(without(origins[self.lists.first[origins] == NONE], destinations))

        is_new = destinations < NONE
        claimed = self._claim(NONE - int(destinations.min(initial=NONE)))
        destinations = destinations.copy()
        destinations[is_new] = claimed[NONE - 1 - destinations[is_new]]
        self.lists.move(nodes, destinations)
        self.parents[destinations] = parents

        is_inside = self.of[adjacency.neighbours] == destinations[sources]
        self.inner[nodes] = adjacency.sums(adjacency.weights * is_inside)
        self._add(nodes, 1)
        gains = (adjacency.weights * is_inside - adjacency.weights * was_inside)[stays]
        np.add.at(self.inner, adjacency.neighbours[stays], gains)
        np.add.at(self.totals[:, INNER], self.of[adjacency.neighbours[stays]], gains / 2)
        return adjacency.neighbours

    def _add(self, nodes: Ints, sign: int) -> None:
        add_nodes(self.totals, self.of, self.rows, nodes, sign)
        np.add.at(self.totals[:, INNER], self.of[nodes], self.inner[nodes] * (sign / 2))

    def _release(self, groups: Ints) -> None:
        self.totals[groups], self.wear[groups] = 0, 0
        self._vacant = grown(self._vacant, self._vacancies + len(groups))
        self._vacant[self._vacancies : self._vacancies + len(groups)] = groups
        self._vacancies += len(groups)

    def _claim(self, count: int) -> Ints:
        reused = min(count, self._vacancies)
        self._vacancies -= reused
        unused = np.arange(self.end, self.end + count - reused, dtype=np.int32)
        self.end += len(unused)
        self.totals, self.wear = grown(self.totals, self.end), grown(self.wear, self.end)
        self.parents = grown(self.parents, self.end)
        return np.concatenate([self._vacant[self._vacancies :][:reused], unused])


@kernel
def _sum_inner_links(
    adjacency: WeightedAdjacency, nodes: Ints, group_of: Ints, inner: Floats
) -> None:
    offsets, neighbours, weights = adjacency
    for place, node in enumerate(nodes):
        total = 0.0
        for entry in range(offsets[place], offsets[place + 1]):
            prefetch(group_of, wide(neighbours[min(entry + 32, len(neighbours) - 1)]))
            total += weights[entry] * (group_of[neighbours[entry]] == group_of[node])
        inner[node] = total
