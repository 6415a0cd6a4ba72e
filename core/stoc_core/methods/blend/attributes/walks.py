"""Pairs of members that a link, or a path through carriers, joins."""

import numpy as np

from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.storage.arrays import (
    Bools,
    Ints,
    Longs,
    entries_in_runs,
    indices_of,
    offsets_of,
)

_WALKS_EACH = 64
_LONGEST = 8


def linked_pairs(adjacency: WeightedAdjacency, is_member: Bools, most: int) -> Ints:
    """The ends of random walks from a member to the next, equally many from each member."""
    starts = indices_of(is_member & (np.diff(adjacency.offsets) > 0))
    starts = np.resize(starts, min(most, _WALKS_EACH * len(starts)))
    starts.sort()
    random = np.random.default_rng(0)
    pairs, places = [np.empty((0, 2), np.int32)], starts
    for _ in range(_LONGEST):
        places = _step(adjacency, places, random)
        arrived = is_member[places] & (places != starts)
        pairs.append(np.stack([starts[arrived], places[arrived]], axis=1))
        starts, places = starts[~arrived], places[~arrived]
    return np.concatenate(pairs)


def pair_codes(pairs: Ints, count: int) -> Longs:
    """A number for each pair of so many positions, whichever of the two comes first."""
    ones, others = pairs.T
    return np.asarray(np.minimum(ones, others).astype(np.int64) * count + np.maximum(ones, others))


def _step(adjacency: WeightedAdjacency, places: Ints, random: np.random.Generator) -> Ints:
    """A neighbour of each, drawn by weight. Only the lists of these places are read."""
    nodes, lists = np.unique(places, return_inverse=True)
    starts = adjacency.offsets[nodes]
    degrees = adjacency.offsets[nodes + 1] - starts
    offsets, entries = offsets_of(degrees), entries_in_runs(starts, degrees)
    bounds = np.append(0, np.cumsum(adjacency.weights[entries], dtype=np.float64))
    first, end = offsets[lists], offsets[lists + 1]
    lots = random.uniform(bounds[first], bounds[end])
    drawn = np.clip(np.searchsorted(bounds, lots) - 1, first, end - 1)
    return np.asarray(adjacency.neighbours[entries[drawn]])
