"""The graph's edges as the method weighs them."""

import math
from typing import NamedTuple

import numpy as np

from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.incidence import entries_of, links_from
from stoc_core.graph.link_kernels import ROWS, LinkArrays
from stoc_core.methods.blend.sorting import rename_and_sort
from stoc_core.methods.blend.weights import STEPS, excess_of, fit_curves, is_weighted, on_curve
from stoc_core.runtime.jit import inline, kernel, prefetch, unsigned, wide
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import (
    NONE,
    Floats,
    Ints,
    Longs,
    Tree,
    entries_in_runs,
    grown,
    offsets_of,
    unique,
)

_NOTICEABLE = 1.15
"""A node keeps its excess until that is off by this factor, since all its neighbours feel it."""
_MOST_UNITS = 2.0**28
"""For a later edge under a linear scale, so that sums stay exact."""


class WeightedAdjacency(NamedTuple):
    """For each of some nodes, its neighbours and the weights of the edges to them."""

    offsets: Longs
    neighbours: Ints
    weights: Floats

    @property
    def sources(self) -> Ints:
        """The position of the node whose list holds each entry."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    @property
    def typical_weight(self) -> float:
        return float(self.weights.mean()) if len(self.weights) else STEPS

    def keeping(self, entries: Longs) -> "WeightedAdjacency":
        offsets = np.searchsorted(entries, self.offsets)
        return WeightedAdjacency(offsets, self.neighbours[entries], self.weights[entries])

    def sums(self, values: Floats) -> Floats:
        """For each node, the sum of its entries' values."""
        sums = np.zeros(len(self.offsets) - 1)
        spread(self.offsets, _sum, self.offsets, values, sums)
        return sums

    def of(self, nodes: Ints) -> "WeightedAdjacency":
        """Only the lists at these positions."""
        degrees = self.offsets[nodes + 1] - self.offsets[nodes]
        entries = entries_in_runs(self.offsets[nodes], degrees)
        return WeightedAdjacency(
            offsets_of(degrees), self.neighbours[entries], self.weights[entries]
        )


class Scale(NamedTuple):
    curves: Floats
    excess: Floats
    """By slot. An edge is divided by the larger of its ends'. Empty while all are 1."""
    by_type: Floats
    """A factor for each type's code. Later types have 1."""
    ignored_type: str | None = None
    """Edges of this type count for nothing."""
    linear_unit: float | None = None
    """If given, edges count in proportion to their weights, and this one is ordinary."""

    @staticmethod
    def plain(graph: Graph) -> "Scale":
        curves, slots = fit_curves(graph), np.arange(graph.capacity, dtype=np.int32)
        excess = excess_of(graph, curves, slots) if is_weighted(graph) else np.empty(0)
        return Scale(curves, excess, np.empty(0))

    @staticmethod
    def linear(graph: Graph) -> "Scale":
        """The unit is a power of two, so that whole weights stay exact."""
        weights = np.sort(graph.links.arrays.weights[graph.links.rows()])
        mean = float(weights[-1] * (weights / weights[-1]).mean()) if len(weights) else 1.0
        unit = math.ldexp(0.5, math.frexp(mean)[1])
        return Scale(np.empty((0, 0)), np.empty(0), np.empty(0), linear_unit=unit)

    @staticmethod
    def restore(graph: Graph, saved: Tree, nodes: Ints) -> "Scale":
        excess = np.ones(graph.capacity if len(saved["excess"]) else 0)
        excess[nodes[: len(excess)]] = saved["excess"]
        return Scale(**saved)._replace(excess=excess)

    def save(self, nodes: Ints) -> Tree:
        return self._asdict() | {"excess": self.excess[nodes[: len(self.excess)]]}

    def after(self, graph: Graph, delta: Delta) -> tuple["Scale", Ints]:
        """The scale that takes our place, and the nodes whose edges it weighs otherwise."""
        if self.linear_unit:
            return self, delta.born[:0]
        nodes = unique(delta.rewired, delta.restated)
        now = excess_of(graph, self.curves, nodes)
        if not len(self.excess) and (now == 1).all():
            return self, nodes[:0]
        scale = self._replace(excess=grown(self.excess, graph.capacity, 1))
        before = scale.excess[nodes]
        is_off = np.maximum(now / before, before / now) > _NOTICEABLE
        is_off |= ~graph.alive[nodes]  # the slot will be another node's
        scale.excess[nodes[is_off]] = now[is_off]
        return scale, links_from(graph.links.adjacency, nodes[is_off]).ravel()

    def factor(self, edge_type: int) -> float:
        return float(self.by_type[edge_type]) if edge_type < len(self.by_type) else 1.0

    def adjacency(self, graph: Graph, nodes: Ints, model_edge: int = NONE) -> WeightedAdjacency:
        """If all edges are like a `model_edge`, only that is read."""
        if self.ignored_type and self.ignored_type in graph.types:
            links, whole = graph.links, self._replace(ignored_type=None).adjacency(graph, nodes)
            types = links.arrays.types[links.arrays.edges[entries_of(links.adjacency, nodes)]]
            return whole.keeping(np.flatnonzero(types != graph.types[self.ignored_type]))
        offsets = offsets_of(graph.links.arrays.degrees[nodes])
        if unit := self.linear_unit:
            edges, entries = graph.links.arrays, entries_of(graph.links.adjacency, nodes)
            ratios = np.minimum(edges.weights[edges.edges[entries]], unit * _MOST_UNITS) / unit
            steps = np.rint(ratios * STEPS).clip(1)
            return WeightedAdjacency(offsets, edges.neighbours[entries], steps)
        adjacency = WeightedAdjacency(
            offsets, np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
        )
        spread(
            offsets,
            _gather,
            graph.links.arrays,
            self.curves,
            self.by_type,
            nodes,
            model_edge,
            adjacency,
        )
        if len(self.excess):
            spread(offsets, _divide, self.excess, nodes, adjacency)
        return adjacency

    def whole_adjacency(self, graph: Graph, order: Ints) -> WeightedAdjacency:
        """Between all nodes, named by their position in `order`. Lists are sorted and distinct."""
        positions = np.empty(graph.capacity, np.int32)
        positions[order] = np.arange(len(order), dtype=np.int32)
        offsets, neighbours, weights = self.adjacency(graph, order, _model_edge(graph))
        count = rename_and_sort(offsets, neighbours, weights, positions)
        return WeightedAdjacency(offsets, neighbours[:count], weights[:count])


