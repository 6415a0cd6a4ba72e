"""The distances between the nodes of one graph, under one set of tuned values."""

import threading
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.distance.crossing import NO_CROSSING, Crossing
from stoc_core.distance.exact import ball
from stoc_core.distance.metric import Metric, measure, weight_fields
from stoc_core.distance.nearest_members import NearestMembers
from stoc_core.distance.options import Mode
from stoc_core.distance.sketches import Sketches
from stoc_core.graph.attributes import Attributes
from stoc_core.graph.graph import Delta, Graph
from stoc_core.storage.arrays import Bools, Floats, Ints, unique

_NO_SKETCHES = np.empty((0, 1), np.uint32)

_catching_up = threading.RLock()

SMALL_REPAIR = 50_000
"""A repair may always visit this many links."""
SMALLEST_BULK = 10_000


def repair_budget(graph: Graph) -> int:
    """How many links a repair may visit before a fresh run, on all cores, is the cheaper way."""
    return max(SMALL_REPAIR, (graph.node_count + 2 * graph.edge_count) // 4)


def bulk_size(graph: Graph) -> int:
    """So many changes take about as long to repair as the sketches and SToC take afresh."""
    return max(SMALLEST_BULK, (graph.node_count + 2 * graph.edge_count) // 200)


@dataclass(frozen=True)
class Tuned:
    """With the graph, these decide every distance and SToC's partition."""

    seed: int
    mode: Mode
    exact: bool
    tau: float
    hops: int
    sketch_size: int
    attributes: Attributes

    def as_options(self) -> dict[str, object]:
        """Plain values that a fresh run accepts as its options."""
        attributes = {
            name: attribute.model_dump(mode="json", exclude_none=True)
            for name, attribute in self.attributes.items()
        }
        return vars(self) | {"attributes": attributes}


class Space:
    """It follows the graph. Queries read only `metric`, `nearest_members` and the fields below."""

    present: Bools
    members: Bools

    def __init__(
        self, graph: Graph, tuned: Tuned, *, follows: bool = True, features: Features | None = None
    ) -> None:
        """Unless it `follows` the graph it cannot be repaired, and takes less memory."""
        self.graph, self._tuned, self.follows = graph, tuned, follows
        self.attributes, self.seed = tuned.attributes, tuned.seed
        self.present, self.members = graph.alive, graph.is_member
        self._tune: Callable[[Space], None] | None = None
        self._is_tuning = False
        self._metric: Metric
        self.features = features or Features(graph, tuned.attributes)
        self.sketches = Sketches(graph, tuned.sketch_size, tuned.seed, follows=follows)
        crosses = bool(graph.selection.members) and tuned.mode != "sc"
        self.nearest_members = NearestMembers(graph, tuned.seed) if crosses else None

    @staticmethod
    def build(graph: Graph, tuned: Tuned, features: Features | None = None) -> "Space":
        """A space that is ready for use. The constructor's is one to tune, and then to `set`."""
        space = Space(graph, tuned, features=features)
        space._publish()
        return space

    def set(self, *, tau: float, hops: int) -> None:
        self._tuned = replace(self._tuned, tau=tau, hops=hops)
        self._publish()

    def postpone(self, tune: Callable[["Space"], None]) -> None:
        """Leave the call of `set` until somebody asks for a distance, which most users never do.

        `tune` must not hold the space, or its memory would wait for the collector of cycles.
        """
        self._tune = tune

    @property
    def is_postponed(self) -> bool:
        return self._tune is not None

    @property
    def tuned(self) -> Tuned:
        self._catch_up()
        return self._tuned

    @property
    def metric(self) -> Metric:
        self._catch_up()
        return self._metric

    def _catch_up(self) -> None:
        if not self.is_postponed:
            return
        with _catching_up:
            if self._tune and not self._is_tuning:  # tuning reads the space too
                self._is_tuning = True
                try:
                    self._tune(self)
                    self._tune = None
                finally:
                    self._is_tuning = False

    def rebuilt(self, delta: Delta) -> "Space":
        """After a batch that `repair` gave up on. Queries go on reading this one."""
        del self.sketches  # most of the memory; queries need only what `metric` holds
        features = deepcopy(self.features)
        features.update(self.graph, delta.restated)
        return Space.build(self.graph, self.tuned, features)

    def metric_with(self, *, hops: int, semantic: bool, topological: bool) -> Metric:
        features, rare = self.features, self.features.rare
        sketched = topological and not self.tuned.exact
        return Metric(
            dense=features.dense,
            vectors=features.vectors,
            vector_bounds=features.vector_bounds,
            set_starts=features.sets.starts,
            set_lengths=features.sets.lengths,
            set_tokens=features.sets.items,
            rare_starts=rare.lists.starts,
            rare_lengths=rare.lists.lengths,
            rare_lists=rare.lists.items,
            rare_kinds=rare.kinds,
            **weight_fields(features.weights),
            **self.graph.links.adjacency._asdict(),
            sketches=self.sketches.last(hops) if sketched else _NO_SKETCHES,
            exact=self.tuned.exact,
            hops=hops,
            semantic=semantic,
            topological=topological,
            tau=self.tuned.tau,
        )

    @property
    def has_edges(self) -> bool:
        return self.graph.edge_count > 0

    def topological_distances(self, hops: int, ones: Ints, others: Ints) -> Floats:
        """Of a few pairs, at hops that may never be used."""
        metric = self.metric_with(hops=hops, semantic=False, topological=self.tuned.exact)
        if not self.tuned.exact:
            nodes = np.concatenate([ones, others])
            metric = metric._replace(sketches=self.sketches.preview(hops, nodes), topological=True)
            ones, others = np.arange(len(nodes), dtype=np.int32).reshape(2, -1)
        return measure(metric, ones, others)[:, 2]

    def crossing(self) -> Crossing:
        """For one search at a time."""
        nearest_members = self.nearest_members
        return (
            Crossing.of(nearest_members.costs, nearest_members.lists)
            if nearest_members
            else NO_CROSSING
        )

    def repair(self, delta: Delta) -> Ints | None:
        """Follow a batch, and return the nodes whose distances may have changed.

        Return None if that would cost too much. This space then goes on showing the graph as it
        was before the batch, until `rebuilt` replaces it.
        """
        is_crossable = not self.nearest_members or self.nearest_members.repair(
            delta, repair_budget(self.graph)
        )
        reshaped = self._repair_neighbourhoods(delta) if is_crossable else None
        if reshaped is None:
            if self.nearest_members:
                self.nearest_members.undo()
            before = self.graph.links.adjacency_before(delta.linked, delta.unlinked)
            self._metric = self._metric._replace(**before._asdict())
            self.present = self.graph.alive.copy()
            self.present[delta.born], self.present[delta.died] = False, True
            self.members = self.nearest_members.members() if self.nearest_members else self.present
            return None
        self.features.update(self.graph, delta.restated)
        self._publish()
        return unique(reshaped, delta.restated)

    def _repair_neighbourhoods(self, delta: Delta) -> Ints | None:
        if self.tuned.mode == "sc":
            return np.empty(0, np.int32)
        if len(delta.linked) + len(delta.unlinked) >= bulk_size(self.graph):
            return None
        if self.tuned.exact:
            ends = unique(delta.linked, delta.unlinked)
            return ball(*self.graph.links.adjacency, self.tuned.hops - 1, ends)
        return self.sketches.repair(delta, repair_budget(self.graph))

    def _publish(self) -> None:
        mode = self.tuned.mode
        self._metric = self.metric_with(
            hops=self.tuned.hops, semantic=mode != "toc", topological=mode != "sc"
        )
        self.present, self.members = self.graph.alive, self.graph.is_member
