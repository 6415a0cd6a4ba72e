"""A vertex with too many links for one task is split into twins, which deal them out by hash.

To its neighbours a twin is a vertex like any other. But twins start in one group and never move,
so contraction makes them one again. Others come to a hub, and it moves only at a higher level.
"""

from typing import NamedTuple

import numpy as np

from stoc.spark.blend.names import paired, positions_of
from stoc_core.storage.arrays import NONE, Floats, Longs, places_in_runs


class Hubs(NamedTuple):
    names: Longs
    counts: Longs
    """Of the twins of each."""

    @staticmethod
    def among(names: Longs, degrees: Floats, most: int) -> "Hubs":
        is_hub = degrees > most
        return Hubs(names[is_hub], np.ceil(degrees[is_hub] / most).astype(np.int64))

    def twins(self) -> tuple[Longs, Longs]:
        """All of them, and the hub of each. The first of a hub has its name."""
        hubs = np.repeat(self.names, self.counts)
        return _named(hubs, places_in_runs(self.counts)), hubs

    def split(self, sources: Longs, targets: Longs) -> tuple[Longs, Longs]:
        """The same entries, between twins. Those of one link still mirror each other."""
        return self._holders(sources, targets), self._holders(targets, sources)

    def _holders(self, ends: Longs, far_ends: Longs) -> Longs:
        """For each link, the vertex at one end, or the twin that has the link in its place."""
        if not len(self.names):
            return ends
        places = positions_of(ends, self.names)
        split, holders = np.flatnonzero(places != NONE), ends.copy()
        turns = paired(ends[split], far_ends[split]) % self.counts[places[split]]
        holders[split] = _named(ends[split], turns)
        return holders


def _named(hubs: Longs, turns: Longs) -> Longs:
    return np.where(turns > 0, paired(hubs, ~turns), hubs)
