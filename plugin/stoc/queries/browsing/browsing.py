"""Finds what is to be shown, and gives the lock back between the steps of long work."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from stoc.queries.browsing import answers
from stoc.queries.browsing.captions import captions_of, text_of
from stoc.queries.browsing.drawings import bridges_between, size_bands, subgraph_of
from stoc.queries.facts import Fields, facts_of, group_with_id, label_column
from stoc.queries.search import Searching
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError
from stoc_core.storage.arrays import NONE, Ints


class Browsing(Searching):
    def map(self, limit: int, parent: int | None = None, only: Sequence[int] = ()) -> answers.Map:
        """The largest communities: of all, within one that is a level coarser, or of some."""
        if parent is not None and not self.level:
            raise InputError("Communities at level 0 have no parent. Give a finer level.")
        with self._reading() as labeling:
            level, version = labeling.levels[self.level], labeling.version
            groups = np.unique(level.groups_with_ids(only)) if only else level.labelled()
            groups = groups[groups != NONE]
            if parent is not None:
                coarser = labeling.levels[self.level - 1]
                holder = group_with_id(coarser, parent)
                groups = groups[coarser.group_of[level.any_member(groups)] == holder]
            all_sizes, groups = level.sizes[groups], level.largest(limit, groups)
            facts = facts_of(labeling, self.level, groups)
            ids, sizes = level.ids[groups], level.sizes[groups]
        found = [each for each in self._describe_all(facts, ids, sizes) if each.sample_size]
        shown = set(answers.Region.model_fields)
        return answers.Map(
            version=version,
            community_count=len(all_sizes),
            member_count=int(all_sizes.sum()),
            size_bands=size_bands(all_sizes),
            communities=[answers.Region(**each.model_dump(include=shown)) for each in found],
            links=bridges_between(found),
        )

    def subgraph(self, community: int, limit: int) -> answers.Subgraph:
        with self._reading() as labeling:
            group = group_with_id(labeling.levels[self.level], community)
            return subgraph_of(labeling, self.level, group, limit)

    def profile(self, name: str) -> answers.Profile:
        with self._reading() as labeling:
            graph, node = labeling.space.graph, self._member(labeling, name)
            properties = graph.properties.of_node(int(node[0]))
            return answers.Profile(
                **self._placed(labeling, node).to_pylist()[0],
                labels=list(graph.labels_of(int(node[0]))),
                properties={name: text_of(properties[name]) for name in sorted(properties)},
            )

    def details(self, keys: Sequence[str]) -> Fields:
        """The fields of `answers.Details`. A node that has gone since has neither."""
        with self._reading() as labeling:
            nodes = labeling.space.graph.find(keys)
            rows = pa.array(np.cumsum(nodes != NONE) - 1, mask=nodes == NONE)
            found = self._placed(labeling, nodes[nodes != NONE]).take(rows).to_pydict()
        return {"captions": found["caption"], "community_ids": found["community_id"]}

    def _placed(self, labeling: Labeling, nodes: Ints) -> pa.Table:
        """The fields of `answers.Placed`, as columns."""
        return pa.table(
            {
                "node": labeling.space.graph.keys.strings(nodes),
                "caption": captions_of(labeling, nodes),
                "community_id": label_column(labeling, nodes, self.level),
            }
        )
