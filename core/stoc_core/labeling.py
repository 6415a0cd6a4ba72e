"""A method with its options, over one graph."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stoc_core.arrays import Ints, Longs
from stoc_core.communities import Communities, Plan
from stoc_core.distance.space import Space
from stoc_core.distance.tuning import Tuning, tune
from stoc_core.graph.graph import Graph
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import Method, run_method
from stoc_core.progress import Progress


class Heritage(NamedTuple):
    """Ids from before a first run, which it hands on."""

    ids: Longs
    """By slot; a negative number is none."""
    next_id: int = 0
    """Ids below this are never given to a new community."""


@dataclass
class Labeling:
    """Queries read `space` and `communities`. `method` belongs to the thread that makes changes."""

    options: LabelingOptions
    tuning: Tuning
    space: Space
    method: Method
    communities: Communities
    fresh_runs: int = 1

    @staticmethod
    def run(
        graph: Graph, options: LabelingOptions, heritage: Heritage | None, progress: Progress
    ) -> "Labeling":
        space, tuning = tune(graph, options, progress)
        progress("Clustering", 0, None)
        adopt, next_id = heritage or (None, 0)
        communities = Communities(options.min_size, next_id)
        communities.reserve(graph.capacity)
        labeling = Labeling(options, tuning, space, run_method(space), communities)
        communities.commit(labeling.plan(None, adopt))
        return labeling

    def plan(self, nodes: Ints | None, adopt: Longs | None = None) -> Plan:
        """Plan to publish the method's groups for these nodes, or for all."""
        if nodes is None:
            nodes = np.arange(self.space.graph.keys.slots, dtype=np.int32)
        return self.communities.plan(nodes, self.method.groups[nodes], self.method.priority, adopt)

    @property
    def is_outgrown(self) -> bool:
        """Whether the nodes or the edges have doubled since the last tuning."""
        graph, tuning = self.space.graph, self.tuning
        return graph.node_count >= max(2 * tuning.node_count, 1) or graph.edge_count >= max(
            2 * tuning.edge_count, 1
        )
