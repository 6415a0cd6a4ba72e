"""Each kind of attribute as rows of length 1, whose products say how alike two values are."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import leading_directions
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, Tree
from stoc_core.storage.index import find_row, fitted, no_index

_MOST_TOKENS = 2**16
_ROOM_FOR_A_TOKEN = 8
_KNOTS = 8
_LANDMARKS, _NEAREST = 48, 4
_COMPONENTS, _SIGNS = 64, 32
_NUMBERS_AT_ONCE = 2**18
"""Of embeddings, which are widened to double precision a block at a time."""


class Encoder(Protocol):
    """Fitted to a sample. It takes only nodes that have the attribute."""

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array: ...

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        """The values as a few discrete outcomes, on which evidence is counted. It is Boolean."""


class TokenEncoder:
    """Categories, sets and texts. Rare tokens weigh more, and one that all share has no weight."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        items = features.tokens(name, np.sort(sample)).items  # read in the order that they lie in
        tokens, holders = np.unique(items, return_counts=True)
        kept = np.sort(np.argsort(-holders, kind="stable")[:_MOST_TOKENS])
        kept = kept[(holders[kept] > 1) & (holders[kept] < len(sample))]
        self._known = np.append(tokens[kept], np.inf)
        self._weights = np.log(len(sample) / holders[kept])

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        rows = self.counts(features, nodes)
        rows.data = self._weights.take(rows.indices)
        return _of_length_one(rows)

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        offsets, tokens = features.tokens(self._name, nodes)
        bounds, columns = np.zeros(len(offsets), np.int32), np.empty(len(tokens), np.int32)
        _look_up(*self._index, offsets, tokens.view(np.int64), bounds, columns)
        parts = np.ones(bounds[-1], np.bool_), columns[: bounds[-1]], bounds
        return sparse.csr_array(parts, (len(nodes), len(self._weights)))

    @cached_property
    def _index(self) -> tuple[Ints, Longs]:
        """Mostly empty, so that a search seldom takes a second step."""
        codes = np.full(_ROOM_FOR_A_TOKEN * len(self._known), NONE, np.int64)
        codes[: len(self._known)] = self._known.view(np.int64)
        return fitted(no_index(), codes), codes[: len(self._known)].copy()


class NumberEncoder:
    """A number is shared between the two quantiles around it, so skew and outliers do no harm."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        values = np.sort(self._values(features, np.sort(sample)))
        ranks = np.ceil(np.linspace(0, 1, _KNOTS) * len(values) - 1).clip(0)
        self._knots = np.unique(values[ranks.astype(np.intp)])

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        places = self._places(features, nodes)
        lower = places.astype(np.int32)
        columns = np.stack([lower, lower + 1], axis=1)
        shares = np.stack([lower + 1 - places, places - lower], axis=1)
        return _of_length_one(_matrix(shares, columns, len(self._knots) + 1))

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        places = self._places(features, nodes)
        places += 0.5 + 1e-6
        return _outcomes(places[:, None], len(self._knots))

    def _places(self, features: Features, nodes: Ints) -> Floats:
        places = self._values(features, nodes)
        _place_among(self._knots, places)
        return places

    def _values(self, features: Features, nodes: Ints) -> Floats:
        return features.rows(self._name, nodes)[:, 0]


class PointEncoder:
    """A point is shared between its nearest landmarks, which are dense where points are."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        count = min(_LANDMARKS, 2 + len(sample) // 4)
        self._landmarks = KDTree(np.unique(features.rows(name, sample[:count]), axis=0))

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        gaps, columns = self._nearest(features, nodes, min(_NEAREST, self._landmarks.n))
        shares = 1 - gaps / (gaps[:, -1:] * 1.1 + 1e-12)
        return _of_length_one(_matrix(shares, columns, self._landmarks.n))

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        return _outcomes(self._nearest(features, nodes, 1)[1], self._landmarks.n)

    def _nearest(self, features: Features, nodes: Ints, count: int) -> tuple[Floats, Floats]:
        gaps, columns = self._landmarks.query(features.rows(self._name, nodes), range(1, count + 1))
        return gaps, columns


