"""How searches cross carriers, at a cost that follows the stored edges.

A path through carriers costs the sum of their tolls, and a toll grows with the logarithm of the
carrier's degree. Each carrier lists its delegates: the members that it reaches most cheaply, by
rank where costs tie. Two members are peers if they are neighbours, or if one is a delegate of a
carrier next to the other.

A list is a sorted row of entries `cost << 32 | member`, padded with 0. Whoever holds an entry has
it from a neighbour, who holds it at the cost before the toll.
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
"""The toll of a member. A carrier's is positive, and a vacant slot's is NONE."""
SLOT = 2**32 - 1

Tolls = NDArray[np.int8]


class Crossing(NamedTuple):
    """All that one search needs to find peers. Empty if the graph can have no carriers."""

    tolls: Tolls
    lists: Longs
    seen: Bools
    """All false between uses. The other two are scratch space as well."""
    peers: Ints
    trail: Longs

    @staticmethod
    def of(tolls: Tolls, lists: Longs) -> "Crossing":
        size = len(tolls)
        scratch = np.zeros(size, np.bool_), np.empty(size, np.int32), np.empty(size, np.int64)
        return Crossing(tolls, lists, *scratch)


NO_CROSSING = Crossing.of(np.empty(0, np.int8), np.empty((0, 1), np.int64))


@inline
def _beyond(tolls: Tolls, carrier: int, entry: int) -> int:
    return entry + (wide(tolls[carrier]) << 32)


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
    if len(crossing.tolls):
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
    tolls, lists, seen, peers, trail = crossing
    seen[member], trail[0] = True, member
    count, head, tail = 0, 0, 1
    while head < tail:  # over the member, and the carriers whose delegate it is
        node = trail[head] & SLOT
        for other in neighbours_of(metric, node):
            if tolls[other] == MEMBER:
                count = _note(crossing, wide(other), count)
            elif not seen[other]:
                entry = _beyond(tolls, other, trail[head] - node + member)
                if _place(lists, other, entry) != NONE:
                    seen[other], trail[tail] = True, entry - member + other
                    tail += 1
        head += 1
    for carrier in neighbours_of(metric, member):
        for place in range(lists.shape[1] if tolls[carrier] > MEMBER else 0):
            if lists[carrier, place]:
                count = _note(crossing, lists[carrier, place] & SLOT, count)
    for position in range(tail):
        seen[trail[position] & SLOT] = False
    for position in range(count):
        seen[peers[position]] = False
    return count


@inline
def _offered(tolls: Tolls, lists: Longs, giver: int, carrier: int, place: int) -> int:
    """The entry at this place of the giver's list, as the carrier would hold it; else 0."""
    if tolls[giver] == MEMBER:
        return 0 if place else _beyond(tolls, carrier, giver)
    return _beyond(tolls, carrier, lists[giver, place]) if lists[giver, place] else 0


@inline
def _precedes(ranks: Longs, entry: int, other: int) -> bool:
    if not other or entry >> 32 != other >> 32:
        return not other or entry < other
    return bool(ranks[entry & SLOT] < ranks[other & SLOT])


@inline
def _absorb(tolls: Tolls, lists: Longs, ranks: Longs, giver: int, carrier: int) -> bool:
    """Merge what a neighbour offers into a carrier's list, and tell whether that changed."""
    size, place, changed = lists.shape[1], 0, False
    for source in range(size):
        entry = _offered(tolls, lists, giver, carrier, source)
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
    links: Adjacency, tolls: Tolls, lists: Longs, cuts: Ints, saved: Bools, room: int
) -> Longs:
    """Remove the entries that may have come over these (giver, carrier), wherever they went.

    Return a journal: each carrier that was not `saved` yet, followed by its list as it was.
    Give up once that has more than `room` numbers.
    """
    doubts = [(0, 0) for _ in range(0)]  # empty lists, in a way that tells their type
    journal = [0 for _ in range(0)]
    for row in range(len(cuts)):
        giver, carrier = wide(cuts[row, 0]), wide(cuts[row, 1])
        for place in range(lists.shape[1] if tolls[carrier] > MEMBER else 0):
            entry = _offered(tolls, lists, giver, carrier, place)
            if entry and _place(lists, carrier, entry) != NONE:
                doubts.append((carrier, entry))
    while doubts and len(journal) <= room:
        carrier, entry = doubts.pop()
        held_at = _place(lists, carrier, entry)
        if held_at == NONE:
            continue
        if not saved[carrier]:
            _save(lists, carrier, saved, journal)
        for later in range(held_at + 1, lists.shape[1]):
            lists[carrier, later - 1] = lists[carrier, later]
        lists[carrier, -1] = 0
        for other in links_of(links, carrier):
            if tolls[other] > MEMBER and _place(lists, other, _beyond(tolls, other, entry)) != NONE:
                doubts.append((wide(other), _beyond(tolls, other, entry)))
    return np.array(journal, np.int64)


@kernel
def spread(
    links: Adjacency,
    tolls: Tolls,
    lists: Longs,
    ranks: Longs,
    offers: Ints,
    saved: Bools,
    queued: Bools,
    room: int,
) -> Longs:
    """Pass lists over these (giver, carrier), and on from each list that changes.

    Return a journal, or give up, as `withdraw` does. `queued` is all false, before and after.
    """
    queue, journal = [0 for _ in range(0)], [0 for _ in range(0)]
    turn = 0
    while turn < len(offers) + len(queue):
        if turn < len(offers):
            giver, receivers = wide(offers[turn, 0]), offers[turn, 1:]
        else:
            giver = queue[turn - len(offers)]
            queued[giver], receivers = False, links_of(links, giver)
        turn += 1
        for receiver in receivers:
            if len(journal) > room:
                break
            carrier = wide(receiver)
            best = _offered(tolls, lists, giver, carrier, 0) if tolls[carrier] > MEMBER else 0
            if not best or not _precedes(ranks, best, lists[carrier, -1]):
                continue
            if not saved[carrier]:
                _save(lists, carrier, saved, journal)
            if _absorb(tolls, lists, ranks, giver, carrier) and not queued[carrier]:
                queued[carrier] = True
                queue.append(carrier)
    return np.array(journal, np.int64)