def _model_edge(graph: Graph) -> int:
    """Any edge, if all have one type and weight. Otherwise NONE."""
    links, end = graph.links.arrays, graph.links.arrays.counters[ROWS]
    rows = slice(end) if len(graph.links) == end else graph.links.rows()
    columns = links.types[rows], links.weights[rows]
    if not all(len(column) and column.min() == column.max() for column in columns):
        return NONE
    return 0 if isinstance(rows, slice) else int(rows[0])


@kernel
def _sum(offsets: Longs, values: Floats, sums: Floats, first: int, last: int) -> None:
    for node in range(first, last):
        total = 0.0
        for entry in range(unsigned(offsets[node]), unsigned(offsets[node + 1])):
            total += values[entry]
        sums[node] = total


@inline
def _steps(links: LinkArrays, curves: Floats, by_type: Floats, edge: int) -> float:
    edge_type = wide(links.types[edge])
    factor = by_type[edge_type] if edge_type < len(by_type) else 1.0
    return max(
        float(np.rint(on_curve(curves, edge_type, links.weights[edge]) * factor * STEPS)), 1.0
    )


@kernel
def _gather(
    links: LinkArrays,
    curves: Floats,
    by_type: Floats,
    nodes: Ints,
    model_edge: int,
    adjacency: WeightedAdjacency,
    first: int,
    last: int,
) -> None:
    offsets, neighbours, weights = adjacency
    # Lists first, with each edge's row in place of its weight, so that rows can be fetched ahead.
    for position in range(first, last):
        prefetch(links.starts, wide(nodes[min(position + 16, last - 1)]))
        coming = links.starts[nodes[min(position + 8, last - 1)]]
        prefetch(links.neighbours, coming)
        prefetch(links.neighbours, coming + 12)
        start, to = links.starts[nodes[position]], offsets[position]
        for place in range(offsets[position + 1] - to):
            neighbours[unsigned(to + place)] = links.neighbours[unsigned(start + place)]
        if model_edge == NONE:
            prefetch(links.edges, coming)
            for place in range(offsets[position + 1] - to):
                weights[unsigned(to + place)] = links.edges[unsigned(start + place)]
    if model_edge != NONE:
        weights[offsets[first] : offsets[last]] = _steps(links, curves, by_type, model_edge)
        return
    for entry in range(offsets[first], offsets[last]):
        coming = wide(weights[min(entry + 24, offsets[last] - 1)])
        prefetch(links.weights, coming)
        prefetch(links.types, coming)
        weights[entry] = _steps(links, curves, by_type, wide(weights[entry]))


@kernel
def _divide(
    excess: Floats, nodes: Ints, adjacency: WeightedAdjacency, first: int, last: int
) -> None:
    offsets, neighbours, weights = adjacency
    for position in range(first, last):
        for entry in range(offsets[position], offsets[position + 1]):
            divisor = max(excess[nodes[position]], excess[neighbours[entry]])
            weights[entry] = max(np.rint(weights[entry] / divisor), 1.0)
