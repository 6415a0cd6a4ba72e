"""A method with its options, over one graph."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from time import time_ns
from typing import NamedTuple

import numpy as np

from stoc_core.communities.contents import Contents, ContentTable
from stoc_core.communities.history import CommunityTable, EventLog
from stoc_core.communities.ids import Plan, PublishedPartition
from stoc_core.distance.space import Space, Tuned
from stoc_core.distance.tuning import Tuning, read_attributes, tune_distances
from stoc_core.engine.crossings import Crossings
from stoc_core.engine.memberships import MembershipLists
from stoc_core.engine.seeds import Seeds
from stoc_core.explain.baseline import BaselineCache
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.names.book import NameBook
from stoc_core.explain.paths import link_shares
from stoc_core.graph.graph import Delta, Graph
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.contract import EarlierRun, LearnedParameters, Method, Partition
from stoc_core.methods.findings import Findings, Shares
from stoc_core.methods.model import Model
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import METHODS
from stoc_core.methods.seeding import SeededOptions
from stoc_core.runtime.heap import give_back
from stoc_core.runtime.progress import Progress, silent
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, Tree, grown


class WarmStart(NamedTuple):
    """What a first run on a graph takes over from before."""

    ids: Sequence[Longs]
    """For each level, community ids by slot; a negative number is none."""
    next_ids: Sequence[int] = ()
    """For each level: ids below this are never given to a new community."""
    frozen: tuple[Tuned, Tuning] | None = None
    """Values to go on with, in place of tuning."""
    fresh_runs: int = 0
    community_tables: Sequence[CommunityTable | None] = ()
    """For each level, the communities that had those ids."""
    histories: Sequence[EventLog] = ()
    saved_method: Tree | None = None
    """The method's state on this very graph, in place of a run."""
    learned: LearnedParameters | None = None
    """What the last run chose. The next keeps to it, unless it is clearly wrong by then."""
    is_resumed: bool = False
    """Whether `ids` are of this very graph and these options, as after an upgrade."""
    names: Sequence[Mapping[int, str]] = ()
    """For each level, the names that users have given, by id."""
    name_books: Sequence[NameBook] = ()
    """For each level, the computed names."""
    is_first: bool = False
    """Whether no run has started from the options' `seed_property` yet."""
    written: Mapping[str, Longs] = {}
    """By slot, what nodes hold in the properties that stoc writes. One may have the seeds."""
    content_tables: Sequence[ContentTable] = ()
    """For each level, the contents that the communities had. Without, all count as changed."""

    def seeds(self, graph: Graph, options: LabelingOptions) -> Seeds | None:
        if not (isinstance(options, SeededOptions) and options.seed_property and self.is_first):
            return None
        held = self.ids[0] if self.ids else np.empty(0, np.int64)
        next_id = self.next_ids[0] if self.next_ids else int(held.max(initial=NONE)) + 1
        name = options.seed_property
        seeds = Seeds.read(graph, name, self.written.get(name), held, next_id)
        return seeds._replace(keeps_lowest=options.keeps_lowest_seed)

    def seeded(self, seeds: Seeds, partitions: Sequence[Partition], slots: int) -> "WarmStart":
        """With the seeds as the ids of the first level."""
        held = self.ids or [np.empty(0, np.int64)] * len(partitions)
        held = [grown(ids, slots, NONE)[:slots] for ids in held]
        tables = list(self.community_tables)
        if tables and tables[0]:  # an id may now stand for other members
            tables[0] = tables[0]._replace(versions=np.full_like(tables[0].versions, NONE))
        return self._replace(
            ids=[seeds.lent(partitions[0].groups, held[0]), *held[1:]],
            next_ids=self.next_ids or [int(ids.max(initial=NONE)) + 1 for ids in held],
            community_tables=tables,
        )


