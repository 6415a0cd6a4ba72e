"""The members as CLAMP's solver sees them, with every step run on the executors."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc.spark.clamp.covariance import covariance_of
from stoc.spark.clamp.parts import Parts, blocks_in
from stoc.spark.clamp.views import Summary
from stoc.spark.graph import Groups, Layout
from stoc.spark.job import Job, Mail, Shared
from stoc.spark.records import DRIVER, Inbox, Outbox, joined
from stoc_core.methods.papers.clamp import steps
from stoc_core.methods.papers.clamp.model import Model, ViewCentres, Weights
from stoc_core.methods.papers.clamp.start import Covariance
from stoc_core.methods.papers.fuzzy.memberships import strongest
from stoc_core.methods.papers.fuzzy.views import NO_SPREAD, Moments, dense
from stoc_core.storage.arrays import Floats, Ints, unique


class _Model(NamedTuple):
    """A `Model` as a record."""

    centres: list[Floats]
    weights: Weights
    scales: Floats
    blanks: Floats
    fuzzifier: float

    @staticmethod
    def of(model: Model) -> "_Model":
        return _Model([dense(each.columns) for each in model.centres], *model[1:])

    def unpacked(self) -> Model:
        return Model(list(map(ViewCentres, self.centres)), *self[1:])


class _Models(NamedTuple):
    before: _Model
    """It gave the memberships. Working them out again costs less than storing them."""
    after: _Model


class _Pulls(NamedTuple):
    rows: Floats


class _Labels(NamedTuple):
    nodes: Ints
    clusters: Ints


class _Found(NamedTuple):
    clusters: Ints


class BlockMembers:
    """Views in which all members are alike are left out, so there may be none."""

    _model: _Model
    """As the last first job got it."""

    def __init__(self, job: Job, size: int, parts: Mail, summaries: list[Summary]) -> None:
        by_view = zip(*(each.moments for each in summaries), strict=True)
        moments = [Moments._make(map(sum, zip(*each, strict=True))) for each in by_view]
        chosen = [position for position, each in enumerate(moments) if each.spread > NO_SPREAD]
        self.size = size
        self.sample = [summaries[0].sample[position].unpacked() for position in chosen]
        self.moments = [moments[position] for position in chosen]
        self._parts = Parts(job, parts, chosen)

    def covariance(self, factors: Floats) -> Covariance:
        return covariance_of(self._parts, self.sample, self.moments, factors)

    def centres_of(self, pulls: sparse.csr_array) -> list[ViewCentres]:
        return self._centres(self._parts.total(_map_pulls, _Pulls(pulls.toarray())))

    def first_job(self, model: Model) -> list[ViewCentres]:
        self._model = _Model.of(model)
        return self._centres(self._parts.total(_map_memberships, self._model))

    def second_job(self, model: Model) -> Floats:
        parts = self._parts.each(_map_costs, _Models(self._model, _Model.of(model)))
        return steps.reduce_costs(costs for (costs,) in parts)

    def groups(self, layout: Layout) -> tuple[Mail, int]:
        """Each member's strongest cluster, and how many clusters are somebody's strongest."""
        job, parts, chosen = self._parts
        with job.share(self._model) as model:
            labels = job.step(partial(_label, layout, chosen, model), parts)
            groups = job.keep(job.step(partial(_gather, layout), labels))
        job.release(parts)
        found = joined((each.clusters for each in job.collect(groups, _Found)), np.int32)
        return groups.only(Groups), len(unique(found))

    def _centres(self, totals: list[Floats]) -> list[ViewCentres]:
        views = zip(totals[::2], totals[1::2], self.sample, strict=True)
        sums = [steps.Sums(values, masses, view.is_category) for values, masses, view in views]
        return steps.reduce_centres([sums])


def _map_pulls(pulls: _Pulls, vertices: slice, block: steps.Block) -> list[Floats]:
    return _arrays(steps.sums_of(block, sparse.csr_array(pulls.rows[vertices])))


def _map_memberships(model: _Model, _: slice, block: steps.Block) -> list[Floats]:
    return _arrays(steps.map_memberships(block, model.unpacked())[1])


def _map_costs(models: _Models, _: slice, block: steps.Block) -> list[Floats]:
    memberships = steps.memberships_of(block, models.before.unpacked())
    return [steps.map_costs(block, memberships, models.after.unpacked())]


def _arrays(sums: list[steps.Sums]) -> list[Floats]:
    return [array for each in sums for array in (dense(each.values), each.masses)]


def _label(
    layout: Layout, chosen: list[int], shared: Shared[_Model], _: int, inbox: Inbox
) -> Outbox:
    model = shared.get().unpacked()
    for part, block in blocks_in(inbox, chosen):
        clusters = strongest(steps.memberships_of(block, model))
        for owner, some in layout.by_owner(part.nodes):
            yield owner, _Labels(part.nodes[some], clusters[some])


def _gather(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    first, end = layout.bounds[block : block + 2]
    groups = np.empty(end - first, np.int32)
    for labels in inbox.each(_Labels):
        groups[labels.nodes - first] = labels.clusters
    yield block, Groups([groups.astype(np.int64)])
    yield DRIVER, _Found(unique(groups))
