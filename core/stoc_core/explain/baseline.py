"""What is usual in the whole graph. It is kept between queries, until the graph has drifted."""

import threading
from typing import NamedTuple

from stoc_core.communities.ids import PublishedPartition
from stoc_core.distance.space import Space
from stoc_core.explain.samples import Background
from stoc_core.explain.traits import Cost, Finder, cost_of, finders_for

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
        """Nodes that came, went or were restated since the baseline was taken."""
        self._baseline: Baseline | None = None
        self._lock = threading.Lock()

    def current(self, space: Space, communities: PublishedPartition) -> Baseline:
        with self._lock:
            if self._baseline is None or self._is_stale(self._baseline.background.population):
                background = Background.draw(communities, space.graph.keys.hashes)
                finders = finders_for(space, background.nodes)
                self._baseline, self.drift = (
                    Baseline(background, finders, cost_of(space, finders)),
                    0,
                )
            return self._baseline

    def _is_stale(self, population: int) -> bool:
        return self.drift > (0 if population <= _ALWAYS_CURRENT else _TOLERATED_DRIFT * population)
