"""Shares for nodes that a run has not seen, at a cost that follows their links alone."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.methods.papers.rows import mixed
from stoc_core.storage.arrays import Floats, Ints, indices_of, offsets_of

_MOST_ROUNDS = 8


class LinkWeights(NamedTuple):
    """The link weights of some nodes: to each other, and to their other neighbours."""

    among: sparse.csr_array
    outward: sparse.csr_array
    others: Ints


def type_factors(graph: Graph, type_weights: Mapping[str, float]) -> Floats:
    """By code. A type that the last run did not weigh counts as much as the average one."""
    usual = np.mean([*type_weights.values()]) if type_weights else 1.0
    return np.array([type_weights.get(name, usual) for name in graph.types], np.float64)


def link_weights_of(graph: Graph, nodes: Ints, type_weights: Mapping[str, float]) -> LinkWeights:
    links, entries = graph.links.arrays, entries_of(graph.links.adjacency, nodes)
    factors, edges = type_factors(graph, type_weights), links.edges[entries]
    weights = links.weights[edges] / links.weights[edges].max(initial=0)  # no sum overflows
    weights = np.maximum(weights * factors[links.types[edges]], 1e-100)  # and every link counts

    ends, places = np.unique(
        np.concatenate([nodes, links.neighbours[entries]]), return_inverse=True
    )
    own, columns = places[: len(nodes)], places[len(nodes) :]
    offsets = offsets_of(links.degrees[nodes])
    matrix = sparse.csr_array((weights, columns, offsets), (len(nodes), len(ends)))
    others = np.setdiff1d(np.arange(len(ends)), own)
    return LinkWeights(matrix[:, own], matrix[:, others], ends[others])


def place(
    linked: LinkWeights, known: sparse.csr_array, by_values: Callable[[Ints], sparse.csr_array]
) -> sparse.csr_array:
    """Each node's shares: the mean of its placed neighbours', else what its values suggest.

    `known` has the shares of `linked.others`. A row stays empty if neither says anything.
    """
    rows = _spread(linked.among, mixed(linked.outward, known))
    if len(waiting := _empty(rows)):
        rows = _spread(linked.among, _filled(rows, waiting, by_values(waiting)))
    return rows


def _spread(among: sparse.csr_array, rows: sparse.csr_array) -> sparse.csr_array:
    for _ in range(_MOST_ROUNDS):
        if not len(waiting := _empty(rows)) or not (reached := mixed(among[waiting], rows)).nnz:
            break
        rows = _filled(rows, waiting, reached)
    return rows


def _empty(rows: sparse.csr_array) -> Ints:
    return indices_of(np.diff(rows.indptr) == 0)


def _filled(rows: sparse.csr_array, waiting: Ints, found: sparse.csr_array) -> sparse.csr_array:
    order = np.arange(rows.shape[0])
    order[waiting] = len(order) + np.arange(len(waiting))
    return sparse.vstack([rows, found], format="csr")[order]
