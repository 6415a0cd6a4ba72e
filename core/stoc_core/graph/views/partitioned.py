"""A view in which no edge joins two partitions.

A node with a value lies in that partition. A carrier without one is shared, and has a copy in each
partition that it has an edge in. An edge between two shared carriers lies in the partitions that
either of them is adjacent to. Going further would lead from a product to every tenant's orders.
"""

from dataclasses import replace

import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.part import Part
from stoc_core.graph.partitions import Partitions
from stoc_core.graph.views.copies import Copies, KeysOfCopies, paired, unpaired
from stoc_core.graph.views.view import EdgeStates, View
from stoc_core.storage.arrays import (
    NONE,
    Bools,
    Ints,
    Longs,
    entries_in_runs,
    grown,
    offsets_of,
    unique,
)

_SHARED = -2
_MOST_COPIES_OF_AN_EDGE, _ALWAYS_AFFORDABLE = 20, 5_000_000


class PartitionedView(View):
    """An edge's id is its row, paired with 0 or, between shared carriers, its partition plus 1."""

    keys: KeysOfCopies
    partitions: Partitions

    def __init__(self, stored: Graph, part: Part) -> None:
        self.partitions, self._copies = Partitions(), Copies(stored)
        self.keys = KeysOfCopies(stored.keys, self._copies)
        self._homes: Ints = np.empty(0, np.int32)
        """By stored slot: its partition, `_SHARED` or NONE."""
        self._is_listed: Bools = np.empty(0, np.bool_)
        self._without_value = self._out_of_reach = 0
        # By stored row, as it was last seen.
        self._crossing_types: Ints = np.empty(0, np.int32)
        self._shared_ends: Ints = np.empty((0, 2), np.int32)
        self._is_out_of_reach: Bools = np.empty(0, np.bool_)
        self._is_built = False
        super().__init__(stored, part)
        self._copies.made.clear()
        self._is_built = True

    @property
    def remarks(self) -> list[str]:
        name, remarks = self.part.partition_by, []
        if self._without_value:
            remarks.append(
                f"Members without a single value of {name!r} get no label: {self._without_value:,}."
            )
        if crossing := int(self.partitions.crossing.sum()):
            remarks.append(
                f"Relationships between nodes that differ in {name!r} are ignored: {crossing:,}."
            )
        if self._out_of_reach:
            remarks.append(
                f"Relationships are ignored where neither end has {name!r} or is next to a node "
                f"that has it: {self._out_of_reach:,}. If they should connect members, give the "
                "property to the carriers on the way."
            )
        return remarks

    @property
    def is_listed(self) -> Bools:
        return self._is_listed

    def includes(self, nodes: Ints) -> Bools:
        return np.asarray(self._is_listed[nodes] | (self._homes[nodes] != NONE))

    def originals(self, nodes: Ints) -> Ints:
        return self._copies.originals(nodes)

    def is_carrier(self, node: int) -> bool:
        return bool(self._homes[node] == _SHARED) or super().is_carrier(node)

    def copy_beside(self, carrier: Ints, member: Ints) -> Ints:
        if self._homes[carrier[0]] != _SHARED:
            return carrier
        return self._copies.find(carrier, self.partitions.of[member])

    def are_shared(self, nodes: Ints) -> Bools:
        return np.asarray(self._homes[nodes] == _SHARED)

    def partitions_at(self, node: int, most: int) -> Ints:
        """That of a stored node, or up to so many of those that a shared carrier is next to."""
        if self._homes[node] == _SHARED:
            return self._copies.any_partitions(node, most)
        return self._homes[node : node + int(self.alive[node])]

    def stand_ins(self, nodes: Ints, partition: int) -> Ints:
        """The slots that stand for these stored nodes in a partition, or NONE."""
        if partition == NONE:
            return np.full_like(nodes, NONE)
        copies = self._copies.find(nodes, np.full_like(nodes, partition))
        return np.where(self._homes[nodes] == partition, nodes, copies)

    def why_no_member(self, node: int) -> str | None:
        if self._is_listed[node] and not self.is_member[node]:
            return f"has no single value of {self.part.partition_by!r}, and so no community."
        if self._homes[node] == _SHARED:
            return "only carries links, for several partitions. Ask about one of its neighbours."
        return super().why_no_member(node)

    def nodes(self) -> Ints:
        """Copies come last, in an order that a view of the restored graph has too."""
        nodes = super().nodes()
        is_copy = self._copies.are_copies(nodes)
        carriers, codes = self._copies.sources(nodes[is_copy])
        order = np.lexsort((self.partitions.hashes[codes], carriers))
        return np.append(nodes[~is_copy], nodes[is_copy][order])

    def borrow(self) -> None:
        super().borrow()
        capacity, rows = self.stored.capacity, len(self.stored.links.arrays.ends)
        self._copies.reserve()
        self.partitions.reserve(capacity)
        self.partitions.crossing = grown(self.partitions.crossing, len(self.types))
        self._homes = grown(self._homes, capacity, NONE)
        self._is_listed = grown(self._is_listed, capacity)
        self._crossing_types = grown(self._crossing_types, rows, NONE)
        self._shared_ends = grown(self._shared_ends, rows, NONE)
        self._is_out_of_reach = grown(self._is_out_of_reach, rows)

    def follow(self, delta: Delta) -> Delta:
        delta, copies = super().follow(delta), self._copies
        made = unique(delta.born[:0], *copies.made)
        copies.made.clear()
        ends = unique(delta.unlinked)
        gone = ends[copies.are_copies(ends) & (self.links.arrays.degrees[ends] == 0)]
        self.alive[gone] = False
        self.partitions.move(gone, np.full_like(gone, NONE))
        self.node_count += len(made) - len(gone)
        return replace(
            delta,
            born=np.append(delta.born, made),
            died=np.append(delta.died, gone),
            restated=unique(delta.restated, made, gone),
            vacant=gone,
        )

    def settle(self, delta: Delta) -> None:
        self._copies.release(delta.vacant)
        self.partitions.settle()

    def _borrow_keys(self) -> None:
        self.keys.reserve()

    def _follow_nodes(self, nodes: Ints) -> Ints:
        is_in, is_member = self._roles(nodes)
        codes = np.full(len(nodes), NONE, np.int32)
        assert self.part.partition_by
        values = self.properties.take(self.part.partition_by, nodes[is_in])
        codes[is_in] = self.partitions.encode(values)
        has_value = codes != NONE
        self.partitions.move(nodes, codes)
        self.keys.rehash(nodes)
        lacked_value = self._is_listed[nodes] & ~self.is_member[nodes]
        self._without_value += int((is_member & ~has_value).sum() - lacked_value.sum())
        self.alive[nodes], self.is_member[nodes] = has_value, is_member & has_value
        self._is_listed[nodes] = is_member
        before = self._homes[nodes]
        self._homes[nodes] = np.where(is_in & ~is_member & ~has_value, _SHARED, codes)
        return np.asarray(nodes[before != self._homes[nodes]])

    def _edge_states(self, rows: Longs) -> EdgeStates:
        ends = self._ends(rows)
        homes = np.where(ends == NONE, NONE, self._homes[ends])
        is_shared, lowest, highest = homes == _SHARED, homes.min(axis=1), homes.max(axis=1)
        self._count_crossing(rows, (lowest >= 0) & (lowest != highest))

        # The edges that these rows had between shared carriers, before adjacency changes.
        candidates = [self._copies_of_edges(rows)]
        self._shared_ends[rows] = np.where(is_shared.all(axis=1)[:, None], ends, NONE)

        is_single = (highest >= 0) & ((lowest == highest) | (lowest == _SHARED))
        ends[~is_single] = NONE
        is_shared &= is_single[:, None]
        ends[is_shared] = gained = self._copies_in(ends[is_shared], highest[is_shared.any(axis=1)])
        flipped = self._copies.count_own_edges(self._copies_at(rows << 32), gained)

        candidates.append(self._copies_of_edges(rows))
        if self._is_built:
            candidates.append(self._shared_edges_at(flipped))
        shared = self._shared_states(unique(*candidates))
        self._count_out_of_reach(unique(rows, shared.rows))
        return EdgeStates(
            np.append(rows << 32, shared.ids),
            np.append(rows, shared.rows),
            np.concatenate([ends, shared.ends]),
        )

    def _copies_in(self, carriers: Ints, codes: Ints) -> Ints:
        known = len(self._copies.made)
        copies = self._copies.of(carriers, codes)
        for made in self._copies.made[known:]:
            self.borrow()
            self.alive[made] = True
            self.keys.rehash(made)
            self.partitions.move(made, self._copies.sources(made)[1])
        return copies

    def _copies_at(self, ids: Longs) -> Ints:
        """The copies among the ends of those of these edges that the view has."""
        if not len(self.links):
            return np.empty(0, np.int32)
        own_rows = self.links.rows_with_ids(ids)
        ends = self.links.arrays.ends[own_rows[own_rows != NONE]].ravel()
        return np.asarray(ends[self._copies.are_copies(ends)])

    def _copies_of_edges(self, rows: Longs) -> Longs:
        """Pairs of row and partition, for those of these rows that join shared carriers."""
        rows = rows[self._shared_ends[rows, 0] != NONE]
        ends = self._shared_ends[rows].ravel()
        counts = self._copies.adjacent_counts(ends)
        most = _ALWAYS_AFFORDABLE + _MOST_COPIES_OF_AN_EDGE * self.stored.edge_count
        if not self._is_built and counts.sum() > most:
            raise InputError(
                f"Under partition_by, {len(rows):,} relationships between shared carriers would "
                f"be copied {counts.sum():,} times. Give {self.part.partition_by!r} to the "
                "carriers that belong to one partition, such as orders."
            )
        codes = self._copies.adjacent_partitions(ends, counts)
        return paired(np.repeat(np.repeat(rows, 2), counts), codes)

    def _shared_edges_at(self, copies: Ints) -> Longs:
        """Pairs of row and partition, for the edges from these copies to shared carriers."""
        carriers, codes = self._copies.sources(copies)
        distinct, places = np.unique(carriers, return_inverse=True)  # a hub is searched once
        links = self.stored.links
        rows = links.arrays.edges[entries_of(links.adjacency, distinct)]
        is_shared = self._shared_ends[rows, 0] != NONE
        bounds = offsets_of(is_shared)[offsets_of(links.arrays.degrees[distinct])]
        counts = np.diff(bounds)[places]
        entries = entries_in_runs(bounds[places], counts)
        return paired(rows[is_shared][entries], np.repeat(codes, counts))

    def _shared_states(self, pairs: Longs) -> EdgeStates:
        rows, codes = unpaired(pairs)
        ends, twice = self._shared_ends[rows], np.repeat(codes, 2).reshape(-1, 2)
        is_in = ends[:, 0] != NONE
        adjacent = self._copies.are_adjacent(ends[is_in].ravel(), twice[is_in].ravel())
        is_in[is_in] = adjacent.reshape(-1, 2).any(axis=1)
        ends[is_in] = self._copies_in(ends[is_in].ravel(), twice[is_in].ravel()).reshape(-1, 2)
        ends[~is_in] = NONE
        return EdgeStates(pairs + 1, rows.astype(np.int64), ends)

    def _count_crossing(self, rows: Longs, crosses: Bools) -> None:
        before, types = self._crossing_types[rows], self.stored.links.arrays.types[rows]
        np.subtract.at(self.partitions.crossing, before[before != NONE], 1)
        np.add.at(self.partitions.crossing, types[crosses], 1)
        self._crossing_types[rows] = np.where(crosses, types, NONE)

    def _count_out_of_reach(self, rows: Longs) -> None:
        ends = self._shared_ends[rows]
        is_out = ends[:, 0] != NONE
        counts = self._copies.adjacent_counts(ends[is_out].ravel())
        is_out[is_out] = ~counts.reshape(-1, 2).any(axis=1)
        self._out_of_reach += int(is_out.sum() - self._is_out_of_reach[rows].sum())
        self._is_out_of_reach[rows] = is_out
