"""The paper's three distances between two nodes: semantic, topological and combined."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numba import prange
from numpy.typing import NDArray

from stoc_core.attributes.rare_features import KINDS
from stoc_core.attributes.text.words import FULL_WEIGHT
from stoc_core.distance.exact import exact_distance
from stoc_core.distance.sketch_kernels import sketch_distance
from stoc_core.runtime.jit import inline, macro, parallel_kernel, prefetch, wide
from stoc_core.storage.arrays import Bools, Bytes, Floats, Ints, Longs, Ranks
from stoc_core.storage.ragged import Starts

TOLERANCE = 1e-9
"""Added to `tau`. It is often a distance that occurs, and rounding must not decide such ties."""

_NUMERIC, _CATEGORICAL, _POINT, _SET, _TEXT = map(
    KINDS.index, ("numeric", "categorical", "point", "set", "text")
)


class Metric(NamedTuple):
    """All that a kernel needs to compare nodes. Flat, since `prange` takes no nested tuple."""

    # `Features`
    dense: Floats
    vectors: NDArray[np.float32]
    vector_bounds: Longs
    set_starts: Starts
    set_lengths: Ints
    set_tokens: Floats
    rare_starts: Starts
    rare_lengths: Ints
    rare_lists: Floats
    rare_kinds: Bytes
    numeric_weights: Floats
    category_weights: Floats
    point_weights: Floats
    set_weights: Floats
    text_weights: Floats
    vector_weights: Floats
    rare_weights: Floats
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


def weight_fields(by_kind: Mapping[str, Floats]) -> dict[str, Any]:
    """The result of `Features.by_kind`, as fields of a `Metric`."""
    return {
        f"{'category' if kind == 'categorical' else kind}_weights": weights
        for kind, weights in by_kind.items()
    }


@macro
def neighbours_of(metric: Metric, node: int) -> Ints:
    return metric.neighbours[metric.starts[node] : metric.starts[node] + metric.degrees[node]]


@inline
def _set_distance(tokens: Floats, left: int, left_end: int, right: int, right_end: int) -> float:
    sizes, shared = left_end - left + right_end - right, 0
    while left < left_end and right < right_end:
        left_token, right_token = tokens[left], tokens[right]
        shared += left_token == right_token
        left += left_token <= right_token
        right += right_token <= left_token
    return float(1 - shared / (sizes - shared))


@inline
def _text_distance(tokens: Floats, left: int, left_end: int, right: int, right_end: int) -> float:
    """The Jaccard distance in which each word counts with its weight."""
    shared = either = 0
    while left < left_end or right < right_end:
        left_token = tokens[left] if left < left_end else math.inf
        right_token = tokens[right] if right < right_end else math.inf
        weight = wide(min(left_token, right_token)) & FULL_WEIGHT
        either += weight
        shared += weight * (left_token == right_token)
        left += left_token <= right_token
        right += right_token <= left_token
    return 1 - shared / either


@inline
def _spans(metric: Metric, one: int, other: int) -> tuple[int, int, int, int]:
    """The start and the end of two rows of sets."""
    left, right = metric.set_starts[one], metric.set_starts[other]
    return left, left + metric.set_lengths[one], right, right + metric.set_lengths[other]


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
def _rare_distance(
    items: Floats, kind: int, left: int, left_end: int, right: int, right_end: int
) -> float:
    """Between two usable values, as in full columns. Numbers give the square of their gap."""
    if kind == _SET:
        return _set_distance(items, left, left_end, right, right_end)
    if kind == _TEXT:
        return _text_distance(items, left, left_end, right, right_end)
    if kind == _CATEGORICAL:
        return 1.0 if items[left] != items[right] else 0.0
    if kind in (_NUMERIC, _POINT):
        gap = _squared_gap(items[left:left_end], items[right:right_end])
        return gap if kind == _NUMERIC else min(math.sqrt(gap), 1.0)
    gap = 0.0
    for axis in range(left_end - left):  # vectors have single precision
        gap += float((np.float32(items[left + axis]) - np.float32(items[right + axis])) ** 2)
    return min(gap / 4, 1.0)


@inline
def _rare_sums(metric: Metric, one: int, other: int) -> tuple[float, float, float, float]:
    """Of the rare attributes that both have: distances and weights, of numbers and of others."""
    lists, left, right = metric.rare_lists, metric.rare_starts[one], metric.rare_starts[other]
    left_half, right_half = metric.rare_lengths[one] // 2, metric.rare_lengths[other] // 2
    left_end, right_end = left + left_half, right + right_half
    squares = numeric_weight = total = other_weight = 0.0
    while left < left_end and right < right_end:
        position = min(lists[left], lists[right])
        left_item, right_item = left + left_half, right + right_half
        while left < left_end and lists[left] == position:
            left += 1
        while right < right_end and lists[right] == position:
            right += 1
        both_have_it = left + left_half > left_item and right + right_half > right_item
        if both_have_it and not math.isnan(lists[left_item] - lists[right_item]):
            kind, weight = metric.rare_kinds[wide(position)], metric.rare_weights[wide(position)]
            distance = _rare_distance(
                lists, kind, left_item, left + left_half, right_item, right + right_half
            )
            if kind == _NUMERIC:
                squares, numeric_weight = squares + weight * distance, numeric_weight + weight
            else:
                total, other_weight = total + weight * distance, other_weight + weight
    return squares, numeric_weight, total, other_weight


@inline
def semantic_distance(metric: Metric, one: int, other: int) -> float:
    """Equation 2 with weights, over the attributes that both nodes have; NaN if there is none."""
    left, right = metric.dense[one], metric.dense[other]
    column = 0
    squares = weights = total = other_weights = 0.0
    if len(metric.rare_kinds):
        squares, weights, total, other_weights = _rare_sums(metric, one, other)
    for weight in metric.numeric_weights:
        gap = left[column] - right[column]
        if not math.isnan(gap):
            squares += weight * gap * gap
            weights += weight
        column += 1
    total += math.sqrt(weights * squares)
    weights += other_weights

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
            total += weight * _set_distance(metric.set_tokens, *_spans(metric, left_row, right_row))
            weights += weight
    for position, weight in enumerate(metric.text_weights, len(metric.set_weights)):
        left_row, right_row = one * sets + position, other * sets + position
        if metric.set_lengths[left_row] and metric.set_lengths[right_row]:
            total += weight * _text_distance(
                metric.set_tokens, *_spans(metric, left_row, right_row)
            )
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
