"""What is known of communities without looking at their links or attributes."""

from itertools import starmap
from typing import Any

import numpy as np
import pyarrow as pa

from stoc import answers
from stoc.queries.fates import Fate
from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.labeling import Labeling
from stoc_core.engine.memberships import MembershipLists
from stoc_core.errors import InputError, NotFoundError
from stoc_core.storage.arrays import NONE, Ints, Longs

Fields = dict[str, Any]


def check_counts(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 0:
            raise InputError(f"{name} is {count}. Give a number of at least 0.")


def group_with_id(level: PublishedPartition, community: int) -> Ints:
    """In an array."""
    group = level.groups_with_ids([community])
    if group[0] == NONE:
        fate = Fate.of(level, community)
        raise NotFoundError(f"There is no community {community}. {fate.in_words}")
    return group


def label_column(labeling: Labeling, nodes: Ints, level: int = 0) -> pa.Array:
    """The nodes' community ids, with nulls for no label."""
    labels = labeling.levels[level].labels(nodes)
    return pa.array(labels, mask=labels == NONE)


def share_lists(memberships: MembershipLists) -> list[list[answers.Share]]:
    return [list(starmap(answers.Share, each.items())) for each in memberships.mappings()]


def facts_of(labeling: Labeling, level: int, groups: Ints) -> list[Fields]:
    """The fields of `answers.Community`."""
    communities, nothing = labeling.levels[level], [None] * len(groups)
    ids = communities.ids_of(groups)
    columns = {
        "community_id": _or_none(ids),
        "size": communities.sizes[groups].tolist(),
        "version": _or_none(np.where(ids == NONE, NONE, communities.versions[groups])),
        "content_version": _or_none(
            np.where(ids == NONE, NONE, communities.content_versions[groups])
        ),
        "seed": labeling.space.graph.keys.texts(groups) if labeling.options.has_seeds else nothing,
        "parent_id": _or_none(labeling.levels[level - 1].labels(communities.any_member(groups)))
        if level
        else nothing,
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _or_none(numbers: Longs) -> list[int | None]:
    return [None if number == NONE else number for number in numbers.tolist()]
