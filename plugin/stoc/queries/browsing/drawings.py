"""Puts what is to be drawn into answers: communities on a map, and the members of one."""

import numpy as np

from stoc.answers import Described
from stoc.queries.browsing import answers
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.ranking import Tally
from stoc_core.explain.subgraph import subgraph_to_draw
from stoc_core.storage.arrays import Ints


def size_bands(sizes: Ints) -> list[answers.SizeBand]:
    """From the band of the smallest size to that of the largest."""
    if not len(sizes):
        return []
    powers = np.log2(sizes).astype(np.int64)
    counts, members = np.bincount(powers), np.bincount(powers, sizes)
    return [
        answers.SizeBand(
            smallest=2**power,
            largest=2 ** (power + 1) - 1,
            community_count=int(counts[power]),
            member_count=int(members[power]),
        )
        for power in range(int(powers.min()), len(counts))
    ]


def region_of(community: Described) -> answers.Region:
    shown = community.model_dump(include=set(answers.Region.model_fields))
    return answers.Region(**shown, estimated="cohesion" in community.estimates)


def bridges_between(communities: list[Described]) -> list[answers.Bridge]:
    """Of two communities, the smaller has the fuller sample, and so its weight is taken."""
    listed = {each.community_id for each in communities}
    weights = {
        tuple(sorted((each.community_id or 0, border.community_id))): border.weight
        for each in sorted(communities, key=lambda each: -each.size)
        for border in each.neighbours
        if border.community_id in listed
    }
    return [
        answers.Bridge(source=source, target=target, weight=weight)
        for (source, target), weight in weights.items()
    ]


def subgraph_of(context: ExplainContext, group: Ints, limit: int) -> answers.Subgraph:
    found, graph = subgraph_to_draw(context, group, limit), context.space.graph
    keys = graph.keys

    def named(nodes: Ints) -> list[dict[str, str]]:
        rows = zip(keys.texts(nodes), graph.caption_strings(nodes).to_pylist(), strict=True)
        return [{"node": key, "caption": caption} for key, caption in rows]

    def links(pairs: Tally, *, direct: bool) -> list[answers.Link]:
        ends = keys.texts(found.members[pairs.owners]), keys.texts(pairs.items.astype(np.int32))
        return [
            answers.Link(source=source, target=target, weight=weight, direct=direct)
            for source, target, weight in zip(*ends, pairs.amounts.tolist(), strict=True)
        ]

    weights = found.inner_weights.tolist(), found.total_weights.tolist(), found.is_estimate.tolist()
    carriers = named(found.carriers.items.astype(np.int32)), found.carriers.amounts.tolist()
    return answers.Subgraph(
        community_id=int(context.communities.ids[group[0]]),
        size=int(context.communities.sizes[group[0]]),
        members=[
            answers.DrawnMember(
                **name,
                weight=inner,
                link_share=inner / total if total else None,
                estimated=estimated,
            )
            for name, inner, total, estimated in zip(named(found.members), *weights, strict=True)
        ],
        carriers=[
            answers.DrawnCarrier(**name, member_count=count)
            for name, count in zip(*carriers, strict=True)
        ],
        links=links(found.direct, direct=True) + links(found.indirect, direct=False),
    )
