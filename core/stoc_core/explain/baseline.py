"""What is usual in the graph, or in one partition. It is kept between queries, until it drifts."""

import threading
from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.distance.space import Space
from stoc_core.explain.paths import SMALL_GRAPH, Terrain, has_carriers
from stoc_core.explain.samples import NO_TURNS, Background, Turn
from stoc_core.explain.traits import Cost, Finder, cost_of, finders_for
from stoc_core.explain.traits.carriers import UsualCarriers
from stoc_core.graph.graph import Delta, Graph
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Ints, Longs, indices_of

_ALWAYS_CURRENT = 5000
"""Up to this many members, any change makes a baseline stale."""
_TOLERATED_DRIFT = 0.01
_SLOTS_IN_A_TURN = 2**18


class Drift(NamedTuple):
    """Counts that rise with the changes."""

    values: int
    links: int


class Baseline(NamedTuple):
    background: Background
    finders: list[Finder]
    cost: Cost
    carriers: UsualCarriers
    drift: Drift
    """At the time."""


class Subject(NamedTuple):
    """Of which a baseline is made."""

    space: Space
    communities: PublishedPartition
    max_degree: int | None
    partition: int
    """NONE if the graph has none, or if a batch under way has taken all members of a group."""


class BaselineCache:
    """Readers share it. The writer calls `note` while there is no reader."""

    def __init__(self) -> None:
        self._drift = Drift(0, 0)
        self._baselines: dict[int, Baseline] = {}
        self._renewal = threading.Lock()
        """It is held through many turns, so nobody may wait for it during one."""

    def note(self, delta: Delta) -> None:
        values, links = self._drift
        self._drift = Drift(values + len(delta.restated), links + len(delta.rewired))

    def latest(self, subject: Subject) -> Baseline:
        """Stale or not."""
        return self._baselines.get(subject.partition) or self.current(subject)

    def is_due(self, subject: Subject) -> bool:
        baseline = self._baselines.get(subject.partition)
        return not baseline or any(_stale_parts(baseline, self._drift_of(subject)))

    def is_exact(self, subject: Subject) -> bool:
        """Whether the latest has all members, as they are now."""
        baseline = self.latest(subject)
        population = baseline.background.population
        is_whole = all(finder.examined == population for finder in baseline.finders)
        return is_whole and baseline.carriers.is_exact and baseline.drift == self._drift_of(subject)

    def renew(self, subject: Subject, turn: Turn) -> None:
        """Call it between turns. Of several threads one does the work."""
        known = self._baselines.get(subject.partition)
        must_wait = not known or known.background.population <= _ALWAYS_CURRENT
        if self._renewal.acquire(blocking=must_wait):
            try:
                self.current(subject, turn)
            finally:
                self._renewal.release()

    def current(self, subject: Subject, turn: Turn = NO_TURNS) -> Baseline:
        space, communities, max_degree, partition = subject
        graph, known, drift = space.graph, self._baselines.get(partition), self._drift_of(subject)
        values_are_stale, links_are_stale = _stale_parts(known, drift) if known else (True, True)
        if known and not values_are_stale:
            if not links_are_stale:
                return known
            background, finders = known.background, known.finders
            drift = drift._replace(values=known.drift.values)
        else:
            members, hashes, is_whole = _members(graph, communities, partition, turn)
            drift = drift._replace(values=drift.values - (not is_whole))
            background = Background.draw(members, hashes)
            finders = finders_for(space, background, turn)

        def terrain() -> Terrain:
            return Terrain.of(graph, communities.group_of, max_degree)

        carriers = UsualCarriers(graph, terrain, background, turn)
        baseline = Baseline(background, finders, cost_of(space, finders), carriers, drift)
        self._baselines[partition] = baseline
        return baseline

    def _drift_of(self, subject: Subject) -> Drift:
        graph, (values, links) = subject.space.graph, self._drift
        if graph.partitions and subject.partition != NONE:
            values = int(graph.partitions.changes[subject.partition])
        return Drift(values, links if has_carriers(graph) else 0)


def _stale_parts(baseline: Baseline, now: Drift) -> tuple[bool, bool]:
    values, links = now.values - baseline.drift.values, now.links - baseline.drift.links
    return _is_stale(baseline, values), _is_stale(baseline, abs(links))


def _is_stale(baseline: Baseline, drift: int) -> bool:
    population = baseline.background.population
    return drift > (0 if population <= _ALWAYS_CURRENT else _TOLERATED_DRIFT * population)


def _members(
    graph: Graph, communities: PublishedPartition, partition: int, turn: Turn
) -> tuple[Ints, Longs, bool]:
    """With their hashes, and whether those are all. In a batch, new members have no group yet."""
    partitions = graph.partitions
    is_listed = partitions and (partition == NONE or partitions.sizes[partition] <= SMALL_GRAPH)
    members, hashes, is_whole = [np.empty(0, np.int32)], [np.empty(0, np.int64)], True
    for block in blocks_of(1 if is_listed else graph.keys.slots, _SLOTS_IN_A_TURN):
        with turn():
            if not partitions:
                nodes = block.start + indices_of(communities.group_of[block] != NONE)
            else:
                if is_listed:
                    nodes = partitions.nodes(partition)
                else:
                    nodes = block.start + indices_of(partitions.of[block] == partition)
                has_group = communities.group_of[nodes] != NONE
                is_whole &= np.array_equal(has_group, graph.is_member[nodes])
                nodes = nodes[has_group]
            members.append(nodes)
            hashes.append(graph.keys.hashes[nodes])
    return np.concatenate(members), np.concatenate(hashes), is_whole
