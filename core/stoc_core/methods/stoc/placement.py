"""The cluster that would take a new member: that of the first seed which reaches it, if close.

A real node has a turn and a rank, which its key decides. This one comes last, with a middling rank.
"""

from collections.abc import Sequence

import numpy as np

from stoc_core.distance.crossing import SLOT
from stoc_core.distance.metric import within
from stoc_core.distance.sketch_kernels import EMPTY
from stoc_core.distance.sketches import ranks_of
from stoc_core.distance.space import Space
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.samples import some_members
from stoc_core.methods.likeness import distances_to, most_comparisons
from stoc_core.methods.model import Model, Newcomer
from stoc_core.storage.arrays import NONE, Ints, Ranks, unique
from stoc_core.storage.hashing import Purpose, draw

_OWN_RANK = np.array([EMPTY // 2], np.uint32)
_MOST_LINKS = 30_000
"""For one neighbourhood."""
_MOST_SEEDS = 16
"""Whose neighbourhoods are compared."""


class StocModel(Model):
    def place(self, space: Space, levels: Sequence[Ints], newcomer: Newcomer) -> list[int]:
        graph, tuned = space.graph, space.tuned
        most = most_comparisons(newcomer.features, np.zeros(1, np.int32))
        if tuned.mode == "sc":
            peers = some_members(graph, newcomer.partition, 4 * most)
        else:
            peers = _peers(space, newcomer.neighbours)
        seeds = unique(levels[0][peers])
        seeds = seeds[seeds != NONE]
        seeds = seeds[np.argsort(draw(graph.keys.hashes[seeds], tuned.seed, Purpose.SEED_ORDER))]
        seeds = seeds[:most]
        if tuned.mode != "toc":
            distances = distances_to(space, newcomer.features, seeds)
            seeds = seeds[within(np.nan_to_num(distances, nan=tuned.mode == "sc"), tuned.tau)]
        if tuned.mode == "sc" or not len(seeds):
            return [*map(int, seeds[:1])]

        balls = _balls(space, unique(newcomer.neighbours), tuned.hops - 1)
        for seed in seeds[:_MOST_SEEDS].tolist():
            if within(np.array(_topological(space, balls, seed)), tuned.tau):
                return [seed]
        return []


def _peers(space: Space, neighbours: Ints) -> Ints:
    if not space.nearest_members:
        return neighbours
    lists = space.nearest_members.lists
    entries = lists[neighbours[neighbours < len(lists)]].ravel()
    return np.append(neighbours, (entries[entries != 0] & SLOT).astype(np.int32))


def _balls(space: Space, centres: Ints, hops: int) -> list[Ints]:
    """The nodes within 0, 1 and up to so many hops, as far as that is affordable."""
    links, balls, frontier = space.graph.links.adjacency, [centres], centres
    while len(balls) <= hops and links.degrees[balls[-1]].sum() <= _MOST_LINKS:
        reached = unique(links.neighbours[entries_of(links, frontier)])
        frontier = np.setdiff1d(reached, balls[-1], assume_unique=True)
        balls.append(np.append(balls[-1], frontier))
    return balls


def _topological(space: Space, balls: list[Ints], seed: int) -> float:
    """Between the seed and a new node, whose neighbourhoods of 1 and more hops are given."""
    graph, tuned, metric = space.graph, space.tuned, space.metric
    if tuned.exact:
        theirs = ranks_of(graph, _balls(space, np.array([seed], np.int32), tuned.hops)[-1], 0)
    elif len(balls) < tuned.hops:  # so wide that one more node hardly shows
        sketches = metric.sketches[balls[0][balls[0] < len(metric.sketches)][:_MOST_SEEDS]]
        distances = (_jaccard(each, metric.sketches[seed], tuned.sketch_size) for each in sketches)
        return min(distances, default=1.0)
    else:
        theirs = metric.sketches[seed]
    salt = 0 if tuned.exact else tuned.seed
    if between := [hops for hops, ball in enumerate(balls, 1) if seed in ball]:
        left = min(tuned.hops - between[0], len(balls))  # the seed also reaches on, through it
        gained = balls[left - 1] if left else balls[0][:0]
        theirs = np.concatenate([theirs, _OWN_RANK, ranks_of(graph, gained, salt)])
    ours = np.append(ranks_of(graph, balls[-1], salt), _OWN_RANK)
    return _jaccard(ours, theirs, len(ours) + len(theirs) if tuned.exact else tuned.sketch_size)


def _jaccard(one: Ranks, other: Ranks, size: int) -> float:
    """As `sketch_distance` would find it between sketches of these ranks."""
    one, other = (unique(ranks[ranks != EMPTY])[: size + 1] for ranks in (one, other))
    either = unique(one, other)
    if max(len(one), len(other)) > size:
        either = either[:size]
    shared = np.intersect1d(one, other, assume_unique=True)
    return 1 - int((shared <= either[-1]).sum()) / len(either)
