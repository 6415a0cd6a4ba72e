"""As much of one community as can be drawn: a well-linked part, and what holds it together."""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.community import describe
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.paths import Paths
from stoc_core.explain.ranking import Tally, tally
from stoc_core.storage.arrays import Bools, Floats, Ints

_BREADTH = 128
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


def subgraph_to_draw(context: ExplainContext, group: Ints, most: int) -> DrawnSubgraph:
    """All members of the one group, or `most` of them around the central ones."""
    found = describe(context, group)
    members = found.sample.nodes
    if found.sample.sizes[0] > min(most, len(members)):
        members = _grow(context, group, found.central.items.astype(np.int32)[:most], members, most)
    paths, passing, _ = context.paths(members, _BREADTH)
    inner = paths.take(context.communities.group_of[paths.ends] == group)

    shown = inner.take(np.isin(inner.ends, members))
    to_carriers = passing.take(np.isin(passing.ends, found.carriers.items))
    is_edge, is_next = shown.firsts == shown.ends, to_carriers.firsts == to_carriers.ends
    unexplained = shown.take(~is_edge & ~_share_a_carrier(members, to_carriers, shown))
    return DrawnSubgraph(
        members,
        np.bincount(inner.sources, inner.weights, len(members)).astype(np.float64),
        np.bincount(paths.sources, paths.weights, len(members)).astype(np.float64),
        found.carriers,
        _links(context, members, shown.take(is_edge), _MOST_DIRECT, to_carriers.take(is_next)),
        _links(context, members, unexplained, _MOST_INDIRECT, to_carriers.take(~is_next)),
    )


def _grow(context: ExplainContext, group: Ints, chosen: Ints, spares: Ints, most: int) -> Ints:
    """Add, in rounds, the members with the most link weight to those chosen so far.

    A random sample of a large community would have hardly a link.
    """
    hashes, group_of = context.space.graph.keys.hashes, context.communities.group_of
    # Each central member first brings a few of its own, or it might be drawn without a link.
    paths = context.paths(chosen, _BREADTH).arrived
    paths = paths.take(group_of[paths.ends] == group)
    closest = tally(paths.sources, paths.ends, paths.weights).top(_CLOSEST_NEIGHBOURS, hashes).items
    newest = chosen = np.append(chosen, np.setdiff1d(closest, chosen))[:most].astype(np.int32)

    ends, weights = np.empty(0, np.int32), np.empty(0)
    for rounds_left in range(_ROUNDS, 0, -1):
        paths = context.paths(newest, _BREADTH).arrived
        ends, weights = np.append(ends, paths.ends), np.append(weights, paths.weights)
        is_open = (group_of[ends] == group) & ~np.isin(ends, chosen)
        ends, weights = ends[is_open], weights[is_open]
        step = (most - len(chosen)) // rounds_left
        linked = tally(np.zeros(len(ends)), ends, weights).top(step, hashes).items
        unlinked = spares[~np.isin(spares, np.append(chosen, linked))]
        newest = np.append(linked, unlinked)[:step].astype(np.int32)
        chosen = np.append(chosen, newest)
    return chosen


def _share_a_carrier(members: Ints, to_carriers: Paths, between: Paths) -> Bools:
    """For each path between members, whether both its ends are linked to one of the carriers."""
    held = np.zeros(len(members), np.int64)  # a bit for each of the few carriers
    bits = 1 << np.unique(to_carriers.ends, return_inverse=True)[1]
    np.bitwise_or.at(held, to_carriers.sources, bits)
    order = np.argsort(members)
    targets = order[np.searchsorted(members, between.ends, sorter=order)]
    return np.asarray(held[between.sources] & held[targets] != 0)


def _links(
    context: ExplainContext, members: Ints, between: Paths, most: int, to_carriers: Paths
) -> Tally:
    """Each member's strongest links to others, with a pair named once, and all to carriers."""
    hashes = context.space.graph.keys.hashes
    links = tally(between.sources, between.ends, between.weights).top(most, hashes)
    # A hub's links are sampled and scaled up, so the lesser weight of a pair is the truer.
    links = links.take(np.argsort(links.amounts, kind="stable"))
    low, high = np.sort([members[links.owners], links.items], axis=0)
    links = links.take(np.unique(low << 32 | high, return_index=True)[1])
    carried = tally(to_carriers.sources, to_carriers.ends, to_carriers.weights)
    return Tally._make(map(np.append, links, carried))
