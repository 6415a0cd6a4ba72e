"""What is usual in the graph, or in one partition. It is kept between queries, until it drifts."""

import threading
from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.distance.space import Space
from stoc_core.explain.samples import Background
from stoc_core.explain.traits import Cost, Finder, cost_of, finders_for
from stoc_core.storage.arrays import NONE, indices_of

_ALWAYS_CURRENT = 5000
"""Up to this many members, any change makes a baseline stale."""
_TOLERATED_DRIFT = 0.01


class Baseline(NamedTuple):
    background: Background
    finders: list[Finder]
    cost: Cost


class BaselineCache:
    """Readers share it. The writer adds to `drift` while there is no reader."""

    def __init__(self) -> None:
        self.drift = 0
        """Nodes that have come, gone or been restated so far."""
        self._baselines: dict[int, tuple[Baseline, int]] = {}
        """By partition, with its drift at the time."""
        self._lock = threading.Lock()

    def current(
        self, space: Space, communities: PublishedPartition, partition: int = NONE
    ) -> Baseline:
        """Of the whole graph, unless a partition is given."""
        partitions = None if partition == NONE else space.graph.partitions
        drift = int(partitions.changes[partition]) if partitions else self.drift
        with self._lock:
            baseline, drift_then = self._baselines.get(partition, (None, 0))
            if baseline and not _is_stale(baseline, drift - drift_then):
                return baseline
            if partitions:
                nodes = partitions.nodes(partition)
                members = nodes[communities.group_of[nodes] != NONE]
                # While a batch is under way, new members have no group yet.
                drift -= not np.array_equal(members, nodes[space.graph.is_member[nodes]])
            else:
                members = indices_of(communities.group_of != NONE)
            background = Background.draw(members, space.graph.keys.hashes)
            finders = finders_for(space, background)
            baseline = Baseline(background, finders, cost_of(space, finders))
            self._baselines[partition] = baseline, drift
            return baseline


def _is_stale(baseline: Baseline, drift: int) -> bool:
    population = baseline.background.population
    return drift > (0 if population <= _ALWAYS_CURRENT else _TOLERATED_DRIFT * population)
