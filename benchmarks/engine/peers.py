"""Other libraries' community detection. They see the simple undirected graph, and links alone."""

from collections.abc import Callable, Sequence

import graspologic_native
import igraph
import networkit
import numpy as np
from scipy import sparse

import stoc

Run = Callable[[], Callable[[], Sequence[int]]]
"""Does the work that is timed. What it returns then lists the community of each node."""


def simple(graph: stoc.Graph) -> igraph.Graph:
    return igraph.Graph(graph.node_count, _pairs(graph))


_MOST_FOR_GRASPOLOGIC = 1_000_000
"""Edges. With more, it would take most of the benchmark's time."""


def peers(graph: stoc.Graph) -> dict[str, Run]:
    """Each has its own form of the graph ready, so that no conversion is timed."""
    pairs, count = _pairs(graph), graph.node_count
    for_igraph, for_networkit = simple(graph), networkit.Graph(count)
    for_networkit.addEdges(tuple(np.ascontiguousarray(side, np.uint64) for side in pairs.T))
    upper = sparse.csr_array((np.ones(len(pairs)), pairs.T), (count, count))
    matrix = upper + upper.T
    rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data

    def of_networkit(algorithm: type) -> Run:
        return lambda: algorithm(for_networkit).run().getPartition().getVector

    def of_graspologic() -> Callable[[], Sequence[int]]:
        _, found = graspologic_native.leiden_csr(*rows, count, seed=0)
        return lambda: [found[node] for node in range(count)]

    def of_igraph() -> Callable[[], Sequence[int]]:
        found = for_igraph.community_leiden("modularity")
        return lambda: found.membership

    runs = {
        "PLM": of_networkit(networkit.community.PLM),
        "ParallelLeiden": of_networkit(networkit.community.ParallelLeiden),
        "graspologic": of_graspologic,
        "igraph": of_igraph,
    }
    if len(pairs) > _MOST_FOR_GRASPOLOGIC:
        del runs["graspologic"]
    return runs


def _pairs(graph: stoc.Graph) -> np.ndarray:
    return np.unique(np.sort(graph.links.arrays.ends[graph.links.rows()]), axis=0)
