"""Algorithm 1: a vertex for each attribute value, linked to the vertices that have it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.bcmag import kmeans
from stoc_core.methods.papers.problem import AttributeColumn, Problem
from stoc_core.storage.arrays import Floats, Longs, offsets_of

_DENSE = 25
"""Up to this mean degree, that of the LFR benchmark, an attribute edge weighs 1."""
_KNOTS = 8
_CELL_COUNTS = 4, 16, 64
_LEAST_CELL = 8
_LIGHTEST = 1e-6
"""Of the mean edge. Lighter ones would leave the Laplacian singular in floating point."""


class Block(NamedTuple):
    """One attribute."""

    weight: float
    shares: sparse.csr_array
    """A row for each structure vertex, a column for each value. Rows add up to 1, or are empty."""


class AugmentedAdjacency(NamedTuple):
    adjacency: sparse.csr_array
    """The structure vertices come first, then the values of one block after another."""
    blocks: list[Block]

    def part(self, vertices: Longs) -> "AugmentedAdjacency":
        """The graph on the sorted `vertices` of one connected component."""
        if len(vertices) == self.adjacency.shape[0]:
            return self
        starts = self.starts()
        rows, *runs = np.split(vertices, np.searchsorted(vertices, starts))
        blocks = [
            Block(weight, shares[rows][:, run - start])
            for (weight, shares), run, start in zip(self.blocks, runs, starts, strict=True)
            if len(run)
        ]
        return AugmentedAdjacency(self.adjacency[vertices][:, vertices], blocks)

    def starts(self) -> Longs:
        """The first vertex of each block."""
        offsets = offsets_of(np.array([block.shares.shape[1] for block in self.blocks]))
        return np.asarray(self.adjacency.shape[0] - offsets[-1] + offsets[:-1])


def augment(
    problem: Problem, columns: list[AttributeColumn], edge_weight: float | None = None
) -> AugmentedAdjacency:
    """`edge_weight` is that of an attribute edge, where the mean link has 1."""
    adjacency = problem.adjacency()
    adjacency.eliminate_zeros()
    if adjacency.nnz:  # the unit of the weights must not matter
        adjacency.data /= adjacency.data.max()
        adjacency.data /= adjacency.data.mean()
    if edge_weight is None:  # keep pace with the noise in a vertex's links: the root of its degree
        edge_weight = max(1, adjacency.nnz / problem.size / _DENSE) ** 0.5
    blocks = [
        Block(float(np.clip(edge_weight * column.weight, _LIGHTEST, 1 / _LIGHTEST)), shares)
        for column in columns
        if (shares := _shares(column, problem)).nnz
    ]
    if blocks:
        edges = sparse.hstack([weight * shares for weight, shares in blocks])
        adjacency = sparse.block_array([[adjacency, edges], [edges.T, None]], format="csr")
    np.maximum(adjacency.data, _LIGHTEST, out=adjacency.data)
    return AugmentedAdjacency(adjacency, blocks)


def _shares(column: AttributeColumn, problem: Problem) -> sparse.csr_array:
    if column.numbers is None:
        edges = column.tokens
    else:
        holders = np.flatnonzero(column.present)
        numbers = column.numbers[holders]
        if column.kind == "numeric":
            values, amounts = _between_quantiles(numbers[:, 0])
        else:
            values, amounts = _in_cells(numbers, problem.random())
        places = np.repeat(holders, values.shape[1]), values.ravel()
        edges = sparse.csr_array((amounts.ravel(), places), (problem.size, values.max() + 1))
        edges.eliminate_zeros()
    assert edges is not None
    counts = np.bincount(edges.indices, minlength=edges.shape[1])
    edges = edges[:, np.flatnonzero((counts > 0) & (counts < problem.is_member.sum()))]
    edges.data /= np.repeat(edges.sum(axis=1), np.diff(edges.indptr))
    return edges


def _between_quantiles(numbers: Floats) -> tuple[Longs, Floats]:
    """A number is shared between the two knots around it, which keeps the order of the values."""
    knots = np.unique(numbers)
    if len(knots) > _KNOTS:
        knots = np.unique(np.quantile(numbers, np.linspace(0, 1, _KNOTS), method="inverted_cdf"))
    places = np.interp(numbers, knots, np.arange(len(knots))).round(4)
    below, past = np.divmod(places, 1)
    return np.column_stack([below, below + 1]).astype(np.int64), np.column_stack([1 - past, past])


def _in_cells(points: Floats, random: np.random.Generator) -> tuple[Longs, Floats]:
    """A vector or point lies in a coarse, a middling and a fine cell, if there are enough."""
    points = points - points.mean(axis=0)
    counts = sorted({min(count, max(2, len(points) // _LEAST_CELL)) for count in _CELL_COUNTS})
    cells = [kmeans.nearest(points, kmeans.fit(points, count, random)) for count in counts]
    values = np.column_stack(cells) + offsets_of(np.array(counts))[:-1]
    return values, np.ones(values.shape)
