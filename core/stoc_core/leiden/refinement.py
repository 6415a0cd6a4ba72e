"""Finding the parts of each group that hold together by themselves."""

import numpy as np

from stoc_core.leiden.network import Network, beyond, entries, look_along, prefetch_row
from stoc_core.leiden.objective import NODES, PROFILE, Objective, terms_of
from stoc_core.leiden.tally import (
    BASE_SCORE,
    COHESION,
    WIDTH,
    Tally,
    base_gain,
    cohesion_gain,
    dot,
    mover_of,
    score,
    shift,
)
from stoc_core.runtime.jit import kernel, unsigned, wide
from stoc_core.storage.arrays import NONE, Ints, Longs


@kernel
def refine(
    network: Network,
    objective: Objective,
    bounds: Longs,
    order: Ints,
    places: Ints,
    parts: Ints,
    first: int,
    last: int,
) -> None:
    """In each of these groups, every node that is still alone joins the part that gains most.

    `bounds` and `order` list the free nodes by group, and `places` is the inverse. `parts` gets,
    for each place, the place of the part's founder.
    """
    largest, dimensions = 0, network.profiles.shape[1]
    for group in range(first, last):
        largest = max(largest, bounds[group + 1] - bounds[group])
    tally = Tally(np.empty((largest, WIDTH)), np.empty((largest, dimensions), np.float32))
    ties, founders = np.zeros(largest + 1), np.empty(largest + 1, np.uint32)
    candidates = np.empty(largest + 1, np.uint32)
    for group in range(first, last):
        start, end = bounds[group], bounds[group + 1]
        size = unsigned(end - start)
        founders[size], ties[largest] = largest, 1
        terms = terms_of(objective, network.parents[order[start]])
        for place in range(start, end):
            node, coming = order[place], wide(order[min(place + 12, len(order) - 1)])
            prefetch_row(network.rows, coming)
            prefetch_row(network.profiles, coming)
            parts[place], founders[place - start] = place, place - start
            for column in range(PROFILE):
                tally.rows[place - start, column] = network.rows[node, column]
            for column in range(dimensions):
                tally.profiles[place - start, column] = network.profiles[node, column]
            score(terms, tally, place - start)

        for place in range(start, end):
            look_along(network, places, order, place)
            node, own = wide(order[place]), place - start
            if tally.rows[own, NODES] != network.rows[node, NODES]:
                continue  # others have joined it
            found = 0
            for entry in entries(network, node):
                # Links that leave the group go to a spare place, which costs less than a branch.
                other = unsigned(min(unsigned(beyond(network, entry, places) - start), size))
                candidates[unsigned(found)] = part = founders[other]
                found += not ties[part]
                ties[part] += network.weights[entry]

            mover, best = mover_of(network, node), wide(NONE)
            bar = tally.rows[own, BASE_SCORE] + tally.rows[own, COHESION]
            for each in range(found):
                part = wide(candidates[each])
                product = dot(tally.profiles, part, network.profiles, node)
                gain = base_gain(terms, tally, part, mover, ties[part], 1.0)
                gain += cohesion_gain(terms, tally, part, mover, product)
                if gain > bar:
                    best, bar = part, gain
            if best != NONE:
                parts[place], founders[own] = start + best, best
                shift(terms, tally, best, network, node, ties[best], 1.0)
            for each in range(found):
                ties[candidates[each]] = 0
