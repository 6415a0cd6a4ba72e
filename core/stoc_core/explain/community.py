"""Describes communities, many in one pass."""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.carriers import SharedCarriers, carriers_of
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.names.naming import names_from, scope_of, waiting_for_names
from stoc_core.explain.names.proposal import Anchor, propose
from stoc_core.explain.paths import Reach, follow, shared_budgets
from stoc_core.explain.ranking import Tally, by_owner, tally
from stoc_core.explain.samples import SAMPLE_SIZE, Sample
from stoc_core.explain.traits import MOST_TRAITS, Cost, ScoredTrait, TraitLists
from stoc_core.explain.traits.tokens import MOST_GROUPS
from stoc_core.graph.partitions import by_code
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, places_in_runs, sums_by

_PASS_COST = 50_000
"""Roughly the array entries of one pass, for which changes must wait."""
_MEMBER_COST, _GROUP_COST, _PARTITION_COST = 10, 700, 5000
_ANCHORS = 10
"""The central members that a name may draw on."""
_SCOUTS, _SCOUT_BUDGET, _HUBS = 100, 16, 20
"""So many members of a sample look for hubs outside it, and so many of those are weighed."""


class Centrality(NamedTuple):
    weights: Tally
    """Members, with their link weight into their community."""
    direct: Floats
    """For each row, the part of it that passes no carrier."""


class Descriptions(NamedTuple):
    """By the position of each group. Sums over a sample are scaled to its community."""

    names: list[str]
    sample: Sample
    inner_weights: Floats
    """Of the links between members, each counted at both its ends."""
    outer_weights: Floats
    traits: list[list[ScoredTrait]]
    """Best first."""
    trait_counts: Longs
    central: Tally
    """Members, with their link weight into the community."""
    neighbours: Tally
    """Groups that have a label, with the link weight to them."""
    carriers: Tally
    """With the number of members that are near them, if those are several."""
    ignored_carriers: Tally
    """Those above `max_degree`, with the number of members that lead to them."""
    estimates_links: Bools
    estimates_carriers: Bools
    estimates_overall: bool


def one_pass(context: ExplainContext, sizes: Ints, partition: int = NONE) -> int:
    """How many of the communities of these sizes, from the first on, to describe at once."""
    if context.space.graph.partitions and partition == NONE:
        per_member, per_group = Cost(0, _PARTITION_COST)
    else:
        per_member, per_group = context.baseline(partition).cost
    members = np.minimum(sizes[:MOST_GROUPS], SAMPLE_SIZE) + sizes[:MOST_GROUPS] / _MEMBER_COST
    costs = members * (_MEMBER_COST + per_member) + per_group + _GROUP_COST
    return max(int(np.searchsorted(np.cumsum(costs), _PASS_COST)), 1)


def describe(
    context: ExplainContext, groups: Ints, traits: int = MOST_TRAITS, holder: int | None = None
) -> Descriptions:
    """As many of these distinct groups of one partition as a pass takes, from the first on.

    It finds at least so many `traits`; with a holder, of those that this node has.
    """
    graph, communities, terrain = context.space.graph, context.communities, context.terrain
    partition = context.partition_of(groups)
    if not context.is_prepared:
        while name_ahead(context, partition):
            pass
    groups = groups[: one_pass(context, communities.sizes[groups[:MOST_GROUPS]], partition)]
    sample = context.sample(groups, partition)
    reach = follow(graph, terrain, sample.nodes, sample.owners, is_bounded=True)
    sample = sample.first(len(reach.totals))
    count, owners = len(sample.sizes), sample.owners
    groups, scales = groups[:count], sample.sizes / np.maximum(sample.counts, 1)

    baseline, shared = context.baseline(partition), SharedCarriers.of_sample(graph, terrain, sample)
    lists = TraitLists(sample, baseline.background.population, traits)
    lists.search(context.space, baseline.finders, holder)
    if len(shared.holders.items):
        held = None if holder is None else carriers_of(graph, terrain, holder)
        lists.add(baseline.carriers.candidates(graph, shared, held), shared.taken, [""], "carrier")

    ranked, central = lists.ranked(), _centrality(context, sample, reach)
    inner_weights = sums_by(owners, reach.inner, count) * scales
    anchors, population = _anchors(context, central, inner_weights), baseline.background.population
    proposals = [
        propose(*facts, max(population, 1))
        for facts in zip(ranked, anchors, sample.sizes.tolist(), strict=True)
    ]
    outside = reach.outside._replace(amounts=reach.outside.amounts * scales[reach.outside.owners])
    ignored = tally(
        owners[reach.stopped.owners], reach.stopped.items, np.ones(len(reach.stopped[0]))
    )
    return Descriptions(
        names_from(context, partition, groups, proposals),
        sample,
        inner_weights,
        sums_by(outside.owners, outside.amounts, count),
        ranked,
        lists.counts,
        central.weights,
        outside.take(communities.ids_of(outside.items.astype(np.int32)) != NONE),
        shared.scaled(sample.sizes),
        ignored._replace(amounts=np.round(ignored.amounts * scales[ignored.owners])),
        (sums_by(owners, reach.is_estimate, count) > 0) | (sample.counts < sample.sizes),
        shared.is_estimate,
        not context.baselines.is_exact(context.subject(partition)),
    )


