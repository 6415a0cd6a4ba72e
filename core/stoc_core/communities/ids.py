"""Lasting community ids, for every method.

A method's groups are slots that mean nothing to users and are reused. An id follows the members:
the largest flow of nodes from an old id to a group hands the id over, then the next largest whose
id and group are both still free, and so on. Groups left over get new ids, by falling size.
A community that falls below `min_size` retires its id. It keeps its version while it keeps exactly
its members, and its content version while they also stay as they are. A name that a user gives it
ends with the id.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stoc_core.communities.contents import NO_CONTENTS, ContentPlan, Contents, ContentTable
from stoc_core.communities.history import (
    NO_EVENTS,
    CommunityTable,
    EventLog,
    Events,
    Flows,
    events_between,
    retired_by,
)
from stoc_core.graph.graph import Delta, Graph
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import (
    NONE,
    Bools,
    Ints,
    Longs,
    grown,
    indices_of,
    is_among,
    unique,
    without,
)
from stoc_core.storage.group_lists import GroupLists
from stoc_core.storage.index import find_rows, fitted, no_index, set_codes

_BLOCK = 2**18  # bounds the temporary arrays


@dataclass(frozen=True)
class Plan:
    """Moves, and the size, id and version that each group they touch will have."""

    nodes: Ints
    destinations: Ints
    groups: Ints
    sizes: Ints
    ids: Longs
    versions: Longs
    """NONE where the members change."""
    next_id: int
    events: Events
    relabelled: Ints
    """The nodes whose label changes."""
    contents: ContentPlan | None = None


class PublishedPartition:
    """The published partition. `plan` does the slow part of a change and only reads."""

    def __init__(self, min_size: int, next_id: int = 0, history: EventLog | None = None) -> None:
        self.min_size = min_size
        self.next_id = next_id
        self.history = history or EventLog()
        self.count = 0
        """Of the groups large enough for a label."""
        self.sizes: Ints = np.empty(0, np.int32)
        self.ids: Longs = np.empty(0, np.int64)
        self.versions: Longs = np.empty(0, np.int64)
        self.names: dict[int, str] = {}
        """By id, those that users have given."""
        self.contents: Contents | None = None
        """Not kept of a graph that cannot change, unless they are to be written."""
        self._id_index = no_index()  # built once a community is asked for by its id
        self._lists = GroupLists()

    @property
    def group_of(self) -> Ints:
        return self._lists.group_of

    def reserve(self, capacity: int) -> None:
        self._lists.reserve(capacity)
        self.sizes = grown(self.sizes, capacity)
        self.ids = grown(self.ids, capacity, NONE)
        self.versions = grown(self.versions, capacity)
        if self.contents:
            self.contents.reserve(capacity)
        if len(self._id_index):
            self._id_index = fitted(self._id_index, self.ids)

    def labels(self, nodes: Ints) -> Longs:
        """Each node's community id, or NONE."""
        return self.ids_of(self.group_of[nodes])

    def ids_of(self, groups: Ints) -> Longs:
        """Each group's community id, or NONE."""
        labelled = (groups != NONE) & (self.sizes[groups] >= self.min_size)
        return np.where(labelled, self.ids[groups], NONE)

    def groups_with_ids(self, ids: Sequence[int]) -> Ints:
        """The group of each community, or NONE."""
        given = np.array([each if 0 <= each < self.next_id else NONE for each in ids], np.int64)
        self._id_index = fitted(self._id_index, self.ids)
        groups = find_rows(self._id_index, self.ids, given)
        found = groups != NONE
        found[found] = self.sizes[groups[found]] >= self.min_size
        return np.where(found, groups, NONE)

    def rename(self, names: Mapping[int, str | None]) -> None:
        """None takes a given name away. Ids that no community has are passed over."""
        for (community, name), group in zip(
            names.items(), self.groups_with_ids(list(names)).tolist(), strict=True
        ):
            if name is None:
                self.names.pop(community, None)
            elif group != NONE:
                self.names[community] = name

    @property
    def content_versions(self) -> Longs:
        """By group. None is below its `versions`."""
        return self.contents.versions if self.contents else self.versions

    def members(self, groups: Ints) -> Ints:
        return self._lists.nodes(groups, int(self.sizes[groups].sum()))

    def any_member(self, groups: Ints) -> Ints:
        return self._lists.first[groups]

    def labelled(self, since: int = 0, *, content: bool = False) -> Ints:
        """The groups that have a label, and a version or a `content` version later than this."""
        groups = indices_of(self.sizes >= self.min_size)
        return groups[(self.content_versions if content else self.versions)[groups] > since]

    def table(self, groups: Ints) -> CommunityTable:
        return self._table(self.ids[groups], self.sizes[groups], self.versions[groups])

    def content_table(self, groups: Ints) -> ContentTable:
        if not (contents := self.contents):
            return NO_CONTENTS
        ids = self.ids_of(groups)
        return ContentTable.of(ids, contents.digests[groups], contents.versions[groups])

    def largest(self, limit: int | None, among: Ints | None = None) -> Ints:
        """These groups or all that have a label, by falling size and then rising id."""
        groups = self.shortlist(limit, self.labelled() if among is None else among)
        return groups[np.lexsort((self.ids[groups], -self.sizes[groups]))[:limit]]

    def shortlist(self, limit: int | None, groups: Ints) -> Ints:
        """The `largest` of these and perhaps a few more, in no order."""
        if limit is None or limit >= len(groups):
            return groups
        order = self.ids[groups] / self.next_id - self.sizes[groups]
        return groups.compress(order <= np.partition(order, limit)[limit])

    def plan(
        self,
        nodes: Ints,
        destinations: Ints,
        priority: Longs,
        adopt: Longs | None = None,
        before: CommunityTable | None = None,
    ) -> Plan:
        """Plan moving distinct nodes to other groups, or to NONE.

        On the first run, `adopt` may give by slot the ids that the nodes held before (a negative
        number is none), and `before` the communities that had those ids.
        """
        if not (moving := self.group_of[nodes] != destinations).all():
            nodes, destinations = nodes[moving], destinations[moving]
        if not len(nodes) and before is None:
            nothing = np.empty(0, np.int64)
            return Plan(
                nodes, nodes, nodes, nodes, nothing, nothing, self.next_id, NO_EVENTS, nodes
            )
        groups, joined, sizes, next_id, flows = self._effects_of(
            nodes, destinations, priority, adopt
        )
        sources, targets, counts = flows
        before = self.table(groups) if before is None else before
        source_sizes = before.sizes_of(sources)
        lasting = (sizes[targets] >= self.min_size) | (source_sizes == 0)
        ids = _hand_over(sources[lasting], targets[lasting], len(groups))
        new = np.flatnonzero((ids == NONE) & (sizes > 0))
        new = new[np.argsort(priority[groups[new]])]
        new = new[np.argsort(-sizes[new], kind="stable")]
        ids[new] = next_id + np.arange(len(new))

        whole = (counts == source_sizes) & (counts == sizes[targets])
        versions = np.full(len(groups), NONE, np.int64)
        versions[targets[whole]] = before.of(sources[whole], before.versions, NONE)
        events = NO_EVENTS
        if self.history.version:
            after = self._table(ids, sizes, versions)
            events = events_between(before, after, Flows(sources, ids[targets], counts))
        next_id += len(new)
        relabelled = self._relabelled(
            nodes, joined, groups, np.where(sizes >= self.min_size, ids, NONE)
        )
        return Plan(nodes, destinations, groups, sizes, ids, versions, next_id, events, relabelled)

    def with_contents(
        self, plan: Plan, graph: Graph, delta: Delta | None, before: ContentTable | None = None
    ) -> Plan:
        """The plan with its content versions, after this `delta`. It has to be committed then.

        On the first run, `before` may give the contents that the adopted ids had.
        """
        if not (contents := self.contents):
            return plan
        moves = self.group_of, plan.nodes, plan.destinations
        groups, earlier = contents.follow(graph, *moves, delta)
        held, (ids, _) = self.ids_of(groups), self.planned(plan, groups)
        before = before or ContentTable.of(held, earlier, contents.versions[groups])
        versions = before.versions_of(ids, contents.digests[groups])
        versions[groups.searchsorted(plan.groups[plan.versions == NONE])] = NONE
        changed = unique(ids[versions == NONE], without(held, ids))
        shown = ids != NONE
        planned = ContentPlan(groups[shown], versions[shown], changed[changed != NONE])
        return replace(plan, contents=planned)

    def planned(self, plan: Plan, groups: Ints) -> tuple[Longs, Ints]:
        """The id or NONE, and the size, that these groups will have."""
        ids, sizes, is_touched = self.ids[groups], self.sizes[groups], is_among(groups, plan.groups)
        places = plan.groups.searchsorted(groups[is_touched])
        ids[is_touched], sizes[is_touched] = plan.ids[places], plan.sizes[places]
        return np.where(sizes >= self.min_size, ids, NONE), sizes

    def commit(self, plan: Plan, version: int) -> Ints:
        """Carry out the latest plan as this version, and return the nodes whose label changed."""
        was_shown, is_shown = self.sizes[plan.groups] >= self.min_size, plan.sizes >= self.min_size
        self._lists.move(plan.nodes, plan.destinations)
        self.sizes[plan.groups] = plan.sizes
        set_codes(self._id_index, self.ids, plan.groups, plan.ids)
        self.next_id = plan.next_id
        changed = plan.versions == NONE
        self.versions[plan.groups] = np.where(changed, version, plan.versions)
        if self.contents and plan.contents:
            self.contents.commit(plan.contents, version)
        if (changed & is_shown).any() or len(plan.events) or not self.history.version:
            self.history.record(version, plan.events)
        for community in retired_by(plan.events).tolist() if self.names else ():
            self.names.pop(community, None)
        self.count += int(is_shown.sum() - was_shown.sum())
        return plan.relabelled

    def _relabelled(self, nodes: Ints, joined: Ints | Longs, groups: Ints, labels: Longs) -> Ints:
        """If the nodes join these places among the groups, and the groups get these labels."""
        renamed = groups[self.ids_of(groups) != labels]
        unmoved = self.members(renamed)
        unmoved = unmoved[~is_among(unmoved, np.sort(nodes))]
        labels = np.append(labels, NONE)
        movers = (
            nodes[block][self.labels(nodes[block]) != labels[joined[block]]]
            for block in blocks_of(len(nodes), _BLOCK)
        )
        return np.concatenate([*movers, unmoved])

    def _effects_of(
        self, nodes: Ints, destinations: Ints, priority: Longs, adopt: Longs | None
    ) -> tuple[Ints, Ints | Longs, Ints, int, Flows]:
        """The groups that these moves touch, the one that each node joins, their new sizes, the
        lowest id that is free, and the flows from ids. All name a group by its place in the first.
        """
        origins = self.group_of[nodes]
        groups, places = _number(np.concatenate([origins, destinations]), len(self.sizes))
        left, joined = places[: len(nodes)], places[len(nodes) :]
        stayed = self.sizes[groups] - np.bincount(left[left != NONE], minlength=len(groups))
        sizes = stayed + np.bincount(joined[joined != NONE], minlength=len(groups))

        holds = origins != NONE if adopt is None else adopt[nodes] >= 0
        held = self.ids[origins[holds]] if adopt is None else adopt[nodes[holds]]
        carried, staying = joined[holds] != NONE, np.flatnonzero(stayed)
        flows = _flows(
            np.concatenate([held[carried], self.ids[groups[staying]]]),
            np.concatenate([joined[holds][carried], staying]),
            np.concatenate([np.ones(carried.sum(), np.int64), stayed[staying]]),
            priority[groups],
        )
        next_id = max(self.next_id, int(held.max(initial=NONE)) + 1)
        return groups, joined, sizes.astype(np.int32), next_id, flows

    def _table(self, ids: Longs, sizes: Ints, versions: Longs) -> CommunityTable:
        rows = np.flatnonzero(sizes >= self.min_size)
        rows = rows[np.argsort(ids[rows])]
        return CommunityTable(ids[rows], sizes[rows], versions[rows])


