"""A method with its options, over one graph."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stoc_core.arrays import NONE, Ints, Longs
from stoc_core.communities import Communities, Plan
from stoc_core.distance.space import Space, Tuned
from stoc_core.distance.tuning import Tuning, tune
from stoc_core.graph.graph import Graph
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import Method, run_method
from stoc_core.progress import Progress


class Heritage(NamedTuple):
    """What a first run on a graph takes over from before."""

    ids: Longs
    """Community ids by slot; a negative number is none."""
    next_id: int = 0
    """Ids below this are never given to a new community."""
    frozen: tuple[Tuned, Tuning] | None = None
    """Values to go on with, in place of tuning."""
    fresh_runs: int = 0


@dataclass
class Labeling:
    """Queries read `space` and `communities`. `method` belongs to the thread that makes changes."""

    options: LabelingOptions
    tuning: Tuning
    space: Space
    method: Method
    communities: Communities
    fresh_runs: int

    @staticmethod
    def run(
        graph: Graph, options: LabelingOptions, heritage: Heritage | None, progress: Progress
    ) -> "Labeling":
        adopt, next_id, frozen, fresh_runs = heritage or (None, 0, None, 0)
        space, tuning = (
            (Space.build(graph, frozen[0]), frozen[1]) if frozen else tune(graph, options, progress)
        )
        progress("Clustering", 0, None)
        communities = Communities(options.min_size, next_id)
        communities.reserve(graph.capacity)
        labeling = Labeling(options, tuning, space, run_method(space), communities, fresh_runs + 1)
        communities.commit(labeling.plan(None, adopt))
        return labeling

    def plan(self, nodes: Ints | None, adopt: Longs | None = None) -> Plan:
        """Plan to publish the method's groups for these nodes, or for all."""
        if nodes is None:
            nodes = np.arange(self.space.graph.keys.slots, dtype=np.int32)
        return self.communities.plan(nodes, self.method.groups[nodes], self.method.priority, adopt)

    def heritage_for(self, successor: Graph) -> Heritage:
        """Our ids and tuned values, for the same graph read anew."""
        slots = self.space.graph.keys.find(successor.keys.encoded(successor.nodes()))
        ids = np.full(len(slots), NONE, np.int64)
        ids[slots != NONE] = self.communities.labels(slots[slots != NONE])
        frozen = self.space.tuned, self.tuning
        return Heritage(ids, self.communities.next_id, frozen, self.fresh_runs)

    @property
    def is_outgrown(self) -> bool:
        """Whether the nodes or the edges have doubled since the last tuning."""
        graph, tuning = self.space.graph, self.tuning
        return graph.node_count >= max(2 * tuning.node_count, 1) or graph.edge_count >= max(
            2 * tuning.edge_count, 1
        )
