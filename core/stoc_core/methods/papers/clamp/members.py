"""Where the members' rows lie, and so where the map and reduce steps run."""

from collections.abc import Iterator
from functools import partial
from typing import Protocol

from scipy import sparse

from stoc_core.methods.papers.clamp import steps
from stoc_core.methods.papers.clamp.model import Model, ViewCentres
from stoc_core.methods.papers.clamp.start import Covariance, covariance_of
from stoc_core.methods.papers.fuzzy.views import Moments, View
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import Floats

SAMPLE = 2048
MOST_BLOCK_CELLS = 2**22
"""For the distances from a block's members to all clusters."""

_LEAST_BLOCK = 2048
_BLOCKS = 8  # each gives sums as large as the centres, so many would cost time


class Members(Protocol):
    size: int
    sample: steps.Block
    """The first `SAMPLE` of them, whose order is random."""
    moments: list[Moments]

    def covariance(self, factors: Floats) -> Covariance:
        """With a factor on each view."""

    def centres_of(self, pulls: sparse.csr_array) -> list[ViewCentres]:
        """`pulls` says how much each member counts in each cluster."""

    def first_job(self, model: Model) -> list[ViewCentres]:
        """Give the members their memberships, and return the centres that follow."""

    def second_job(self, model: Model) -> Floats:
        """What those memberships cost in each view."""


class LocalMembers:
    """In this process, with a thread for each block."""

    def __init__(self, views: list[View]) -> None:
        self.size = len(views[0].present)
        self.sample = [view.part(slice(SAMPLE)) for view in views]
        self.moments = [view.moments for view in views]
        self._views = views
        self._blocks: list[steps.Block] = []
        self._memberships: list[sparse.csr_array] = []

    @property
    def memberships(self) -> sparse.csr_array:
        return sparse.vstack(self._memberships)

    def covariance(self, factors: Floats) -> Covariance:
        return covariance_of(self._views, factors)

    def centres_of(self, pulls: sparse.csr_array) -> list[ViewCentres]:
        return steps.reduce_centres([steps.sums_of(self._views, pulls)])

    def first_job(self, model: Model) -> list[ViewCentres]:
        self._blocks = self._blocks or self._cut(model.cluster_count)
        self._memberships = []

        def sums() -> Iterator[list[steps.Sums]]:
            mapped = in_parallel(partial(steps.map_memberships, model=model), self._blocks)
            for memberships, part in mapped:
                self._memberships.append(memberships)
                yield part

        return steps.reduce_centres(sums())

    def second_job(self, model: Model) -> Floats:
        costs_of = partial(steps.map_costs, model=model)
        return steps.reduce_costs(in_parallel(costs_of, self._blocks, self._memberships))

    def _cut(self, cluster_count: int) -> list[steps.Block]:
        most = MOST_BLOCK_CELLS // cluster_count + 1
        size = min(max(_LEAST_BLOCK, -(-self.size // _BLOCKS)), most)
        return [[view.part(rows) for view in self._views] for rows in blocks_of(self.size, size)]