def _number(groups: Ints, capacity: int) -> tuple[Ints, Ints | Longs]:
    """The distinct groups, and each entry's place among them. NONE stays NONE."""
    if len(groups) < capacity // 16:
        distinct = unique(groups[groups != NONE])
        return distinct, np.where(groups == NONE, NONE, np.searchsorted(distinct, groups))
    used = np.zeros(capacity + 1, np.bool_)  # the extra entry is the one that NONE indexes
    used[groups] = True
    places = np.cumsum(used, dtype=np.int32) - 1
    places[NONE] = NONE
    return indices_of(used[:-1]), places[groups]


def _flows(ids: Longs, groups: Longs, counts: Longs, priority: Longs) -> Flows:
    """Given that `counts` nodes bring these ids to these groups, sum them up, largest first."""
    distinct, id_places = np.unique(ids, return_inverse=True)
    flows, flow_places = np.unique(id_places * len(priority) + groups, return_inverse=True)
    sources, targets = np.divmod(flows, max(len(priority), 1))
    totals = np.bincount(flow_places, counts).astype(np.int64)
    order = np.lexsort((priority[targets], sources, -totals))
    return Flows(distinct[sources[order]], targets[order], totals[order])


def _hand_over(ids: Longs, groups: Longs, group_count: int) -> Longs:
    """Each group's id or NONE, given the flows in their order."""
    distinct, sources = np.unique(ids, return_inverse=True)
    inherited = np.full(group_count, NONE, np.int64)
    _match(distinct, sources, groups, np.zeros(len(distinct), np.bool_), inherited)
    return inherited


@kernel
def _match(ids: Longs, sources: Longs, targets: Longs, given: Bools, inherited: Longs) -> None:
    for flow in range(len(sources)):
        if not given[sources[flow]] and inherited[targets[flow]] == NONE:
            given[sources[flow]] = True
            inherited[targets[flow]] = ids[sources[flow]]
