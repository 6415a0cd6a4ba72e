"""Bottom-k sketches of neighbourhoods: comparing, building and repairing.

A sketch is a sorted row of the k + 1 smallest ranks of a set, padded with EMPTY. The extra rank
tells a set of exactly k from a larger one. A level holds a sketch for each node: the smallest
ranks in the level below, over the node and its neighbours. Level 0 holds the nodes' own ranks.
"""

import numpy as np
from numba import prange

from stoc_core.runtime.jit import inline, kernel, parallel_kernel, prefetch, wide
from stoc_core.storage.arrays import Bytes, Ints, Longs, Ranks

EMPTY = 2**32 - 1
_BLOCK, _AHEAD, _MOST_PREFETCHED = 512, 16, 64
_UNTOUCHED, _SAVED, _SEARCHED, _REBUILT = range(4)


@inline
def sketch_distance(one: Ranks, other: Ranks) -> float:
    """The Jaccard distance over the k smallest of the union; exact if neither set exceeds k."""
    size = len(one) - 1
    limit = 2 * size if one[size] == EMPTY and other[size] == EMPTY else size
    left = right = union = shared = 0
    while union < limit and min(one[left], other[right]) != EMPTY:
        left_rank, right_rank = one[left], other[right]
        shared += left_rank == right_rank
        left += left_rank <= right_rank
        right += right_rank <= left_rank
        union += 1
    return 1 - shared / union


@inline
def _absorb(sketch: Ranks, other: Ranks, spare: Ranks) -> None:
    """Merge `other` into `sketch`. No branch depends on a comparison of the two."""
    if other[0] >= sketch[-1]:
        return
    if len(other) == 1:
        carried = other[0]
        for position in range(len(sketch)):
            rank = sketch[position]
            sketch[position] = min(rank, carried)
            carried = np.uint32(EMPTY) if rank == carried else max(rank, carried)
        return
    for position in range(len(sketch)):
        spare[position] = sketch[position]
    left = right = np.uint64(0)  # unsigned, or each read would test for a negative index
    for position in range(len(sketch)):
        left_rank, right_rank = spare[left], other[right]
        sketch[position] = min(left_rank, right_rank)
        left += np.uint64(left_rank <= right_rank)
        right += np.uint64(right_rank <= left_rank)


@inline
def _absorb_five(sketch: Ranks, below: Ranks, nodes: Ints, spare: Ranks) -> None:
    """Merge in the rows of up to five nodes.

    Each step of a merge waits for the one before, so many rows take little longer than one.
    """
    last = len(nodes) - 1  # a row that is merged twice changes nothing
    first, second, third = below[nodes[0]], below[nodes[min(1, last)]], below[nodes[min(2, last)]]
    fourth, fifth = below[nodes[min(3, last)]], below[nodes[last]]
    for position in range(len(sketch)):
        spare[position] = sketch[position]
    own = a = b = c = d = e = np.uint64(0)
    for position in range(len(sketch)):
        rank = min(min(first[a], second[b]), min(third[c], fourth[d]), min(fifth[e], spare[own]))
        own += np.uint64(spare[own] <= rank)
        a += np.uint64(first[a] <= rank)
        b += np.uint64(second[b] <= rank)
        c += np.uint64(third[c] <= rank)
        d += np.uint64(fourth[d] <= rank)
        e += np.uint64(fifth[e] <= rank)
        sketch[position] = rank


@inline
def _build(below: Ranks, node: int, degree: int, lists: Ints, sketch: Ranks, spare: Ranks) -> None:
    """`lists` begin with the node's neighbours. Those that follow are mostly the next node's."""
    if below.shape[1] == 1:
        for position in range(len(sketch)):
            sketch[position] = EMPTY if position else below[node, 0]
        for entry in range(degree):
            _prefetch_row(below, lists[min(entry + _AHEAD, len(lists) - 1)])
            _absorb(sketch[: entry + 2], below[lists[entry]], spare)  # the rest is still EMPTY
        return
    # What is within some hops of the node is also within so many of one of its neighbours.
    first = lists[0] if degree else node
    for position in range(len(sketch)):
        sketch[position] = below[first, position]
    for start in range(1, degree, 5):
        for entry in range(start + _AHEAD, start + _AHEAD + 6):
            _prefetch_row(below, lists[min(entry, len(lists) - 1)])
        _absorb_five(sketch, below, lists[start : min(start + 5, degree)], spare)


@inline
def _prefetch_row(level: Ranks, node: int) -> None:
    prefetch(level, node * level.shape[1])
    prefetch(level, (node + 1) * level.shape[1] - 1)


@inline
def _prefetch_rows(level: Ranks, nodes: Ints) -> None:
    for node in nodes[:_MOST_PREFETCHED]:
        _prefetch_row(level, node)


