"""What the community nodes of a labeling should hold, and which nodes they should be linked to."""

from typing import Any

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.explain.community import names_of, one_pass
from stoc_core.storage.arrays import NONE, Ints, Longs
from stoc_cypher.community_nodes.layout import Layout

_PASSES = 8


class Wanted:
    """As the engine has it now. A member is linked to the finest community that it is in."""

    def __init__(self, engine: Engine, labeling: str, layout: Layout) -> None:
        self._engine, self._name, self._layout = engine, labeling, layout

    @property
    def labeling(self) -> Labeling:
        """A tuning replaces it."""
        return self._engine.labelings[self._name]

    @property
    def levels(self) -> list[PublishedPartition]:
        return self.labeling.levels

    def groups(self, depth: int, ids: Longs) -> Ints:
        """NONE for a community that has ended."""
        return self.levels[depth].groups_with_ids(ids.tolist())

    def one_step(self, depth: int, groups: Ints) -> int:
        """How many of these to name between two batches."""
        sizes = np.where(groups == NONE, 0, self.levels[depth].sizes[groups]).astype(np.int32)
        context, count = self.labeling.explain_context(depth), 0
        for _ in range(_PASSES):
            count += one_pass(context, sizes[count:]) if count < len(sizes) else 0
        return min(count, len(sizes))

    def properties(self, depth: int, groups: Ints) -> list[dict[str, Any]]:
        level, layout = self.levels[depth], self._layout
        assert level.contents is not None
        ids = level.ids[groups].tolist()
        columns = {
            layout.key_property: [layout.key(depth, community) for community in ids],
            "communityId": ids,
            "size": level.sizes[groups].tolist(),
            "name": names_of(self.labeling.explain_context(depth), groups),
            "version": level.versions[groups].tolist(),
            "contentVersion": level.contents.versions[groups].tolist(),
            "stocDigest": level.contents.digests[groups].tolist(),
        }
        common = {
            "labeling": layout.labeling,
            "level": layout.level(depth),
            "retired": False,
            "stocProperty": layout.outputs[depth],
        }
        rows = zip(*columns.values(), strict=True)
        return [dict(zip(columns, row, strict=True)) | common for row in rows]

    def some_members(self, depth: int, groups: Ints) -> Longs:
        """The element of one in each group."""
        return self._engine.graph.elements[self.levels[depth].any_member(groups)]

    def parent_keys(self, depth: int, groups: Ints) -> list[str]:
        parents = self.levels[depth - 1].labels(self.levels[depth].any_member(groups))
        return [self._layout.key(depth - 1, parent) for parent in parents.tolist()]

    def children(self, depth: int, groups: Ints) -> Longs:
        """Their ids, with repeats."""
        ids = self.levels[depth + 1].labels(self.levels[depth].members(groups))
        return ids.compress(ids != NONE)

    def of_elements(self, elements: Longs) -> list[tuple[str, str] | None]:
        """For each its own key and its community's, or None if it is in no community."""
        graph = self._engine.graph
        wanted: list[tuple[str, str] | None] = [None] * len(elements)
        slots = graph.find_elements(elements)
        rows = np.flatnonzero(slots != NONE)
        for depth in reversed(range(len(self.levels))):
            labels = self.levels[depth].labels(slots[rows])
            placed, rows = rows[labels != NONE], rows[labels == NONE]
            keys, ids = graph.keys.texts(slots[placed]), labels[labels != NONE].tolist()
            for row, key, community in zip(placed.tolist(), keys, ids, strict=True):
                wanted[row] = key, self._layout.key(depth, community)
        return wanted

    def link_count(self, depth: int, group: int) -> int | None:
        """How many members are linked to a community, if that is quick to tell."""
        if depth == len(self.levels) - 1:
            return int(self.levels[depth].sizes[group])
        return 0 if self.labeling.options.min_size == 1 else None

    def linked(self, depth: int, group: int) -> Longs:
        """The elements of those members."""
        members = self.levels[depth].members(np.array([group], np.int32))
        if depth < len(self.levels) - 1:
            members = members[self.levels[depth + 1].labels(members) == NONE]
        return self._engine.graph.elements[members]
