"""Every hop's sketches, kept current. A change stops spreading where a sketch stays the same."""

import numpy as np

from stoc_core.distance.sketch_kernels import EMPTY, build_level, repair_level
from stoc_core.graph.graph import Delta, Graph
from stoc_core.storage.arrays import Bytes, Ints, Longs, Ranks, grown
from stoc_core.storage.hashing import Purpose, draw

_DROPPED = np.empty((0, 1), np.uint32)


def ranks_of(graph: Graph, nodes: Ints | slice, seed: int) -> Ranks:
    return ranks_from(graph.keys.hashes[nodes], seed)


def ranks_from(hashes: Longs, seed: int) -> Ranks:
    return (draw(hashes, seed, Purpose.SKETCH_RANK) % EMPTY).astype(np.uint32)


class Sketches:
    """`levels[j]` sketches each node's neighbourhood of `j` hops.

    Repairs need every level. For a graph that stays as it is, only the first and last are kept.
    """

    def __init__(self, graph: Graph, size: int, seed: int, *, follows: bool = True) -> None:
        self._graph, self._size, self._seed, self._follows = graph, size, seed, follows
        self.levels: list[Ranks] = []
        self._states: Bytes = np.zeros(graph.capacity, np.uint8)

    def last(self, hops: int) -> Ranks:
        """Make this level the last, by building or by dropping others, and return it."""
        graph = self._graph
        del self.levels[hops + 1 :]
        self.levels = self.levels or [ranks_of(graph, slice(None), self._seed).reshape(-1, 1)]
        if self.levels[-1] is _DROPPED:
            del self.levels[1:]
        while len(self.levels) <= hops:
            level = np.zeros((graph.capacity, self._size + 1), np.uint32)
            nodes = np.arange(graph.keys.slots, dtype=np.int32)
            build_level(self.levels[-1], level, nodes, *graph.links.adjacency)
            if not self._follows and len(self.levels) > 1:
                self.levels[-1] = _DROPPED
            self.levels.append(level)
        return self.levels[hops]

    def preview(self, hops: int, nodes: Ints) -> Ranks:
        """The rows that these nodes would have at a level, of which no more is built."""
        rows = np.empty((len(nodes), self._size + 1), np.uint32)
        build_level(self.last(hops - 1), rows, nodes, *self._graph.links.adjacency)
        return rows

    def repair(self, delta: Delta, budget: int) -> Ints | None:
        """Return the nodes whose last sketch changed.

        Return None rather than visit more than `budget` links at one level. The last level is
        then still as it was, and good for queries, but the others are spoilt.
        """
        self._admit(delta.born)
        adjacency = self._graph.links.adjacency
        gains = np.concatenate([delta.linked, delta.linked[:, ::-1]])
        losses = np.concatenate([delta.unlinked, delta.unlinked[:, ::-1]])
        changed, old_sketches = np.empty(0, np.int32), np.empty((0, 1), np.uint32)
        if not len(gains) and not len(losses):
            return changed
        lost_sketches = self.levels[0][losses[:, 0]]
        for below, level in zip(self.levels, self.levels[1:], strict=False):
            visits = len(gains) + len(losses) + len(changed) + adjacency.degrees[changed].sum()
            if visits > budget:
                return None
            lost_above = level[losses[:, 0]]
            nodes, rows = np.empty(visits, np.int32), np.empty((visits, self._size + 1), np.uint32)
            count = repair_level(
                *(below, level, *adjacency),
                *(gains, losses, lost_sketches, changed, old_sketches),
                *(self._states, nodes, rows),
            )
            changed, old_sketches, lost_sketches = nodes[:count], rows[:count], lost_above
        return changed

    def _admit(self, nodes: Ints) -> None:
        """Give new nodes the sketches of a node without links."""
        if not len(nodes):
            return
        self.levels = [grown(level, self._graph.capacity) for level in self.levels]
        self._states = grown(self._states, self._graph.capacity)
        ranks = ranks_of(self._graph, nodes, self._seed)
        for level in self.levels:
            level[nodes] = EMPTY
            level[nodes, 0] = ranks
