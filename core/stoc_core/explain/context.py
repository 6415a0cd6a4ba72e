"""All that an explanation reads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.distance.space import Space
from stoc_core.explain.baseline import Baseline
from stoc_core.explain.paths import MemberPaths, paths_from
from stoc_core.explain.samples import SAMPLE_SIZE, Sample
from stoc_core.explain.traits import ScoredTrait, traits_of
from stoc_core.methods.contract import LearnedParameters
from stoc_core.storage.arrays import NONE, Ints, offsets_of


class ExplainContext(NamedTuple):
    """One level of a labeling. It holds while the read lock is held."""

    space: Space
    communities: PublishedPartition
    baselines: Callable[[int], Baseline]
    """By partition. NONE gives that of the whole graph."""
    max_degree: int | None
    """Carriers with more distinct neighbours connect nothing."""
    learned: LearnedParameters | None

    @property
    def baseline(self) -> Baseline:
        return self.baselines(NONE)

    def baseline_for(self, node: int) -> Baseline:
        """What a node is compared with, which tells nothing of other partitions."""
        partitions = self.space.graph.partitions
        return self.baselines(int(partitions.of[node]) if partitions else NONE)

    def sample(self, groups: Ints, most: int = SAMPLE_SIZE) -> Sample:
        hashes = self.space.graph.keys.hashes
        return Sample.draw(self.communities, groups, hashes, self.baseline.background, most)

    def paths(self, nodes: Ints, breadth: int) -> MemberPaths:
        return paths_from(
            self.space.graph, self.communities.group_of, nodes, breadth, self.max_degree
        )

    def traits(self, sample: Sample, holder: int | None = None) -> list[list[ScoredTrait]]:
        partitions, baseline = self.space.graph.partitions, self.baseline
        if not (partitions and baseline.finders):
            return self._traits(baseline, sample, holder)
        found: list[list[ScoredTrait]] = [[] for _ in sample.sizes]
        codes = partitions.of[sample.nodes[offsets_of(sample.counts)[:-1]]]
        # One member shares nothing, and a batch under way may have taken a member away.
        codes[sample.counts < 2] = NONE
        for code in np.unique(codes[codes != NONE]).tolist():
            groups = np.flatnonzero(codes == code)
            traits = self._traits(self.baselines(code), sample.of(groups), holder)
            for group, own in zip(groups, traits, strict=True):
                found[group] = own
        return found

    def _traits(
        self, baseline: Baseline, sample: Sample, holder: int | None
    ) -> list[list[ScoredTrait]]:
        background, finders, _ = baseline
        return traits_of(self.space, finders, background.population, sample, holder)
