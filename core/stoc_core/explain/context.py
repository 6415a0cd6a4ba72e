"""All that an explanation reads."""

from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.distance.space import Space
from stoc_core.explain.baseline import Baseline, BaselineCache, Subject
from stoc_core.explain.names.book import NameBook
from stoc_core.explain.paths import SMALL_GRAPH, Terrain
from stoc_core.explain.samples import SAMPLE_SIZE, Sample
from stoc_core.methods.contract import LearnedParameters
from stoc_core.methods.findings import Findings
from stoc_core.methods.model import Model
from stoc_core.methods.options import LabelingOptions
from stoc_core.storage.arrays import NONE, Ints

_VALUES_IN_A_SAMPLE, _SMALLEST_SAMPLE = 30_000, 200
_HUGE_GRAPH, _SAMPLE_IF_HUGE = 200_000, 400
"""Members. Each of a sample then costs several fetches from memory."""


class ExplainContext(NamedTuple):
    """One level of a labeling. It holds while the read lock is held."""

    space: Space
    communities: PublishedPartition
    level: int
    options: LabelingOptions
    max_degree: int | None
    """Carriers with more distinct neighbours connect nothing."""
    learned: LearnedParameters | None
    findings: Findings | None
    model: Model
    baselines: BaselineCache
    names: NameBook
    is_prepared: bool = False
    """Whether the long work has been done ahead. If not, it is done when it is needed."""

    @property
    def terrain(self) -> Terrain:
        return Terrain.of(self.space.graph, self.communities.group_of, self.max_degree)

    def partitions_of(self, groups: Ints) -> Ints:
        """NONE if the graph has none."""
        partitions = self.space.graph.partitions
        if not partitions:
            return np.full(len(groups), NONE, np.int32)
        codes = partitions.of[self.communities.any_member(groups)]
        for place in np.flatnonzero(codes == NONE):  # a batch under way has taken that member away
            codes[place] = partitions.of[self.communities.members(groups[[place]])].max()
        return codes

    def partition_of(self, group: Ints) -> int:
        """Of the first."""
        return int(self.partitions_of(group[:1])[0])

    def subject(self, partition: int) -> Subject:
        return Subject(self.space, self.communities, self.max_degree, partition)

    def baseline(self, partition: int) -> Baseline:
        """What a group is compared with, which tells nothing of other partitions."""
        find = self.baselines.latest if self.is_prepared else self.baselines.current
        return find(self.subject(partition))

    def sample_size(self, partition: int) -> int:
        """In a large graph, fewer members are read if each has many values."""
        baseline = self.baseline(partition)
        if baseline.background.population <= SMALL_GRAPH:
            return SAMPLE_SIZE
        affordable = int(_VALUES_IN_A_SAMPLE / max(baseline.cost.per_member, 1))
        most = SAMPLE_SIZE if baseline.background.population <= _HUGE_GRAPH else _SAMPLE_IF_HUGE
        return min(max(affordable // 100 * 100, _SMALLEST_SAMPLE), most)

    def sample(self, groups: Ints, partition: int, most: int | None = None) -> Sample:
        """Of groups that lie in this partition."""
        hashes, background = self.space.graph.keys.hashes, self.baseline(partition).background
        most = most or self.sample_size(partition)
        return Sample.draw(self.communities, groups, hashes, background, most)
