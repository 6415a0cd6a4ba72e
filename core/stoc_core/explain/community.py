"""Describes communities, many in one pass."""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.context import ExplainContext
from stoc_core.explain.paths import BREADTH_FOR_MANY, Paths
from stoc_core.explain.ranking import Tally, tally
from stoc_core.explain.samples import SAMPLE_SIZE, Sample
from stoc_core.explain.traits import ScoredTrait
from stoc_core.explain.traits.tokens import MOST_GROUPS
from stoc_core.storage.arrays import NONE, Floats, Ints

MOST_CENTRAL, MOST_NEIGHBOURS, MOST_CARRIERS = 5, 10, 20
_MOST_IN_A_NAME = 3
_PASS_COST = 100_000
"""Roughly the array entries of one pass, for which changes must wait."""


class Descriptions(NamedTuple):
    """By the position of each group. Sums over a sample are scaled to its community."""

    names: list[str]
    sample: Sample
    inner_weights: Floats
    """Of the links between members, each counted at both its ends."""
    outer_weights: Floats
    traits: list[list[ScoredTrait]]
    central: Tally
    """Members, with their link weight into the community."""
    neighbours: Tally
    """Groups that have a label, with the link weight to them."""
    carriers: Tally
    """The first of `shared_carriers`."""
    shared_carriers: Tally
    """With the number of members that they are linked to."""
    ignored_carriers: Tally
    """Likewise, those above `max_degree`."""


def one_pass(context: ExplainContext, sizes: Ints) -> int:
    """How many of the communities of these sizes, from the first on, to describe at once."""
    graph, members = (
        context.space.graph,
        np.minimum(sizes[:MOST_GROUPS], SAMPLE_SIZE).astype(np.int64),
    )
    paths = 2 * graph.edge_count / max(graph.node_count, 1)
    if graph.member_count < graph.node_count:
        paths += BREADTH_FOR_MANY
    per_member, per_group = context.baseline.cost
    costs = members * (1 + paths + per_member) + per_group
    return max(int(np.searchsorted(np.cumsum(costs), _PASS_COST)), 1)


def describe(context: ExplainContext, groups: Ints) -> Descriptions:
    """Takes distinct groups, as many as `one_pass` allows."""
    communities, hashes = context.communities, context.space.graph.keys.hashes
    sample = context.sample(groups)
    reach = context.paths(sample.nodes, BREADTH_FOR_MANY)
    paths, scales = reach.arrived, sample.sizes / np.maximum(sample.counts, 1)
    owners, reached = sample.owners[paths.sources], communities.group_of[paths.ends]
    weights, inner = paths.weights * scales[owners], reached == groups[owners]

    bordering = ~inner & (communities.ids_of(reached) != NONE)
    neighbours = tally(owners[bordering], reached[bordering], weights[bordering])
    central = _centrality(context, sample, paths.take(inner)).top(MOST_CENTRAL, hashes)
    shared = _carriers_reached(sample, reach.passing, least=2)
    carriers = shared.top(MOST_CARRIERS, hashes)
    traits = context.traits(sample)
    return Descriptions(
        _names(context, groups, traits, central, carriers),
        sample,
        np.bincount(owners[inner], weights[inner], len(groups)).astype(np.float64),
        np.bincount(owners[~inner], weights[~inner], len(groups)).astype(np.float64),
        traits,
        central,
        neighbours.top(MOST_NEIGHBOURS, communities.ids),
        carriers,
        shared,
        _carriers_reached(sample, reach.stopped, least=1),
    )


def names_of(context: ExplainContext, groups: Ints) -> list[str]:
    """Takes any number of distinct groups."""
    names: list[str] = []
    while len(left := groups[len(names) :]):
        names += describe(context, left[: one_pass(context, context.communities.sizes[left])]).names
    return names


def _carriers_reached(sample: Sample, paths: Paths, least: int) -> Tally:
    """The carriers at which the paths of at least so many members of a group end."""
    sources, carriers, _ = tally(paths.sources, paths.ends, paths.weights)
    found = tally(sample.owners[sources], carriers, np.ones(len(sources)))
    found = found.take(found.amounts >= least)
    scales = sample.sizes[found.owners] / sample.counts[found.owners]
    return found._replace(amounts=np.round(found.amounts * scales))


def _centrality(context: ExplainContext, sample: Sample, inner: Paths) -> Tally:
    """The sampled members' weight into their group, and that of the hubs that they lead to."""
    found = Tally(
        sample.owners,
        sample.nodes.astype(np.int64),
        np.bincount(inner.sources, inner.weights, len(sample.nodes)).astype(np.float64),
    )
    inner = inner.take((sample.counts < sample.sizes)[sample.owners[inner.sources]])
    if not len(inner.ends):
        return found
    group_of = context.communities.group_of
    hubs = tally(sample.owners[inner.sources], inner.ends, inner.weights)
    hubs = hubs.top(20 * MOST_CENTRAL, context.space.graph.keys.hashes)
    hubs = hubs.take(~np.isin(hubs.items, sample.nodes))
    paths = context.paths(hubs.items.astype(np.int32), BREADTH_FOR_MANY).arrived
    paths = paths.take(group_of[paths.ends] == group_of[hubs.items][paths.sources])
    weights = np.bincount(paths.sources, paths.weights, len(hubs.items)).astype(np.float64)
    return Tally._make(map(np.append, found, hubs._replace(amounts=weights)))


def _names(
    context: ExplainContext,
    groups: Ints,
    traits: list[list[ScoredTrait]],
    central: Tally,
    carriers: Tally,
) -> list[str]:
    """A user's; else from the strongest traits, the main carrier, or the most central member."""
    anchors = np.zeros(len(traits), np.int32)
    for ranked in (central, carriers):
        owners, firsts = np.unique(ranked.owners, return_index=True)
        anchors[owners] = ranked.items[firsts]
    keys = context.space.graph.keys.texts(anchors)
    given = map(context.communities.names.get, context.communities.ids_of(groups).tolist())
    return [
        name or _name(own) or f"around {key}"
        for name, own, key in zip(given, traits, keys, strict=True)
    ]


def _name(traits: list[ScoredTrait]) -> str:
    phrases, previous = [], None
    for trait in traits[:_MOST_IN_A_NAME]:
        if trait.is_firm and trait.score >= traits[0].score / 2:
            repeats = trait.attribute == previous
            phrases.append(trait.phrase.removeprefix(f"{previous} ") if repeats else trait.phrase)
            previous = trait.attribute
    return ", ".join(dict.fromkeys(phrases))
