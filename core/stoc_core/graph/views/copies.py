"""A shared carrier stands in each partition as a copy, in a slot that the stored graph lends."""

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.keys import Keys
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown, unique
from stoc_core.storage.group_lists import GroupLists
from stoc_core.storage.index import find_rows, fitted, no_index, set_codes
from stoc_core.storage.runs import Runs


def paired(firsts: Ints | Longs, seconds: Ints | Longs) -> Longs:
    return firsts.astype(np.int64) << 32 | seconds


def unpaired(pairs: Longs) -> tuple[Ints, Ints]:
    return (pairs >> 32).astype(np.int32), pairs.astype(np.int32)


class Copies:
    """A copy is *adjacent* if it has an edge to a node with the partition's own value."""

    def __init__(self, stored: Graph) -> None:
        self._stored = stored
        self._pairs: Longs = np.empty(0, np.int64)
        """By slot: the carrier and the partition, or NONE."""
        self._index = no_index()
        self._own_edges: Ints = np.empty(0, np.int32)
        self._adjacent = GroupLists()
        """By carrier."""
        self.made: list[Ints] = []
        """For the owner to empty."""

    def reserve(self) -> None:
        capacity = self._stored.capacity
        self._pairs = grown(self._pairs, capacity, NONE)
        self._index = fitted(self._index, self._pairs)
        self._own_edges = grown(self._own_edges, capacity)
        self._adjacent.reserve(capacity)

    def are_copies(self, nodes: Ints) -> Bools:
        return np.asarray(self._pairs[nodes] != NONE)

    def sources(self, copies: Ints) -> tuple[Ints, Ints]:
        """The carrier and the partition of each."""
        return unpaired(self._pairs[copies])

    def originals(self, nodes: Ints) -> Ints:
        """A node that is no copy is its own."""
        return np.where(self.are_copies(nodes), self.sources(nodes)[0], nodes)

    def find(self, carriers: Ints, partitions: Ints) -> Ints:
        """NONE where there is none."""
        return find_rows(self._index, self._pairs, paired(carriers, partitions))

    def any_partitions(self, carrier: int, most: int) -> Ints:
        """Up to so many of those that it is adjacent to."""
        copies: list[int] = []
        copy = self._adjacent.first[carrier]
        while copy != NONE and len(copies) < most:
            copies.append(copy)
            copy = self._adjacent.following(copy)
        return self.sources(np.array(copies, np.int32))[1]

    def of(self, carriers: Ints, partitions: Ints) -> Ints:
        """Made now, if need be."""
        pairs = paired(carriers, partitions)
        copies = find_rows(self._index, self._pairs, pairs)
        if len(absent := unique(pairs[copies == NONE])):
            slots = self._stored.lend_slots(len(absent))
            self.reserve()
            set_codes(self._index, self._pairs, slots, absent)
            self.made.append(slots)
            copies = find_rows(self._index, self._pairs, pairs)
        return copies

    def are_adjacent(self, carriers: Ints, partitions: Ints) -> Bools:
        copies = self.find(carriers, partitions)
        return np.asarray((copies != NONE) & (self._own_edges[copies] > 0))

    def adjacent_counts(self, carriers: Ints) -> Ints:
        """For each carrier, to how many partitions it is adjacent."""
        distinct, places = np.unique(carriers, return_inverse=True)
        return self._adjacent.sizes(distinct)[places]

    def adjacent_partitions(self, carriers: Ints, counts: Ints) -> Ints:
        """Those of one carrier after the other."""
        return self.sources(self._adjacent.nodes(carriers, int(counts.sum())))[1]

    def count_own_edges(self, lost: Ints, gained: Ints) -> Ints:
        """Takes a copy for each such edge. Returns those that became adjacent, or ceased to be."""
        touched = unique(lost, gained)
        was_adjacent = self._own_edges[touched] > 0
        np.subtract.at(self._own_edges, lost, 1)
        np.add.at(self._own_edges, gained, 1)
        flipped = touched[was_adjacent != (self._own_edges[touched] > 0)]
        carriers = np.where(self._own_edges[flipped], self.sources(flipped)[0], NONE)
        self._adjacent.move(flipped, carriers)
        return np.asarray(flipped)

    def release(self, copies: Ints) -> None:
        set_codes(self._index, self._pairs, copies, np.full(len(copies), NONE, np.int64))
        self._stored.keys.release(copies)


class KeysOfCopies(Keys):
    """The stored keys, for reading. A copy has the text and the hash of its carrier."""

    def __init__(self, stored: Keys, copies: Copies) -> None:
        self._stored, self._copies = stored, copies
        self.hashes, self.slots = stored.hashes.copy(), stored.slots

    def reserve(self) -> None:
        self.slots, extra = self._stored.slots, self._stored.capacity - self.capacity
        if extra:
            self.hashes = np.append(self.hashes, np.full(extra, NONE))

    def rehash(self, nodes: Ints) -> None:
        self.hashes[nodes] = self._stored.hashes[self._copies.originals(nodes)]

    def find(self, keys: Runs) -> Ints:
        return self._stored.find(keys)

    def encoded(self, slots: Ints) -> Runs:
        return self._stored.encoded(self._copies.originals(slots))
