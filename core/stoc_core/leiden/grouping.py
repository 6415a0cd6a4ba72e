"""A partition while its nodes move."""

from typing import NamedTuple

import numpy as np

from stoc_core.leiden.network import Network, prefetch_row
from stoc_core.leiden.objective import INNER, MEMBERS, NODES, Objective, terms_of
from stoc_core.leiden.tally import Tally, add, prefetch_group, rescore, shift
from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.runtime.threads import spread_evenly
from stoc_core.storage.arrays import Floats, Ints, Longs

NEW = -2
"""In place of a group: one that has no node yet."""


class Grouping(NamedTuple):
    groups: Ints
    """By node."""
    tally: Tally
    """With a row for each node, and a last one that stays empty."""
    parents: Ints
    """By group."""
    vacant: Ints
    """How many groups there are or have been, how many of them are empty, and then those."""
    surplus: Longs
    """For each parent that keeps a count of groups, by how many that is passed."""

    @staticmethod
    def of(
        network: Network, objective: Objective, groups: Ints, inner: Floats, surplus: Longs
    ) -> "Grouping":
        """From `renumbered` groups, and the weight of the links within each."""
        room, count = len(groups) + 1, len(inner)
        tally, parents = Tally.empty(room, network.profiles.shape[1]), np.zeros(room, np.int32)
        grouping = Grouping(groups, tally, parents, np.zeros(room + 2, np.int32), surplus)
        grouping.vacant[0] = count
        if count == len(groups):  # each node is alone, so threads share no group
            spread_evenly(count, _count_in, network, grouping, inner)
        else:
            _count_in(network, grouping, inner, 0, len(groups))
        spread_evenly(count, rescore, objective, tally, parents)
        return grouping


@kernel
def _count_in(network: Network, grouping: Grouping, inner: Floats, first: int, last: int) -> None:
    groups, tally = grouping.groups, grouping.tally
    for node in range(first, last):
        group, coming = groups[node], wide(groups[min(node + 8, last - 1)])
        prefetch_group(tally, coming)
        prefetch_row(tally.profiles, coming)
        add(tally, wide(group), network, node, 1.0)
        tally.rows[group, INNER], grouping.parents[group] = inner[group], network.parents[node]


@inline
def relocate(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    node: int,
    target: int,
    ties: tuple[float, float],
) -> int:
    """Move a node, given its ties to its home and to the target. Return its group."""
    tally, vacant, members = grouping.tally, grouping.vacant, network.rows[node, MEMBERS]
    home, parent = wide(grouping.groups[node]), network.parents[node]
    terms = terms_of(objective, parent)
    if target == NEW:
        target = wide(vacant[1 + vacant[1]] if vacant[1] else vacant[0])
        vacant[0] += not vacant[1]
        vacant[1] -= vacant[1] > 0
        grouping.parents[target] = parent
    if terms.keeps_count and members:
        grouping.surplus[parent] += not tally.rows[target, MEMBERS]
        grouping.surplus[parent] -= tally.rows[home, MEMBERS] == members
    shift(terms, tally, home, network, node, ties[0], -1.0)
    shift(terms, tally, target, network, node, ties[1], 1.0)
    grouping.groups[node] = target
    if not tally.rows[home, NODES]:
        for column in range(tally.profiles.shape[1]):
            tally.profiles[home, column] = 0  # the sums of a very large group were rounded
        for column in range(tally.rows.shape[1]):
            tally.rows[home, column] = 0
        vacant[1] += 1
        vacant[1 + vacant[1]] = home
    return target
