"""Explains why a node is in its community, and where else it might be."""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.accounts import Verdict, verdict_on
from stoc_core.explain.carriers import carriers_of
from stoc_core.explain.community import Descriptions, describe
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.fits import Fits
from stoc_core.explain.paths import follow
from stoc_core.explain.ranking import Tally
from stoc_core.explain.traits import MOST_TRAITS
from stoc_core.storage.arrays import Longs


class NodeExplanation(NamedTuple):
    community: Descriptions
    """Its traits say which of them the node has."""
    links: int
    """Edges that lead into the community. One to a carrier counts by the share that does."""
    total_links: int
    verdict: Verdict
    carriers: Tally
    """The node's own, with the number of the community's members that are near them."""
    ignored_carriers: Tally
    """Likewise, those above `max_degree`."""
    estimates_links: bool
    estimates_likeness: bool


def explain(context: ExplainContext, node: int, traits: int = MOST_TRAITS) -> NodeExplanation:
    graph, terrain, nodes = context.space.graph, context.terrain, np.array([node], np.int32)
    community = describe(context, terrain.group_of[nodes], traits, node)
    reach = follow(graph, terrain, nodes)
    fits = Fits(context, node, reach)
    carriers, verdict = community.carriers, verdict_on(context, node, fits)
    if fits.has_links and not fits.estimates_links and (dead_ends := int(reach.dead_ends[0])):
        some = "One of its links leads" if dead_ends == 1 else f"{dead_ends:,} of its links lead"
        remark = f"{some} to no other member, which the link share leaves out."
        verdict = verdict._replace(reason=f"{verdict.reason} {remark}")
    return NodeExplanation(
        community,
        int(reach.inner_links[0] + 0.5 + 1e-9),
        int(terrain.links.degrees[node]),
        verdict,
        carriers.take(np.isin(carriers.items, carriers_of(graph, terrain, node))),
        _counted(reach.stopped.items, community.ignored_carriers),
        bool(reach.is_estimate[0]),
        fits.estimates_likeness,
    )


def _counted(carriers: Longs, of_community: Tally) -> Tally:
    """The community's sample may lack the node, and so some of its carriers."""
    counts = dict(zip(of_community.items.tolist(), of_community.amounts.tolist(), strict=True))
    amounts = np.array([counts.get(carrier, 1) for carrier in carriers.tolist()], np.float64)
    return Tally(np.zeros(len(carriers), np.int64), carriers, amounts)
