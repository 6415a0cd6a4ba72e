"""Finding the pieces into which groups have fallen, at a cost that follows the smaller pieces."""

import numpy as np

from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import NONE, Ints, Longs


@inline
def root_of(leaders: Ints, item: int) -> int:
    """The find of a union-find, which halves the path as it goes."""
    while leaders[item] != item:
        leaders[item] = leaders[leaders[item]]
        item = wide(leaders[item])
    return item


@kernel
def broken_off(
    starts: Longs,
    degrees: Ints,
    neighbours: Ints,
    groups: Ints,
    suspects: Ints,
    places: Ints,
    finders: Ints,
) -> tuple[Ints, Ints]:
    """The nodes that must leave their groups for those to be connected, and a piece for each.

    Every piece holds one of the distinct `suspects`, and `places` numbers their groups. A search
    spreads from each, searches that meet unite, and the last one of a group need not finish.
    `finders` is NONE by node, before and after.
    """
    leaders = np.arange(len(suspects), dtype=np.int32)
    waiting = np.ones(len(suspects), np.int64)
    unfinished = np.zeros(len(suspects), np.int64)
    queue = np.empty(len(finders), np.int32)
    for search, node in enumerate(suspects):
        queue[search], finders[node] = node, search
        unfinished[places[search]] += 1

    head, end = 0, len(suspects)
    while head < end:
        node = queue[head]
        head += 1
        search = root_of(leaders, wide(finders[node]))
        place = places[search]
        if unfinished[place] == 1:
            continue
        for other in neighbours[starts[node] : starts[node] + degrees[node]]:
            if groups[other] != groups[node]:
                continue
            if finders[other] == NONE:
                queue[end], finders[other] = other, search
                end += 1
                waiting[search] += 1
                continue
            met = root_of(leaders, wide(finders[other]))
            if met != search:
                leaders[met] = search
                waiting[search] += waiting[met]
                unfinished[place] -= 1
        if unfinished[place] > 1:
            waiting[search] -= 1
            unfinished[place] -= not waiting[search]

    pieces = np.empty(end, np.int32)
    count = 0
    for position in range(end):
        node = queue[position]
        search, finders[node] = root_of(leaders, wide(finders[node])), NONE
        if not waiting[search]:
            queue[count], pieces[count] = node, search
            count += 1
    return queue[:count].copy(), pieces[:count]
