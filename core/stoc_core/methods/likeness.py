"""Semantic distances for queries, which can afford only so many."""

from collections.abc import Mapping

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.distance.metric import Metric, weight_fields
from stoc_core.distance.reported import compare_pairs
from stoc_core.distance.space import Space
from stoc_core.storage.arrays import Floats, Ints

_MOST_ITEMS = 2**18
_FEWEST, _MOST = 256, 2048


def most_comparisons(features: Features, nodes: Ints) -> int:
    """With nodes like these. Long texts and embeddings allow fewer."""
    return int(np.clip(_MOST_ITEMS * len(nodes) // (features.size_of(nodes) + 1), _FEWEST, _MOST))


def distances_between(
    space: Space, ones: Ints, others: Ints, weights: Mapping[str, float] | None = None
) -> Floats:
    """NaN for a pair that has no attribute in common."""
    return compare_pairs(_semantic(space, space.features, weights), True, ones, others)[:, 1]


def distances_to(
    space: Space, newcomer: Features, nodes: Ints, weights: Mapping[str, float] | None = None
) -> Floats:
    """The same, from a node that is not in the graph."""
    metric = _semantic(space, newcomer.followed_by(space.features, nodes), weights)
    others = np.arange(1, len(nodes) + 1, dtype=np.int32)
    return compare_pairs(metric, True, np.zeros_like(others), others)[:, 1]


def _semantic(space: Space, features: Features, weights: Mapping[str, float] | None) -> Metric:
    sets, rare = features.sets, features.rare.lists
    return space.metric._replace(
        dense=features.dense,
        vectors=features.vectors,
        set_starts=sets.starts,
        set_lengths=sets.lengths,
        set_tokens=sets.items,
        rare_starts=rare.starts,
        rare_lengths=rare.lengths,
        rare_lists=rare.items,
        **weight_fields(features.by_kind(weights) if weights else features.weights),
        semantic=True,
        topological=False,
    )
