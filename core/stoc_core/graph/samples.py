"""Samples of a set of nodes that depend on keys alone, at a cost far below the graph's size.

A sample has the nodes whose hash ends in so many zero bits. They are found by going through the
set or, for a large set, through the few places at which the index of keys holds such hashes.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.links import Adjacency
from stoc_core.graph.views.view import View
from stoc_core.runtime.jit import kernel, prefetch, wide
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of
from stoc_core.storage.hashing import mix
from stoc_core.storage.index import after, home

_LONGEST_LIST = 256
"""No more of a node's links are searched for one to a hub."""
_COST_OF_A_SEARCH = 16
"""Of one such list, in entries of the hub's own list."""


def sample_of(
    graph: Graph,
    size: int,
    most: int,
    listed: Callable[[], Ints],
    holds: Callable[[Ints], Bools],
    cost_of_a_test: int = 1,
) -> Ints:
    """Of a set of this size: all of it if that is at most `most`, else about half as many or more.

    `listed` gives all of the set, and `holds` tells which of some slots are in it. To test one
    slot takes as long as to list `cost_of_a_test`.
    """
    if size <= most:
        return listed()
    stride = 1 << ((size - 1) // most).bit_length()
    stored = graph.stored if isinstance(graph, View) else graph
    if size <= cost_of_a_test * stored.node_count // stride:
        nodes = listed()
        return nodes[indices_of(_are_drawn(graph.keys.hashes[nodes], stride))]
    nodes = _all_drawn(stored.keys.index, stored.keys.hashes, stride)
    return nodes[indices_of(holds(nodes))]


def some_members(graph: Graph, partition: int, most: int) -> Ints:
    """Of a partition, or of the graph if it has none."""
    if not (partitions := graph.partitions):
        return sample_of(graph, graph.member_count, most, graph.members, graph.is_member.take)
    if partition == NONE:
        return np.empty(0, np.int32)
    nodes = sample_of(
        graph,
        int(partitions.sizes[partition]),
        most,
        lambda: partitions.nodes(partition),
        lambda nodes: partitions.of[nodes] == partition,
    )
    return nodes[indices_of(graph.is_member[nodes])]


def some_neighbours(graph: Graph, hub: int, most: int) -> Ints:
    """Distinct ones."""
    links = graph.links.adjacency
    listed = links.neighbours[links.starts[hub] :][: links.degrees[hub]]
    holds = partial(_are_next_to, links, hub=hub)
    return np.unique(sample_of(graph, len(listed), most, lambda: listed, holds, _COST_OF_A_SEARCH))


def compile_sampling(graph: Graph) -> None:
    """Only a large graph would use these kernels by itself."""
    stored, nobody = graph.stored if isinstance(graph, View) else graph, np.empty(0, np.int32)
    _are_drawn(graph.keys.hashes[nobody], 1)
    _all_drawn(stored.keys.index, stored.keys.hashes, 1)
    _are_next_to(graph.links.adjacency, nobody, 0)


def in_key_order(graph: Graph, nodes: Ints) -> Ints:
    """An order that slots have no part in."""
    return nodes[np.argsort(graph.keys.hashes[nodes])]


@kernel
def _are_drawn(hashes: Longs, stride: int) -> Bools:
    drawn = np.empty(len(hashes), np.bool_)
    for position in range(len(hashes)):
        drawn[position] = mix(hashes[position]) & (stride - 1) == 0
    return drawn


@kernel
def _all_drawn(index: Ints, hashes: Longs, stride: int) -> Ints:
    drawn, count = np.empty(2 * len(index) // stride + 64, np.int32), 0
    for start in range(0, len(index), stride):
        prefetch(index, (start + 16 * stride) & (len(index) - 1))
        prefetch(hashes, wide(index[(start + 8 * stride) & (len(index) - 1)]))
        place = start
        while index[place] != NONE and count < len(drawn):
            drawn[count] = index[place]
            count += home(index, hashes[index[place]]) == start
            place = after(index, place)
    return drawn[:count]


@kernel
def _are_next_to(links: Adjacency, nodes: Ints, hub: int) -> Bools:
    found = np.zeros(len(nodes), np.bool_)
    for position, node in enumerate(nodes):
        prefetch(links.neighbours, links.starts[nodes[min(position + 8, len(nodes) - 1)]])
        if links.degrees[node] <= _LONGEST_LIST:
            for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
                found[position] |= links.neighbours[entry] == hub
    return found
