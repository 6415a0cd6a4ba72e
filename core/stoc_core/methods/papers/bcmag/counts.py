"""How many clusters each connected component gets."""

import heapq
from collections.abc import Callable

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.bcmag.augmentation import AugmentedAdjacency
from stoc_core.storage.arrays import Ints, Longs

_LADDER = 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256
_PATIENCE = 3
_REFINEMENTS = 4


def apportion(sizes: Longs, count: int) -> Longs:
    """Share out `count` in proportion to the sizes, by Sainte-Laguë's rule."""
    if count >= sizes.sum():
        return sizes
    seats = np.zeros(len(sizes), np.int64)
    claims = [(-float(sizes[part]), part) for part in np.argsort(-sizes, kind="stable")[:count]]
    for _ in range(count):
        part = claims[0][1]
        seats[part] += 1
        heapq.heapreplace(claims, (-sizes[part] / (2 * seats[part] + 1), part))
    return seats


def most_modular(
    graph: AugmentedAdjacency, volume: float, most: int, cluster: Callable[[int], Ints]
) -> int:
    """The count, up to `most`, that scores best in a whole graph whose degrees sum to `volume`."""
    share = graph.adjacency.sum() / volume
    scores = {1: share - share**2}

    def best() -> int:
        return max(sorted(scores), key=lambda count: round(scores[count], 9))

    for count in _LADDER:
        if count > most or sum(tried > best() for tried in scores) >= _PATIENCE:
            break
        scores[count] = _modularity(graph, cluster(count), volume)
    for _ in range(_REFINEMENTS):
        tried = sorted(scores)
        place = tried.index(best())
        for other in tried[max(place - 1, 0) : place + 2]:
            if (count := (tried[place] + other) // 2) not in scores:
                scores[count] = _modularity(graph, cluster(count), volume)
    return best()


def _modularity(graph: AugmentedAdjacency, groups: Ints, volume: float) -> float:
    """Each value counts with the cluster that most of its weight leads to."""
    adjacency, size = graph.adjacency, len(groups)
    if graph.blocks:
        votes = adjacency[size:, :size] @ indicator(groups)
        voters = np.repeat(np.arange(votes.shape[0]), np.diff(votes.indptr))
        winners = np.lexsort((-votes.data, voters))[votes.indptr[:-1]]
        groups = np.concatenate([groups, votes.indices[winners]])
    inside = np.repeat(groups, np.diff(adjacency.indptr)) == groups[adjacency.indices]
    strengths = np.bincount(groups, adjacency.sum(axis=1)) / volume
    return float(adjacency.data[inside].sum() / volume - (strengths**2).sum())


def indicator(groups: Ints) -> sparse.csr_array:
    """A row for each vertex, with 1 in the column of its cluster."""
    parts = np.ones(len(groups)), groups, np.arange(len(groups) + 1)
    return sparse.csr_array(parts, (len(groups), groups.max(initial=-1) + 1))
