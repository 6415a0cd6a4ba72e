"""The group in which a node scores best, among those that it may join."""

import math
from typing import NamedTuple

import numpy as np

from stoc_core.leiden.grouping import NEW, Grouping
from stoc_core.leiden.network import Network, beyond, entries, prefetch_beyond
from stoc_core.leiden.objective import (
    INNER,
    MEMBERS,
    NODES,
    VOLUME,
    Objective,
    Terms,
    cohesion,
    terms_of,
)
from stoc_core.leiden.tally import (
    SQUARE,
    Mover,
    Tally,
    base_gain,
    cohesion_gain,
    cohesion_loss,
    dot,
    mover_of,
    prefetch_group,
)
from stoc_core.runtime.jit import inline, step, unsigned, wide
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

_ROUNDING, _PROFILE_ROUNDING = 1e-7, 4e-6
"""Gains below these shares of a link and of a profile's pull are noise, which could move a node to
and fro for ever."""
WEAK_TIE, ALIKE = 0.05, 0.4
"""A share of a node's link weight, and a cosine of profiles."""
SMALLEST_CLIQUE = 20
STANDS_ALONE = 30
"""Nodes. A smaller component has a noisier profile, and less claim to be a community."""
MOST_ANCHORS = 256
_TOTALS_AHEAD = 24
_SCATTER = 0x4F1BBCDCBFA53E0B
_FEWEST_SLOTS, _SLOTS_A_GROUP = 1024, 8


class Anchors(NamedTuple):
    """The groups that a node may join without a link to them: by parent, largest first."""

    offsets: Longs
    groups: Ints
    reach: int
    """How many of them a node tries if it has links. One that has none tries all."""


class Ties(NamedTuple):
    """A hash table of one node's link weight by group, small enough to stay in a core's cache."""

    groups: Ints
    weights: Floats
    slots: Ints
    """Those in use, in the order in which they were taken."""


@inline
def _slots_for(groups: int) -> int:
    slots = _FEWEST_SLOTS
    while slots < _SLOTS_A_GROUP * groups:
        slots *= 2
    return slots


@step
def ties_for(network: Network, nodes: Ints) -> Ties:
    """An empty table, with room for any of the nodes."""
    most = 0
    for node in nodes:
        most = max(most, network.offsets[node + 1] - network.offsets[node])
    most += MOST_ANCHORS + 2
    groups = np.empty(_slots_for(most), np.int32)
    groups[:] = NONE
    return Ties(groups, np.zeros(len(groups)), np.empty(most + 1, np.int32))


@inline
def _note(ties: Ties, mask: int, found: int, group: int, weight: float) -> int:
    """Add to a group's weight, and return how many groups the table then holds."""
    slot = unsigned((group * _SCATTER >> 32) & mask)
    while (ties.groups[slot] != group) & (ties.groups[slot] != NONE):
        slot = unsigned((wide(slot) + 1) & mask)
    # Whether a group is new goes either way, so no branch asks it.
    ties.slots[unsigned(found)] = slot
    found += ties.groups[slot] == NONE
    ties.groups[slot] = group
    ties.weights[slot] += weight
    return wide(found)


@inline
def _is_clique(tally: Tally, group: int, unit: float) -> bool:
    """Whether no link leaves a sizeable group, and most pairs in it have one."""
    nodes, inner = tally.rows[group, NODES], tally.rows[group, INNER]
    is_closed: bool = tally.rows[group, VOLUME] == 2 * inner
    is_dense: bool = nodes >= SMALLEST_CLIQUE and 4 * inner >= unit * nodes * (nodes - 1)
    return is_dense and is_closed


