"""True neighbourhoods. They are searched when needed: storing them could take n by n."""

import numpy as np

from stoc_core.runtime.jit import kernel, step
from stoc_core.storage.arrays import Ints, Longs


@kernel
def ball(starts: Longs, degrees: Ints, neighbours: Ints, hops: int, centres: Ints) -> Ints:
    """The nodes within `hops` of any of the distinct centres, these included."""
    seen = np.zeros(len(starts), np.bool_)
    queue = np.empty(len(starts) + 1, np.int32)
    head, tail = 0, len(centres)
    for position, centre in enumerate(centres):
        queue[position] = centre
        seen[centre] = True
    for _ in range(hops):
        frontier, head = queue[head:tail], tail
        for node in frontier:
            for other in neighbours[starts[node] : starts[node] + degrees[node]]:
                queue[tail] = other
                tail += not seen[other]
                seen[other] = True
    return queue[:tail]


@step
def exact_distance(
    starts: Longs, degrees: Ints, neighbours: Ints, hops: int, one: int, other: int
) -> float:
    left = ball(starts, degrees, neighbours, hops, np.full(1, one, np.int32))
    right = ball(starts, degrees, neighbours, hops, np.full(1, other, np.int32))
    in_left = np.zeros(len(starts), np.bool_)
    for node in left:
        in_left[node] = True
    shared = 0
    for node in right:
        shared += in_left[node]
    return 1 - shared / (len(left) + len(right) - shared)
