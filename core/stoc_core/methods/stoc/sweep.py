"""SToC from scratch: in their fixed order, free nodes become seeds and grow a cluster each.

The order makes the sweep sequential. What runs in parallel are the comparisons, whose outcome no
order affects: those of a wide frontier, and those that find which coming seeds will stay alone.
"""

import numpy as np
from numba import prange

from stoc_core.distance.crossing import Crossing, peers_of
from stoc_core.distance.metric import Metric, is_close, neighbours_of, prefetch_node, prefetch_sets
from stoc_core.runtime.jit import inline, kernel, parallel_kernel, prefetch, wide
from stoc_core.storage.arrays import NONE, Ints, Longs

_WIDE = 512
_AHEAD = 8


@inline
def _look_ahead(metric: Metric, owner: Ints, order: Ints, turn: int) -> None:
    """Fetch what coming seeds need. Each step reads what the one before has fetched."""
    last = len(order) - 1
    far, middle = wide(order[min(turn + 8, last)]), wide(order[min(turn + 5, last)])
    near = wide(order[min(turn + 2, last)])
    prefetch(owner, far)
    prefetch(metric.starts, far)
    prefetch(metric.degrees, far)
    if owner[middle] < 0:
        prefetch(metric.neighbours, metric.starts[middle])
        prefetch_node(metric, middle)
    if owner[near] < 0:
        prefetch_sets(metric, near)
        for node in neighbours_of(metric, near):
            prefetch(owner, wide(node))


@inline
def _has_company(metric: Metric, owner: Ints, seed: int) -> bool:
    for node in neighbours_of(metric, seed):
        if owner[node] < 0:
            prefetch_node(metric, node)
    for node in neighbours_of(metric, seed):
        if owner[node] < 0 and is_close(metric, seed, node):
            return True
    return False


@inline
def _gather(
    metric: Metric,
    crossing: Crossing,
    owner: Ints,
    parent: Ints,
    seed: int,
    frontier: Ints,
    out: Ints,
) -> int:
    """List the free peers of a frontier that this seed has not met yet."""
    met = -2 - seed  # any negative owner means free
    count = 0
    for position, member in enumerate(frontier):
        if position + _AHEAD < len(frontier):
            prefetch(metric.neighbours, metric.starts[frontier[position + _AHEAD]])
        for node in peers_of(metric, crossing, member):
            if owner[node] < 0 and owner[node] != met:
                owner[node], parent[node], out[count] = met, member, node
                if count < _AHEAD:
                    prefetch_node(metric, node)
                count += 1
    return count


@inline
def _claim_if_close(metric: Metric, owner: Ints, seed: int, nodes: Ints, position: int) -> None:
    prefetch_node(metric, nodes[min(position + _AHEAD, len(nodes) - 1)])
    prefetch_sets(metric, nodes[min(position + _AHEAD // 2, len(nodes) - 1)])
    if is_close(metric, seed, nodes[position]):
        owner[nodes[position]] = seed
        prefetch(metric.starts, wide(nodes[position]))
        prefetch(metric.degrees, wide(nodes[position]))


@parallel_kernel
def sweep_links(
    metric: Metric, crossing: Crossing, order: Ints, owner: Ints, parent: Ints, joined: Longs
) -> None:
    """Algorithms 1 and 2. `owner` comes in as NONE, and leaves as each node's seed."""
    queue = np.empty(len(order), np.int32)
    grows = np.empty(len(order), np.bool_)
    crosses = len(crossing.costs) > 0  # that search has scratch space for one thread only
    tail = done = 0
    while done < len(order):
        # Early seeds take most of the later ones, so look only a little ahead at first.
        end = min(done + min(done + 1, 8 * _WIDE), len(order))
        for turn in prange(done, end):
            _look_ahead(metric, owner, order, wide(turn))
            grows[turn] = crosses or (
                owner[order[turn]] < 0 and _has_company(metric, owner, order[turn])
            )

        for turn in range(done, end):
            seed = order[turn]
            if owner[seed] >= 0:
                continue
            owner[seed], parent[seed], joined[seed], queue[tail] = seed, NONE, tail, seed
            head, tail = tail, tail + 1
            while grows[turn] and head < tail:
                frontier, out = queue[head:tail], queue[tail:]
                count = _gather(metric, crossing, owner, parent, seed, frontier, out)
                met, head = queue[tail : tail + count], tail
                if count >= _WIDE:
                    for position in prange(count):
                        _claim_if_close(metric, owner, seed, met, position)
                else:
                    for position in range(count):
                        _claim_if_close(metric, owner, seed, met, position)
                for node in met:
                    if owner[node] == seed:
                        joined[node], queue[tail] = tail, node
                        tail += 1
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
            _claim_if_close(metric, owner, seed, others, position)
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
