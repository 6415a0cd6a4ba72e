"""The work of each stage: read some of what Neo4j holds, and write only what differs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np

from stoc.sinks.community_nodes.agenda import Job, Stage
from stoc.sinks.community_nodes.wanted import Wanted
from stoc_core.storage.arrays import NONE, Ints, Longs, unique
from stoc_cypher.community_nodes.layout import GROUP_ID, MARK, Layout
from stoc_cypher.community_nodes.links import Link, LinkStore
from stoc_cypher.community_nodes.nodes import ROWS_AT_ONCE, Attachments, NodeStore, StoredNode
from stoc_cypher.database import Database
from stoc_cypher.lookup import Lookup
from stoc_cypher.transactions import Outcome


@dataclass
class Step:
    """What has come of the first `count` items of a task."""

    count: int
    has_differed: bool = False
    written: int = 0
    """Properties of nodes."""
    follow_ups: list[tuple[Job, Longs]] = field(default_factory=list)
    locked: list[int] = field(default_factory=list)
    untried: list[int] = field(default_factory=list)
    holder: str = ""

    def note(self, outcome: Outcome, items: Sequence[int]) -> list[int]:
        """Takes the item behind each row. Returns the rows that were written."""
        self.has_differed |= bool(items)
        self.locked += [items[lock.row] for lock in outcome.locks]
        self.untried += [items[row] for row in outcome.untried]
        self.holder = next((lock.holder for lock in outcome.locks if lock.holder), self.holder)
        return [row for rows, _ in outcome.answers for row in rows.tolist()]

    def then(self, job: Job, items: Sequence[int] | Longs) -> None:
        self.follow_ups.append((job, unique(np.array(items, np.int64))))


class Stages:
    def __init__(
        self,
        database: Database,
        layout: Layout,
        wanted: Wanted,
        lookup: Lookup,
        warn: Callable[[str], None],
        *,
        overwrite: bool,
    ) -> None:
        self._layout, self._wanted, self._lookup = layout, wanted, lookup
        self._warn, self._overwrite = warn, overwrite
        self._nodes = NodeStore(database, layout, warn)
        self._members = LinkStore(database, layout, to_parents=False)
        self._parents = LinkStore(database, layout, to_parents=True)
        self._foreign: dict[str, int] = {}
        """By key, the elements of others' nodes that could be in our way."""
        self._has_warned_of_groups = self._is_surveyed = False
        self.keeps_versions = False
        """Whether a node's versions stay while its content does. Each one-off run has new ones."""
        self.warning: str | None = None

    def run(self, job: Job, items: Longs) -> Step:
        items = items[:ROWS_AT_ONCE]
        if not self._is_surveyed and job.stage != Stage.SURVEY:  # keys may be of other levels
            return Step(len(items), locked=items.tolist())
        match job.stage:
            case Stage.SURVEY:
                return self.survey()
            case Stage.COMMUNITIES:
                return self._communities(job.depth, items)
            case Stage.PARENTS:
                return self._link_parents(job.depth, items)
            case Stage.MEMBERS:
                return self._link_members(items)
            case Stage.INSPECT | Stage.RETIRE:
                return self._inspect(items, is_final=job.stage == Stage.RETIRE)

    def survey(self) -> Step:
        """Find all nodes that have our label."""
        step, nodes, layout = Step(1), self._nodes, self._layout
        self._is_surveyed = False
        nodes.require_index()
        foreign = nodes.foreign()
        if self._overwrite and (marked := [each.element for each in foreign if each.is_marked]):
            step.note(nodes.take_over(marked), [0] * len(marked))
            foreign = [each for each in foreign if not each.is_marked]
        self._foreign = {
            str(key): element for element, key, _ in foreign if layout.community_of(key)
        }
        self.warning = self._foreign_warning() if foreign else None
        self._is_surveyed = layout.is_graphiti or self._renumber(step)
        step.then(Job(Stage.INSPECT), nodes.elements())
        return step

    def _foreign_warning(self) -> str:
        layout = self._layout
        return (
            f"Some :{layout.shape.label} nodes are not of the labeling {layout.labeling!r}. They "
            f"are left as they are, and a community whose {layout.key_property} one of them has "
            "gets no node unless overwrite is set. To delete those that stoc has not written: "
            f"MATCH (c:{layout.label}) WHERE NOT c:{MARK} DETACH DELETE c"
        )

    def _renumber(self, step: Step) -> bool:
        """Where the finest level is 0, other `levels` give a node's key to another community.

        Nodes first get a key that none can have, since a constraint may keep keys unique.
        Returns whether all have their right keys now.
        """
        layout, key = self._layout, self._layout.key_property
        parked: dict[int, dict[str, Any]] = {}
        placed: dict[int, dict[str, Any]] = {}
        for element, output, community in self._nodes.misplaced():
            parked[element] = {key: f"{output}:{community}"}
            if output in layout.outputs and isinstance(community, int):
                depth = layout.outputs.index(output)
                placed[element] = {key: layout.key(depth, community), "level": layout.level(depth)}
            else:
                parked[element]["level"] = None
        for changes in (parked, placed):
            if changes and not (step.locked or step.untried):
                step.note(self._nodes.update(changes), [0] * len(changes))
        return not (parked and (step.locked or step.untried))

    def _communities(self, depth: int, ids: Longs) -> Step:
        layout, groups = self._layout, self._wanted.groups(depth, ids)
        step = Step(self._wanted.one_step(depth, groups))
        ids, groups = ids[: step.count], groups[: step.count]
        keys = [layout.key(depth, community) for community in ids.tolist()]
        stored = self._nodes.find(keys)
        ended = (stored.get(keys[row]) for row in np.flatnonzero(groups == NONE))
        step.then(Job(Stage.INSPECT), [node.element for node in ended if node])

        groups = groups[groups != NONE]
        new: list[dict[str, Any]] = []
        changes: dict[int, dict[str, Any]] = {}
        changed, in_the_way = [], {}
        for wanted in self._properties(depth, groups):
            key, community = wanted[layout.key_property], wanted["communityId"]
            if node := stored.get(key):
                if differing := self._differing(wanted, node):
                    changes[node.element] = differing
                    changed.append(community)
            elif key in self._foreign:
                in_the_way[key] = community
            else:
                new.append(wanted | self._defaults())
        sizes = [len(each) for each in changes.values()]
        step.written += sum(sizes[row] for row in step.note(self._nodes.update(changes), changed))
        created = step.note(self._nodes.create(new), [each["communityId"] for each in new])
        step.written += sum(len(new[row]) for row in created)
        self._attach(step, depth, [new[row]["communityId"] for row in created])
        if self._overwrite and in_the_way:
            self._take_over(step, depth, in_the_way)
        return step

    def _properties(self, depth: int, groups: Ints) -> list[dict[str, Any]]:
        """What a node inherits is read from Neo4j: the engine would take the text 007 for 7."""
        wanted, name = self._wanted.properties(depth, groups), self._layout.inherited
        if name and wanted and name not in wanted[0]:
            members = self._wanted.some_members(depth, groups)
            values = self._nodes.inherited(members)
            for properties, member in zip(wanted, members.tolist(), strict=True):
                if member in values:
                    properties[name] = values[member]
        return wanted

    def _defaults(self) -> dict[str, Any]:
        """Graphiti cannot load a community without them."""
        if not self._layout.is_graphiti:
            return {}
        return {"summary": "", "created_at": datetime.now(UTC)}

    def _differing(self, wanted: dict[str, Any], node: StoredNode) -> dict[str, Any]:
        stored = node.properties
        differing = {name: value for name, value in wanted.items() if stored[name] != value}
        if self.keeps_versions and "stocDigest" not in differing:
            for name in ("version", "contentVersion"):
                if stored[name] is not None:
                    differing.pop(name, None)
        return differing | {n: each for n, each in self._defaults().items() if stored[n] is None}

    def _take_over(self, step: Step, depth: int, communities: dict[str, int]) -> None:
        keys, ids = list(communities), list(communities.values())
        rows = step.note(self._nodes.take_over([self._foreign[key] for key in keys]), ids)
        for row in rows:
            del self._foreign[keys[row]]
        step.then(Job(Stage.COMMUNITIES, depth), [ids[row] for row in rows])
        self._attach(step, depth, [ids[row] for row in rows])
        step.then(Job(Stage.SURVEY), [0] if rows and not self._foreign else [])

    def _attach(self, step: Step, depth: int, ids: list[int]) -> None:
        """A node may be made again, after a user has deleted it. No change then names its links."""
        if not ids:
            return
        if depth:
            step.then(Job(Stage.PARENTS, depth), ids)
        if depth + 1 < len(self._layout.outputs):
            groups = self._wanted.groups(depth, np.array(ids, np.int64))
            step.then(Job(Stage.PARENTS, depth + 1), self._wanted.children(depth, groups))
        nodes = self._nodes.find([self._layout.key(depth, community) for community in ids])
        step.then(Job(Stage.INSPECT), [node.element for node in nodes.values()])

    def _link_parents(self, depth: int, ids: Longs) -> Step:
        step, groups = Step(len(ids)), self._wanted.groups(depth, ids)
        living = ids[groups != NONE].tolist()
        keys = [self._layout.key(depth, community) for community in living]
        parents = self._wanted.parent_keys(depth, groups[groups != NONE]) if depth else []
        stored = self._nodes.find([*keys, *set(parents)])
        rows = [row for row, key in enumerate(keys) if key in stored]
        links = [
            Link(stored[keys[row]].element, None, stored.get(parents[row]) if depth else None)
            for row in rows
        ]
        self._link(step, self._parents, links, [living[row] for row in rows])
        return step

    def _link_members(self, elements: Longs) -> Step:
        step, items = Step(len(elements)), elements.tolist()
        wanted = self._wanted.of_elements(elements)
        stored = self._nodes.find(list({each[1] for each in wanted if each}))
        links = [
            Link(element, each[0], stored.get(each[1])) if each else Link(element, None, None)
            for element, each in zip(items, wanted, strict=True)
        ]
        missed = [row for row in self._link(step, self._members, links, items) if links[row].key]
        if missed and self._layout.selection.key:  # the node may have been made again
            found = self._lookup.elements([str(links[row].key) for row in missed]).tolist()
            again = [(row, at) for row, at in zip(missed, found, strict=True) if at != NONE]
            moved = [links[row]._replace(element=element) for row, element in again]
            self._link(step, self._members, moved, [items[row] for row, _ in again])
        return step

    def _link(self, step: Step, store: LinkStore, links: list[Link], items: list[int]) -> list[int]:
        """Returns the rows whose node is not at its element."""
        if not links:
            return []
        differences, missed, strangers = store.compare(links)
        step.note(store.mend(links, differences), [items[each.row] for each in differences])
        if strangers and self._layout.partition_by != GROUP_ID and not self._has_warned_of_groups:
            self._has_warned_of_groups = True
            self._warn(
                f"Members with another {GROUP_ID} than their community's are not linked to its "
                f'node. Give the labeling partition_by = "{GROUP_ID}", and run `stoc reload`.'
            )
        return missed

    def _inspect(self, elements: Longs, *, is_final: bool) -> Step:
        """Look from our nodes outwards, for those that have ended and for members that have gone.

        An ended node is retired only at the `final` look, when its members have had their turn.
        """
        step, nodes = Step(len(elements)), self._nodes.attachments(elements)
        places = self._places(nodes)
        ended = [each for each in nodes if each.element not in places and _is_to_retire(each)]
        if is_final:
            retired = [each.element for each in ended]
            step.note(self._nodes.retire(retired), retired)
            return step
        suspects = [each.element for each in ended if each.member_links] + [
            each.element
            for each in nodes
            if (place := places.get(each.element))
            and each.member_links != self._wanted.link_count(*place)
        ]
        strays = [np.empty(0, np.int64)]
        for element, linked in (self._nodes.linked(suspects) if suspects else {}).items():
            place = places.get(element)
            strays.append(np.setxor1d(linked, self._wanted.linked(*place)) if place else linked)
        step.then(Job(Stage.MEMBERS), np.concatenate(strays))
        step.then(Job(Stage.RETIRE), [each.element for each in ended])
        return step

    def _places(self, nodes: list[Attachments]) -> dict[int, tuple[int, int]]:
        """By element, the depth and the group of each node that stands for a community."""
        named = {str(each.key): at for each in nodes if (at := self._layout.community_of(each.key))}
        stored, places = self._nodes.find(list(named)), {}
        for depth in {each.depth for each in named.values()}:
            keys = [key for key in stored if named[key].depth == depth]
            groups = self._wanted.groups(depth, np.array([named[key].id for key in keys], np.int64))
            for key, group in zip(keys, groups.tolist(), strict=True):
                if group != NONE:
                    places[stored[key].element] = depth, group
        return places


def _is_to_retire(node: Attachments) -> bool:
    """One that is marked stays while it has users' relationships."""
    return not (node.is_retired and node.degree)
