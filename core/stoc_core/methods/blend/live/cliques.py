"""Cliques that no link leaves. Such a one is a community, whatever its members are like."""

import numpy as np

from stoc_core.graph.links import Adjacency
from stoc_core.leiden.choice import SMALLEST_CLIQUE
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Ints

_LARGEST_CLIQUE = 512
"""A larger one pays the cost of a group by itself."""


def closed_cliques(adjacency: Adjacency, changed: Ints, marks: Ints) -> tuple[Ints, Ints]:
    """The nodes of those that hold a changed node, and a code for each one's clique.

    `marks` is NONE by node, before and after.
    """
    degrees = adjacency.degrees[changed]
    starts = changed[(degrees >= SMALLEST_CLIQUE - 1) & (degrees < _LARGEST_CLIQUE)]
    return _closed_cliques(adjacency, starts, marks) if len(starts) else (starts, starts)


@kernel
def _closed_cliques(adjacency: Adjacency, starts: Ints, marks: Ints) -> tuple[Ints, Ints]:
    """Each start is tried as a node that all others of its component link to."""
    found = np.empty(min(len(marks), _LARGEST_CLIQUE * len(starts)), np.int32)
    end = 0
    for start in starts:
        if marks[start] != NONE:
            continue
        first, found[end], marks[start] = end, start, start
        end += 1
        for entry in range(adjacency.degrees[start]):
            other = adjacency.neighbours[adjacency.starts[start] + entry]
            if marks[other] == NONE:
                found[end], marks[other] = other, start
                end += 1
        size, link_ends, is_closed = end - first, 0, True
        for node in found[first:end]:
            link_ends += adjacency.degrees[node]
            for entry in range(adjacency.degrees[node]):
                is_closed = marks[adjacency.neighbours[adjacency.starts[node] + entry]] == start
                if not is_closed:
                    break
            if not is_closed:
                break
        if not (is_closed and size >= SMALLEST_CLIQUE and 2 * link_ends >= size * (size - 1)):
            for node in found[first:end]:
                marks[node] = NONE
            end = first
    codes = np.empty(end, np.int32)
    for place in range(end):
        codes[place], marks[found[place]] = marks[found[place]], NONE
    return found[:end].copy(), codes
