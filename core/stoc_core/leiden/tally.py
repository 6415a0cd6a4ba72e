"""The totals and scores of groups, which follow the nodes that join and leave them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.leiden.network import Network, Profiles
from stoc_core.leiden.objective import (
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    VOLUME,
    Objective,
    Terms,
    base_score,
    cohesion,
    terms_of,
)
from stoc_core.runtime.jit import inline, kernel, prefetch, reordering
from stoc_core.storage.arrays import Floats, Ints, aligned_zeros

SQUARE, BASE_SCORE, COHESION, WIDTH = range(PROFILE, PROFILE + 4)
"""The columns that a tally has in place of a profile. With them a row fills one cache line."""


class Tally(NamedTuple):
    """By group."""

    rows: Floats
    profiles: NDArray[np.float32]

    @staticmethod
    def empty(room: int, dimensions: int) -> "Tally":
        return Tally(aligned_zeros(room, WIDTH), np.zeros((room, dimensions), np.float32))

    @staticmethod
    def of(objective: Objective, totals: Floats, parents: Ints) -> "Tally":
        """From each group's whole row and parent."""
        tally = Tally.empty(len(totals), totals.shape[1] - PROFILE)
        tally.rows[:, :PROFILE], tally.profiles[:] = totals[:, :PROFILE], totals[:, PROFILE:]
        rescore(objective, tally, parents, 0, len(totals))
        return tally

    @property
    def scores(self) -> Floats:
        return self.rows[:, BASE_SCORE] + self.rows[:, COHESION]


class Mover(NamedTuple):
    """A node's row, read once."""

    node: int
    inner: float
    volume: float
    nodes: float
    members: float
    profiled: float
    square: float


@inline
def prefetch_group(tally: Tally, group: int) -> None:
    prefetch(tally.rows, group * WIDTH)


@reordering
def dot(ones: Profiles, one: int, others: Profiles, other: int) -> float:
    total = np.float32(0)
    for column in range(ones.shape[1]):
        total += np.float32(ones[one, column]) * np.float32(others[other, column])
    return float(np.float64(total))


@reordering
def _squared_gap(ones: Profiles, one: int, others: Profiles, other: int) -> float:
    total = np.float32(0)
    for column in range(ones.shape[1]):
        gap = np.float32(ones[one, column]) - np.float32(others[other, column])
        total += gap * gap
    return float(np.float64(total))


@inline
def mover_of(network: Network, node: int) -> Mover:
    rows, square = network.rows, dot(network.profiles, node, network.profiles, node)
    inner, volume, nodes = rows[node, INNER], rows[node, VOLUME], rows[node, NODES]
    return Mover(node, inner, volume, nodes, rows[node, MEMBERS], rows[node, PROFILED], square)


@inline
def base_gain(
    terms: Terms, tally: Tally, group: int, mover: Mover, tie: float, sign: float
) -> float:
    """When a node joins (1) or leaves (-1) a group, to which its links weigh `tie`."""
    rows = tally.rows
    after = base_score(
        terms,
        rows[group, INNER] + sign * (mover.inner + tie),
        rows[group, VOLUME] + sign * mover.volume,
        rows[group, NODES] + sign * mover.nodes,
        rows[group, PROFILED] + sign * mover.profiled,
    )
    return float(after - rows[group, BASE_SCORE])


@inline
def cohesion_gain(terms: Terms, tally: Tally, group: int, mover: Mover, product: float) -> float:
    """When a node joins a group, given the `product` of their profiles."""
    rows = tally.rows
    square = rows[group, SQUARE] + 2 * product + mover.square
    after = cohesion(terms, rows[group, PROFILED] + mover.profiled, square)
    return float(after - rows[group, COHESION])


@inline
def cohesion_loss(
    terms: Terms, tally: Tally, group: int, mover: Mover, profiles: Profiles
) -> float:
    """When a node leaves its group."""
    rows, rest = tally.rows, tally.rows[group, PROFILED] - mover.profiled
    if rest >= mover.profiled:
        product = dot(tally.profiles, group, profiles, mover.node)
        square = rows[group, SQUARE] - 2 * product + mover.square
    else:  # a small rest would be lost in the rounding of those large terms
        square = _squared_gap(tally.profiles, group, profiles, mover.node)
    return float(rows[group, COHESION] - cohesion(terms, rest, square))


@inline
def add(tally: Tally, group: int, network: Network, node: int, sign: float) -> None:
    """Sums alone."""
    for column in range(PROFILE):
        tally.rows[group, column] += sign * network.rows[node, column]
    for column in range(tally.profiles.shape[1]):
        tally.profiles[group, column] += np.float32(sign) * network.profiles[node, column]


@inline
def score(terms: Terms, tally: Tally, group: int) -> None:
    rows, profiled = tally.rows, tally.rows[group, PROFILED]
    rows[group, SQUARE] = square = dot(tally.profiles, group, tally.profiles, group)
    rows[group, COHESION] = cohesion(terms, profiled, square)
    rows[group, BASE_SCORE] = base_score(
        terms, rows[group, INNER], rows[group, VOLUME], rows[group, NODES], profiled
    )


@inline
def shift(
    terms: Terms, tally: Tally, group: int, network: Network, node: int, tie: float, sign: float
) -> None:
    add(tally, group, network, node, sign)
    tally.rows[group, INNER] += sign * tie
    score(terms, tally, group)


@kernel
def rescore(objective: Objective, tally: Tally, parents: Ints, first: int, last: int) -> None:
    """Fill in the columns that are no sums."""
    for group in range(first, last):
        score(terms_of(objective, parents[group]), tally, group)
