"""The connected component that a new member would lie in, under a `components` labeling."""

from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.labeling import Labeling
from stoc_core.engine.near.ranking import some_of
from stoc_core.engine.near.walk import distinct_degrees
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import (
    NONE,
    Bools,
    Ints,
    Longs,
    entries_in_runs,
    indices_of,
    unique,
)

MOST_LISTED = 1000
_BUDGET, _COST_OF_A_HOP = 20_000, 200
"""In links."""
_GLANCE = 64
"""Links of a carrier that are searched for a member, since any one tells its ring."""


class Ring(NamedTuple):
    groups: Ints
    """Those that it would take members from. The one that gives the most is first."""
    community: int
    """The id that it would have, or NONE."""
    size: int
    """With the new member."""
    members: Ints
    """The others, or a sample of them."""
    ignored: Ints
    """The carriers within two links that would be above `max_degree`."""
    outgrown: Ints
    """Those of them that it would take there."""
    is_exact: bool


def ring_of(labeling: Labeling, neighbours: Ints) -> Ring:
    graph, level, limit = labeling.space.graph, labeling.communities, labeling.max_degree
    neighbours = unique(neighbours)
    ignored = outgrown = neighbours[:0]
    if limit is not None:
        carriers = neighbours[indices_of(~graph.is_member[neighbours])]
        degrees = distinct_degrees(graph, carriers, limit + 1)
        ignored, outgrown = carriers[degrees >= limit], carriers[degrees == limit]
        ignored = unique(ignored, _ignored_behind(graph, carriers[degrees < limit], limit))
    starts = np.setdiff1d(neighbours, ignored)

    if len(outgrown):  # rings may fall apart, so that their labels no longer tell
        members, is_whole = _search(graph, starts, limit, outgrown, through_members=True)
        if is_whole:
            members = members[level.group_of[members] != NONE]
            groups, counts = np.unique(level.group_of[members], return_counts=True)
            order = np.lexsort((level.ids[groups], -counts))
            heirs = groups[order][2 * counts[order] > level.sizes[groups[order]]]
            size, listed = 1 + len(members), _first(graph, members)
            return Ring(
                groups[order], _id(level, heirs, size), size, listed, ignored, outgrown, True
            )

    members, is_whole = _search(graph, starts, limit, outgrown, through_members=False)
    groups = unique(level.group_of[members])
    groups = level.largest(None, groups[groups != NONE])
    size = int(level.sizes[groups].sum())
    each = MOST_LISTED if size <= MOST_LISTED else max(MOST_LISTED // len(groups), 16)
    some = [some_of(graph, level, group, each, each) for group in groups.tolist()]
    listed = _first(graph, np.concatenate([starts[:0], *some]))
    community, is_exact = _id(level, groups, 1 + size), is_whole and not len(outgrown)
    return Ring(groups, community, 1 + size, listed, ignored, outgrown, is_exact)


def _ignored_behind(graph: Graph, carriers: Ints, limit: int) -> Ints:
    """The carriers above the limit that these lead to, since `explain` lists those as well."""
    degrees = graph.links.adjacency.degrees
    carriers = carriers[np.lexsort((graph.keys.hashes[carriers], degrees[carriers]))]
    carriers = carriers[np.cumsum(degrees[carriers]) <= _BUDGET]
    behind = unique(_neighbours(graph, carriers, degrees[carriers]))
    return behind[indices_of(_are_ignored(graph, behind, limit))]


def _are_ignored(graph: Graph, nodes: Ints, limit: int) -> Bools:
    found = ~graph.is_member[nodes] & (graph.links.adjacency.degrees[nodes] > limit)
    found[found] = distinct_degrees(graph, nodes[found], limit + 1) > limit
    return found


def _id(level: PublishedPartition, heirs: Ints, size: int) -> int:
    return int(level.ids_of(heirs)[0]) if len(heirs) and size >= level.min_size else NONE


def _first(graph: Graph, members: Ints) -> Ints:
    members = members[graph.is_member[members]]  # a batch under way may have taken some
    return members[np.argsort(graph.keys.hashes[members])[:MOST_LISTED]]


def _search(
    graph: Graph, starts: Ints, limit: int | None, closed: Ints, *, through_members: bool
) -> tuple[Ints, bool]:
    """The members that are reached, and whether the budget sufficed.

    Unless it goes `through_members`, it finds only enough of them to tell the rings.
    """
    links, left = graph.links.adjacency, _BUDGET
    seen, frontier, members = unique(starts, closed), starts, [starts[:0]]
    while len(frontier):
        is_member = graph.is_member[frontier]
        members.append(frontier[is_member])
        frontier = frontier if through_members else frontier[~is_member]
        counts = links.degrees[frontier]
        if not through_members:
            counts = np.minimum(counts, _GLANCE)
            glanced = _neighbours(graph, frontier, counts)
            owners = np.repeat(frontier, counts)[graph.is_member[glanced]]
            members.append(glanced[graph.is_member[glanced]])
            frontier = np.setdiff1d(frontier, owners)
            counts = links.degrees[frontier]
            if counts.sum() > left - _COST_OF_A_HOP:  # as from a product, to some of its orders
                counts = np.minimum(counts, _GLANCE)
        if len(frontier) and (left := left - _COST_OF_A_HOP - int(counts.sum())) < 0:
            return unique(*members), False
        frontier = np.setdiff1d(_neighbours(graph, frontier, counts), seen)
        seen = np.append(seen, frontier)
        if limit is not None:
            frontier = frontier[~_are_ignored(graph, frontier, limit)]
    return unique(*members), True


def _neighbours(graph: Graph, nodes: Ints, counts: Ints) -> Ints:
    """The first so many of each node's."""
    links = graph.links.adjacency
    entries: Longs = entries_in_runs(links.starts[nodes], counts)
    return links.neighbours[entries]
