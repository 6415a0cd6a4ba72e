"""SToC from scratch: in their fixed order, free nodes become seeds and grow a cluster each.

The order makes the sweep sequential. What runs in parallel are the comparisons, whose outcome no
order affects: those of a wide frontier, and those that find which coming seeds will stay alone.
"""

import numpy as np
from numba import prange

from stoc_core.distance.crossing import Crossing, peers_of
from stoc_core.distance.metric import Metric, is_close, neighbours_of, prefetch_node, prefetch_sets
from stoc_core.runtime.jit import inline, kernel, parallel_kernel, prefetch, step, wide
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs

_WIDE = 512
_AHEAD = 8


@inline
def _gather(
    metric: Metric, crossing: Crossing, owner: Ints, seed: int, frontier: Ints, met: Ints, via: Ints
) -> int:
    """List the free peers of a frontier that this seed has not met yet, and who led to each.

    No branch depends on a peer, since the processor could not foresee it.
    """
    mark = -2 - seed  # any negative owner means free
    count, last = 0, len(frontier) - 1
    for position, member in enumerate(frontier):
        _prefetch_list(metric, frontier, position, last)
        for node in peers_of(metric, crossing, member):
            held = owner[node]
            is_new = (held < 0) & (held != mark)
            owner[node], met[count], via[count] = held + is_new * (mark - held), node, member
            count += is_new
    for node in met[: min(count, 2 * _AHEAD)]:
        prefetch_node(metric, node)
    return count


@inline
def _prefetch_list(metric: Metric, nodes: Ints, position: int, last: int) -> None:
    far, near = wide(nodes[min(position + 2 * _AHEAD, last)]), nodes[min(position + _AHEAD, last)]
    prefetch(metric.starts, far)
    prefetch(metric.degrees, far)
    prefetch(metric.neighbours, metric.starts[near])
    prefetch(metric.neighbours, metric.starts[near] + metric.degrees[near] - 1)


@inline
def _list_pairs(metric: Metric, owner: Ints, seeds: Ints, pairs: Ints) -> int:
    """Each seed with each of its free neighbours."""
    count = 0
    for position, seed in enumerate(seeds):
        _prefetch_list(metric, seeds, position, len(seeds) - 1)
        for node in neighbours_of(metric, seed):
            pairs[count, 0], pairs[count, 1] = seed, node
            count += owner[node] < 0
    return count


@inline
def _mark_close(metric: Metric, pairs: Ints, count: int, grows: Bools) -> None:
    for pair in range(count):
        for side in range(2):
            prefetch_node(metric, pairs[min(pair + _AHEAD, count - 1), side])
            prefetch_sets(metric, pairs[min(pair + _AHEAD // 2, count - 1), side])
        seed = pairs[pair, 0]
        if not grows[seed] and is_close(metric, seed, pairs[pair, 1]):
            grows[seed] = True


@step
def _find_company(metric: Metric, owner: Ints, seeds: Ints, grows: Bools) -> None:
    """Mark the free seeds that have a free neighbour which is close.

    The pairs are listed first, so that what their comparisons read can be fetched ahead.
    """
    free, count, room = np.empty(len(seeds), np.int32), 0, 1
    for seed in seeds:
        free[count] = seed
        count += owner[seed] < 0
    for seed in free[:count]:
        room += metric.degrees[seed]
    pairs = np.empty((room, 2), np.int32)
    _mark_close(metric, pairs, _list_pairs(metric, owner, free[:count], pairs), grows)


@inline
def _is_close_at(metric: Metric, seed: int, nodes: Ints, position: int) -> bool:
    prefetch_node(metric, nodes[min(position + 2 * _AHEAD, len(nodes) - 1)])
    prefetch_sets(metric, nodes[min(position + _AHEAD, len(nodes) - 1)])
    return is_close(metric, seed, nodes[position])


@parallel_kernel
def sweep_links(
    metric: Metric, crossing: Crossing, order: Ints, owner: Ints, parent: Ints, joined: Longs
) -> None:
    """Algorithms 1 and 2. `owner` comes in as NONE, and leaves as each node's seed."""
    queue, via = np.empty(len(order) + 1, np.int32), np.empty(len(order) + 1, np.int32)
    grows, close = np.zeros(len(owner), np.bool_), np.empty(len(order), np.bool_)
    crosses = len(crossing.costs) > 0  # that search has scratch space for one thread only
    tail = done = 0
    while done < len(order):
        # Early seeds take most of the later ones, so look only a little ahead at first.
        end = min(done + min(done + 1, 16 * _WIDE), len(order))
        for block in prange(0 if crosses else (end - done + _WIDE - 1) // _WIDE):
            first = done + wide(block) * _WIDE
            _find_company(metric, owner, order[first : min(first + _WIDE, end)], grows)

        for turn in range(done, end):
            seed = order[turn]
            if owner[seed] >= 0:
                continue
            owner[seed], parent[seed], joined[seed], queue[tail] = seed, NONE, tail, seed
            head, tail = tail, tail + 1
            while (crosses or grows[seed]) and head < tail:
                count = _gather(metric, crossing, owner, seed, queue[head:tail], queue[tail:], via)
                met, head = queue[tail : tail + count], tail
                if count >= _WIDE:
                    for position in prange(count):
                        close[position] = _is_close_at(metric, seed, met, wide(position))
                else:
                    for position in range(count):
                        close[position] = _is_close_at(metric, seed, met, position)
                for place, node in enumerate(met):
                    queue[tail], via[tail - head] = node, via[place]
                    tail += close[place]
                for place in range(head, tail):
                    node = queue[place]
                    owner[node], parent[node], joined[node] = seed, via[place - head], place
        done = end


@parallel_kernel
def sweep_all(metric: Metric, order: Ints, owner: Ints) -> None:
    """The SC variant, which follows no edge: a seed takes every free node within `tau`."""
    free = order.copy()
    count = len(free)
    while count:
        seed, others = free[0], free[1:count]
        owner[seed] = seed
        for position in prange(count - 1):
            if _is_close_at(metric, seed, others, wide(position)):
                owner[others[position]] = seed
        count = 0
        for node in others:
            if owner[node] != seed:
                free[count] = node
                count += 1


@kernel
def first_close(metric: Metric, seeds: Ints, priority: Longs, nodes: Ints) -> Ints:
    """For each node, the first of the ordered seeds that precedes it and is close, or NONE."""
    owners = np.full(len(nodes), NONE, np.int32)
    for position, node in enumerate(nodes):
        for seed in seeds:
            if priority[seed] >= priority[node]:
                break
            if is_close(metric, seed, node):
                owners[position] = seed
                break
    return owners
