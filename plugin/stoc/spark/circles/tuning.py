"""`tau` and `hops`, from the very pairs of nodes that one machine would draw."""

from functools import cached_property, partial

import numpy as np

from stoc.spark.circles.sketches import BlockSketches
from stoc.spark.graph import BlockGraph, Nodes, Rows
from stoc.spark.job import Job
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.distance.metric import measure
from stoc_core.distance.options import DistanceOptions
from stoc_core.distance.space import Space, Tuned
from stoc_core.distance.tuning import SAMPLE_PAIRS, sketch_size_for, tune_distances
from stoc_core.runtime.progress import silent
from stoc_core.storage.arrays import Floats, Ints
from stoc_core.storage.hashing import Purpose, draw

_DRAWN = SAMPLE_PAIRS * 5 // 4
"""On average. That is over ten standard deviations more than tuning needs."""


class SampleSpace(Space):
    """It has the nodes of a sample, and asks the blocks for their neighbourhoods."""

    def __init__(self, job: Job, graph: BlockGraph, options: DistanceOptions) -> None:
        layout, self._job, self._blocks = graph.layout, job, graph
        drawing = partial(_draw, options.seed, _DRAWN / max(layout.node_count, 1))
        drawn = job.step(drawing, graph.links.only(Nodes), graph.rows.only(Rows))
        self._sample = Rows.join(job.collect(drawn, Rows))
        size = options.sketch_size or sketch_size_for(layout.node_count, options.epsilon)
        start = Tuned(options.seed, options.mode, False, 0.0, 1, size, layout.attributes)
        super().__init__(layout.graph_of(self._sample), start, follows=False)
        job.warnings += tune_distances(self, options, silent)

    @cached_property
    def block_sketches(self) -> BlockSketches:
        size, seed = self.tuned.sketch_size, self.tuned.seed
        return BlockSketches(self._job, self._blocks, size, seed, self._sample.numbers)

    @property
    def has_edges(self) -> bool:
        return self._blocks.layout.edge_count > 0

    def topological_distances(self, hops: int, ones: Ints, others: Ints) -> Floats:
        metric = self.metric_with(hops=hops, semantic=False, topological=False)
        metric = metric._replace(sketches=self.block_sketches.of_sample(hops), topological=True)
        return measure(metric, ones, others)[:, 2]


def _draw(seed: int, share: float, _: int, inbox: Inbox) -> Outbox:
    """The nodes with the lowest lots."""
    lots = draw(inbox.one(Nodes).hashes, seed, Purpose.SAMPLE)
    yield DRIVER, inbox.one(Rows).take(np.flatnonzero(lots / 2**64 + 0.5 <= share))
