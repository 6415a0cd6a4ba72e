"""Brings SToC's partition to what a fresh sweep would give, touching only what must change.

Each cluster keeps a spanning tree: a member's `parent` is a peer in the cluster that `joined`
before it. So a member that has any such peer is still connected to its seed, and a giant
cluster loses a node or an edge without being searched.

Checks and offers are queued as events, and settled in the order of their seeds. At a seed's turn,
all earlier clusters are final, as in the sweep. Its queued members are checked, oldest first, and
then it takes up the nodes on offer. Whatever that does to later clusters becomes events for them.
"""

import heapq
from typing import NamedTuple

import numpy as np

from stoc_core.distance.crossing import Crossing, peers_of
from stoc_core.distance.metric import Metric, is_close, prefetch_node
from stoc_core.runtime.jit import inline, kernel, outline, prefetch, step, wide
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs

Event = tuple[int, int, int, int, int]
"""The seed's priority, the order within its turn, the seed, a node, and a member next to it."""

_OFFER = 2**62  # after every check, whose order is the time at which the member joined
CLOCK, VISITS = range(2)


class Forest(NamedTuple):
    priority: Longs
    """Seeds take their turns by rising priority."""
    owner: Ints
    parent: Ints
    joined: Longs
    marked: Bools
    """Scratch space, all false between uses."""
    counters: Longs


@outline
def _close(metric: Metric, seed: int, node: int) -> bool:
    return is_close(metric, seed, node)


@inline
def _is_open_to(forest: Forest, seed: int, node: int) -> bool:
    """Whether the node would still be free at this seed's turn."""
    holder = node if forest.owner[node] == NONE else forest.owner[node]
    return bool(forest.priority[seed] < forest.priority[holder])


@step
def _queue(
    forest: Forest, events: list[Event], order: int, seed: int, node: int, member: int
) -> None:
    heapq.heappush(events, (forest.priority[seed], order, wide(seed), wide(node), wide(member)))


@step
def _recheck(forest: Forest, events: list[Event], node: int) -> None:
    seed = forest.owner[node]
    if seed != NONE and seed != node:
        _queue(forest, events, forest.joined[node], seed, node, NONE)


@inline
def _might_take(metric: Metric, forest: Forest, member: int, node: int) -> bool:
    """Whether the cluster of a node's peer might take it."""
    seed = wide(forest.owner[member])
    return seed != NONE and _is_open_to(forest, seed, node) and _close(metric, seed, node)


@step
def _offer(forest: Forest, events: list[Event], node: int, member: int) -> None:
    _queue(forest, events, _OFFER, forest.owner[member], node, member)


@inline
def _prefetch_peers(metric: Metric, forest: Forest, peers: Ints) -> None:
    for node in peers:
        prefetch(forest.owner, wide(node))
        prefetch_node(metric, wide(node))


@inline
def _prefetch_seeds(metric: Metric, forest: Forest, peers: Ints) -> None:
    for member in peers:
        prefetch(forest.owner, wide(member))
    for member in peers:
        prefetch(forest.priority, wide(forest.owner[member]))
        prefetch_node(metric, wide(forest.owner[member]))


@inline
def _prefetch_changed(metric: Metric, forest: Forest, changed: Ints, position: int) -> None:
    last = len(changed) - 1
    far, near = wide(changed[min(position + 4, last)]), changed[min(position + 2, last)]
    prefetch(metric.starts, far)
    prefetch(metric.degrees, far)
    prefetch(forest.owner, far)
    prefetch(forest.joined, far)
    prefetch_node(metric, far)
    prefetch(metric.neighbours, metric.starts[near])


@step
def _offer_around(
    metric: Metric, crossing: Crossing, forest: Forest, events: list[Event], node: int
) -> None:
    peers = peers_of(metric, crossing, node)
    forest.counters[VISITS] += len(peers)
    _prefetch_seeds(metric, forest, peers)
    for member in peers:
        if _might_take(metric, forest, wide(member), node):
            _offer(forest, events, node, wide(member))
    if forest.owner[node] == NONE:
        _queue(forest, events, _OFFER, node, node, NONE)


