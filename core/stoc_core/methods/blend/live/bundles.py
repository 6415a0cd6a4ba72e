"""The bundles of `together`, by slot, as its edges come and go."""

import numpy as np

from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.storage.arrays import NONE, Ints, Longs, grown, indices_of, unique
from stoc_core.storage.group_lists import GroupLists
from stoc_core.storage.hashing import Purpose, draw

_NODES_A_CHANGE = 64
"""A change pays for a look at so many nodes. A larger bundle saves up, as a hub does."""


class Bundles:
    """A bundle has the number of one of its slots. A node that is alone is in none."""

    def __init__(self, graph: Graph, model: FittedModel) -> None:
        assert model.together is not None
        assert model.bundles is not None
        self._graph, self.together = graph, model.together
        self._lists = GroupLists()
        self._sizes: Ints = np.zeros(0, np.int32)
        self._savings: Ints = np.zeros(0, np.int32)
        self._digests: Longs = np.zeros(0, np.int64)
        """By slot: a number that changes with whatever decides its bundle."""
        self._ends: Ints = np.zeros((0, 2), np.int32)
        """By slot: its edges of the type, and those of them that lead out of its bundle."""
        self._all_ends: Longs = np.zeros(2, np.int64)
        self._reserve()
        nodes = model.order
        self._digests[nodes] = self._digests_of(nodes)
        self._assign(nodes, np.unique(model.bundles, return_index=True)[1][model.bundles])

    @property
    def warnings(self) -> list[str]:
        return self.together.warnings(self._graph, *(self._all_ends // 2).tolist())

    def names(self, nodes: Ints) -> Ints:
        """For each node its bundle, or else its own slot."""
        bundles = self._lists.group_of[nodes]
        return np.where(bundles == NONE, nodes, bundles)

    def codes(self, nodes: Ints) -> Ints:
        """The `names`, numbered from 0."""
        return np.unique(self.names(nodes), return_inverse=True)[1].astype(np.int32)

    def partners(self, nodes: Ints) -> Ints:
        return self._edges_at(nodes)[1]

    def update(self, delta: Delta) -> Ints:
        """Follow a batch. Return all nodes of the bundles that may have gained one."""
        self._reserve()
        touched = unique(delta.restated, delta.rewired)
        digests = self._digests_of(touched)
        if not len(changed := touched[indices_of(digests != self._digests[touched])]):
            return changed
        self._digests[touched] = digests
        nodes = self._whole(changed)
        nodes = self._whole(unique(nodes, self.partners(nodes)))  # pieces that may fit again
        sources, partners = self._edges_at(nodes)
        is_among = np.isin(partners, nodes)
        pairs = np.stack([sources, np.searchsorted(nodes, partners)], axis=1, dtype=np.int32)
        is_member, before = self._graph.is_member[nodes], self.names(nodes)
        self._assign(nodes, self.together.bundles(pairs[is_among], is_member, before))
        return nodes[indices_of(self._lists.group_of[nodes] != NONE)]

    def affordable(self, nodes: Ints) -> Ints:
        """Of the bundles of these distinct nodes, all nodes of those that get a look now."""
        bundles = self._lists.group_of[nodes]
        touched, changes = np.unique(bundles[bundles != NONE], return_counts=True)
        self._savings[touched] += changes
        touched = touched[self._savings[touched] >= self._sizes[touched] / _NODES_A_CHANGE]
        self._savings[touched] = 0
        return unique(nodes[bundles == NONE], self._nodes_in(touched))

    def _reserve(self) -> None:
        capacity = self._graph.capacity
        self._lists.reserve(capacity)
        self._sizes, self._savings = grown(self._sizes, capacity), grown(self._savings, capacity)
        self._digests, self._ends = grown(self._digests, capacity), grown(self._ends, capacity)

    def _nodes_in(self, bundles: Ints) -> Ints:
        return self._lists.nodes(bundles, int(self._sizes[bundles].sum()))

    def _whole(self, nodes: Ints) -> Ints:
        bundles = self._lists.group_of[nodes]
        return unique(nodes, self._nodes_in(unique(bundles[bundles != NONE])))

    def _edges_at(self, nodes: Ints) -> tuple[Longs, Ints]:
        """For each edge of the type, the place of its node among these, and its other end."""
        links = self._graph.links
        entries = entries_of(links.adjacency, nodes)
        is_ours = links.arrays.types[links.arrays.edges[entries]] == self.together.code(self._graph)
        sources = np.repeat(np.arange(len(nodes)), links.arrays.degrees[nodes])
        return sources[is_ours], links.arrays.neighbours[entries[is_ours]]

    def _digests_of(self, nodes: Ints) -> Longs:
        sources, partners = self._edges_at(nodes)
        facts = 2 * partners.astype(np.int64) + self._graph.is_member[nodes[sources]]
        digests = np.zeros(len(nodes), np.int64)
        np.add.at(digests, sources, draw(facts, 0, Purpose.SAMPLE))
        return digests

    def _assign(self, nodes: Ints, leaders: Ints | Longs) -> None:
        """Given whole bundles, and for each node the place of one that stands for its new one."""
        sizes = np.bincount(leaders, minlength=len(nodes))
        self._lists.move(nodes, np.where(sizes[leaders] > 1, nodes[leaders], NONE))
        self._sizes[nodes], self._savings[nodes] = sizes, 0
        sources, partners = self._edges_at(nodes)
        parted = sources[self.names(nodes[sources]) != self.names(partners)]
        ends = np.stack([np.bincount(each, minlength=len(nodes)) for each in (sources, parted)], 1)
        self._all_ends += (ends - self._ends[nodes]).sum(axis=0)
        self._ends[nodes] = ends
