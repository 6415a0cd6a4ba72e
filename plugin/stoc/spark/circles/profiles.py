"""All that the distance reads of a node, in a form that can travel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc.spark.graph import Layout, Nodes, Rows
from stoc_core.attributes.features import Features
from stoc_core.distance.metric import Metric
from stoc_core.distance.space import Space
from stoc_core.storage.arrays import Floats, Ints, Longs, Ranks
from stoc_core.storage.hashing import Purpose, draw
from stoc_core.storage.ragged import starts_of
from stoc_core.storage.runs import Runs, empty_runs, join_runs, take_runs


class Profiles(NamedTuple):
    nodes: Ints
    priorities: Longs
    """Seeds take their turns by rising priority."""
    sketches: Ranks
    dense: Floats
    vectors: NDArray[np.float32]
    sets: Runs
    """Equally many for each node."""
    rare: Runs

    def take(self, rows: NDArray[Any]) -> "Profiles":
        each = (len(self.sets.offsets) - 1) // max(len(self.nodes), 1)
        sets = (rows.astype(np.int64)[:, None] * each + np.arange(each)).ravel()
        arrays: Any = (array[rows] for array in self[:-2])
        return Profiles._make([*arrays, take_runs(self.sets, sets), take_runs(self.rare, rows)])

    @staticmethod
    def join(parts: Sequence["Profiles"]) -> "Profiles":
        """Of at least one part."""
        *arrays, sets, rare = zip(*parts, strict=True)
        return Profiles._make([*map(np.concatenate, arrays), join_runs(sets), join_runs(rare)])


class Measure(NamedTuple):
    """How all blocks make profiles, and compare them."""

    seed: int
    rare: list[str]
    blank: Metric
    """Of no nodes."""

    @staticmethod
    def of(space: Space) -> "Measure":
        nobody, nothing = np.empty(0, np.int32), np.empty(0, np.int64)
        unlinked = space.metric._replace(starts=nothing, degrees=nobody, neighbours=nobody)
        blank = _metric(unlinked, _profiles(space.features, nobody, nothing, unlinked.sketches))
        return Measure(space.tuned.seed, space.features.rare.names, blank)

    def profiles(self, layout: Layout, nodes: Nodes, rows: Rows, sketches: Ranks) -> Profiles:
        features = Features(layout.graph_of(rows), layout.attributes, self.rare)
        priorities = draw(nodes.hashes, self.seed, Purpose.SEED_ORDER)
        return _profiles(features, rows.numbers, priorities, sketches)

    def metric(self, profiles: Profiles) -> Metric:
        """It knows the nodes by their positions."""
        return _metric(self.blank, profiles)


def _profiles(features: Features, nodes: Ints, priorities: Longs, sketches: Ranks) -> Profiles:
    count, each = len(nodes), len(features.named("set")) + len(features.named("text"))
    sets = features.sets.take(np.arange(count * each, dtype=np.int32))
    rare = empty_runs(count, np.float64)
    if features.rare.names:
        rare = features.rare.lists.take(np.arange(count, dtype=np.int32))
    arrays = sketches[:count], features.dense[:count], features.vectors[:count]
    return Profiles(nodes, priorities, *arrays, sets, rare)


def _metric(metric: Metric, profiles: Profiles) -> Metric:
    sets, rare = profiles.sets, profiles.rare
    return metric._replace(
        sketches=profiles.sketches,
        dense=profiles.dense,
        vectors=profiles.vectors,
        set_starts=starts_of(sets.offsets, len(sets.items)),
        set_lengths=sets.lengths.astype(np.int32),
        set_tokens=sets.items,
        rare_starts=starts_of(rare.offsets, len(rare.items)),
        rare_lengths=rare.lengths.astype(np.int32),
        rare_lists=rare.items,
    )
