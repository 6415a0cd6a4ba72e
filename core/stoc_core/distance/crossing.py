"""How searches cross carriers, at a cost that follows the stored edges.

Crossing a carrier has a cost that grows with the logarithm of its degree, and a path costs the sum
over its carriers. Each carrier lists its nearest members: those that it reaches most cheaply, by
rank where costs tie. Two members are peers if they are neighbours, or if one is listed by a
carrier next to the other.

A list is a sorted row of entries `cost << 32 | member`, padded with 0. A carrier has each entry
from a neighbour's list, with its own cost added.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.distance.metric import Metric, neighbours_of
from stoc_core.graph.incidence import links_of
from stoc_core.graph.links import Adjacency
from stoc_core.runtime.jit import inline, kernel, macro, step, wide
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs

MEMBER = 0
"""The cost of a member. A carrier's is positive, and a vacant slot's is NONE."""
SLOT = 2**32 - 1

CrossingCosts = NDArray[np.int8]


class Crossing(NamedTuple):
    """All that one search needs to find peers. Empty if the graph can have no carriers."""

    costs: CrossingCosts
    lists: Longs
    seen: Bools
    """All false between uses. The other two are scratch space as well."""
    peers: Ints
    visited: Longs

    @staticmethod
    def of(costs: CrossingCosts, lists: Longs) -> "Crossing":
        size = len(costs)
        scratch = np.zeros(size, np.bool_), np.empty(size, np.int32), np.empty(size, np.int64)
        return Crossing(costs, lists, *scratch)


NO_CROSSING = Crossing.of(np.empty(0, np.int8), np.empty((0, 1), np.int64))


@inline
def _beyond(costs: CrossingCosts, carrier: int, entry: int) -> int:
    return entry + (wide(costs[carrier]) << 32)


@inline
def _place(lists: Longs, carrier: int, entry: int) -> int:
    last = lists[carrier, -1]
    if not last or entry >> 32 <= last >> 32:
        for place in range(lists.shape[1]):
            if lists[carrier, place] == entry:
                return place
    return NONE


@macro
def peers_of(metric: Metric, crossing: Crossing, member: int) -> Ints:
    """Good until the next call."""
    if len(crossing.costs):
        return crossing.peers[: _find_peers(metric, crossing, wide(member))]
    return neighbours_of(metric, member)


@inline
def _note(crossing: Crossing, member: int, count: int) -> int:
    if crossing.seen[member]:
        return count
    crossing.seen[member], crossing.peers[count] = True, member
    return count + 1


@step
def _find_peers(metric: Metric, crossing: Crossing, member: int) -> int:
    costs, lists, seen, peers, visited = crossing
    seen[member], visited[0] = True, member
    count, head, tail = 0, 0, 1
    while head < tail:  # over the member, and the carriers that list it
        node = visited[head] & SLOT
        for other in neighbours_of(metric, node):
            if costs[other] == MEMBER:
                count = _note(crossing, wide(other), count)
            elif not seen[other]:
                entry = _beyond(costs, other, visited[head] - node + member)
                if _place(lists, other, entry) != NONE:
                    seen[other], visited[tail] = True, entry - member + other
                    tail += 1
        head += 1
    for carrier in neighbours_of(metric, member):
        for place in range(lists.shape[1] if costs[carrier] > MEMBER else 0):
            if lists[carrier, place]:
                count = _note(crossing, lists[carrier, place] & SLOT, count)
    for position in range(tail):
        seen[visited[position] & SLOT] = False
    for position in range(count):
        seen[peers[position]] = False
    return count


@inline
def _offered(costs: CrossingCosts, lists: Longs, sender: int, carrier: int, place: int) -> int:
    """The entry at this place of the sender's list, as the carrier would hold it; else 0."""
    if costs[sender] == MEMBER:
        return 0 if place else _beyond(costs, carrier, sender)
    return _beyond(costs, carrier, lists[sender, place]) if lists[sender, place] else 0


@inline
def _precedes(ranks: Longs, entry: int, other: int) -> bool:
    if not other or entry >> 32 != other >> 32:
        return not other or entry < other
    return bool(ranks[entry & SLOT] < ranks[other & SLOT])


