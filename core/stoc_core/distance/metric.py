"""The paper's three distances between two nodes: semantic, topological and combined."""

import math
from typing import NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray

from stoc_core.attributes.text.words import FULL_WEIGHT
from stoc_core.distance.exact import exact_distance
from stoc_core.distance.sketch_kernels import sketch_distance
from stoc_core.runtime.jit import inline, macro, parallel_kernel, prefetch, wide
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, Ranks

TOLERANCE = 1e-9
"""Added to `tau`. It is often a distance that occurs, and rounding must not decide such ties."""


class Metric(NamedTuple):
    """All that a kernel needs to compare nodes. Flat, since `prange` takes no nested tuple."""

    # `Features`
    dense: Floats
    vectors: NDArray[np.float32]
    vector_bounds: Longs
    set_starts: Longs
    set_lengths: Ints
    set_tokens: Floats
    numeric_weights: Floats
    category_weights: Floats
    point_weights: Floats
    set_weights: Floats
    text_weights: Floats
    vector_weights: Floats
    # `Adjacency`
    starts: Longs
    degrees: Ints
    neighbours: Ints
    # The last hop's sketches, unless neighbourhoods are exact
    sketches: Ranks
    exact: bool
    hops: int
    semantic: bool
    topological: bool
    tau: float


@macro
def neighbours_of(metric: Metric, node: int) -> Ints:
    return metric.neighbours[metric.starts[node] : metric.starts[node] + metric.degrees[node]]


@inline
def _set_distance(metric: Metric, one: int, other: int) -> float:
    left, right = metric.set_starts[one], metric.set_starts[other]
    left_end, right_end = left + metric.set_lengths[one], right + metric.set_lengths[other]
    shared = 0
    while left < left_end and right < right_end:
        left_token, right_token = metric.set_tokens[left], metric.set_tokens[right]
        shared += left_token == right_token
        left += left_token <= right_token
        right += right_token <= left_token
    return float(1 - shared / (metric.set_lengths[one] + metric.set_lengths[other] - shared))


@inline
def _text_distance(metric: Metric, one: int, other: int) -> float:
    """The Jaccard distance in which each word counts with its weight."""
    left, right = metric.set_starts[one], metric.set_starts[other]
    left_end, right_end = left + metric.set_lengths[one], right + metric.set_lengths[other]
    shared = either = 0
    while left < left_end or right < right_end:
        left_token = metric.set_tokens[left] if left < left_end else math.inf
        right_token = metric.set_tokens[right] if right < right_end else math.inf
        weight = wide(min(left_token, right_token)) & FULL_WEIGHT
        either += weight
        shared += weight * (left_token == right_token)
        left += left_token <= right_token
        right += right_token <= left_token
    return 1 - shared / either


@inline
def _sets_a_node(metric: Metric) -> int:
    return len(metric.set_weights) + len(metric.text_weights)


@inline
def _squared_gap(left: NDArray[np.floating], right: NDArray[np.floating]) -> float:
    total = 0.0
    for position in range(len(left)):
        total += (left[position] - right[position]) ** 2
    return total


@inline
def semantic_distance(metric: Metric, one: int, other: int) -> float:
    """Equation 2 with weights, over the attributes that both nodes have; NaN if there is none."""
    left, right = metric.dense[one], metric.dense[other]
    column = 0
    squares = weights = 0.0
    for weight in metric.numeric_weights:
        gap = left[column] - right[column]
        if not math.isnan(gap):
            squares += weight * gap * gap
            weights += weight
        column += 1
    total = math.sqrt(weights * squares)

    for weight in metric.category_weights:
        gap = left[column] - right[column]
        if not math.isnan(gap):
            total += weight * (gap != 0)
            weights += weight
        column += 1
    for weight in metric.point_weights:
        gap = _squared_gap(left[column : column + 3], right[column : column + 3])
        if not math.isnan(gap):
            total += weight * min(math.sqrt(gap), 1.0)
            weights += weight
        column += 3
    sets = _sets_a_node(metric)
    for position, weight in enumerate(metric.set_weights):
        left_row, right_row = one * sets + position, other * sets + position
        if metric.set_lengths[left_row] and metric.set_lengths[right_row]:
            total += weight * _set_distance(metric, left_row, right_row)
            weights += weight
    for position, weight in enumerate(metric.text_weights, len(metric.set_weights)):
        left_row, right_row = one * sets + position, other * sets + position
        if metric.set_lengths[left_row] and metric.set_lengths[right_row]:
            total += weight * _text_distance(metric, left_row, right_row)
            weights += weight
    for position, weight in enumerate(metric.vector_weights):
        start, end = metric.vector_bounds[position], metric.vector_bounds[position + 1]
        gap = _squared_gap(metric.vectors[one, start:end], metric.vectors[other, start:end])
        if not math.isnan(gap):
            total += weight * min(gap / 4, 1.0)  # for unit vectors, (1 - cosine) / 2
            weights += weight
    return total / weights if weights else math.nan


@inline
def topological_distance(metric: Metric, one: int, other: int) -> float:
    """The Jaccard distance of the nodes' neighbourhoods."""
    if metric.exact:
        return exact_distance(
            metric.starts, metric.degrees, metric.neighbours, metric.hops, one, other
        )
    return sketch_distance(metric.sketches[one], metric.sketches[other])


@inline
def combine(metric: Metric, semantic: float, topological: float) -> float:
    """The larger of the distances in use. With no shared attribute, topology alone decides."""
    if not metric.topological:
        return 1.0 if math.isnan(semantic) else semantic
    return semantic if metric.semantic and semantic > topological else topological


@macro
def is_close(metric: Metric, one: int, other: int) -> bool:
    """Whether the combined distance is at most `tau`."""
    return _is_close(metric, wide(one), wide(other))  # one compiled copy for all integer types


@inline
def _is_close(metric: Metric, one: int, other: int) -> bool:
    limit = metric.tau + TOLERANCE
    semantic = semantic_distance(metric, one, other) if metric.semantic else 0.0
    if semantic > limit:
        return False
    topological = topological_distance(metric, one, other) if metric.topological else 0.0
    return combine(metric, semantic, topological) <= limit


@inline
def prefetch_node(metric: Metric, node: int) -> None:
    prefetch(metric.dense, node * metric.dense.shape[1])
    prefetch(metric.set_starts, node * _sets_a_node(metric))
    prefetch(metric.set_lengths, node * _sets_a_node(metric))
    prefetch(metric.sketches, node * metric.sketches.shape[1])
    prefetch(metric.sketches, (node + 1) * metric.sketches.shape[1] - 1)


@inline
def prefetch_sets(metric: Metric, node: int) -> None:
    """Follows `prefetch_node`, which fetches where they lie."""
    if _sets_a_node(metric):
        prefetch(metric.set_tokens, metric.set_starts[node * _sets_a_node(metric)])


@parallel_kernel
def measure(metric: Metric, ones: Ints, others: Ints) -> Floats:
    """Rows of combined, semantic and topological distance. A half not in use is NaN."""
    distances = np.empty((len(ones), 3))
    for pair in prange(len(ones)):
        one, other = wide(ones[pair]), wide(others[pair])
        semantic = semantic_distance(metric, one, other) if metric.semantic else math.nan
        topological = topological_distance(metric, one, other) if metric.topological else math.nan
        distances[pair, 0] = 0.0 if one == other else combine(metric, semantic, topological)
        distances[pair, 1] = semantic
        distances[pair, 2] = topological
    return distances


def within(distances: Floats, tau: float) -> Bools:
    return distances <= tau + TOLERANCE
