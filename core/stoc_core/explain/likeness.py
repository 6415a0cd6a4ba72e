"""How like one node the members of a group are, by attributes and against the whole graph."""

import numpy as np

from stoc_core.distance.metric import Metric, semantic_distance, weight_fields
from stoc_core.explain.context import ExplainContext
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.runtime.jit import kernel, wide
from stoc_core.storage.arrays import NONE, Floats, Ints

_COMPARED_OVERALL, _COMPARED_IN_A_GROUP = 1000, 64
_ALL_COMPARED, _MOST_VALUES = 5000, 300_000
"""Up to so many members are all compared, unless they have more values than this."""


class Likeness:
    def __init__(self, context: ExplainContext, node: int) -> None:
        self._context, self._node, self._metric = context, node, _as_learned(context)
        self._partition = context.partition_of(context.communities.group_of[[node]])
        baseline = context.baseline(self._partition)
        usual, values_a_member = baseline.background, max(baseline.cost.per_member, 1)
        affordable = min(_ALL_COMPARED, _MOST_VALUES / values_a_member)
        self.is_exact = usual.population <= max(affordable, _COMPARED_OVERALL)
        background = usual.nodes if self.is_exact else usual.nodes[:_COMPARED_OVERALL]
        background = background[context.communities.group_of[background] != NONE]
        if partitions := context.space.graph.partitions:  # some may have moved since the draw
            background = background[partitions.of[background] == partitions.of[node]]
        distances = self._distances(background)
        order = np.argsort(distances, kind="stable")[: np.count_nonzero(~np.isnan(distances))]
        self._overall = distances[order]
        self.nearest: Ints = background[order]
        """A sample of all members, nearest first."""

    @property
    def is_telling(self) -> bool:
        """Whether attributes tell the node from any other."""
        return bool(self._overall.any())

    def to(self, groups: Ints) -> Floats:
        """How often a member of each group is the nearer, against any member at another distance.

        Ranks tell where distances hardly differ, as between sets of words. A group with no other
        member gets 0.
        """
        most = _ALL_COMPARED if self.is_exact else _COMPARED_IN_A_GROUP
        sample, overall = self._context.sample(groups, self._partition, most), self._overall
        distances = self._distances(sample.nodes)
        known = ~np.isnan(distances)
        owners, distances = sample.owners[known], distances[known]
        beaten = len(overall) - np.searchsorted(overall, distances, side="right")
        wins = np.bincount(owners, beaten, len(groups))
        decided = wins + np.bincount(owners, np.searchsorted(overall, distances), len(groups))
        likeness = np.where(decided, wins / np.maximum(decided, 1), 0.5)
        is_own = groups == self._context.communities.group_of[self._node]
        return np.where(sample.sizes > is_own, likeness, 0)

    def _distances(self, others: Ints) -> Floats:
        """NaN for the node itself, and where two share no attribute."""
        distances = np.empty(len(others))
        _measure(self._metric, self._node, others, distances)
        return np.where(others == self._node, np.nan, distances)


def _as_learned(context: ExplainContext) -> Metric:
    """The metric, with each attribute at the weight that the method gave it."""
    space, learned, findings = context.space, context.learned, context.findings
    if learned:
        used = learned.attributes if learned.attribute_weight else {}
        fitted = {name: each.weight for name, each in used.items()}
    elif findings and findings.attribute_weights:
        fitted = findings.attribute_weights
    elif isinstance(context.options, ComponentsOptions) or not space.metric.semantic:
        fitted = {}
    else:
        return space.metric
    return space.metric._replace(**weight_fields(space.features.by_kind(fitted)))


@kernel
def _measure(metric: Metric, node: int, others: Ints, distances: Floats) -> None:
    """On one thread: for so few, waking the others costs more than they save."""
    for position, other in enumerate(others):
        distances[position] = semantic_distance(metric, node, wide(other))