@parallel_kernel
def build_level(
    below: Ranks, level: Ranks, nodes: Ints, starts: Longs, degrees: Ints, neighbours: Ints
) -> None:
    """`level` gets a row for each of the nodes."""
    count = len(nodes)
    for block in prange((count + _BLOCK - 1) // _BLOCK):
        spare = np.empty(level.shape[1], np.uint32)
        for row in range(block * _BLOCK, min((block + 1) * _BLOCK, count)):
            node = wide(nodes[row])
            _build(below, node, wide(degrees[node]), neighbours[starts[node] :], level[row], spare)


@inline
def _holds(sketch: Ranks, rank: int) -> bool:
    for held in sketch:
        if held >= rank:
            return bool(held == rank)
    return False


@inline
def _first_difference(one: Ranks, other: Ranks) -> int:
    """The smallest rank that only one of two sketches holds, or EMPTY."""
    for position in range(len(one)):
        if one[position] != other[position]:
            return int(min(one[position], other[position]))
    return EMPTY


@inline
def _is_supported(below: Ranks, node: int, neighbours: Ints, rank: int) -> bool:
    if _holds(below[node], rank):
        return True
    for other in neighbours:  # noqa: SIM110
        if _holds(below[other], rank):
            return True
    return False


@inline
def _save(level: Ranks, node: int, states: Bytes, nodes: Ints, rows: Ranks, count: int) -> int:
    """Keep a node's sketch as it was, unless that is done. Return the number kept."""
    if states[node] != _UNTOUCHED:
        return count
    states[node] = _SAVED
    nodes[count] = node
    for position in range(level.shape[1]):
        rows[count, position] = level[node, position]
    return count + 1


@inline
def _withdraw(
    below: Ranks, level: Ranks, node: int, around: Ints, lost: Ranks, states: Bytes, spare: Ranks
) -> None:
    """Rebuild a sketch unless each of the lost ranks still reaches it some other way."""
    _prefetch_rows(below, around)
    if states[node] == _SAVED:
        # A search usually ends early. Only one is allowed, or a hub could cost its degree squared.
        states[node] = _SEARCHED
        supported = True
        for rank in lost:
            if supported and rank != EMPTY and _holds(level[node], rank):
                supported = _is_supported(below, node, around, rank)
        if supported:
            return
    if states[node] != _REBUILT:
        states[node] = _REBUILT
        _build(below, node, len(around), around, level[node], spare)


@inline
def _holds_any(sketch: Ranks, ranks: Ranks) -> bool:
    for rank in ranks:  # noqa: SIM110
        if rank != EMPTY and rank <= sketch[-1] and _holds(sketch, rank):
            return True
    return False


@inline
def _look_ahead(
    level: Ranks, starts: Longs, degrees: Ints, neighbours: Ints, givers: Ints, position: int
) -> None:
    """Fetch the lists of coming givers, and the sketches of the next one's neighbours."""
    last = len(givers) - 1
    prefetch(starts, wide(givers[min(position + 3, last)]))
    prefetch(degrees, wide(givers[min(position + 3, last)]))
    prefetch(neighbours, starts[givers[min(position + 2, last)]])
    coming = givers[min(position + 1, last)]
    _prefetch_rows(level, neighbours[starts[coming] : starts[coming] + degrees[coming]])


@kernel
def repair_level(
    below: Ranks,
    level: Ranks,
    starts: Longs,
    degrees: Ints,
    neighbours: Ints,
    gains: Ints,
    losses: Ints,
    lost_sketches: Ranks,
    changed: Ints,
    old_sketches: Ranks,
    states: Bytes,
    nodes: Ints,
    rows: Ranks,
) -> int:
    """Bring `level` up to date, and count the sketches that changed.

    `gains` and `losses` are rows of (giver, receiver) for neighbours won and lost, the latter
    with what the giver had in `below`. `changed` nodes had `old_sketches` there. The nodes that
    change here are left in `nodes`, and their old sketches in `rows`. `states` is all zero, before
    and after.
    """
    spare = np.empty(level.shape[1], np.uint32)
    lost = np.empty(below.shape[1], np.uint32)
    count = 0

    # First let in every new rank. That pushes out the ranks that were merely displaced below.
    for pair in range(len(gains)):
        giver, node = gains[pair, 0], gains[pair, 1]
        count = _save(level, node, states, nodes, rows, count)
        _absorb(level[node], below[giver], spare)
    for position, giver in enumerate(changed):
        _look_ahead(level, starts, degrees, neighbours, changed, position)
        news = _first_difference(old_sketches[position], below[giver])
        for step in range(-1, degrees[giver]):
            node = giver if step < 0 else neighbours[starts[giver] + step]
            if news < level[node, -1]:
                count = _save(level, node, states, nodes, rows, count)
                _absorb(level[node], below[giver], spare)

    # Then a sketch is wrong only if it holds a rank that no longer reaches it.
    for pair in range(len(losses)):
        node = losses[pair, 1]
        if _holds_any(level[node], lost_sketches[pair]):
            count = _save(level, node, states, nodes, rows, count)
            around = neighbours[starts[node] : starts[node] + degrees[node]]
            _withdraw(below, level, node, around, lost_sketches[pair], states, spare)
    for position, giver in enumerate(changed):
        gone = 0
        for rank in old_sketches[position]:
            if rank < below[giver, -1] and not _holds(below[giver], rank):
                lost[gone] = rank
                gone += 1
        for step in range(-1, degrees[giver] if gone else -1):
            node = giver if step < 0 else neighbours[starts[giver] + step]
            if _holds_any(level[node], lost[:gone]):
                count = _save(level, node, states, nodes, rows, count)
                around = neighbours[starts[node] : starts[node] + degrees[node]]
                _withdraw(below, level, node, around, lost[:gone], states, spare)

    kept = 0
    for position in range(count):
        node = nodes[position]
        states[node] = _UNTOUCHED
        if _first_difference(rows[position], level[node]) != EMPTY:
            nodes[kept] = node
            for column in range(level.shape[1]):
                rows[kept, column] = rows[position, column]
            kept += 1
    return kept
