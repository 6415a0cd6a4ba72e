"""Tells a node whose values have changed from one that was only stated again."""

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.graph.attributes import TOKEN_KINDS
from stoc_core.graph.graph import Graph
from stoc_core.methods.papers.problem import numbers_at, tokens_at
from stoc_core.storage.arrays import Ints, Longs
from stoc_core.storage.hashing import Purpose, draw


def fingerprints(graph: Graph, features: Features, nodes: Ints) -> Longs:
    """A hash of each node's role and attributes."""
    prints = graph.is_member[nodes].astype(np.int64)
    for name in features.attributes:
        prints = _mixed(prints) + value_hashes(features, name, nodes)
    return prints


def value_hashes(features: Features, name: str, nodes: Ints) -> Longs:
    """0 for no value. Sums wrap around, which suits a hash."""
    if features.attributes[name].kind in TOKEN_KINDS:
        offsets, tokens = tokens_at(features, name, nodes)
        return np.diff(np.append(0, tokens.astype(np.int64).cumsum())[offsets])
    bits = (numbers_at(features, name, nodes) + 0.0).view(np.int64)  # adding turns -0.0 into 0.0
    bits += np.arange(bits.shape[1])
    sums = _mixed(bits.ravel()).reshape(bits.shape).sum(axis=1)
    return np.where(features.has(name, nodes), sums, 0)


def _mixed(numbers: Longs) -> Longs:
    return draw(numbers, 0, Purpose.SAMPLE)