@dataclass
class Labeling:
    """Queries read all but `method`, which belongs to the thread that makes changes."""

    options: LabelingOptions
    tuning: Tuning
    space: Space
    method: Method
    levels: list[PublishedPartition]
    fresh_runs: int
    baseline: BaselineCache = field(default_factory=BaselineCache)
    findings: Findings | None = None
    crossings: Crossings | None = None
    seed_warnings: Sequence[str] = ()
    name_books: dict[int, NameBook] = field(default_factory=lambda: defaultdict(NameBook))
    """By level."""
    model: Model = field(default_factory=Model)

    @property
    def version(self) -> int:
        """Rises with each event, and each change of a community's members, at any level."""
        return max(level.history.version for level in self.levels)

    @property
    def content_version(self) -> int:
        """Also rises when only a community's content changes. Both draw on one counter."""
        return max(
            [self.version, *(each.contents.version for each in self.levels if each.contents)]
        )

    @property
    def next_version(self) -> int:
        """Counting on from the time in microseconds keeps the versions of two runs apart."""
        if not self.version:
            return time_ns() // 1000
        least = max(level.history.least_next_version for level in self.levels)
        return max(least, self.content_version + 1)

    @property
    def communities(self) -> PublishedPartition:
        """The coarsest level, which is the only one of most labelings."""
        return self.levels[0]

    @property
    def learned(self) -> LearnedParameters | None:
        """Fixed by a fresh run, so any thread may read it."""
        return self.method.learned

    @property
    def shares(self) -> Shares | None:
        """None if no node can be in several communities."""
        return (self.findings.memberships or self.findings.overlaps) if self.findings else None

    @property
    def warnings(self) -> list[str]:
        found = self.learned or self.findings
        return [*self.space.graph.remarks, *self.seed_warnings, *(found.warnings if found else ())]

    @staticmethod
    def run(
        graph: Graph,
        options: LabelingOptions,
        warm_start: WarmStart | None,
        progress: Progress,
        follows: bool,
    ) -> "Labeling":
        warm_start = warm_start or WarmStart((), is_first=True)
        seeds = warm_start.seeds(graph, options)
        frozen, saved = warm_start.frozen, warm_start.saved_method
        if frozen:
            space, tuning = Space(graph, frozen[0], follows=follows), frozen[1]
        else:
            space, tuning = read_attributes(graph, options, progress, follows=follows)

        def finish_space(space: Space, report: Progress = silent) -> None:
            if frozen:
                space.set(tau=frozen[0].tau, hops=frozen[0].hops)
            else:
                tuning.notes.extend(tune_distances(space, options, report))

        spec = METHODS[options.method]
        earlier = EarlierRun(warm_start.ids, warm_start.learned, warm_start.is_resumed)
        if seeds and (seeds.groups != NONE).any():
            earlier = EarlierRun([seeds.groups, *warm_start.ids[1:]], is_seed=True)
        if spec.needs_distances:
            finish_space(space, progress)
        elif not follows:
            space.postpone(finish_space)
        progress("Clustering", 0, None)
        method = spec.restore(space, saved) if saved else spec.run(space, options, earlier)
        if follows and not spec.needs_distances:
            give_back(graph.node_count)  # the sketches take room that the method has freed
            finish_space(space, progress)
        give_back(graph.node_count)
        labeling = Labeling(options, tuning, space, method, [], warm_start.fresh_runs + (not saved))
        labeling.adopt(warm_start)
        give_back(graph.node_count)
        return labeling

    def adopt(self, warm_start: WarmStart) -> None:
        """Publish the method's groups anew, with these ids. No query may be under way."""
        graph, histories = self.space.graph, warm_start.histories
        if seeds := warm_start.seeds(graph, self.options):
            warm_start = warm_start.seeded(seeds, self.method.partitions, graph.keys.slots)
            self.seed_warnings = seeds.warnings
        self.levels = [
            PublishedPartition(
                self.options.min_size, next_id, histories[depth] if histories else None
            )
            for depth, next_id in enumerate(
                warm_start.next_ids or [0] * len(self.method.partitions)
            )
        ]
        if self.space.follows or self.options.write_nodes:
            known = (int(table.versions.max(initial=0)) for table in warm_start.content_tables)
            latest = max(known, default=0)
            for level in self.levels:
                level.contents = Contents(latest)
        self.crossings = Crossings(self.max_degree) if self.max_degree else None
        if not self.crossings:
            self.communities.history.outgrown = None
        self.reserve(graph.capacity)
        plans = self.plan(None, first=warm_start)
        give_back(graph.node_count)
        self.commit(plans)
        for level, names in zip(self.levels, warm_start.names, strict=False):
            if names:
                level.rename(names)
        self.name_books = defaultdict(NameBook, enumerate(warm_start.name_books))

    def explain_context(self, level: int) -> ExplainContext:
        """What explanations of this level read."""
        return ExplainContext(
            self.space,
            self.levels[level],
            level,
            self.options,
            self.max_degree,
            self.learned,
            self.findings,
            self.model,
            self.baseline,
            self.name_books[level],
        )

    def link_shares(self, nodes: Ints, level: int) -> Floats:
        return link_shares(self.space.graph, self.levels[level].group_of, nodes, self.max_degree)

    @property
    def max_degree(self) -> int | None:
        return self.options.max_degree if isinstance(self.options, ComponentsOptions) else None

    def reserve(self, capacity: int) -> None:
        for level in self.levels:
            level.reserve(capacity)

    def plan(
        self, nodes: Ints | None, delta: Delta | None = None, first: WarmStart | None = None
    ) -> list[Plan]:
        """Plan to publish the method's groups for these nodes, or for all. Commit every plan.

        `delta` is what has changed since the last. The `first` takes over from a warm start.
        """
        graph, partitions, first = self.space.graph, self.method.partitions, first or WarmStart(())
        adopt, community_tables, contents = first.ids, first.community_tables, first.content_tables
        slots = np.arange(graph.keys.slots, dtype=np.int32) if nodes is None else nodes
        plans = [
            level.plan(
                slots,
                groups[slots],
                priority,
                adopt[depth] if adopt else None,
                community_tables[depth] if community_tables else None,
            )
            for depth, (level, (groups, priority)) in enumerate(
                zip(self.levels, partitions, strict=True)
            )
        ]
        if self.crossings:
            table = community_tables[0] if community_tables else None
            adopted = (adopt[0], table) if adopt and table else None
            groups, level = partitions[0].groups, self.communities
            plans[0] = self.crossings.extend(plans[0], graph, groups, level, nodes, adopted)
        return [
            level.with_contents(plan, graph, delta, contents[depth] if contents else None)
            for depth, (level, plan) in enumerate(zip(self.levels, plans, strict=True))
        ]

    def commit(self, plans: Sequence[Plan]) -> list[Ints]:
        """For each level, return the nodes whose label changed."""
        self.findings, self.model = self.method.publish(), self.method.model
        version = self.next_version
        return [level.commit(plan, version) for level, plan in zip(self.levels, plans, strict=True)]

    def labels(self) -> list[Longs]:
        """For each level, the published labels by slot."""
        slots = np.arange(self.space.graph.keys.slots, dtype=np.int32)
        return [level.labels(slots) for level in self.levels]

    def memberships(self, nodes: Ints) -> MembershipLists:
        """The members' fuzzy memberships, or else their overlaps or labels with shares of 1."""
        return MembershipLists.of(self.communities, self.shares, nodes)

    def warm_start_for(self, successor: Graph) -> WarmStart:
        """Our ids, versions, history and tuned values, for the same graph read anew."""
        slots = self.space.graph.keys.find(successor.keys.encoded(successor.nodes()))
        ids = [np.full(len(slots), NONE, np.int64) for _ in self.levels]
        for held, level in zip(ids, self.levels, strict=True):
            held[slots != NONE] = level.labels(slots[slots != NONE])
        return WarmStart(
            ids,
            [level.next_id for level in self.levels],
            (self.space.tuned, self.tuning),
            self.fresh_runs,
            [level.table(level.labelled()) for level in self.levels],
            [deepcopy(level.history) for level in self.levels],  # queries still read ours
            learned=self.learned,
            names=[level.names for level in self.levels],
            name_books=[self.name_books[depth].copy() for depth in range(len(self.levels))],
            content_tables=[level.content_table(level.labelled()) for level in self.levels],
        )

    @property
    def is_outgrown(self) -> bool:
        """Whether the nodes, the members or the edges have doubled since the last tuning."""
        graph, tuning = self.space.graph, self.tuning
        now = graph.node_count, graph.member_count, graph.edge_count
        then = tuning.node_count, tuning.member_count, tuning.edge_count
        return any(count >= max(2 * before, 1) for count, before in zip(now, then, strict=True))
