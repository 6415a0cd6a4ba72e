"""Finds what a question names, and holds the lock while it is answered."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from stoc import answers
from stoc.queries.distances import Distances
from stoc.queries.events import Page
from stoc.queries.explanations import Explanations, check_top, descriptions_of, explanation_of
from stoc.queries.facts import Facts, Fields, check_counts, group_with_id, share_lists
from stoc.queries.members import MemberPage
from stoc.queries.naming import BY_KEY, Naming
from stoc.queries.reading import Reader
from stoc_core.communities.history import CROSSINGS, OF_COMMUNITIES
from stoc_core.distance.space import Space
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError, NotFoundError
from stoc_core.explain.community import names_of
from stoc_core.explain.context import ExplainContext
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Ints, Longs

_NO_COMMUNITY: Fields = dict.fromkeys(answers.Community.model_fields) | {"size": 0}


class Queries:
    """Questions to one level of one labeling, by default the first. Any thread may ask.

    Make one for each request, since those that have had much time give way to others.
    """

    def __init__(
        self, engine: Engine, labeling: str | None = None, naming: Naming = BY_KEY, level: int = 0
    ) -> None:
        if labeling is not None and labeling not in engine.options:
            raise NotFoundError(
                f"There is no labeling {labeling!r}. {did_you_mean(labeling, list(engine.options))}"
            )
        self._engine, self._naming, self.level = engine, naming, level
        self._reader = Reader(engine)
        self._name = next(iter(engine.options)) if labeling is None else labeling
        finest = len(engine.labelings[self._name].levels) - 1
        if level not in range(finest + 1):
            raise InputError(
                f"There is no level {level!r}. "
                + (
                    f"Give one from 0, the coarsest, to {finest}."
                    if finest
                    else "The labeling has only level 0; the option levels of blend adds more."
                )
            )

    @property
    def output(self) -> str:
        """The property that holds this level's ids."""
        return self._engine.options[self._name].outputs(self._name)[self.level]

    def community(self, name: str) -> answers.Membership:
        """Waits for no repair, unless the node has no label yet."""
        engine = self._engine
        with engine.label_lock:
            labeling, node = engine.labelings[self._name], self._naming.slot(engine.graph, name)
            if node[0] != NONE and labeling.communities.group_of[node[0]] != NONE:
                return answers.Membership(**self._membership(labeling, node))
        with self._reading() as labeling:
            if key := self._key_without_partition(labeling, name):
                return answers.Membership(**_NO_COMMUNITY, node=key)
            return answers.Membership(**self._membership(labeling, self._member(labeling, name)))

    def memberships(self, name: str) -> dict[int, float]:
        with self._reading() as labeling:
            if self._key_without_partition(labeling, name):
                return {}
            return labeling.memberships(self._member(labeling, name)).mappings()[0]

    def explain(self, name: str, top: int | None = None) -> answers.Explanation:
        def group_in(labeling: Labeling) -> Ints:
            return labeling.levels[self.level].group_of[self._member(labeling, name)]

        check_top(top)
        with self._explanations.turn(group_in) as (labeling, context, _):
            node = self._member(labeling, name)
            fields = self._membership(labeling, node) | explanation_of(context, int(node[0]), top)
        return answers.Explanation(**fields)

    def members(self, name: str, limit: int | None, offset: int = 0) -> answers.Members:
        with self._reading() as labeling:
            group = labeling.levels[self.level].group_of[self._member(labeling, name)]
            [facts] = Facts.of(labeling, self.level, group).listed()
            page = self._page(labeling, group, limit, offset)
        return answers.Members(**facts, **page.fields(self._reading))

    def describe(
        self, community: int, limit: int | None, offset: int = 0, top: int | None = None
    ) -> answers.Description:
        check_top(top)
        with self._describing(community) as (labeling, context, group):
            [facts] = Facts.of(labeling, self.level, group).listed()
            page = self._page(labeling, group, limit, offset)
            [description] = descriptions_of(context, group, top)
        return answers.Description(**facts, **page.fields(self._reading), **description)

    def name(self, community: int) -> answers.Named:
        with self._describing(community) as (_, context, group):
            name = context.communities.names.get(community) or names_of(context, group)[0]
        return answers.Named(community_id=community, name=name)

    def sizes(self, limit: int | None) -> dict[int, int]:
        """Each community's size by its id, largest first."""
        check_counts(limit=limit)
        with self._reading() as labeling:
            level = labeling.levels[self.level]
            facts = Facts.of(labeling, self.level, level.shortlist(limit, level.labelled()))
        page = facts.largest_first(slice(limit))
        return dict(zip(page.ids.tolist(), page.sizes.tolist(), strict=True))

    def communities(
        self, limit: int | None, offset: int = 0, since: int | None = None, *, content: bool = False
    ) -> answers.Communities:
        """The list is of one moment. Changes go on between the passes that describe a long one."""
        check_counts(limit=limit, offset=offset, since=since)
        end = None if limit is None else offset + limit
        with self._reading() as labeling:
            level = labeling.levels[self.level]
            version = labeling.content_version if content else labeling.version
            complete = not since or (since <= version and level.history.reaches(since))
            since = since if since and complete else 0
            changed = level.labelled(since, content=content)
            facts = Facts.of(labeling, self.level, level.shortlist(end, changed))
            count = level.count
            retired = level.history.retired_since(since).tolist() if since else []
        page = facts.largest_first(slice(offset, end))
        found = self._describe_all(page.listed(), page.ids)
        return answers.Communities(
            version=version,
            complete=complete,
            community_count=count,
            changed_count=len(changed),
            communities=found,
            retired=retired,
        )

    def history(
        self,
        limit: int | None,
        offset: int = 0,
        since: int | None = None,
        community: int | None = None,
        kinds: Sequence[str] = (),
    ) -> answers.History:
        """The first events after `since`; without it, the latest.

        Crossings are listed apart unless `kinds` has them, since programs may know no such kind.
        """
        check_counts(limit=limit, offset=offset, since=since, community=community)
        with self._reading() as labeling:
            version, complete = labeling.version, self._reaches(labeling, since or 0)
            start = since if since and since <= version else 0
            events = labeling.levels[self.level].history.since(start, community)
            page_of = partial(Page.of, events, limit=limit, offset=offset, latest=since is None)
            page = page_of(kinds or OF_COMMUNITIES)
            crossings = page_of(CROSSINGS) if labeling.max_degree and not kinds else None
        return answers.History(
            version=version,
            complete=complete,
            event_count=page.total,
            events=page.listed(),
            crossings=crossings.listed() if crossings else None,
            crossing_count=crossings.total if crossings else None,
        )

    def around(
        self, name: str, tau: float | None, limit: int | None, enough: int | None = None
    ) -> answers.Circle:
        return self._distances.circle(name, tau, limit, enough)

    def similar(self, name: str, top: int) -> answers.Similar:
        return self._distances.similar(name, top)

    def distance(self, one: str, other: str) -> answers.Distance:
        return self._distances.between(one, other)

    @contextmanager
    def _reading(self) -> Iterator[Labeling]:
        """One turn, which should last a few milliseconds at most."""
        with self._reader.turn():
            yield self._engine.labelings[self._name]

    @property
    def _distances(self) -> Distances:
        @contextmanager
        def read() -> Iterator[Space]:
            with self._reading() as labeling:
                yield labeling.space

        return Distances(read, self._engine.options[self._name].follows_paper, self._naming)

    @property
    def _explanations(self) -> Explanations:
        return Explanations(self._reading, self.level)

    def _describing(
        self, community: int
    ) -> AbstractContextManager[tuple[Labeling, ExplainContext, Ints]]:
        """A turn, with the community's group."""
        return self._explanations.turn(lambda now: group_with_id(now.levels[self.level], community))

    def _member(self, labeling: Labeling, name: str) -> Ints:
        node = self._naming.find(labeling.space.graph, name)
        if labeling.communities.group_of[node[0]] == NONE:  # its batch is under way
            raise self._naming.unknown(name)
        return node

    def _key_without_partition(self, labeling: Labeling, name: str) -> str | None:
        """If the named node would be a member, but lacks the property of `partition_by`."""
        graph = labeling.space.graph
        node = self._naming.slot(graph, name)
        is_found = node[0] != NONE and graph.is_listed[node[0]] and not graph.is_member[node[0]]
        return graph.keys.texts(node)[0] if is_found else None

    def _membership(self, labeling: Labeling, node: Ints) -> Fields:
        group = labeling.levels[self.level].group_of[node]
        [facts] = Facts.of(labeling, self.level, group).listed()
        if labeling.shares:
            [facts["memberships"]] = share_lists(labeling.memberships(node))
        return facts | {"node": self._engine.graph.keys.texts(node)[0]}

    def _page(self, labeling: Labeling, group: Ints, limit: int | None, offset: int) -> MemberPage:
        level = labeling.levels[self.level]
        return MemberPage(self._engine.graph, level, group, limit, offset, self._naming)

    def _reaches(self, labeling: Labeling, since: int) -> bool:
        return since <= labeling.version and labeling.levels[self.level].history.reaches(since)

    def _describe_all(self, facts: list[Fields], ids: Longs) -> list[answers.Described]:
        pairs = zip(facts, self._explanations.of_all(ids), strict=True)
        return [answers.Described(**known, **found) for known, found in pairs]
