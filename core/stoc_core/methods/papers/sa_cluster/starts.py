"""Two ways to choose the first centroids."""

import heapq

import numpy as np

from stoc_core.methods.papers.sa_cluster.walk import BLOCK, Walk, blocks
from stoc_core.storage.arrays import Floats, Longs, unique

_LEAST_CANDIDATES = 128
_CANDIDATES_PER_CENTROID = 5
_MOST_WITNESSES = 4096
_MOST_CELLS = 2**24


def densest(
    walk: Walk, members: Longs, count: int, sigma: float, random: np.random.Generator
) -> Longs:
    """Section 4.1. In a large graph only those that two estimates rank highly are measured."""
    candidates = members
    if not walk.is_exact:
        # The length of a row ranks well where sigma is large, and a sample where it is small.
        sampled = _influence(walk.towards(random.permutation(walk.size)[:BLOCK]), sigma)
        estimates = walk.rough_squared_lengths, sampled.sum(axis=1)
        shortlists = [_highest(members, each[members], count + BLOCK) for each in estimates]
        candidates = unique(*shortlists)
    densities = [_influence(rows, sigma).sum(axis=0) for rows in walk.rows(candidates)]
    return _highest(candidates, np.concatenate(densities), count)


def spread_out(walk: Walk, members: Longs, count: int, random: np.random.Generator) -> Longs:
    """Each adds the most density where those before it left little, so any first few will do."""
    pool = max(_LEAST_CANDIDATES, _CANDIDATES_PER_CENTROID * count)
    candidates = random.permutation(members)[:pool]
    witnesses = random.permutation(members)[: min(_MOST_WITNESSES, _MOST_CELLS // pool + 1)]
    reach = np.empty((len(candidates), len(witnesses)), np.float32)
    for block in blocks(len(candidates)):
        # The root makes reaching many worth more than being very close to a few.
        reach[block] = np.abs(walk.towards(candidates[block])[witnesses].T) ** 0.25

    # Gains only fall, so a candidate whose fresh gain still leads needs no other to be updated.
    covered = np.zeros(len(witnesses), np.float32)
    queue = [(-np.inf, candidate, -1) for candidate in range(len(candidates))]
    chosen: list[int] = []
    while len(chosen) < count:
        _, candidate, updated_at = heapq.heappop(queue)
        if updated_at == len(chosen):
            chosen.append(candidate)
            covered = np.maximum(covered, reach[candidate])
        else:
            gain = float(np.maximum(reach[candidate] - covered, 0).sum())
            heapq.heappush(queue, (-gain, candidate, len(chosen)))
    return candidates[chosen]


def _influence(closeness: Floats, sigma: float) -> Floats:
    """Equation 13."""
    return -np.expm1(-np.square(closeness / sigma) / 2)


def _highest(vertices: Longs, scores: Floats, count: int) -> Longs:
    rounded = (scores / (scores.max() or 1)).round(10)  # so that ties go by number
    return vertices[np.argsort(-rounded, kind="stable")[:count]]
