"""The loop of algorithm 1: assign, move the centroids, vote."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoc_core.methods.papers.sa_cluster.augmented import AugmentedGraph
from stoc_core.methods.papers.sa_cluster.walk import Walk, blocks
from stoc_core.storage.arrays import NONE, Floats, Longs, unique

TOLERANCE = 1e-3
"""The objective has converged when it comes this close to an earlier value, relatively."""
_TIE = 1 + 1e-9
_SHORTLIST = 3


class Round(NamedTuple):
    number: int
    groups: Longs
    """NONE in a component without a centroid."""
    weights: Floats
    """After this round's vote."""
    objective: float
    converged: bool


def rounds(graph: AugmentedGraph, walk: Walk, centroids: Longs) -> Iterator[Round]:
    first_walk = walk
    weights = np.ones(len(graph.attributes))
    objectives: list[float] = []
    for number in range(1, graph.options.max_iterations + 1):
        walk = first_walk.reweighted(weights)
        groups = graph.extended(_assigned(walk, centroids))
        centroids, objective = medoids(walk, graph.members, groups, centroids)
        if graph.options.variant == "sa-cluster" and len(weights) > 1:
            votes = graph.votes(groups, centroids)
            if votes.any():
                weights = (weights + votes / votes.mean()) / 2  # equation 25
        # Any earlier value counts, since the rounds can go in a circle.
        converged = any(abs(objective - old) <= TOLERANCE * objective for old in objectives)
        objectives.append(objective)
        yield Round(number, groups, weights, objective, converged)
        if converged:
            return


def _assigned(walk: Walk, centroids: Longs) -> Longs:
    """Each vertex's closest centroid, the first among equals."""
    groups, best = np.full(walk.size, NONE), np.zeros(walk.size)
    for block in blocks(len(centroids)):
        closeness = walk.towards(centroids[block])
        top = closeness.max(axis=1)
        closer = top > best * _TIE
        groups[closer] = block.start + (closeness >= top[:, None] / _TIE).argmax(axis=1)[closer]
        best[closer] = top[closer]
    groups[centroids] = np.arange(len(centroids))
    return groups


def medoids(walk: Walk, members: Longs, groups: Longs, centroids: Longs) -> tuple[Longs, float]:
    """Equations 15 and 16, and the objective of equation 18."""
    members = members[groups[members] != NONE]
    sizes = np.bincount(groups[members])
    overlaps, objective = np.zeros(walk.size), 0.0
    for block in blocks(len(centroids)):
        inside = members[(groups[members] >= block.start) & (groups[members] < block.stop)]
        cells = inside, groups[inside] - block.start
        shares = np.zeros((walk.size, block.stop - block.start))
        shares[cells] = 1 / sizes[groups[inside]]
        averages = walk.times(shares, transposed=True)
        objective += float((averages[cells] * shares[cells]).sum())
        overlaps[inside] = walk.times(averages)[cells]

    # |row - average|^2 is |row|^2 - 2 row . average, and a constant for each cluster.
    rough = walk.rough_squared_lengths[members] - 2 * overlaps[members]
    shortlist = unique(_lowest(members, rough, groups, _SHORTLIST), centroids)
    exact = walk.squared_lengths(shortlist) - 2 * overlaps[shortlist]
    return _lowest(shortlist, exact, groups, 1), objective


def _lowest(vertices: Longs, scores: Floats, groups: Longs, count: int) -> Longs:
    """That many of each cluster, in the clusters' order. Ties go by number."""
    ranked = vertices[np.lexsort((scores.round(12), groups[vertices]))]
    places = np.arange(len(ranked)) - np.searchsorted(groups[ranked], groups[ranked])
    return ranked[places < count]
