"""From what is known of some communities to the names that they go by."""

import numpy as np

from stoc_core.explain.context import ExplainContext
from stoc_core.explain.names.book import essence_of, plain_name
from stoc_core.explain.names.proposal import Proposal
from stoc_core.explain.paths import SMALL_GRAPH
from stoc_core.storage.arrays import NONE, Ints, unique

_NAMED_AHEAD = 1000


def scope_of(context: ExplainContext, partition: int) -> int:
    """Unlike its code, this is never another partition's."""
    partitions = context.space.graph.partitions
    return int(partitions.hashes[partition]) if partitions and partition != NONE else 0


def waiting_for_names(context: ExplainContext, partition: int) -> list[int]:
    """In a small graph the largest communities choose first, whichever is asked about.

    The caller names some from the beginning of this list, and takes them out of `names.waiting`.
    """
    communities, scope = context.communities, scope_of(context, partition)
    if scope not in context.names.waiting:
        background, ids = context.baseline(partition).background, []
        if background.population <= SMALL_GRAPH:
            groups = unique(communities.group_of[background.nodes])
            groups = groups[communities.ids_of(groups) != NONE]
            ids = communities.ids[communities.largest(_NAMED_AHEAD, groups)].tolist()
        context.names.waiting.setdefault(scope, ids if len(ids) > 1 else [])
    return context.names.waiting[scope]


def names_from(
    context: ExplainContext, partition: int, groups: Ints, proposals: list[Proposal]
) -> list[str]:
    """A name that a user has given wins."""
    communities, given = context.communities, context.communities.names
    reserved = {essence_of(name): community for community, name in given.items()}

    def is_reserved(text: str, community: int) -> bool:
        if (bearer := reserved.get(essence_of(text), community)) == community:
            return False
        group = communities.groups_with_ids([bearer])
        return bool(np.any(context.partitions_of(group[group != NONE]) == partition))

    # In a large graph none are named ahead. So that it seldom matters who is asked about first,
    # only a community that has most holders of its traits is named by those alone.
    if context.baseline(partition).background.population <= SMALL_GRAPH:
        proposals = [each._replace(is_own=True) for each in proposals]
    ids = communities.ids_of(groups).tolist()
    wanted = {each: own for each, own in zip(ids, proposals, strict=True) if each != NONE}
    texts = context.names.settle(communities, scope_of(context, partition), wanted, is_reserved)
    settled = dict(zip(wanted, texts, strict=True))
    return [
        given.get(each) or settled.get(each) or plain_name(own)
        for each, own in zip(ids, proposals, strict=True)
    ]