class VectorEncoder:
    """Embeddings keep their principal components."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        vectors = features.rows(name, sample)
        self._mean = vectors.mean(axis=0, dtype=np.float64)

        def share_of(block: slice, basis: Floats) -> Floats:
            centred = vectors[block] - self._mean
            return np.asarray(centred.T @ (centred @ basis))

        def covariance_times(basis: Floats) -> Floats:
            shares = in_parallel(partial(share_of, basis=basis), self._blocks(len(sample)))
            return sum(shares, np.zeros_like(basis))

        spreads, basis = leading_directions(covariance_times, vectors.shape[1], _COMPONENTS)
        self._basis = basis[:, spreads > 1e-9 * len(sample)]

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        components = self._components(features, nodes)
        width = components.shape[1]
        rows = _matrix(components, np.broadcast_to(np.arange(width), components.shape), width)
        rows.eliminate_zeros()
        return _of_length_one(rows)

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        positive = self._components(features, nodes)[:, :_SIGNS] > 0
        width = positive.shape[1]
        return _outcomes(2 * np.arange(width) + positive, 2 * width)

    def _components(self, features: Features, nodes: Ints) -> Floats:
        components = np.empty((len(nodes), self._basis.shape[1]))
        for block in self._blocks(len(nodes)):
            components[block] = (features.rows(self._name, nodes[block]) - self._mean) @ self._basis
        return components

    def _blocks(self, count: int) -> list[slice]:
        return blocks_of(count, 1 + _NUMBERS_AT_ONCE // len(self._mean))


ENCODERS: dict[str, Callable[[Features, str, Ints], Encoder]] = {
    "categorical": TokenEncoder,
    "set": TokenEncoder,
    "text": TokenEncoder,
    "numeric": NumberEncoder,
    "point": PointEncoder,
    "vector": VectorEncoder,
}


def save_encoder(encoder: Encoder) -> Tree:
    return {
        name: {"points": value.data} if isinstance(value, KDTree) else value
        for name, value in vars(encoder).items()
        if not hasattr(type(encoder), name)  # what a property has cached is found again
    }


def restore_encoder(saved: Tree, kind: str) -> Encoder:
    encoder: Encoder = object.__new__(cast(type, ENCODERS[kind]))  # the constructor would fit it
    for name, value in saved.items():
        setattr(encoder, name, KDTree(value["points"]) if isinstance(value, dict) else value)
    return encoder


def _matrix(values: NDArray[Any], columns: NDArray[Any], width: int) -> sparse.csr_array:
    offsets = np.arange(len(values) + 1, dtype=np.int32) * np.int32(values.shape[1])
    parts = values.ravel(), columns.astype(np.int32, "C", copy=False).ravel(), offsets
    return sparse.csr_array(parts, (len(values), width))


def _outcomes(columns: NDArray[Any], width: int) -> sparse.csr_array:
    return _matrix(np.ones(columns.shape, np.bool_), columns, width)


def _of_length_one(rows: sparse.csr_array) -> sparse.csr_array:
    _divide_by_lengths(rows.indptr, rows.data)
    return rows


@kernel
def _divide_by_lengths(offsets: Ints, values: Floats) -> None:
    for row in range(len(offsets) - 1):
        squares = 0.0
        for entry in range(offsets[row], offsets[row + 1]):
            squares += values[entry] ** 2
        factor = 1 / math.sqrt(squares)
        for entry in range(offsets[row], offsets[row + 1]):
            values[entry] *= factor


@kernel
def _look_up(
    index: Ints, known: Longs, offsets: Longs, tokens: Longs, bounds: Ints, columns: Ints
) -> None:
    """From lists of tokens to lists of their places among the known ones. Others drop out."""
    count = 0
    for row in range(len(offsets) - 1):
        for entry in range(offsets[row], offsets[row + 1]):
            columns[count] = find_row(index, known, tokens[entry])
            count += columns[count] != NONE
        bounds[row + 1] = count


@kernel
def _place_among(knots: Floats, values: Floats) -> None:
    """In place: from 0 at the first knot, rising evenly by 1 to each next."""
    for position, value in enumerate(values):
        lower = 0
        for knot in range(1, len(knots) - 1):
            lower += value >= knots[knot]
        gap = knots[min(lower + 1, len(knots) - 1)] - knots[lower]
        place = lower + min(max((value - knots[lower]) / gap, 0.0), 1.0) if gap else 0.0
        # This hides the rounding that another unit of measure brings.
        values[position] = np.rint(place * 1e4) / 1e4
