"""The distance that queries report.

The paper passes over a missing half, so a node without attributes is as near as a twin. The method
`stoc` keeps to that. Under all others, a pair that can be compared in only one way counts as far,
and nodes whose attributes have nothing to do with each other as wholly unlike.
"""

import math

import numpy as np

from stoc_core.distance.metric import Metric, combine, semantic_distance, topological_distance
from stoc_core.runtime.jit import kernel, outline, wide
from stoc_core.storage.arrays import Floats, Ints

HALF_KNOWN = 0.9
"""Pairs with one half missing lie between this and 1, in the order of the other half."""


@outline
def _semantic(metric: Metric, one: int, other: int) -> float:
    return semantic_distance(metric, one, other)


@outline
def compare(metric: Metric, as_paper: bool, one: int, other: int) -> tuple[float, float, float]:
    """The distance, and its semantic and topological halves. A half not in use is NaN."""
    semantic = _semantic(metric, one, other) if metric.semantic else math.nan
    topological = topological_distance(metric, one, other) if metric.topological else math.nan
    distance = combine(metric, semantic, topological)
    if one == other:
        distance = 0.0
    elif metric.semantic and metric.topological and not as_paper:
        if math.isnan(semantic):
            is_bare = math.isnan(_semantic(metric, one, one))
            if is_bare != math.isnan(_semantic(metric, other, other)):
                distance = 1 - (1 - HALF_KNOWN) * (1 - topological)
            elif not is_bare:
                distance = 1.0
        elif not (metric.degrees[one] and metric.degrees[other]):
            distance = 1 - (1 - HALF_KNOWN) * (1 - semantic)
    return distance, semantic, topological


@kernel
def compare_pairs(metric: Metric, as_paper: bool, ones: Ints, others: Ints) -> Floats:
    """A row of `compare` for each pair. In one thread, which leaves the others to the changes."""
    rows = np.empty((len(ones), 3))
    for pair in range(len(ones)):
        found = compare(metric, as_paper, wide(ones[pair]), wide(others[pair]))
        rows[pair, 0], rows[pair, 1], rows[pair, 2] = found
    return rows
