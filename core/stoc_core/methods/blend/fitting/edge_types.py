"""How far each type of edge agrees with the communities, judged on edges that had no say."""

import math

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.leiden.objective import VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.layout import Layout
from stoc_core.methods.blend.weights import counts_by_type
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, sums_by, unique

_HELD_OUT = 8
"""One pair of nodes in so many."""
_PRIOR_EDGES = 10
"""A rare type is taken to be like the others until its own edges say otherwise."""
_LEAST_WEIGHT = 0.02
_ENOUGH_EDGES = 2**18


def types_in_use(graph: Graph, scale: Scale) -> Ints:
    counts = counts_by_type(graph)
    if scale.ignored_type and scale.ignored_type in graph.types:
        counts[graph.types[scale.ignored_type]] = 0
    return np.flatnonzero(counts).astype(np.int32)


def held_out_agreements(graph: Graph, layout: Layout, whole: Partitioner) -> Floats:
    """By type code. Any partition fits the edges that made it, even random ones."""
    network = whole.network
    taught = network.keeping(np.flatnonzero(~_is_held_out(network.sources, network.neighbours)))
    groups = Partitioner(taught, whole.scopes).find(Recipe())
    ends, types = _edges(graph, layout, graph.links.rows())
    # An end with no other link could not have been placed.
    judged = _is_held_out(*ends.T) & (taught.rows[:, VOLUME] > 0)[ends].all(axis=1)
    return _agreements(
        groups[ends[judged]], types[judged], len(graph.types), network.parents_of(groups)
    )


def plain_agreements(graph: Graph, layout: Layout, whole: Partitioner, groups: Ints) -> Floats:
    """In a large graph, of the edges that leave its first nodes, which are a random sample."""
    rows = graph.links.rows() if len(graph.links) <= _ENOUGH_EDGES else _first_edges(graph, layout)
    ends, types = _edges(graph, layout, rows)
    return _agreements(groups[ends], types, len(graph.types), whole.network.parents_of(groups))


def _first_edges(graph: Graph, layout: Layout) -> Longs:
    links = graph.links.arrays
    nodes = layout.order[: layout.linked * _ENOUGH_EDGES // len(graph.links) + 1]
    rows = links.edges[entries_of(graph.links.adjacency, nodes)].astype(np.int64)
    return rows.compress(links.ends[rows, 0] == np.repeat(nodes, links.degrees[nodes]))


def weights_for(graph: Graph, scale: Scale, agreements: Floats) -> Floats:
    """A type keeps its full weight if it agrees at least half as well as the best of its rivals.

    Rivals join the same two sets of labels. A type without any may be all that ties those together.
    """
    links, rows, sets = graph.links.arrays, _rows(graph, scale), len(graph.label_sets)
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


def _rows(graph: Graph, scale: Scale) -> Longs:
    rows = graph.links.rows()
    if not scale.ignored_type or scale.ignored_type not in graph.types:
        return rows
    return rows.compress(graph.links.arrays.types[rows] != graph.types[scale.ignored_type])


def _edges(graph: Graph, layout: Layout, rows: Longs) -> tuple[Ints, Ints]:
    """Those between bundles, and their types."""
    links = graph.links.arrays
    ends, types = (
        layout.bundle_by_slot(graph).take(links.ends.take(rows, axis=0)),
        links.types[rows],
    )
    if layout.bundles is None:
        return ends, types
    is_link = (ends[:, 0] != ends[:, 1]) & (ends < layout.linked_bundles).all(axis=1)
    return ends[is_link], types[is_link]


def _is_held_out(ones: Ints, others: Ints) -> Bools:
    return np.asarray((ones + others) % _HELD_OUT == 0)  # positions are in random order


def _agreements(ends: Ints, types: Ints, type_count: int, partitions: Ints) -> Floats:
    """From chance (0) to always (1): that an edge stays in a group, or leads where its like do.

    The second is how edges to a few hubs agree, since a hub lies in one group and serves many.
    `partitions` has that of each group: no chance leads an edge out of it.
    """
    width, count = int(ends.max(initial=0)) + 1, int(partitions.max(initial=0)) + 1

    def table(of_types: Longs | Ints, groups: Longs | Ints, values: Floats | Longs) -> Floats:
        """The values' sums, by type and partition."""
        cells = of_types.astype(np.int64) * count + partitions[groups]
        return sums_by(cells, values, type_count * count).reshape(type_count, count)

    def pairs_alike(*columns: Ints) -> Floats:
        """The ordered pairs of edges that agree in these columns."""
        codes = types.astype(np.int64)
        for column in columns:
            codes = codes * width + column
        codes, counts = np.unique(codes, return_counts=True)
        return table(codes // width ** len(columns), codes % width, counts * (counts - 1))

    def mean(shares: Floats, weights: Floats) -> Floats:
        return np.asarray(np.average(shares, 1, weights + 1e-9))

    in_each = table(types, ends[:, 0], np.ones(len(types)))
    edges = in_each.sum(axis=1)
    cells, volumes = np.unique(types.astype(np.int64)[:, None] * width + ends, return_counts=True)
    by_chance = (
        table(cells // width, cells % width, volumes * volumes) / np.maximum(2 * in_each, 1) ** 2
    )
    inside = np.bincount(types[ends[:, 0] == ends[:, 1]], minlength=type_count)
    agreements = _beyond_chance(inside / np.maximum(edges, 1), mean(by_chance, in_each))
    sources, targets = (pairs_alike(column) for column in ends.T)
    both, all_pairs = pairs_alike(*ends.T).sum(axis=1), np.maximum(in_each * (in_each - 1), 1)
    for given, predicted in (sources, targets), (targets, sources):
        shares = both / np.maximum(given.sum(axis=1), 1)
        foreseen = _beyond_chance(shares, mean(predicted / all_pairs, given))
        agreements = np.maximum(agreements, foreseen)
    overall = math.fsum(agreements * edges) / max(edges.sum(), 1)
    smoothed: Floats = (agreements * edges + overall * _PRIOR_EDGES) / (edges + _PRIOR_EDGES)
    return smoothed.clip(0, 1)


def _beyond_chance(shares: Floats, by_chance: Floats) -> Floats:
    """Edges that all lie in one group agree with it, though chance could do no other."""
    return np.where(
        by_chance < 1 - 1e-6, (shares - by_chance) / np.maximum(1 - by_chance, 1e-9), shares
    )
