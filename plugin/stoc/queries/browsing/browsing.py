"""Finds what is to be shown, and gives the lock back between the steps of long work."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from stoc.answers import Community, Described
from stoc.queries.browsing import answers
from stoc.queries.browsing.carriers import nodes_table, surroundings_of
from stoc.queries.browsing.drawings import bridges_between, region_of, size_bands, subgraph_of
from stoc.queries.browsing.former_members import former_members, name_of
from stoc.queries.browsing.last_names import LastNames
from stoc.queries.browsing.ordering import LARGEST_FIRST, Order
from stoc.queries.browsing.properties import text_of
from stoc.queries.events import Page
from stoc.queries.facts import Fields, group_with_id, label_column
from stoc.queries.fates import Fate, endings_of
from stoc.queries.reading import in_slices
from stoc.queries.search import Searching
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError, NotFoundError
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Ints, Longs
from stoc_streaming.events.journal import EventJournal

_DESCRIBED_AT_ONCE = 4096


class Browsing(Searching):
    def map(
        self,
        limit: int,
        parent: int | None = None,
        only: Sequence[int] = (),
        order: Order = LARGEST_FIRST,
    ) -> answers.Map:
        """The first communities: of all, within one that is a level coarser, or of some."""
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
            ids, sizes = level.ids[groups], level.sizes[groups]
        rows, first = order.candidates(ids, sizes, limit), list[Described]()
        for block in blocks_of(len(rows), _DESCRIBED_AT_ONCE):
            first = order.first(
                first + self._described(ids[rows[block]], sizes[rows[block]]), limit
            )
        self._last_names.note(
            {region.community_id: region.name for region in map(region_of, first)}
        )
        return answers.Map(
            version=version,
            community_count=len(sizes),
            member_count=int(sizes.sum()),
            size_bands=size_bands(sizes),
            communities=[region_of(each) for each in first],
            links=bridges_between(first),
        )

    def names(self, ids: Sequence[int], journal: EventJournal | None = None) -> answers.Names:
        """With the journal, also of those that ended before they were ever shown."""
        with self._reading() as labeling:
            level = labeling.levels[self.level]
            groups = np.unique(level.groups_with_ids(ids))
            groups = groups[groups != NONE]
            found = level.ids[groups], level.sizes[groups]
        current = {each.community_id: each.name for each in map(region_of, self._described(*found))}
        self._last_names.note(current)
        if journal and (nameless := [each for each in ids if not self._last_names.get(each)]):
            self._name_by_members(nameless, journal)
        return answers.Names(
            communities=[
                answers.KnownAs(community_id=each, name=name, ended=each not in current)
                for each in dict.fromkeys(ids)
                if (name := self._last_names.get(each)) is not None
            ]
        )

    def path(self, community: int) -> answers.Path:
        """A community's parents, and itself."""
        with self._reading() as labeling:
            level = labeling.levels[self.level]
            member = level.any_member(group_with_id(level, community))
            ids = [int(each.labels(member)[0]) for each in labeling.levels[: self.level + 1]]
        return answers.Path(
            steps=[
                answers.Step(level=level, community_id=each, name=known.name)
                for level, each in enumerate(ids)
                for known in Browsing(self._engine, self._name, level=level)
                .names([each])
                .communities
            ]
        )

    def fate(self, community: int) -> answers.Fate:
        with self._reading() as labeling:
            outcome, endings, successor = Fate.of(labeling.levels[self.level], community)
        listed = Page(endings, len(endings)).listed()
        return answers.Fate(outcome=outcome, endings=listed, successor_id=successor)

    def subgraph(self, community: int, limit: int) -> answers.Subgraph:
        with self._describing(community) as (_, context, group):
            return subgraph_of(context, group, limit)

    def profile(self, name: str, *, any_role: bool = False) -> answers.Profile:
        """Of a member or, with `any_role`, of any node that the service holds."""
        with self._reading() as labeling:
            graph, stored = labeling.space.graph, self._engine.graph
            node = self._naming.slot(graph, name)
            reason = graph.why_no_member(int(node[0])) if any_role and node[0] != NONE else None
            slot = int((node if reason else self._member(labeling, name))[0])
            properties = stored.properties.of_node(slot)
            return answers.Profile(
                **self._placed(labeling, node).to_pylist()[0],
                labels=list(stored.labels_of(slot)),
                properties={name: text_of(properties[name]) for name in sorted(properties)},
                role="carrier" if graph.is_carrier(slot) else "outside" if reason else "member",
                reason=reason and f"It {reason}",
            )

    def carrier(self, name: str, limit: int, community: int | None = None) -> answers.Surroundings:
        """One that serves several partitions is shown within that of the community."""
        with self._reading() as labeling:
            graph, level = labeling.space.graph, labeling.levels[self.level]
            node = self._naming.slot(graph, name)
            if node[0] == NONE or not graph.is_carrier(int(node[0])):
                self._member(labeling, name)
                raise InputError(f"The node {name!r} is a member. Ask explain about it.")
            if not graph.alive[node[0]]:
                if community is None:
                    raise InputError(
                        f"The node {name!r} serves several partitions. Open it from a community, "
                        "or give communityId."
                    )
                node = graph.copy_beside(node, level.any_member(group_with_id(level, community)))
                if node[0] == NONE:
                    raise NotFoundError(f"The node {name!r} has no link in that partition.")
            carrier = nodes_table(labeling, self.level, node)
        return surroundings_of(self._reading, self.level, carrier, limit)

    def details(self, keys: Sequence[str]) -> Fields:
        """The fields of `answers.Details`. A node that has gone since has neither."""

        def of_some(labeling: Labeling, some: slice) -> pa.Table:
            nodes = labeling.space.graph.find(keys[some])
            rows = pa.array(np.cumsum(nodes != NONE) - 1, mask=nodes == NONE)
            return self._placed(labeling, nodes[nodes != NONE]).take(rows)

        found = pa.concat_tables(in_slices(self._reading, len(keys), of_some)).to_pydict()
        return {"captions": found["caption"], "community_ids": found["community_id"]}

    @property
    def _last_names(self) -> LastNames:
        return LastNames(self._engine, self.output)

    def _name_by_members(self, ids: list[int], journal: EventJournal) -> None:
        with self._reading() as labeling:
            level = labeling.levels[self.level]
            endings = endings_of(level, [each for each in ids if 0 <= each < level.next_id])
        sizes = dict(zip(endings["community"].tolist(), endings["size"].tolist(), strict=True))
        for version in np.unique(endings["version"]).tolist():
            ended = endings["community"][endings["version"] == version].tolist()
            for community, keys in former_members(journal, version, ended).items():
                named = zip(self.details(keys)["captions"], keys, strict=True)
                name = name_of([caption or key for caption, key in named], sizes[community])
                self._last_names.note({community: name})

    def _described(self, ids: Longs, sizes: Ints) -> list[Described]:
        """Those of these communities that have not ended meanwhile."""
        unknown = dict.fromkeys(Community.model_fields)
        facts = [
            unknown | {"community_id": community, "size": size}
            for community, size in zip(ids.tolist(), sizes.tolist(), strict=True)
        ]
        return [each for each in self._describe_all(facts, ids) if each.sample_size]

    def _placed(self, labeling: Labeling, nodes: Ints) -> pa.Table:
        """The fields of `answers.Placed`, as columns."""
        return pa.table(
            {
                "node": labeling.space.graph.keys.strings(nodes),
                "caption": labeling.space.graph.caption_strings(nodes),
                "community_id": label_column(labeling, nodes, self.level),
            }
        )
