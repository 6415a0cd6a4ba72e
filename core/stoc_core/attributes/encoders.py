"""Each kind of attribute as rows of length 1, whose products say how alike two values are."""

from collections.abc import Callable
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from stoc_core.attributes.features import Features
from stoc_core.attributes.subspace import leading_directions
from stoc_core.storage.arrays import Floats, Ints, Tree, offsets_of

_MOST_TOKENS = 2**16
_KNOTS = 8
_LANDMARKS, _NEAREST = 48, 4
_COMPONENTS, _SIGNS = 64, 32


class Encoder(Protocol):
    """Fitted to a sample. It takes only nodes that have the attribute."""

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array: ...

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        """The values as a few discrete outcomes, on which evidence is counted."""


class TokenEncoder:
    """Categories, sets and texts. Rare tokens weigh more, and one that all share has no weight."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        tokens, holders = np.unique(features.tokens(name, sample).items, return_counts=True)
        kept = np.sort(np.argsort(-holders, kind="stable")[:_MOST_TOKENS])
        kept = kept[(holders[kept] > 1) & (holders[kept] < len(sample))]
        self._known = np.append(tokens[kept], np.inf)
        self._weights = np.log(len(sample) / holders[kept])

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        rows = self.counts(features, nodes)
        rows.data = self._weights[rows.indices]
        return _of_length_one(rows)

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        offsets, tokens = features.tokens(self._name, nodes)
        columns = np.searchsorted(self._known, tokens)
        known = self._known[columns] == tokens
        parts = np.ones(known.sum()), columns[known], offsets_of(known)[offsets]
        return sparse.csr_array(parts, (len(nodes), len(self._weights)))


class NumberEncoder:
    """A number is shared between the two quantiles around it, so skew and outliers do no harm."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        shares = np.linspace(0, 1, _KNOTS)
        values = self._values(features, sample)
        self._knots = np.unique(np.quantile(values, shares, method="inverted_cdf"))

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        lower, past = np.divmod(self._places(features, nodes), 1)
        columns = np.stack([lower, lower + 1], axis=1)
        shares = np.stack([1 - past, past], axis=1)
        return _of_length_one(_matrix(shares, columns, len(self._knots) + 1))

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        nearest = np.floor(self._places(features, nodes) + 0.5 + 1e-6)[:, None]
        return _matrix(np.ones_like(nearest), nearest, len(self._knots))

    def _places(self, features: Features, nodes: Ints) -> Floats:
        places = np.interp(self._values(features, nodes), self._knots, np.arange(len(self._knots)))
        return np.round(places, 4)  # hides the rounding that another unit of measure brings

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
        gaps, columns = self._nearest(features, nodes, 1)
        return _matrix(np.ones_like(gaps), columns, self._landmarks.n)

    def _nearest(self, features: Features, nodes: Ints, count: int) -> tuple[Floats, Floats]:
        gaps, columns = self._landmarks.query(features.rows(self._name, nodes), range(1, count + 1))
        return gaps, columns


class VectorEncoder:
    """Embeddings keep their principal components."""

    def __init__(self, features: Features, name: str, sample: Ints) -> None:
        self._name = name
        vectors = features.rows(name, sample).astype(np.float64)
        self._mean = vectors.mean(axis=0)
        vectors -= self._mean
        spreads, basis = leading_directions(
            lambda basis: vectors.T @ (vectors @ basis), vectors.shape[1], _COMPONENTS
        )
        self._basis = basis[:, spreads > 1e-9 * len(sample)]

    def rows(self, features: Features, nodes: Ints) -> sparse.csr_array:
        return _of_length_one(sparse.csr_array(self._components(features, nodes)))

    def counts(self, features: Features, nodes: Ints) -> sparse.csr_array:
        positive = self._components(features, nodes)[:, :_SIGNS] > 0
        width = positive.shape[1]
        return _matrix(np.ones(positive.shape), 2 * np.arange(width) + positive, 2 * width)

    def _components(self, features: Features, nodes: Ints) -> Floats:
        return np.asarray((features.rows(self._name, nodes) - self._mean) @ self._basis)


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
    }


def restore_encoder(saved: Tree, kind: str) -> Encoder:
    encoder: Encoder = object.__new__(cast(type, ENCODERS[kind]))  # the constructor would fit it
    for name, value in saved.items():
        setattr(encoder, name, KDTree(value["points"]) if isinstance(value, dict) else value)
    return encoder


def _matrix(values: Floats, columns: NDArray[Any], width: int) -> sparse.csr_array:
    offsets = np.arange(len(values) + 1) * values.shape[1]
    parts = values.ravel(), columns.ravel().astype(np.int64), offsets
    return sparse.csr_array(parts, (len(values), width))


def _of_length_one(rows: sparse.csr_array) -> sparse.csr_array:
    owners = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    rows.data = rows.data / np.sqrt(np.bincount(owners, rows.data**2))[owners]
    return rows
