"""What is known of communities without looking at their links or attributes."""

from itertools import starmap
from typing import Any, NamedTuple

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


class Facts(NamedTuple):
    """Copied in a turn. Sorting and listing many takes longer, and needs no lock."""

    ids: Longs
    sizes: Ints
    versions: Longs
    content_versions: Longs
    parents: Longs | None
    seeds: pa.Array | None

    @staticmethod
    def of(labeling: Labeling, level: int, groups: Ints) -> "Facts":
        communities, keys = labeling.levels[level], labeling.space.graph.keys
        return Facts(
            communities.ids_of(groups),
            communities.sizes[groups],
            communities.versions[groups],
            communities.content_versions[groups],
            labeling.levels[level - 1].labels(communities.any_member(groups)) if level else None,
            keys.strings(groups) if labeling.options.has_seeds else None,
        )

    def largest_first(self, page: slice) -> "Facts":
        rows = np.lexsort((self.ids, -self.sizes))[page]
        return Facts._make(None if column is None else column.take(rows) for column in self)

    def listed(self) -> list[Fields]:
        """The fields of `answers.Community`."""
        has_id, nothing = self.ids != NONE, [None] * len(self.ids)
        columns = {
            "community_id": _or_none(self.ids),
            "size": self.sizes.tolist(),
            "version": _or_none(np.where(has_id, self.versions, NONE)),
            "content_version": _or_none(np.where(has_id, self.content_versions, NONE)),
            "seed": nothing if self.seeds is None else self.seeds.to_pylist(),
            "parent_id": nothing if self.parents is None else _or_none(self.parents),
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _or_none(numbers: Longs) -> list[int | None]:
    return [None if number == NONE else number for number in numbers.tolist()]