@step
def _review(
    metric: Metric, crossing: Crossing, forest: Forest, events: list[Event], seed: int
) -> None:
    """A seed has changed: compare it anew with its members and with their peers."""
    members = [seed]
    forest.marked[seed] = True
    head = 0
    while head < len(members):
        member, head = members[head], head + 1
        if not _close(metric, seed, member):
            _recheck(forest, events, member)
        peers = peers_of(metric, crossing, member)
        forest.counters[VISITS] += len(peers)
        _prefetch_peers(metric, forest, peers)
        for node in peers:
            if forest.owner[node] != seed:
                if _might_take(metric, forest, member, wide(node)):
                    _offer(forest, events, wide(node), member)
            elif not forest.marked[node]:
                forest.marked[node] = True
                members.append(node)
    for member in members:
        forest.marked[member] = False


@inline
def _keeps_its_place(
    metric: Metric, crossing: Crossing, forest: Forest, seed: int, member: int
) -> bool:
    if not _close(metric, seed, member):
        return False
    for node in peers_of(metric, crossing, member):
        forest.counters[VISITS] += 1
        if forest.owner[node] == seed and forest.joined[node] < forest.joined[member]:
            forest.parent[member] = node
            return True
    return False


@step
def _release(
    metric: Metric, crossing: Crossing, forest: Forest, events: list[Event], member: int
) -> None:
    forest.owner[member] = NONE
    for node in peers_of(metric, crossing, member):
        if forest.parent[node] == member:
            _recheck(forest, events, node)
    _offer_around(metric, crossing, forest, events, member)


@inline
def _join(forest: Forest, seed: int, node: int, parent: int) -> None:
    forest.counters[CLOCK] += 1
    forest.owner[node], forest.parent[node] = seed, parent
    forest.joined[node] = forest.counters[CLOCK]


@step
def _spread(
    metric: Metric,
    crossing: Crossing,
    forest: Forest,
    events: list[Event],
    seed: int,
    moved: list[int],
    budget: int,
) -> None:
    """STo-Query from the node that moved last, taking nodes from later clusters too."""
    head = len(moved) - 1
    while head < len(moved) and forest.counters[VISITS] <= budget:
        member, head = moved[head], head + 1
        peers = peers_of(metric, crossing, member)
        forest.counters[VISITS] += len(peers)
        _prefetch_peers(metric, forest, peers)
        for node in peers:
            if not _is_open_to(forest, seed, node):
                continue
            if _close(metric, seed, wide(node)):
                _join(forest, seed, node, member)
                moved.append(node)
            elif forest.parent[node] == member:
                _recheck(forest, events, node)


@kernel
def repair(
    metric: Metric,
    crossing: Crossing,
    forest: Forest,
    is_member: Bools,
    changed: Ints,
    linked: Ints,
    unlinked: Ints,
    budget: int,
) -> Ints:
    """Return the nodes that may have moved, some more than once.

    The work stops, half done, once `counters[VISITS]` passes the budget.
    """
    events = [(0, 0, 0, 0, 0) for _ in range(0)]  # empty lists, in a way that tells their type
    moved = [0 for _ in range(0)]
    forest.counters[VISITS] = 0

    for slot in changed:
        if not is_member[slot]:
            forest.owner[slot] = NONE
            moved.append(slot)
    for position, slot in enumerate(changed):
        _prefetch_changed(metric, forest, changed, position)
        node = wide(slot)
        if is_member[node] and forest.counters[VISITS] <= budget:
            if forest.owner[node] == node:
                _review(metric, crossing, forest, events, node)
            _recheck(forest, events, node)
            _offer_around(metric, crossing, forest, events, node)
    for side in range(2):
        for pair in unlinked:
            if forest.parent[pair[side]] == pair[1 - side]:
                _recheck(forest, events, pair[side])
        for pair in linked:
            if _might_take(metric, forest, wide(pair[1 - side]), wide(pair[side])):
                _offer(forest, events, wide(pair[side]), wide(pair[1 - side]))

    while events and forest.counters[VISITS] <= budget:
        _, order, seed, subject, member = heapq.heappop(events)
        if order != _OFFER:
            if forest.owner[subject] == seed and not _keeps_its_place(
                metric, crossing, forest, seed, subject
            ):
                _release(metric, crossing, forest, events, subject)
                moved.append(subject)
        elif (
            forest.owner[subject] == NONE
            if member == NONE
            else forest.owner[member] == seed and _is_open_to(forest, seed, subject)
        ):
            _join(forest, seed, subject, member)
            moved.append(subject)
            _spread(metric, crossing, forest, events, seed, moved, budget)
    return np.array(moved, np.int32)
