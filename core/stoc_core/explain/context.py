"""All that an explanation reads."""

from typing import NamedTuple

from stoc_core.communities.ids import PublishedPartition
from stoc_core.distance.space import Space
from stoc_core.explain.baseline import Baseline
from stoc_core.explain.paths import MemberPaths, paths_from
from stoc_core.explain.samples import SAMPLE_SIZE, Sample
from stoc_core.explain.traits import ScoredTrait, traits_of
from stoc_core.methods.contract import LearnedParameters
from stoc_core.storage.arrays import Ints


class ExplainContext(NamedTuple):
    """One level of a labeling. It holds while the read lock is held."""

    space: Space
    communities: PublishedPartition
    baseline: Baseline
    max_degree: int | None
    """Carriers with more distinct neighbours connect nothing."""
    learned: LearnedParameters | None

    def sample(self, groups: Ints, most: int = SAMPLE_SIZE) -> Sample:
        hashes = self.space.graph.keys.hashes
        return Sample.draw(self.communities, groups, hashes, self.baseline.background, most)

    def paths(self, nodes: Ints, breadth: int) -> MemberPaths:
        return paths_from(
            self.space.graph, self.communities.group_of, nodes, breadth, self.max_degree
        )

    def traits(self, sample: Sample, holder: int | None = None) -> list[list[ScoredTrait]]:
        background, finders, _ = self.baseline
        return traits_of(self.space, finders, background.population, sample, holder)