@inline
def _is_unrelated(tally: Tally, group: int, mover: Mover, tie: float, product: float) -> bool:
    """Whether a node has next to no link to the group, and is not like it either."""
    if tie > WEAK_TIE * (mover.volume - mover.inner):
        return False
    least = ALIKE
    if mover.volume == 2 * mover.inner:  # it leaves no neighbour behind
        least *= min(mover.nodes / STANDS_ALONE, 1.0)
    return product < least * math.sqrt(tally.rows[group, SQUARE] * mover.square)


@inline
def _is_counted(terms: Terms, mover: Mover) -> bool:
    return terms.keeps_count and mover.members > 0


@inline
def _seeks_host(terms: Terms, mover: Mover) -> bool:
    """Without a cost for each group, a member that has only attributes would never join any."""
    return mover.profiled > 0 and not (mover.volume or _is_counted(terms, mover) or terms.cost)


@inline
def _price_of_leaving(
    terms: Terms, network: Network, grouping: Grouping, mover: Mover, tie: float
) -> float:
    """What another group must gain. Infinite if the node has to stay, or has to go."""
    tally, node = grouping.tally, mover.node
    home, is_counted = wide(grouping.groups[node]), _is_counted(terms, mover)
    if terms.cost and _is_clique(tally, home, terms.unit):
        return math.inf  # it is a community, whatever it is like
    if is_counted and tally.rows[home, MEMBERS] == mover.members:
        return -math.inf if grouping.surplus[network.parents[node]] > 0 else math.inf
    has_links = network.offsets[node] < network.offsets[node + 1]
    if not (has_links or mover.profiled or is_counted):
        return -math.inf
    if _seeks_host(terms, mover) and tally.rows[home, NODES] == mover.nodes:
        return -math.inf

    price = _ROUNDING * terms.unit + _PROFILE_ROUNDING * terms.pull * mover.profiled
    price -= base_gain(terms, tally, home, mover, tie, -1.0)
    price += cohesion_loss(terms, tally, home, mover, network.profiles)
    return price + terms.inertia * mover.nodes if tally.rows[home, NODES] > 1 else price


@inline
def _most_gained(terms: Terms, mover: Mover) -> tuple[float, float]:
    """What no group's gain exceeds: a constant, and a factor for its tie."""
    most = cohesion(terms, mover.profiled, mover.square)
    if not terms.affinity:
        return most + mover.inner - terms.chance * mover.volume * mover.volume, 1.0
    for_a_link = math.log(1 + terms.affinity / max(mover.volume, 1.0))
    return most + mover.nodes * terms.most_for_a_name + mover.inner * for_a_link, for_a_link


@inline
def _gain_of_joining(
    terms: Terms,
    network: Network,
    grouping: Grouping,
    mover: Mover,
    group: int,
    tie: float,
    bar: float,
) -> float:
    """Or minus infinity, if the node may not join the group, or cannot gain more than `bar`."""
    tally = grouping.tally
    group = unsigned(len(tally.rows) - 1 if group == NEW else group)
    gain = base_gain(terms, tally, group, mover, tie, 1.0)
    # Most candidates fail here, before their profile is read.
    if gain + cohesion(terms, mover.profiled, mover.square) <= bar:
        return -math.inf
    members = tally.rows[group, MEMBERS]
    if members + mover.members > terms.max_size:
        return -math.inf
    founds = _is_counted(terms, mover) and not members
    if founds and grouping.surplus[network.parents[mover.node]] >= 0:
        return -math.inf
    if _seeks_host(terms, mover) and not tally.rows[group, VOLUME]:
        return -math.inf
    product = dot(tally.profiles, group, network.profiles, mover.node)
    # A cost for each group would put any small one into the nearest large one.
    if terms.cost and _is_unrelated(tally, group, mover, tie, product):
        return -math.inf
    if terms.cost and not tie and _is_clique(tally, group, terms.unit):
        return -math.inf
    return gain + cohesion_gain(terms, tally, group, mover, product)


@inline
def _is_open(grouping: Grouping, group: int, parent: int) -> bool:
    """Whether a group that was seen earlier is still there. Its number may have gone to another."""
    return bool(grouping.tally.rows[group, NODES] > 0 and grouping.parents[group] == parent)


