"""All that an explanation reads."""

from typing import NamedTuple

from stoc_core.communities.ids import Communities
from stoc_core.distance.space import Space
from stoc_core.explain.baseline import Baseline
from stoc_core.explain.samples import SAMPLE_SIZE, Sample
from stoc_core.explain.ties import Ties, ties_of
from stoc_core.explain.traits import Trait, traits_of
from stoc_core.methods.contract import Learned
from stoc_core.storage.arrays import Ints


class Scene(NamedTuple):
    """One level of a labeling. It holds while the read lock is held."""

    space: Space
    communities: Communities
    baseline: Baseline
    max_degree: int | None
    """Carriers with more distinct neighbours tie nothing together."""
    learned: Learned | None

    def sample(self, groups: Ints, most: int = SAMPLE_SIZE) -> Sample:
        hashes = self.space.graph.keys.hashes
        return Sample.draw(self.communities, groups, hashes, self.baseline.panel, most)

    def ties(self, nodes: Ints, breadth: int) -> Ties:
        return ties_of(self.space.graph, self.communities.group_of, nodes, breadth, self.max_degree)

    def traits(self, sample: Sample, holder: int | None = None) -> list[list[Trait]]:
        panel, finders, _ = self.baseline
        return traits_of(self.space, finders, panel.population, sample, holder)
