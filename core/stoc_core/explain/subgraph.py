"""As much of one community as can be drawn: a well-linked part, and what holds it together."""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.carriers import near_carriers
from stoc_core.explain.community import describe
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.paths import Reach, follow, shared_budgets
from stoc_core.explain.ranking import Tally, tally
from stoc_core.storage.arrays import Bools, Floats, Ints

_LINKS_READ = 10_000
"""To choose what is drawn, for all members together."""
_MOST_CENTRAL, _MOST_CARRIERS = 5, 20
_ROUNDS, _CLOSEST_NEIGHBOURS = 5, 4
_MOST_DIRECT, _MOST_INDIRECT = 6, 2
"""The strongest links of each member. More would be drawn as one blot."""


class DrawnSubgraph(NamedTuple):
    """In a tally of links, the owner is a position among `members`, and the item a slot."""

    members: Ints
    inner_weights: Floats
    """Of each member's links into the whole community."""
    total_weights: Floats
    carriers: Tally
    """With the number of the community's members that they are linked to."""
    direct: Tally
    """Edges to other members, and to `carriers`."""
    indirect: Tally
    """Paths through carriers that are not drawn."""
    is_estimate: Bools
    """For each member, whether its weights are."""


def subgraph_to_draw(context: ExplainContext, group: Ints, most: int) -> DrawnSubgraph:
    """All members of the one group, or `most` of them around the central ones."""
    graph, terrain, found = context.space.graph, context.terrain, describe(context, group)
    members, carriers = found.sample.nodes, found.carriers.top(_MOST_CARRIERS, terrain.hashes)
    if found.sample.sizes[0] > min(most, len(members)):
        central = found.central.top(min(_MOST_CENTRAL, most), terrain.hashes).items
        members = _grow(context, group, central.astype(np.int32), members, most)
    as_one = np.zeros(len(members), np.int64)
    weighed, reach = follow(graph, terrain, members, as_one), _reach(context, members, _LINKS_READ)
    edges, farther = (
        links.take(np.isin(links.items, members))
        for links in (reach.next_members, reach.farther_members)
    )

    near = near_carriers(graph, terrain, members, as_one)
    is_drawn = np.isin(near.paths.items, carriers.items)
    to_carriers, is_next = near.paths.take(is_drawn), near.is_next[is_drawn]
    unexplained = farther.take(~_share_a_carrier(members, to_carriers, farther))
    return DrawnSubgraph(
        members,
        weighed.inner,
        weighed.totals,
        carriers,
        _links(context, members, edges, _MOST_DIRECT, to_carriers.take(is_next)),
        _links(context, members, unexplained, _MOST_INDIRECT, to_carriers.take(~is_next)),
        weighed.is_estimate,
    )


def _reach(context: ExplainContext, nodes: Ints, links_read: int) -> Reach:
    graph = context.space.graph
    budgets = shared_budgets(graph, nodes, np.zeros(len(nodes), np.int64))
    budgets = np.minimum(budgets, max(links_read // max(len(nodes), 1), 16))
    return follow(graph, context.terrain, nodes, budgets=budgets, lists_members=True)


def _grow(context: ExplainContext, group: Ints, chosen: Ints, spares: Ints, most: int) -> Ints:
    """Add, in rounds, the members with the most link weight to those chosen so far.

    A random sample of a large community would have hardly a link.
    """
    hashes, group_of = context.space.graph.keys.hashes, context.communities.group_of
    # Each central member first brings a few of its own, or it might be drawn without a link.
    links = _reach(context, chosen, _LINKS_READ // _ROUNDS).members
    closest = links.take(group_of[links.items] == group).top(_CLOSEST_NEIGHBOURS, hashes).items
    newest = chosen = np.append(chosen, np.setdiff1d(closest, chosen))[:most].astype(np.int32)

    ends, weights = np.empty(0, np.int64), np.empty(0)
    for rounds_left in range(_ROUNDS, 0, -1):
        links = _reach(context, newest, _LINKS_READ // _ROUNDS).members
        ends, weights = np.append(ends, links.items), np.append(weights, links.amounts)
        is_open = (group_of[ends] == group) & ~np.isin(ends, chosen)
        ends, weights = ends[is_open], weights[is_open]
        step = (most - len(chosen)) // rounds_left
        linked = tally(np.zeros(len(ends)), ends, weights).top(step, hashes).items
        unlinked = spares[~np.isin(spares, np.append(chosen, linked))]
        newest = np.append(linked, unlinked)[:step].astype(np.int32)
        chosen = np.append(chosen, newest)
    return chosen


def _share_a_carrier(members: Ints, to_carriers: Tally, between: Tally) -> Bools:
    """For each link between members, whether both its ends are near one of the carriers."""
    held = np.zeros(len(members), np.int64)  # a bit for each of the few carriers
    bits = 1 << np.unique(to_carriers.items, return_inverse=True)[1]
    np.bitwise_or.at(held, to_carriers.owners, bits)
    order = np.argsort(members)
    targets = order[np.searchsorted(members, between.items, sorter=order)]
    return np.asarray(held[between.owners] & held[targets] != 0)


def _links(
    context: ExplainContext, members: Ints, between: Tally, most: int, to_carriers: Tally
) -> Tally:
    """Each member's strongest links to others, with a pair named once, and all to carriers."""
    links = between.top(most, context.space.graph.keys.hashes)
    # A hub's links are sampled and scaled up, so the lesser weight of a pair is the truer.
    links = links.take(np.argsort(links.amounts, kind="stable"))
    low, high = np.sort([members[links.owners], links.items], axis=0)
    links = links.take(np.unique(low << 32 | high, return_index=True)[1])
    return Tally._make(map(np.append, links, tally(*to_carriers)))