@inline
def _merge(costs: CrossingCosts, lists: Longs, ranks: Longs, sender: int, carrier: int) -> bool:
    """Merge what a neighbour offers into a carrier's list, and tell whether that changed."""
    size, place, changed = lists.shape[1], 0, False
    for source in range(size):
        entry = _offered(costs, lists, sender, carrier, source)
        if not entry or not _precedes(ranks, entry, lists[carrier, -1]):
            break
        while lists[carrier, place] != entry and not _precedes(ranks, entry, lists[carrier, place]):
            place += 1
        if lists[carrier, place] == entry:
            continue
        end = 0  # of the entries that move back: the member's own, else the last
        while end < size - 1 and lists[carrier, end] and (lists[carrier, end] ^ entry) & SLOT:
            end += 1
        if end >= place:
            for later in range(end, place, -1):
                lists[carrier, later] = lists[carrier, later - 1]
            lists[carrier, place], changed = entry, True
    return changed


@step
def _save(lists: Longs, carrier: int, saved: Bools, journal: list[int]) -> None:
    saved[carrier] = True
    journal.append(carrier)
    for entry in lists[carrier]:
        journal.append(entry)


@kernel
def withdraw(
    links: Adjacency, costs: CrossingCosts, lists: Longs, cuts: Ints, saved: Bools, room: int
) -> Longs:
    """Remove the entries that may have come over these (sender, carrier), wherever they went.

    Return a journal: each carrier that was not `saved` yet, followed by its list as it was.
    Give up once that has more than `room` numbers.
    """
    suspects = [(0, 0) for _ in range(0)]  # empty lists, in a way that tells their type
    journal = [0 for _ in range(0)]
    for row in range(len(cuts)):
        sender, carrier = wide(cuts[row, 0]), wide(cuts[row, 1])
        for place in range(lists.shape[1] if costs[carrier] > MEMBER else 0):
            entry = _offered(costs, lists, sender, carrier, place)
            if entry and _place(lists, carrier, entry) != NONE:
                suspects.append((carrier, entry))
    while suspects and len(journal) <= room:
        carrier, entry = suspects.pop()
        held_at = _place(lists, carrier, entry)
        if held_at == NONE:
            continue
        if not saved[carrier]:
            _save(lists, carrier, saved, journal)
        for later in range(held_at + 1, lists.shape[1]):
            lists[carrier, later - 1] = lists[carrier, later]
        lists[carrier, -1] = 0
        for other in links_of(links, carrier):
            if costs[other] > MEMBER and _place(lists, other, _beyond(costs, other, entry)) != NONE:
                suspects.append((wide(other), _beyond(costs, other, entry)))
    return np.array(journal, np.int64)


@kernel
def spread(
    links: Adjacency,
    costs: CrossingCosts,
    lists: Longs,
    ranks: Longs,
    offers: Ints,
    saved: Bools,
    queued: Bools,
    room: int,
) -> Longs:
    """Pass lists over these (sender, carrier), and on from each list that changes.

    Return a journal, or give up, as `withdraw` does. `queued` is all false, before and after.
    """
    queue, journal = [0 for _ in range(0)], [0 for _ in range(0)]
    turn = 0
    while turn < len(offers) + len(queue):
        if turn < len(offers):
            sender, receivers = wide(offers[turn, 0]), offers[turn, 1:]
        else:
            sender = queue[turn - len(offers)]
            queued[sender], receivers = False, links_of(links, sender)
        turn += 1
        for receiver in receivers:
            if len(journal) > room:
                break
            carrier = wide(receiver)
            best = _offered(costs, lists, sender, carrier, 0) if costs[carrier] > MEMBER else 0
            if not best or not _precedes(ranks, best, lists[carrier, -1]):
                continue
            if not saved[carrier]:
                _save(lists, carrier, saved, journal)
            if _merge(costs, lists, ranks, sender, carrier) and not queued[carrier]:
                queued[carrier] = True
                queue.append(carrier)
    return np.array(journal, np.int64)
