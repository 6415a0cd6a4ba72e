"""Hashes of what nodes and edges hold. They depend on no slot or code, so they outlast a reload."""

from collections.abc import Container
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from stoc_core.graph.columns import is_rare
from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import LinkArrays
from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Bools, Bytes, Ints, Longs
from stoc_core.storage.hashing import hash_bytes, mix

_BLOCK = 8192
"""Nodes whose values are copied at a time. They may hold embeddings."""


def node_digests(graph: Graph, nodes: Ints) -> Longs:
    """Of each node's key, labels and stored properties."""
    by_labels = np.array([_hash_of(*labels) for labels in graph.label_sets], np.int64)
    seeds = graph.keys.hashes[nodes] ^ by_labels[graph.labels[nodes]]
    digests, properties = seeds.copy(), graph.properties

    def add(rows: slice, names: Container[str] | None) -> None:
        every = np.arange(rows.start, rows.stop, dtype=np.int32)
        for name, column in properties.columns(nodes[rows], names):
            values = column.values
            numbers = values.numbers.offsets, values.numbers.items.view(np.int64)
            parts = values.forms, *numbers, *values.texts
            _add_values(_hash_of(name), *parts, column.select(every), seeds, digests)

    if len(nodes) > _BLOCK:
        rare = {n for n in properties.names if is_rare(properties.holders(n), graph.capacity)}
        add(slice(0, len(nodes)), rare)
        common = set(properties.names) - rare
        for block in blocks_of(len(nodes), _BLOCK):
            add(block, common)
    else:
        add(slice(0, len(nodes)), None)
    return digests


def type_digests(graph: Graph) -> Longs:
    """By the code of each relationship type."""
    return np.array([_hash_of(name) for name in graph.types], np.int64)


@lru_cache(maxsize=2**16)
def _hash_of(*names: str) -> int:
    text = "\0".join(names).encode(errors="replace")
    return int.from_bytes(blake2b(text, digest_size=8).digest(), signed=True)


@kernel
def _add_values(
    name: int,
    forms: Bytes,
    number_offsets: Longs,
    numbers: Longs,
    text_offsets: Longs,
    texts: Bytes,
    rows: Ints,
    seeds: Longs,
    digests: Longs,
) -> None:
    """The node's seed goes into each term, or two members could swap values unnoticed."""
    for at, row in enumerate(rows):
        if forms[at]:
            state = mix(mix(seeds[row] ^ name) ^ wide(forms[at]))
            for place in range(number_offsets[at], number_offsets[at + 1]):
                state = mix(state ^ numbers[place])
            digests[row] += mix(state ^ hash_bytes(texts[text_offsets[at] : text_offsets[at + 1]]))


@inline
def _look_ahead(links: LinkArrays, groups: Ints, keys: Longs, nodes: Ints, place: int) -> None:
    """Fetch for coming nodes the list, the neighbours' groups, and the edges within the group."""
    last = len(nodes) - 1
    prefetch(links.starts, wide(nodes[min(place + 8, last)]))
    start = links.starts[nodes[min(place + 5, last)]]
    prefetch(links.neighbours, start)
    prefetch(links.edges, start)
    node = nodes[min(place + 3, last)]
    for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
        prefetch(groups, wide(links.neighbours[entry]))
    node = nodes[min(place + 1, last)]
    for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
        if groups[links.neighbours[entry]] == groups[node]:
            edge = wide(links.edges[entry])
            prefetch(keys, wide(links.neighbours[entry]))
            prefetch(links.ends, 2 * edge)
            prefetch(links.types, edge)
            prefetch(links.weights, edge)


@kernel
def share_out(
    nodes: Ints,
    is_among: Bools,
    before: Ints,
    after: Ints,
    links: LinkArrays,
    weight_bits: Longs,
    keys: Longs,
    types: Longs,
    own: Longs,
    shares: Longs,
    digests: Longs,
) -> None:
    """Bring the `shares` of these nodes, and the `digests` of groups, up to date.

    A share is the node's `own` digest, plus those of its edges to its group and to carriers.
    Where a node goes from the group `before` to another, its other neighbours are corrected too.
    """
    for place, node in enumerate(nodes):
        _look_ahead(links, after, keys, nodes, place)
        left, group = before[node], after[node]
        if left != NONE:
            digests[left] -= shares[node]
        elif group == NONE:
            continue
        share = mix(own[node])
        for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
            other = links.neighbours[entry]
            theirs = after[other]
            counts = (theirs == group) | (theirs == NONE)
            is_news = left != group and theirs != NONE and not is_among[other]
            if counts or (is_news and theirs == left):
                edge = links.edges[entry]
                ends = mix(mix(keys[links.ends[edge, 0]]) ^ keys[links.ends[edge, 1]])
                digest = mix(mix(ends ^ types[links.types[edge]]) ^ weight_bits[edge])
                share += digest if counts else 0
                if is_news:
                    shares[other] += digest if counts else -digest
                    digests[theirs] += digest if counts else -digest
        shares[node] = share
        if group != NONE:
            digests[group] += share
