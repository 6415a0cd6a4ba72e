"""Moving single nodes, until none gains by a move.

In a small network they take turns. In a large one, threads propose moves for a batch of nodes
against a frozen state, and those are then checked and made in order. So every move raises the
score, and the number of threads does not show in the result.
"""

import numpy as np

from stoc_core.leiden.choice import Anchors, best_move, still_gains, ties_for
from stoc_core.leiden.grouping import Grouping, relocate
from stoc_core.leiden.network import Network, look_along
from stoc_core.leiden.objective import Objective
from stoc_core.leiden.tally import prefetch_group
from stoc_core.runtime.jit import kernel, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs

_BATCH = 2**19
"""Entries, and a few for each node. Threads take about a hundred times as long as their start."""
_FEWEST_BATCHES = 4
_ENTRIES_A_NODE = 4
_CACHED_GROUPS = 2**14


@kernel
def move_in_turn(
    network: Network, objective: Objective, grouping: Grouping, anchors: Anchors, queue: Ints
) -> None:
    """Visit the free nodes in `queue`, then those of them whose neighbours move."""
    ties, is_queued = ties_for(network, queue), np.ones(len(grouping.groups), np.bool_)
    head, tail, waiting = 0, 0, len(queue)
    while waiting:
        node = wide(queue[head])
        head, waiting, is_queued[node] = (
            head + 1 if head + 1 < len(queue) else 0,
            waiting - 1,
            False,
        )
        target, weights = best_move(network, objective, grouping, anchors, ties, node)
        if target == NONE:
            continue
        group = relocate(network, objective, grouping, node, target, weights)
        for entry in range(network.offsets[node], network.offsets[node + 1]):
            other = network.neighbours[entry]
            if not is_queued[other] and grouping.groups[other] != group:
                queue[tail], is_queued[other] = other, True
                tail, waiting = tail + 1 if tail + 1 < len(queue) else 0, waiting + 1


def move_in_batches(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    is_due: Bools,
    tolerance: float = 0.0,
) -> None:
    """Visit the free nodes that are due, in rounds. A move makes the node's neighbours due.

    It stops after a round in which at most the share `tolerance` of all nodes has moved.
    """
    nodes, work = np.empty(network.free, np.int32), np.zeros(network.free + 1, np.int64)
    targets = np.empty_like(nodes)
    size = min(_BATCH, len(network.neighbours) // _FEWEST_BATCHES + _ENTRIES_A_NODE)
    while True:
        start, moved = 0, 0
        while start < network.free:
            start, count = _take_due(network.offsets, is_due, start, size, nodes, work)
            arguments = network, objective, grouping, anchors, nodes[:count], targets
            spread(work[: count + 1], propose, *arguments)
            moved += commit(*arguments, is_due)
        if moved <= tolerance * network.free:
            return


@kernel
def _take_due(
    offsets: Longs, is_due: Bools, node: int, size: int, nodes: Ints, work: Longs
) -> tuple[int, int]:
    """List a batch, with its running work. Return where the next begins, and the batch's length."""
    count = 0
    while node < len(nodes) and work[count] < size:
        nodes[count] = node
        work[count + 1] = work[count] + offsets[node + 1] - offsets[node] + _ENTRIES_A_NODE
        count += is_due[node]
        is_due[node] = False
        node += 1
    return node, count


@kernel
def propose(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    nodes: Ints,
    targets: Ints,
    first: int,
    last: int,
) -> None:
    """Write the best group for some of the `nodes` into `targets`, and change nothing else."""
    ties, groups = ties_for(network, nodes[first:last]), grouping.groups
    are_many = grouping.vacant[0] - grouping.vacant[1] > _CACHED_GROUPS
    for place in range(first, last):
        look_along(network, groups, nodes, place)
        coming = nodes[min(place + 2, last - 1)]
        if are_many:
            prefetch_group(grouping.tally, wide(groups[coming]))
            for entry in range(network.offsets[coming], network.offsets[coming + 1]):
                prefetch_group(grouping.tally, wide(groups[network.neighbours[entry]]))
        targets[place] = best_move(network, objective, grouping, anchors, ties, wide(nodes[place]))[
            0
        ]


@kernel
def commit(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    nodes: Ints,
    targets: Ints,
    is_due: Bools,
) -> int:
    """Make the proposed moves, and return how many. A node whose move is spoilt chooses again."""
    count = 0
    for place in range(len(nodes)):
        nodes[count], targets[count] = nodes[place], targets[place]
        count += targets[place] != NONE
    nodes, groups, moved = nodes[:count], grouping.groups, 0
    ties = ties_for(network, nodes)
    for place in range(count):
        look_along(network, groups, nodes, place)
        coming = min(place + 4, count - 1)
        prefetch_group(grouping.tally, wide(groups[nodes[coming]]))
        prefetch_group(grouping.tally, max(wide(targets[coming]), 0))

        node, target = wide(nodes[place]), wide(targets[place])
        gains, weights = still_gains(network, objective, grouping, anchors, node, target)
        if not gains:
            target, weights = best_move(network, objective, grouping, anchors, ties, node)
        if target != NONE:
            group = relocate(network, objective, grouping, node, target, weights)
            for entry in range(network.offsets[node], network.offsets[node + 1]):
                is_due[network.neighbours[entry]] |= groups[network.neighbours[entry]] != group
            moved += 1
    return moved