def name_ahead(context: ExplainContext, partition: int) -> bool:
    """Name one pass of the communities that choose first. Return whether there were any."""
    if not (waiting := waiting_for_names(context, partition)):
        return False
    groups = context.communities.groups_with_ids(waiting)
    places = np.flatnonzero(groups != NONE)
    places = places[context.partitions_of(groups[places]) == partition]
    if len(places):
        places = places[len(describe(context._replace(is_prepared=True), groups[places]).names) :]
    rest, lists, scope = (
        [waiting[at] for at in places],
        context.names.waiting,
        scope_of(context, partition),
    )
    lists[scope] = min(lists[scope], rest, key=len)  # another thread may be further on
    return True


def names_of(context: ExplainContext, groups: Ints) -> list[str]:
    """Takes any number of distinct groups."""
    names: dict[int, str] = {}
    for left in by_code(groups, context.partitions_of(groups)).values():
        done = 0
        while done < len(left):
            found = describe(context, left[done:]).names
            names.update(zip(left[done : done + len(found)].tolist(), found, strict=True))
            done += len(found)
    return [names[group] for group in groups.tolist()]


def _centrality(context: ExplainContext, sample: Sample, reach: Reach) -> Centrality:
    """The sampled members' weight into their group, and that of the hubs that they lead to."""
    graph, terrain = context.space.graph, context.terrain
    found = Tally(sample.owners, sample.nodes.astype(np.int64), reach.inner)
    is_scout = (sample.counts < sample.sizes)[sample.owners]
    if not is_scout.any():
        return Centrality(found, reach.direct_inner)
    is_scout &= places_in_runs(sample.counts) < _SCOUTS
    scouts, owners = sample.nodes[is_scout], sample.owners[is_scout]
    seen = follow(graph, terrain, scouts, budgets=_SCOUT_BUDGET, lists_members=True).members
    seen = seen.take(terrain.group_of[seen.items] == terrain.group_of[scouts][seen.owners])
    hubs = tally(owners[seen.owners], seen.items, seen.amounts).top(_HUBS, terrain.hashes)
    hubs = hubs.take(~np.isin(hubs.items, sample.nodes))
    nodes = hubs.items.astype(np.int32)
    theirs = follow(
        graph, terrain, nodes, hubs.owners, shared_budgets(graph, nodes, hubs.owners) // 2
    )
    weights = Tally._make(map(np.append, found, hubs._replace(amounts=theirs.inner)))
    return Centrality(weights, np.append(reach.direct_inner, theirs.direct_inner))


def _anchors(
    context: ExplainContext, central: Centrality, inner_weights: Floats
) -> list[list[Anchor]]:
    graph = context.space.graph
    rows = central.weights.leading(_ANCHORS, graph.keys.hashes)
    owners, nodes, weights = central.weights.take(rows)
    dominance = 2 * central.direct[rows] / np.maximum(inner_weights[owners], 1e-300)
    captions = graph.captions(nodes.astype(np.int32))
    anchors = map(Anchor, captions, weights.tolist(), dominance.round(9).tolist())
    return by_owner(owners, anchors, len(inner_weights))
