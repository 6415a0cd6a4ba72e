"""Searches that keep each node's `leader`: the node of lowest priority in its component."""

import numpy as np

from stoc_core.graph.incidence import links_of
from stoc_core.graph.links import Adjacency
from stoc_core.runtime.jit import inline, kernel, step, wide
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints, Longs

_HEAD, _TAIL, _ENTRY = range(3)
_MET = 2


@kernel
def exceed(links: Adjacency, nodes: Ints, limit: int, marks: Bytes) -> Bools:
    """Whether each node has more distinct neighbours than that. `marks` is and stays all zero."""
    exceeds = np.empty(len(nodes), np.bool_)
    for position, node in enumerate(nodes):
        neighbours = links_of(links, node)
        read = distinct = 0
        while read < len(neighbours) and distinct <= limit:
            distinct += marks[neighbours[read]] == 0
            marks[neighbours[read]] = 1
            read += 1
        for other in neighbours[:read]:
            marks[other] = 0
        exceeds[position] = distinct > limit
    return exceeds


@kernel
def spread_leaders(
    links: Adjacency, active: Bools, priority: Longs, leaders: Ints, offers: Ints
) -> Ints:
    """Spread the leader of each (leader, node) from its node, and return the nodes that it took.

    Offers come by rising priority of their leaders, so no node is taken twice.
    """
    taken = np.empty(len(leaders), np.int32)
    head = tail = 0
    for row in range(len(offers)):
        leader, reached = offers[row, 0], offers[row, 1:]
        while True:
            for node in reached:
                if active[node] and (
                    leaders[node] == NONE or priority[leader] < priority[leaders[node]]
                ):
                    leaders[node], taken[tail] = leader, node
                    tail += 1
            if head == tail:
                break
            reached, head = links_of(links, taken[head]), head + 1
    return taken[:tail]


@inline
def _representative(merged_into: Ints, node: int) -> int:
    found = node
    while merged_into[found] != NONE:
        found = wide(merged_into[found])
    while node != found:
        merged_into[node], node = found, wide(merged_into[node])
    return found


@step
def _search(
    links: Adjacency, leaders: Ints, marks: Bytes, queues: Ints, cursors: Longs
) -> tuple[int, int]:
    """Search a component from the first node of each queue, a link at a time and in turn.

    Return the side that ran out of links, or `_MET`, and the number of links visited.
    """
    leader = leaders[queues[0, 0]]
    for side in range(2):
        cursors[side, _HEAD], cursors[side, _TAIL], cursors[side, _ENTRY] = 0, 1, 0
        marks[queues[side, 0]] = 1 + side
    side = visits = 0
    while cursors[side, _HEAD] < cursors[side, _TAIL]:
        node = queues[side, cursors[side, _HEAD]]
        if cursors[side, _ENTRY] == links.degrees[node]:
            cursors[side, _HEAD] += 1
            cursors[side, _ENTRY] = 0
            continue
        other = links.neighbours[links.starts[node] + cursors[side, _ENTRY]]
        cursors[side, _ENTRY] += 1
        visits += 1
        if marks[other] == 2 - side:
            side = _MET
            break
        if not marks[other] and leaders[other] == leader:
            marks[other], queues[side, cursors[side, _TAIL]] = 1 + side, other
            cursors[side, _TAIL] += 1
        side = 1 - side
    for each in range(2):
        for position in range(cursors[each, _TAIL]):
            marks[queues[each, position]] = 0
    return side, visits


@kernel
def split_off(
    links: Adjacency, leaders: Ints, cuts: Ints, marks: Bytes, merged_into: Ints, budget: int
) -> tuple[Ints, bool]:
    """Take the leader from the nodes that the lost links `cuts` have parted from it.

    Return them, and whether the budget sufficed. A piece that falls off hands its other cuts to
    the node that it hung on, its stand-in, since it may have held two parts of the rest together.
    """
    queues, cursors = np.empty((2, len(leaders)), np.int32), np.empty((2, 3), np.int64)
    split = np.empty(len(leaders), np.int32)
    count = 0
    for row in range(len(cuts)):
        one, other = (
            _representative(merged_into, wide(cuts[row, 0])),
            _representative(merged_into, wide(cuts[row, 1])),
        )
        if one == other:
            continue
        if leaders[one] == NONE:
            merged_into[one] = other
        elif leaders[other] == NONE:
            merged_into[other] = one
        else:
            queues[0, 0], queues[1, 0] = one, other
            side, visits = _search(links, leaders, marks, queues, cursors)
            if (budget := budget - visits) < 0:
                return split[:count], False
            for position in range(0 if side == _MET else cursors[side, _TAIL]):
                node = queues[side, position]
                leaders[node], merged_into[node], split[count] = NONE, queues[1 - side, 0], node
                count += 1

    # Where the leader itself fell off, the rest needs a new one.
    head = count
    for end in cuts.ravel():
        leader = leaders[end]
        if leader != NONE and leaders[leader] == NONE:
            leaders[end], split[count] = NONE, end
            count += 1
            while head < count:
                for node in links_of(links, split[head]):
                    if leaders[node] == leader:
                        leaders[node], split[count] = NONE, node
                        count += 1
                head += 1
    return split[:count], True
