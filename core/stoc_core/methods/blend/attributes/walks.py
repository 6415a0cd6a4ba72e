"""Pairs of members that a link, or a path through carriers, joins."""

import numpy as np

from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.storage.arrays import Bools, Ints, indices_of

_WALKS_EACH = 64
_LONGEST = 8


def linked_pairs(adjacency: WeightedAdjacency, is_member: Bools, most: int) -> Ints:
    """The ends of random walks from a member to the next, equally many from each member."""
    starts = indices_of(is_member & (np.diff(adjacency.offsets) > 0))
    starts = np.resize(starts, min(most, _WALKS_EACH * len(starts)))
    starts.sort()
    bounds = np.append(0, np.cumsum(adjacency.weights))
    random = np.random.default_rng(0)
    pairs, places = [np.empty((0, 2), np.int32)], starts
    for _ in range(_LONGEST):
        first, end = adjacency.offsets[places], adjacency.offsets[places + 1]
        lots = random.uniform(bounds[first], bounds[end])
        places = adjacency.neighbours[np.clip(np.searchsorted(bounds, lots) - 1, first, end - 1)]
        arrived = is_member[places] & (places != starts)
        pairs.append(np.stack([starts[arrived], places[arrived]], axis=1))
        starts, places = starts[~arrived], places[~arrived]
    return np.concatenate(pairs)