@inline
def _look_ahead(network: Network, grouping: Grouping, entry: int) -> None:
    """Fetch the groups and their totals for coming entries, which are mostly the next nodes'."""
    prefetch_beyond(network, entry, grouping.groups)
    coming = unsigned(min(wide(entry) + _TOTALS_AHEAD, len(network.neighbours) - 1))
    prefetch_group(grouping.tally, beyond(network, coming, grouping.groups))


@inline
def best_move(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    ties: Ties,
    node: int,
    looks_ahead: bool,
) -> tuple[int, tuple[float, float]]:
    """The group for a node, NEW, or NONE if it stays; and its ties to its home and to that."""
    rows = grouping.tally.rows
    home, parent = wide(grouping.groups[node]), wide(network.parents[node])
    terms, mover = terms_of(objective, parent), mover_of(network, node)
    start, end = network.offsets[node], network.offsets[node + 1]
    first = last = 0
    is_last = _is_counted(terms, mover) and rows[home, MEMBERS] == mover.members
    if len(anchors.groups) and (mover.profiled or is_last):
        first, last = anchors.offsets[parent], anchors.offsets[parent + 1]
        last = min(last, first + anchors.reach) if start < end else last

    mask = _slots_for(end - start + last - first + 2) - 1
    found = _note(ties, mask, 0, home, 0.0)
    for entry in entries(network, node):
        if looks_ahead:
            _look_ahead(network, grouping, entry)
        group = beyond(network, entry, grouping.groups)
        found = _note(ties, mask, found, group, network.weights[entry])
    for place in range(first, last):
        if _is_open(grouping, wide(anchors.groups[place]), parent):
            found = _note(ties, mask, found, wide(anchors.groups[place]), 0.0)
    if rows[home, NODES] > mover.nodes and not _seeks_host(terms, mover):
        found = _note(ties, mask, found, NEW, 0.0)

    best, at_home, at_best = wide(NONE), ties.weights[ties.slots[0]], 0.0
    bar = _price_of_leaving(terms, network, grouping, mover, at_home)
    most, for_a_link = _most_gained(terms, mover)
    for place in range(found):
        slot = unsigned(ties.slots[place])
        group, tie = wide(ties.groups[slot]), ties.weights[slot]
        ties.groups[slot], ties.weights[slot] = NONE, 0
        if most + for_a_link * tie > bar and place:
            gain = _gain_of_joining(terms, network, grouping, mover, group, tie, bar)
            if gain > bar:
                best, bar, at_best = group, gain, tie
    return best, (at_home, at_best)


@inline
def still_gains(
    network: Network,
    objective: Objective,
    grouping: Grouping,
    anchors: Anchors,
    node: int,
    target: int,
) -> tuple[bool, tuple[float, float]]:
    """Whether a move that was best before others moved is still good, and the ties for it."""
    groups, parent = grouping.groups, wide(network.parents[node])
    start, end = network.offsets[node], network.offsets[node + 1]
    at_home = at_target = 0.0
    for entry in entries(network, node):
        prefetch_beyond(network, entry, groups)
        group = beyond(network, entry, groups)
        at_home += (group == groups[node]) * network.weights[entry]
        at_target += (group == target) * network.weights[entry]

    terms, mover = terms_of(objective, parent), mover_of(network, node)
    if target == NEW:
        is_there = grouping.tally.rows[groups[node], NODES] > mover.nodes
    else:
        may_leap = anchors.reach > 0 or start == end
        is_there = at_target > 0 or (may_leap and _is_open(grouping, target, parent))
    price = _price_of_leaving(terms, network, grouping, mover, at_home)
    gain = _gain_of_joining(terms, network, grouping, mover, target, at_target, price)
    return is_there and gain > price, (at_home, at_target)
