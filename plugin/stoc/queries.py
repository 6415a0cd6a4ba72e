"""Answers about an engine's communities, by key. Python and HTTP both ask through these."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc import answers
from stoc_core.arrays import NONE, Ints
from stoc_core.distance import search
from stoc_core.distance.metric import measure
from stoc_core.distance.space import Space
from stoc_core.engine import Engine
from stoc_core.errors import InputError, NotFoundError, UnknownNodeError
from stoc_core.labeling import Labeling
from stoc_core.settings import did_you_mean


class Queries:
    """Questions to one labeling, by default the first. Any thread may ask."""

    def __init__(self, engine: Engine, labeling: str | None = None) -> None:
        if labeling is not None and labeling not in engine.options:
            raise NotFoundError(
                f"There is no labeling {labeling!r}. {did_you_mean(labeling, list(engine.options))}"
            )
        self._engine = engine
        self._name = next(iter(engine.options)) if labeling is None else labeling

    @property
    def _labeling(self) -> Labeling:
        return self._engine.labelings[self._name]

    def community(self, key: str) -> answers.Membership:
        with self._engine.lock.reading():
            return answers.Membership(node=key, **dict(self._describe(self._group_of(key))[0]))

    def members(self, key: str, limit: int | None, offset: int = 0) -> answers.Members:
        with self._engine.lock.reading():
            return self._members(self._group_of(key), limit, offset)

    def community_with_id(
        self, community: int, limit: int | None, offset: int = 0
    ) -> answers.Members:
        with self._engine.lock.reading():
            group = self._labeling.communities.group_with_id(community)
            if group == NONE:
                raise NotFoundError(
                    f"There is no community {community}. It may have merged into another; "
                    "ask for the community of one of its members."
                )
            return self._members(np.array([group], np.int32), limit, offset)

    def communities(self, limit: int | None, offset: int = 0) -> answers.Communities:
        with self._engine.lock.reading():
            communities = self._labeling.communities
            groups = communities.largest(None if limit is None else offset + limit)[offset:]
            return answers.Communities(
                community_count=communities.count, communities=self._describe(groups)
            )

    def around(self, key: str, tau: float | None, limit: int | None) -> answers.Circle:
        with self._engine.lock.reading():
            return circle(self._labeling.space, key, tau, limit)

    def similar(self, key: str, top: int) -> answers.Similar:
        _check_count("top", top)
        with self._engine.lock.reading():
            space = self._labeling.space
            found = search.similar(space, int(_located(space, key)[0]), top)
            return answers.Similar(node=key, nodes=_nearby(space, found))

    def distance(self, one: str, other: str) -> answers.Distance:
        with self._engine.lock.reading():
            space = self._labeling.space
            row = measure(space.metric, _located(space, one), _located(space, other))[0].tolist()
        semantic, topological = (None if math.isnan(half) else half for half in row[1:])
        return answers.Distance(distance=row[0], semantic=semantic, topological=topological)

    def _group_of(self, key: str) -> Ints:
        node = self._engine.graph.find([key])
        group = NONE if node[0] == NONE else self._labeling.communities.group_of[node[0]]
        if group == NONE:
            raise UnknownNodeError(key)
        return np.array([group], np.int32)

    def _describe(self, groups: Ints) -> list[answers.Community]:
        communities = self._labeling.communities
        rows = zip(
            communities.labels(groups).tolist(),
            communities.sizes[groups].tolist(),
            self._engine.graph.keys.texts(groups),
            strict=True,
        )
        return [
            answers.Community(community_id=None if label == NONE else label, size=size, seed=seed)
            for label, size, seed in rows
        ]

    def _members(self, group: Ints, limit: int | None, offset: int) -> answers.Members:
        _check_count("limit", limit)
        keys = self._engine.graph.keys.strings(self._labeling.communities.members(group))
        end = len(keys) if limit is None else min(offset + limit, len(keys))
        page = keys.take(pc.bottom_k_unstable(keys, end)).sort()[offset:]
        return answers.Members(members=page.to_pylist(), **dict(self._describe(group)[0]))


def circle(space: Space, key: str, tau: float | None, limit: int | None) -> answers.Circle:
    """The paper's STo-Query."""
    tau = space.tuned.tau if tau is None else tau
    if not 0 <= tau <= 1:
        raise InputError(f"tau is {tau}, but distances lie between 0 and 1.")
    _check_count("limit", limit)
    found = search.around(space, int(_located(space, key)[0]), tau, limit)
    return answers.Circle(node=key, tau=tau, size=found.total, nodes=_nearby(space, found))


def label_column(labeling: Labeling, nodes: Ints) -> pa.Array:
    """The nodes' community ids, with nulls for no label."""
    labels = labeling.communities.labels(nodes)
    return pa.array(labels, mask=labels == NONE)


def _located(space: Space, key: str) -> Ints:
    node = space.graph.find([key])
    if not 0 <= node[0] < len(space.present) or not space.present[node[0]]:
        raise UnknownNodeError(key)
    return node


def _nearby(space: Space, found: search.Found) -> list[answers.Nearby]:
    rows = zip(space.graph.keys.texts(found.nodes), found.distances.tolist(), strict=True)
    return [answers.Nearby(node=key, distance=distance) for key, distance in rows]


def _check_count(name: str, count: int | None) -> None:
    if count is not None and count < 0:
        raise InputError(f"{name} is {count}. Give a number of at least 0.")
