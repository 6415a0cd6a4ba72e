"""The random-walk distance, as an operator: its n by n matrix R is never formed."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.methods.papers.sa_cluster.steps import power_sum
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Floats, Longs

BLOCK = 16
"""How many columns are multiplied at a time."""
SMALL_LIMIT = 2000
"""Larger augmented graphs get single precision, and no factors, which would be all but dense."""
EXACT_LIMIT = 512
"""Lower, since the search for a count and a start takes many times the paper's rounds."""
_PROJECTIONS = 32
_ROUND_OFF = 1e-14


def blocks(count: int) -> list[slice]:
    return blocks_of(count, BLOCK)


def shares_of(matrix: sparse.sparray) -> sparse.csr_array:
    """Each row divided by its sum."""
    shares = sparse.csr_array(matrix, copy=True)
    shares.eliminate_zeros()
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    return shares


def transitions(
    links: sparse.csr_array, tokens: Sequence[sparse.csr_array], weights: Floats
) -> sparse.csr_array:
    """Equations 5 to 8. Attribute vertices come last, and a set's values share its weight."""
    if not tokens:
        return shares_of(links)
    outward = [weight * shares_of(each) for each, weight in zip(tokens, weights, strict=True)]
    return shares_of(
        sparse.block_array([[links, sparse.hstack(outward)], [sparse.hstack(tokens).T, None]])
    )


class Walk:
    """R of equation 11, between structure vertices. Larger is closer."""

    def __init__(
        self,
        links: sparse.csr_array,
        tokens: Sequence[sparse.csr_array],
        weights: Floats,
        options: SaClusterOptions,
    ) -> None:
        self.size: int = links.shape[0]
        self._links, self._tokens, self._weights, self._options = links, tokens, weights, options
        self._likeness: sparse.csr_array | None = None
        if options.variant == "w-cluster" and tokens:
            # Its product with its transpose is the weighted share of equal values.
            parts = zip(tokens, weights / weights.sum(), strict=True)
            self._likeness = sparse.hstack([(w * shares_of(t)).sqrt() for t, w in parts], "csr")
            tokens = []
        step = (1 - options.restart) * transitions(links, tokens, weights)
        self.is_small: bool = step.shape[0] <= SMALL_LIMIT
        self.is_exact = self.size <= (SMALL_LIMIT if options.as_published else EXACT_LIMIT)
        """Whether every row of R is computed."""
        self._step = step.astype(np.float64 if self.is_small else np.float32)
        self._step_back = sparse.csr_array(self._step.T)

    def reweighted(self, factors: Floats) -> "Walk":
        if (factors == 1).all():
            return self
        return Walk(self._links, self._tokens, self._weights * factors, self._options)

    def times(self, columns: Floats, *, transposed: bool = False) -> Floats:
        step = self._step_back if transposed else self._step
        start = np.zeros((step.shape[0], columns.shape[1]), step.dtype)
        np.multiply(self._options.restart, columns, out=start[: self.size])
        if self._factors is None:
            total = power_sum(step, start, self._options.walk_length)
        else:  # equation 29
            total = start
            for _ in range(self._options.walk_length + 1):
                total = step @ total
            total = self._factors.solve(start - total, "T" if transposed else "N")
            total[np.abs(total) < _ROUND_OFF] = 0
        if self._likeness is None:
            return np.asarray(total[: self.size], np.float64)
        return np.asarray((total + self._likeness @ (self._likeness.T @ columns)) / 2)

    def towards(self, vertices: Longs) -> Floats:
        """A column for each: how close every vertex is to it."""
        return self.times(self._units(vertices))

    def rows(self, vertices: Longs) -> Iterator[Floats]:
        """Their rows of R, as columns, a block at a time."""
        for block in blocks(len(vertices)):
            yield self.times(self._units(vertices[block]), transposed=True)

    def squared_lengths(self, vertices: Longs) -> Floats:
        """Of their rows. Each is computed once."""
        lengths = self._known_lengths
        new = vertices[np.isnan(lengths[vertices])]
        for block, rows in zip(blocks(len(new)), self.rows(new), strict=True):
            lengths[new[block]] = np.einsum("ij,ij->j", rows, rows)
        return lengths[vertices]

    @cached_property
    def rough_squared_lengths(self) -> Floats:
        """Of all rows: exact in a small graph, else from a random projection."""
        if self.is_exact:
            return self.squared_lengths(np.arange(self.size))
        # The shortest walks are the likeliest, and would drown the rest in noise. So those of no
        # step, of one, and of two that return are taken out, and added back exactly.
        own = self._options.restart / (1 if self._likeness is None else 2)
        step = self._step[: self.size, : self.size]
        returns = (self._step * self._step_back).sum(axis=1)[: self.size]
        lengths: Floats = own**2 * (1 + 2 * returns + step.power(2).sum(axis=1)).astype(np.float64)
        random = np.random.default_rng(self._options.seed % 2**64)
        for _ in blocks(_PROJECTIONS):
            signs = random.integers(2, size=(self.size, BLOCK), dtype=np.int8) * np.float32(2) - 1
            moved, moved_once = self.times(signs) - own * signs, own * (step @ signs)
            lengths += np.einsum("ij,ij->i", moved + moved_once, moved - moved_once) / _PROJECTIONS
        return lengths

    @cached_property
    def _known_lengths(self) -> Floats:
        return np.full(self.size, np.nan)

    @cached_property
    def _factors(self) -> SuperLU | None:
        if not (self._options.neumann and self.is_small):
            return None
        identity = sparse.eye_array(self._step.shape[0])
        return splu(sparse.csc_array(identity - self._step), "MMD_AT_PLUS_A")

    def _units(self, vertices: Longs) -> Floats:
        units = np.zeros((self.size, len(vertices)))
        units[vertices, np.arange(len(vertices))] = 1
        return units
