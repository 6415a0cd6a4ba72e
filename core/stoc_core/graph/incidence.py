"""The links at some nodes."""

import numpy as np

from stoc_core.graph.links import Adjacency
from stoc_core.runtime.jit import macro
from stoc_core.storage.arrays import Ints, Longs, entries_in_runs


@macro
def links_of(links: Adjacency, node: int) -> Ints:
    """In a kernel, the other end of each of a node's edges."""
    return links.neighbours[links.starts[node] : links.starts[node] + links.degrees[node]]


def entries_of(adjacency: Adjacency, nodes: Ints) -> Longs:
    """Where the edges of these nodes lie in the adjacency's lists, one node after the other."""
    return entries_in_runs(adjacency.starts[nodes], adjacency.degrees[nodes])


def links_from(adjacency: Adjacency, nodes: Ints) -> Ints:
    """A row of (node, neighbour) for each entry in the lists of these nodes."""
    others = adjacency.neighbours[entries_of(adjacency, nodes)]
    return np.stack([np.repeat(nodes, adjacency.degrees[nodes]), others], axis=1)


def both_ways(*pairs: Ints) -> Ints:
    """These rows of two nodes, and their reverses."""
    return np.concatenate([*pairs, *(rows[:, ::-1] for rows in pairs)])
