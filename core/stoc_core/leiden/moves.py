"""Moving single nodes, until none gains by a move.

In a small network they take turns. In a large one, threads propose moves for a batch of nodes
against a frozen state, and those are then checked and made in order. So every move raises the
score, and the number of threads does not show in the result.
"""

import numpy as np
from numpy.typing import NDArray

from stoc_core.leiden.choice import Anchors, best_move, still_gains, ties_for
from stoc_core.leiden.grouping import Grouping, relocate
from stoc_core.leiden.network import CACHED_NODES, Network, entries, prefetch_list, prefetch_row
from stoc_core.leiden.objective import INNER, VOLUME, Objective
from stoc_core.leiden.tally import prefetch_group
from stoc_core.runtime.jit import kernel, unsigned, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs

Patience = NDArray[np.float32]
"""By node, the weight of its links whose far ends may yet move before it is visited again."""

_PATIENCE, _LEAST_PATIENCE = 0.04, 0.5
"""A share of the node's link weight, and less than any link's."""
_BATCH = 2**19
"""Entries, and a few for each node. Its work takes a hundred times as long as to hand it out."""
_FEWEST_BATCHES = 4
_ENTRIES_A_NODE = 4
_CROWDED = 0.25
"""If this share of the nodes moves, all are visited again, and nobody asks which are due."""


@kernel
def move_in_turn(
    network: Network, objective: Objective, grouping: Grouping, anchors: Anchors, queue: Ints
) -> None:
    """Visit the free nodes in `queue`, then those of them whose neighbours move."""
    ties, is_queued = ties_for(network, queue), np.ones(len(grouping.groups), np.bool_)
    head, tail, waiting = 0, 0, len(queue)
    while waiting:
        node = wide(queue[head])
        head, waiting = head + 1 if head + 1 < len(queue) else 0, waiting - 1
        is_queued[node] = False
        target, weights = best_move(network, objective, grouping, anchors, ties, node, False)
        if target == NONE:
            continue
        group = relocate(network, objective, grouping, node, target, weights)
        for entry in entries(network, node):
            other = network.neighbours[entry]
            if not is_queued[other] and grouping.groups[other] != group:
                queue[tail], is_queued[other] = other, True
                tail, waiting = tail + 1 if tail + 1 < len(queue) else 0, waiting + 1


def move_in_batches(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    is_due: Bools | None,
    tolerance: float,
) -> tuple[Bools, int]:
    """Visit the free nodes in rounds: those that are due, then those around which much has moved.

    It stops after a round in which at most the share `tolerance` of all nodes has moved, and
    returns which are then due, and the number of moves.
    """
    patience = np.zeros(len(grouping.groups), np.float32)
    if is_due is not None:
        outer = network.rows[:, VOLUME] - 2 * network.rows[:, INNER]
        patience[:] = np.where(is_due, 0, _PATIENCE * outer + _LEAST_PATIENCE)
    size = min(_BATCH, len(network.neighbours) // _FEWEST_BATCHES + _ENTRIES_A_NODE)
    nodes, targets = np.empty((2, size // _ENTRIES_A_NODE + 1), np.int32)
    work = np.zeros(len(nodes) + 1, np.int64)
    in_all = 0
    while True:
        start, moved, are_all_due = 0, 0, False
        while start < network.free:
            end, count = _take_due(network, patience, start, size, nodes, work)
            arguments = network, objective, grouping, anchors, nodes[:count], targets
            spread(work[: count + 1], propose, *arguments)
            is_crowded = np.count_nonzero(targets[:count] != NONE) > _CROWDED * (end - start)
            moved += commit(*arguments, patience[: 0 if is_crowded else None])
            start, are_all_due = end, are_all_due or bool(is_crowded)
        in_all += moved
        if are_all_due:
            patience[:] = 0
        if moved <= tolerance * network.free:
            return patience <= 0, in_all


@kernel
def _take_due(
    network: Network, patience: Patience, node: int, size: int, nodes: Ints, work: Longs
) -> tuple[int, int]:
    """List a batch, with its running work. Return where the next begins, and the batch's length."""
    offsets, rows, count = network.offsets, network.rows, 0
    while node < len(offsets) - 1 and work[count] < size:
        if patience[node] <= 0:
            outer = rows[node, VOLUME] - 2 * rows[node, INNER]
            nodes[count], patience[node] = node, _PATIENCE * outer + _LEAST_PATIENCE
            work[count + 1] = work[count] + offsets[node + 1] - offsets[node] + _ENTRIES_A_NODE
            count += 1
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
    ties, is_far = ties_for(network, nodes[first:last]), len(grouping.groups) > CACHED_NODES
    for place in range(first, last):
        coming = wide(nodes[min(place + 6, last - 1)])
        prefetch_list(network, coming)
        prefetch_group(grouping.tally, wide(grouping.groups[coming]))
        prefetch_row(grouping.tally.profiles, wide(grouping.groups[coming]))
        node = wide(nodes[place])
        targets[place] = best_move(network, objective, grouping, anchors, ties, node, is_far)[0]


@kernel
def commit(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    nodes: Ints,
    targets: Ints,
    patience: Patience,
) -> int:
    """Make the proposed moves, and return how many. A node whose move is spoilt chooses again."""
    count = 0
    for place in range(len(nodes)):
        nodes[count], targets[count] = nodes[place], targets[place]
        count += targets[place] != NONE
    nodes, groups, moved = nodes[:count], grouping.groups, 0
    ties = ties_for(network, nodes)
    for place in range(count):
        coming = min(place + 6, count - 1)
        prefetch_list(network, wide(nodes[coming]))
        prefetch_group(grouping.tally, wide(groups[nodes[coming]]))
        prefetch_group(grouping.tally, max(wide(targets[coming]), 0))

        node, target = wide(nodes[place]), wide(targets[place])
        gains, weights = still_gains(network, objective, grouping, anchors, node, target)
        if not gains:
            target, weights = best_move(network, objective, grouping, anchors, ties, node, False)
        if target != NONE:
            group = relocate(network, objective, grouping, node, target, weights)
            moved += 1
            if len(patience):
                for entry in entries(network, node):
                    other = unsigned(network.neighbours[entry])
                    patience[other] -= (groups[other] != group) * network.weights[entry]
    return moved
