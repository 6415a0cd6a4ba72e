"""How far each type of edge agrees with the communities, judged on edges that had no say."""

import math

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.leiden.objective import VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.storage.arrays import Bools, Floats, Ints, unique

_HELD_OUT = 8
"""One pair of nodes in so many."""
_PRIOR_EDGES = 10
"""A rare type is taken to be like the others until its own edges say otherwise."""
_LEAST_WEIGHT = 0.02
_ENOUGH_EDGES = 2**18


def types_in_use(graph: Graph) -> Ints:
    counts = np.bincount(graph.links.arrays.types[graph.links.rows()])
    return np.flatnonzero(counts).astype(np.int32)


def held_out_agreements(graph: Graph, order: Ints, whole: Partitioner) -> Floats:
    """By type code. Any partition fits the edges that made it, even random ones."""
    network = whole.network
    taught = network.keeping(np.flatnonzero(~_is_held_out(network.sources, network.neighbours)))
    groups = Partitioner(taught, whole.unit).find(Recipe())
    ends, types = _edges(graph, order)
    # An end with no other link could not have been placed.
    judged = _is_held_out(*ends.T) & (taught.rows[:, VOLUME] > 0)[ends].all(axis=1)
    return _agreements(groups[ends[judged]], types[judged], len(graph.types))


def plain_agreements(graph: Graph, order: Ints, groups: Ints) -> Floats:
    ends, types = _edges(graph, order)
    judged = _is_held_out(*ends.T) if len(ends) > _ENOUGH_EDGES else slice(None)
    return _agreements(groups[ends[judged]], types[judged], len(graph.types))


def weights_for(graph: Graph, agreements: Floats) -> Floats:
    """A type keeps its full weight if it agrees at least half as well as the best of its rivals.

    Rivals join the same two sets of labels. A type without any may be all that ties those together.
    """
    links, rows, sets = graph.links.arrays, graph.links.rows(), len(graph.label_sets)
    ends = np.sort(graph.labels[links.ends[rows]]).astype(np.int64)
    codes = unique((ends[:, 0] * sets + ends[:, 1]) * len(agreements) + links.types[rows])
    joined, types = np.divmod(codes, len(agreements))
    kinds = np.unique(joined, return_inverse=True)[1]
    best_by_kind, best = np.zeros(len(codes)), np.full(len(agreements), np.inf)
    np.maximum.at(best_by_kind, kinds, agreements[types])
    np.minimum.at(best, types, best_by_kind[kinds])
    rivalled = np.isfinite(best) & (best > 0)
    weights = np.ones(len(agreements))
    weights[rivalled] = (2 * agreements[rivalled] / best[rivalled]) ** 2
    return weights.clip(_LEAST_WEIGHT, 1).round(3)


def _edges(graph: Graph, order: Ints) -> tuple[Ints, Ints]:
    positions = np.empty(graph.capacity, np.int32)
    positions[order] = np.arange(len(order))
    links, rows = graph.links.arrays, graph.links.rows()
    return positions.take(links.ends.take(rows, axis=0)), links.types[rows]


def _is_held_out(ones: Ints, others: Ints) -> Bools:
    return np.asarray((ones + others) % _HELD_OUT == 0)  # positions are in random order


def _agreements(ends: Ints, types: Ints, type_count: int) -> Floats:
    """From chance (0) to always (1): that an edge stays in a group, or leads where its like do.

    The second is how edges to a few hubs agree, since a hub lies in one group and serves many.
    """
    width = int(ends.max(initial=0)) + 1
    edges = np.bincount(types, minlength=type_count).astype(np.float64)

    def pairs_alike(*columns: Ints) -> Floats:
        """By type, the ordered pairs of edges that agree in these columns."""
        codes = types.astype(np.int64)
        for column in columns:
            codes = codes * width + column
        codes, counts = np.unique(codes, return_counts=True)
        pairs = np.bincount(codes // width ** len(columns), counts * (counts - 1.0), type_count)
        return pairs.astype(np.float64)

    cells, volumes = np.unique(types.astype(np.int64)[:, None] * width + ends, return_counts=True)
    by_chance = (
        np.bincount(cells // width, volumes**2.0, type_count) / np.maximum(2 * edges, 1) ** 2
    )
    inside = np.bincount(types[ends[:, 0] == ends[:, 1]], minlength=type_count)
    agreements = _beyond_chance(inside / np.maximum(edges, 1), by_chance)
    sources, targets = (pairs_alike(column) for column in ends.T)
    both, all_pairs = pairs_alike(*ends.T), np.maximum(edges * (edges - 1), 1)
    for given, predicted in (sources, targets), (targets, sources):
        foreseen = _beyond_chance(both / np.maximum(given, 1), predicted / all_pairs)
        agreements = np.maximum(agreements, foreseen)
    overall = math.fsum(agreements * edges) / max(edges.sum(), 1)
    return np.clip((agreements * edges + overall * _PRIOR_EDGES) / (edges + _PRIOR_EDGES), 0, 1)


def _beyond_chance(shares: Floats, by_chance: Floats) -> Floats:
    """Edges that all lie in one group agree with it, though chance could do no other."""
    return np.where(by_chance < 1, (shares - by_chance) / np.maximum(1 - by_chance, 1e-9), shares)
