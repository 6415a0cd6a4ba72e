"""How far apart pairs of members are, also at hops that are not in use."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stoc_core.distance.metric import measure, within
from stoc_core.distance.query_tuning import linked_pairs
from stoc_core.distance.space import Space
from stoc_core.distance.tuning import MOST_HOPS, sample_pairs
from stoc_core.storage.arrays import Floats, Ints

_MOST_CLOSE_PAIRS = 0.25
_FEWEST_CLOSE_LINKS, _ENOUGH_CLOSE_LINKS, _MOST_CLOSE_LINKS = 0.3, 0.6, 0.8

Pairs = tuple[Ints, Ints]


@dataclass(frozen=True)
class Distances:
    pair_count: int
    semantic: Floats
    """Of the pairs that share an attribute. Empty if the mode uses none."""
    topological: dict[int, Floats]
    """By hops, up to one more than are in use."""


def sample_distances(space: Space) -> Distances | None:
    """Of the random pairs that `tau` and `hops` are tuned on. None if there is no pair."""
    tuned = space.tuned
    pairs = sample_pairs(space.graph, tuned.seed)
    if not len(pairs[0]):
        return None
    semantic = measure(space.metric, *pairs)[:, 1]
    by_hops = {} if tuned.mode == "sc" else dict(_by_hops(space, pairs, tuned.hops + 1))
    return Distances(len(pairs[0]), semantic[~np.isnan(semantic)], by_hops)


def telling_values(space: Space) -> tuple[float, int] | None:
    """A `tau` and `hops` under which many linked members are close, and few random ones."""
    tuned = space.tuned
    strangers = sample_pairs(space.graph, tuned.seed)
    linked = linked_pairs(space, np.union1d(*strangers))
    pairs = np.append(strangers[0], linked[0]), np.append(strangers[1], linked[1])
    combined, semantic, _ = measure(space.metric, *pairs).T

    def judge(distances: Floats) -> tuple[float, float]:
        """The share of close links at the best `tau`, and that `tau`."""
        far, near = np.split(distances, [len(strangers[0])])
        tau = max(math.floor(1000 * np.quantile(far, _MOST_CLOSE_PAIRS) - 1), 0) / 1000
        if not np.median(far):
            return 0, tau
        if not len(near):
            return 1, tau
        tau = min(tau, math.ceil(1000 * np.quantile(near, _MOST_CLOSE_LINKS)) / 1000)
        return float(within(near, tau).mean()), tau

    best = *judge(combined), tuned.hops
    if best[0] < _ENOUGH_CLOSE_LINKS and tuned.mode != "sc":
        for hops, topological in _by_hops(space, pairs, MOST_HOPS):
            best = max(best, (*judge(np.fmax(semantic, topological)), hops), key=lambda it: it[0])
            if best[0] >= _ENOUGH_CLOSE_LINKS or not np.median(topological):
                break
    share, tau, hops = best
    is_new = (tau, hops) != (tuned.tau, tuned.hops)
    return (tau, hops) if share >= _FEWEST_CLOSE_LINKS and is_new else None


def _by_hops(space: Space, pairs: Pairs, most: int) -> Iterator[tuple[int, Floats]]:
    # Asking for other hops drops sketches, which the labeling's own space must keep.
    scratch = Space(space.graph, replace(space.tuned, attributes={}), follows=False)
    for hops in range(1, most + 1):
        yield hops, scratch.topological_distances(hops, *pairs)
