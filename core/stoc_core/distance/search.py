"""Searches from one node, by distance. They go in steps, between which the graph may change."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from stoc_core.distance.crossing import Crossing, peers_of
from stoc_core.distance.metric import TOLERANCE, Metric, within
from stoc_core.distance.reported import compare, compare_pairs
from stoc_core.distance.space import Space
from stoc_core.errors import InputError
from stoc_core.runtime.jit import kernel, wide
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, grown, indices_of

_LOOKS_TO_A_COMPARISON = 16
"""Passing over so many peers that were seen before takes as long as comparing one."""


class Found(NamedTuple):
    nodes: Ints
    """Nearest first."""
    hashes: Longs
    """Of their keys, which tell whether a slot still holds the same node."""
    distances: Floats
    total: int
    """How many there were before the limit."""


class Search(ABC):
    """`step` needs the read lock, and `found` does not."""

    def __init__(self, space: Space, node: int, *, as_paper: bool) -> None:
        require_member(space, node)
        self._node, self._as_paper = node, as_paper
        self._finds: list[tuple[Ints, Longs, Floats, Floats]] = []
        self._note(space, np.empty(0, np.int32), np.empty((0, 3)))

    @abstractmethod
    def step(self, space: Space, comparisons: int) -> bool:
        """Go on for about that long, and tell whether the search has ended."""

    def found(self, limit: int | None) -> Found:
        """By distance. It is a maximum and often ties; then the sum of its halves decides."""
        nodes, hashes, distances, halves = map(np.concatenate, zip(*self._finds, strict=True))
        rows = np.arange(len(nodes))
        if limit is not None and limit < len(rows):
            cut = np.partition(distances, limit)[limit]
            inside, tied = rows[distances < cut], rows[distances == cut]
            room = limit - len(inside)
            tied = tied[halves[tied] <= np.partition(halves[tied], room)[room]]
            rows = np.concatenate([inside, tied])
        rows = rows[np.lexsort((hashes[rows], halves[rows], distances[rows]))[:limit]]
        return Found(nodes[rows], hashes[rows], distances[rows], len(nodes))

    def _note(self, space: Space, nodes: Ints, compared: Floats) -> None:
        halves = np.fmin(compared[:, 1], 1) + np.fmin(compared[:, 2], 1)
        halves[nodes == self._node] = -1  # wins the tie with its twins
        self._finds.append((nodes, space.graph.keys.hashes[nodes], compared[:, 0].copy(), halves))


class Scan(Search):
    """The members of the node's partition, linked to it or not.

    Without `tau`, the others that are similar to it. With one, all that are within it.
    """

    def __init__(
        self, space: Space, node: int, tau: float | None = None, *, as_paper: bool
    ) -> None:
        super().__init__(space, node, as_paper=as_paper)
        self._tau, self._done = tau, 0
        partitions = space.graph.partitions
        self._others = indices_of(
            partitions.of == partitions.of[node] if partitions else space.members
        )

    def step(self, space: Space, comparisons: int) -> bool:
        nodes = self._others[self._done : self._done + comparisons]
        nodes = nodes[grown(space.members, space.graph.capacity)[nodes]]
        rows = compare_pairs(space.metric, self._as_paper, np.full_like(nodes, self._node), nodes)
        if self._tau is None:
            kept = (nodes != self._node) & (self._as_paper | (rows[:, 0] < 1))
        else:
            kept = within(rows[:, 0], self._tau)
        self._note(space, nodes[kept], rows[kept])
        self._done += comparisons
        return self._done >= len(self._others)


class Growth(Search):
    """STo-Query: the members within `tau` that such peers connect to this one, itself first.

    The search goes outwards, and ends early once it has found `enough`.
    """

    def __init__(
        self, space: Space, node: int, tau: float, enough: int | None = None, *, as_paper: bool
    ) -> None:
        super().__init__(space, node, as_paper=as_paper)
        self._tau, self._enough = float(tau), enough or 2**31
        self._queue: Ints = np.full(1, node, np.int32)
        self._head, self._tail = 0, 1
        self._seen: Bools = np.zeros(space.graph.capacity, np.bool_)
        self._seen[node] = True
        self._note(space, self._queue[:1].copy(), np.zeros((1, 3)))

    def step(self, space: Space, comparisons: int) -> bool:
        self._seen = grown(self._seen, space.graph.capacity)
        self._queue = grown(self._queue, self._tail + comparisons)
        rows = np.empty((min(comparisons, self._enough - self._tail), 3))
        metric, first = space.metric._replace(tau=self._tau), self._tail
        self._head, self._tail = _grow(
            *(metric, self._as_paper, space.crossing(), space.members, self._seen),
            *(self._queue, self._head, self._tail, rows, comparisons),
        )
        self._note(space, self._queue[first : self._tail].copy(), rows[: self._tail - first])
        return self._head == self._tail or self._tail >= self._enough


def around(
    space: Space, node: int, tau: float, enough: int | None = None, *, as_paper: bool
) -> Search:
    """The search for a node's circle. The mode `sc` follows no links."""
    if space.metric.topological:
        return Growth(space, node, tau, enough, as_paper=as_paper)
    return Scan(space, node, tau, as_paper=as_paper)


def require_member(space: Space, node: int) -> None:
    if not space.members[node]:
        [key] = space.graph.keys.texts(np.array([node], np.int32))
        labels = " or ".join(space.graph.selection.members)
        raise InputError(
            f"The node {key!r} only carries links. Ask about one with the label {labels}."
        )


@kernel
def _grow(
    metric: Metric,
    as_paper: bool,
    crossing: Crossing,
    is_member: Bools,
    seen: Bools,
    queue: Ints,
    head: int,
    tail: int,
    rows: Floats,
    comparisons: int,
) -> tuple[int, int]:
    """Add to the queue, which begins with the seed, and give each newcomer one of the rows.

    Return the new head and tail. A head that is left half done is taken up again by the next call.
    """
    first, looks = tail, comparisons * _LOOKS_TO_A_COMPARISON
    while head < tail and looks > 0:
        if is_member[queue[head]]:  # unless it has gone since an earlier call
            peers = peers_of(metric, crossing, queue[head])
            for node in peers:
                if seen[node]:
                    continue
                if looks <= 0 or tail - first == len(rows):
                    return head, tail
                seen[node], looks = True, looks - _LOOKS_TO_A_COMPARISON
                found = compare(metric, as_paper, wide(queue[0]), wide(node))
                if found[0] <= metric.tau + TOLERANCE:
                    rows[tail - first, 0], rows[tail - first, 1], rows[tail - first, 2] = found
                    queue[tail] = node
                    tail += 1
            looks -= len(peers)
        head += 1
    return head, tail
