"""Each carrier's nearest members, kept current. `crossing` says what they are."""

import numpy as np

from stoc_core.distance.crossing import MEMBER, SLOT, CrossingCosts, spread, withdraw
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import both_ways, links_from
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown, unique
from stoc_core.storage.hashing import Purpose, draw

NEAREST_MEMBERS = 32
_LINKS_TO_A_LIST = 8
"""Repairing one list counts as so many visited links."""
_NO_PAIRS = np.empty((0, 2), np.int32)


class NearestMembers:
    """They rank as seeds do: those that no earlier cluster took get their turn before the rest."""

    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph, self._seed = graph, seed
        self.costs: CrossingCosts = np.empty(0, np.int8)
        self.lists: Longs = np.empty((0, NEAREST_MEMBERS), np.int64)
        self._ranks: Longs = np.empty(0, np.int64)
        self._saved: Bools = np.empty(0, np.bool_)
        self._queued: Bools = np.empty(0, np.bool_)
        # What the last batch did.
        self._journal: Longs = np.empty((0, 1 + NEAREST_MEMBERS), np.int64)
        self._made = self._broken = _NO_PAIRS
        self._touched: Ints = np.empty(0, np.int32)
        self._former_costs = self.costs

        nodes = graph.nodes()
        self._admit(nodes)
        self.costs[nodes] = self._costs_of(nodes)
        self._withdraw(_NO_PAIRS, 0)  # compiles now, and not while a batch holds up the queries
        self._saved[:] = True  # there is nothing to save
        self._spread(links_from(graph.links.adjacency, graph.members()), 0)
        self._saved[:] = False

    def members(self) -> Bools:
        """As of the last batch that was followed."""
        return np.asarray(grown(self.costs, self._graph.capacity, NONE) == MEMBER)

    def peers_over(self, links: Ints) -> Ints:
        """The pairs of peers that these rows of (member, neighbour) make. Other rows make none."""
        links = links[self.costs[links[:, 0]] == MEMBER]
        pairs = _listed(links[:, 0], self.lists[links[:, 1]])  # only a carrier's list has entries
        direct = links[self.costs[links[:, 1]] == MEMBER]
        return np.concatenate([direct, pairs[pairs[:, 0] != pairs[:, 1]]])

    def repair(self, delta: Delta, budget: int) -> bool:
        """Follow a batch, and tell whether the budget sufficed. If not, `undo` must follow."""
        links, most = self._graph.links.adjacency, budget // _LINKS_TO_A_LIST
        self._admit(delta.born)
        touched = unique(delta.restated, delta.rewired)
        before, costs = self.costs[touched], self._costs_of(touched)
        changed_cost = links_from(links, touched[costs != before])
        changed_role = links_from(links, touched[np.sign(costs) != np.sign(before)])

        self._broken = self.peers_over(both_ways(delta.unlinked, changed_role))
        self._journal = self._withdraw(both_ways(delta.unlinked, changed_cost), most)
        self._touched, self._former_costs, self.costs[touched] = touched, before, costs
        if (left := most - len(self._journal)) >= 0:
            refills = links_from(links, self._journal[:, 0].astype(np.int32))[:, ::-1]
            offers = np.concatenate([refills, both_ways(delta.linked, changed_cost)])
            self._journal = np.concatenate([self._journal, self._spread(offers, left)])
        self._saved[self._journal[:, 0]] = False
        self._made = self.peers_over(both_ways(delta.linked, changed_role))
        return len(self._journal) <= most

    def undo(self) -> None:
        """Go back to the state before the last batch."""
        self.lists[self._journal[:, 0]] = self._journal[:, 1:]
        self.costs[self._touched] = self._former_costs

    def peer_flips(self, budget: int) -> tuple[Ints, Ints] | None:
        """Pairs that the last batch may have made peers, and pairs that it may have parted.

        The former are all peers now. None if there are more than the budget.
        """
        if self._journal.size > budget:
            return None
        carriers = self._journal[:, 0].astype(np.int32)
        old, new = (
            _listed(carriers, lists) @ np.array([2**32, 1])
            for lists in (self._journal[:, 1:], self.lists[carriers])
        )
        links, flips = self._graph.links.adjacency, []
        for pairs, one, other in (self._made, new, old), (self._broken, old, new):
            holders, listed = np.divmod(np.setdiff1d(one, other, assume_unique=True), 2**32)
            if links.degrees[holders].sum() > budget:
                return None
            rows = links_from(links, holders.astype(np.int32))
            rows[:, 0] = np.repeat(listed, links.degrees[holders])
            flips.append(np.concatenate([pairs, rows[self.costs[rows[:, 1]] == MEMBER]]))
        return flips[0], flips[1]

    def _admit(self, nodes: Ints) -> None:
        capacity = self._graph.capacity
        self.costs = grown(self.costs, capacity, NONE)
        self.lists = grown(self.lists, capacity)
        self._ranks = grown(self._ranks, capacity)
        self._saved = grown(self._saved, capacity)
        self._queued = grown(self._queued, capacity)
        self._ranks[nodes] = draw(self._graph.keys.hashes[nodes], self._seed, Purpose.SEED_ORDER)

    def _costs_of(self, nodes: Ints) -> CrossingCosts:
        graph = self._graph
        binary_digits = np.frexp(np.maximum(graph.links.adjacency.degrees[nodes], 1))[1]
        costs = np.where(graph.is_member[nodes], MEMBER, binary_digits)
        return np.where(graph.alive[nodes], costs, NONE).astype(np.int8)

    def _withdraw(self, cuts: Ints, most: int) -> Longs:
        links, cuts = self._graph.links.adjacency, np.ascontiguousarray(cuts)
        row = self._journal.shape[1]
        journal = withdraw(links, self.costs, self.lists, cuts, self._saved, most * row)
        return journal.reshape(-1, row)

    def _spread(self, offers: Ints, most: int) -> Longs:
        links, offers = self._graph.links.adjacency, np.ascontiguousarray(offers)
        marks, row = (self._saved, self._queued), self._journal.shape[1]
        journal = spread(links, self.costs, self.lists, self._ranks, offers, *marks, most * row)
        return journal.reshape(-1, row)


def _listed(nodes: Ints, lists: Longs) -> Ints:
    """A row of (node, member) for each entry in the list that goes with the node."""
    rows, places = np.nonzero(lists)
    return np.stack([nodes[rows], (lists[rows, places] & SLOT).astype(np.int32)], axis=1)
