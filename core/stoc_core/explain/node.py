"""Explains why a node is in its community, and where else it might be.

A node's score for a community is the mean of two shares:

- its link share: the part of its link weight that leads there, or 0 without links;
- its likeness: how often another member of the community is nearer to it, by attributes, than a
  member of the whole graph. So 0.5 is chance.

Where attributes tell the node from no other, or the method found them all to be noise, the link
share is the score.
"""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.community import MOST_CARRIERS, describe
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.likeness import Likeness
from stoc_core.explain.paths import Paths
from stoc_core.explain.ranking import Tally, tally
from stoc_core.explain.traits import ScoredTrait
from stoc_core.storage.arrays import NONE, Ints, unique

_BREADTH = 4096
_RIVALS_BY_LINKS, _RIVALS_BY_ATTRIBUTES = 8, 3


class GroupFit(NamedTuple):
    group: int
    score: float
    link_share: float
    likeness: float | None


class NodeExplanation(NamedTuple):
    name: str
    """Of the community."""
    links: int
    """Edges that lead into the community, directly or through carriers."""
    total_links: int
    own: GroupFit
    runner_up: GroupFit | None
    traits: list[ScoredTrait]
    carriers: Tally
    """The node's own, with the number of the community's members that are linked to them."""
    ignored_carriers: Tally
    """Likewise, those above `max_degree`."""


def explain(context: ExplainContext, node: int) -> NodeExplanation:
    graph, group_of = context.space.graph, context.communities.group_of
    nodes = np.array([node], np.int32)
    group = group_of[nodes]
    paths, passing, stopped = context.paths(nodes, _BREADTH)

    starts, degrees, entries = graph.links.adjacency
    neighbours = entries[starts[node] : starts[node] + degrees[node]]
    gateways = paths.firsts[group_of[paths.ends] == group]
    leads_in = (group_of[neighbours] == group) | np.isin(neighbours, gateways)

    own, *rivals = _fits(context, node, paths)
    ids = context.communities.ids
    best = max(rivals, key=lambda fit: (round(fit.score, 9), -ids[fit.group]), default=None)

    community = describe(context, group)
    carriers = community.shared_carriers
    carriers = carriers.take(np.isin(carriers.items, passing.ends))
    ignored = _counted(unique(stopped.ends), community.ignored_carriers)
    return NodeExplanation(
        community.names[0],
        int(leads_in.sum()),
        len(neighbours),
        own,
        best if best and best.score else None,
        context.traits(community.sample, node)[0],
        carriers.top(MOST_CARRIERS, graph.keys.hashes),
        ignored.top(MOST_CARRIERS, graph.keys.hashes),
    )


def _counted(carriers: Ints, of_community: Tally) -> Tally:
    """The community's sample may lack the node, and so some of its carriers."""
    counts = dict(zip(of_community.items.tolist(), of_community.amounts.tolist(), strict=True))
    amounts = np.array([counts.get(carrier, 1) for carrier in carriers.tolist()], np.float64)
    return Tally(np.zeros(len(carriers), np.int64), carriers.astype(np.int64), amounts)


def _fits(context: ExplainContext, node: int, paths: Paths) -> list[GroupFit]:
    """For the node's own group, then for those that most links lead to or that hold its likes."""
    communities, own = context.communities, context.communities.group_of[node]
    linked = tally(paths.sources, communities.group_of[paths.ends], paths.weights)
    linked = linked.top(len(linked.items), communities.ids)
    total = float(paths.weights.sum()) or 1
    shares = dict(zip(linked.items.tolist(), (linked.amounts / total).tolist(), strict=True))

    def rivals(groups: Ints, most: int) -> list[int]:
        groups = groups[(groups != own) & (communities.ids_of(groups) != NONE)]
        return list(dict.fromkeys(groups.tolist()))[:most]

    groups = [int(own), *rivals(linked.items.astype(np.int32), _RIVALS_BY_LINKS)]
    likeness = Likeness(context, node)
    if not likeness.is_telling:
        return [
            GroupFit(group, shares.get(group, 0), shares.get(group, 0), None) for group in groups
        ]

    alike = rivals(communities.group_of[likeness.nearest], _RIVALS_BY_ATTRIBUTES)
    groups = list(dict.fromkeys(groups + alike))
    fits = []
    for group, like in zip(groups, likeness.to(np.array(groups, np.int32)).tolist(), strict=True):
        share = shares.get(group, 0)
        fits.append(GroupFit(group, (share + like) / 2, share, like))
    return fits
