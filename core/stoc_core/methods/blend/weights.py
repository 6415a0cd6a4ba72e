"""From the weights that users give to weights that modularity can bear.

It makes a community of whatever holds much of the weight. That can be three things:

- A type whose unit is large. So weights count relative to the ordinary one of their unit.
- The few edges in a heavy tail. A root shortens the tail, and beyond a knee so does a logarithm.
- A member whose edges are all heavy. They are divided by its excess, and keep their proportions.
"""

import math

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import ROWS, LinkArrays
from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.runtime.threads import spread_evenly
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

STEPS = 2.0**24
"""Weights become whole numbers, whose sums are exact. An ordinary edge gets this many."""

_ORDINARY, _POWER, _MOST, _MOST_MEAN = range(4)
"""The columns of a curve. The last is the same in all."""

_OTHER_UNIT = 10.0
"""Medians whose ratio is higher are taken to be in different units."""
_POWERS = 1.0, 0.25
_TAILS = 3.3, 7.0
"""The ratios of the 99th percentile to the 90th, between which the root's power falls."""
_SPANS = 20.0, 50.0
"""Likewise to the 10th, in a chained graph."""
_CHAINED = 0.25
"""A graph is chained if this share of its edges joins two carriers. A member with carriers of its
own, such as orders, is half a community already, and much less weight cuts it off."""
_KNEE = 4.0
"""Like the next, a multiple of the ordinary weight."""
_HEAVIEST_MEAN, _HEAVIEST_IF_CHAINED = 2.0, 1.1
"""Of a member's edges."""


def is_weighted(graph: Graph) -> bool:
    links = graph.links.arrays
    used = slice(links.counters[ROWS])
    differ = links.weights[used] != 1
    return bool(differ.any() and differ.any(where=links.ends[used, 0] != NONE))


def counts_by_type(graph: Graph) -> Longs:
    links = graph.links.arrays
    if len(graph.types) == 1:
        return np.array([len(graph.links)])
    return np.bincount(links.types[graph.links.rows()], minlength=len(graph.types))


def fit_curves(graph: Graph) -> Floats:
    links, between_carriers = graph.links.arrays, 0
    if graph.member_count < graph.node_count:
        between_carriers = int((~graph.is_member[links.ends[graph.links.rows()]]).all(axis=1).sum())
    rows = graph.links.rows() if is_weighted(graph) else np.empty(0, np.int64)
    return curves_for(
        counts_by_type(graph), between_carriers, links.types[rows], links.weights[rows]
    )


def curves_for(counts: Longs, between_carriers: int, types: Ints, weights: Floats) -> Floats:
    """A row for each type's code, and a last one for the types that have no edge yet.

    The unit of those is unknown, so they count as given, but for no more than the knee. `counts`
    has the edges of each type. `types` and `weights` may be of a sample, or empty if all weigh 1.
    """
    is_chained = bool(between_carriers > _CHAINED * counts.sum())
    most_mean = _HEAVIEST_IF_CHAINED if is_chained else _HEAVIEST_MEAN
    curves = np.tile([1.0, 1.0, _KNEE, most_mean], (len(counts) + 1, 1))
    curves[np.flatnonzero(counts), _MOST] = np.inf
    parts = np.split(weights[np.argsort(types, kind="stable")], np.bincount(types).cumsum())
    by_type = {code: part for code, part in enumerate(parts) if len(part)}
    for codes in _by_unit(by_type):
        ordinary, power = _curve(np.concatenate([by_type[code] for code in codes]), is_chained)
        curves[codes, _ORDINARY], curves[codes, _POWER] = ordinary, power
    return curves


def _by_unit(by_type: dict[int, Floats]) -> list[list[int]]:
    """Types whose weights hardly vary share one: a constant says how much a type is to count."""
    constant: list[int] = []
    medians = {}
    for code, weights in by_type.items():
        low, median, high = np.quantile(weights, (0.1, 0.5, 0.9), method="nearest").tolist()
        if low == high:
            constant.append(code)
        else:
            medians[code] = median
    units, last = [constant] if constant else [], 0.0
    for code in sorted(medians, key=medians.__getitem__):
        if medians[code] > _OTHER_UNIT * last:
            units.append([])
        units[-1].append(code)
        last = medians[code]
    return units


def _curve(weights: Floats, is_chained: bool) -> tuple[float, float]:
    """The ordinary weight, which is a mean that outliers cannot sway, and the root's power."""
    weights.sort()  # so that the order of rows does not show in a sum
    low, high, highest = np.quantile(weights, (0.1, 0.9, 0.99), method="lower").tolist()
    power = float(np.interp(highest / high, _TAILS, _POWERS))
    if is_chained:
        power = min(power, float(np.interp(highest / low, _SPANS, _POWERS)))
    mean = float(((np.minimum(weights, high) / high) ** power).mean())
    return high * mean ** (1 / power), power


@inline
def on_curve(curves: Floats, edge_type: int, weight: float) -> float:
    """What an edge counts for, as a multiple of an ordinary one."""
    row = min(edge_type, len(curves) - 1)
    ratio = min(weight / curves[row, _ORDINARY], 1e300)
    if curves[row, _POWER] != 1:
        ratio **= curves[row, _POWER]
    if ratio > _KNEE:
        ratio = _KNEE * (1 + math.log(ratio / _KNEE))
    return float(min(ratio, curves[row, _MOST]))


def excess_of(graph: Graph, curves: Floats, nodes: Ints) -> Floats:
    """By what each node's edges must be divided, which is at least 1.

    A carrier has 1, or a heavy edge from a member would weaken all its others.
    """
    excess, is_member = np.ones(len(nodes)), graph.is_member[nodes]
    members = nodes[is_member]
    means = np.empty(len(members))
    spread_evenly(len(members), _mean_weights, graph.links.arrays, curves, members, means)
    excess[is_member] = excess_at(curves, means)
    return excess


def excess_at(curves: Floats, means: Floats) -> Floats:
    """Of members whose edges count for so much on average."""
    return np.asarray(np.maximum(means / curves[0, _MOST_MEAN], 1))


@kernel
def on_curves(curves: Floats, types: Ints, weights: Floats) -> Floats:
    """NaN stands for an ordinary weight."""
    multiples = np.ones(len(weights))
    for edge, weight in enumerate(weights):
        if not np.isnan(weight):
            multiples[edge] = on_curve(curves, wide(types[edge]), weight)
    return multiples


@kernel
def _mean_weights(
    links: LinkArrays, curves: Floats, nodes: Ints, means: Floats, first: int, last: int
) -> None:
    for position in range(first, last):
        prefetch(links.edges, links.starts[nodes[min(position + 4, len(nodes) - 1)]])
        coming = nodes[min(position + 1, len(nodes) - 1)]
        for entry in range(links.starts[coming], links.starts[coming] + links.degrees[coming]):
            prefetch(links.types, wide(links.edges[entry]))
            prefetch(links.weights, wide(links.edges[entry]))
        node, steps = nodes[position], 0.0
        for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
            edge = links.edges[entry]
            steps += np.rint(STEPS * on_curve(curves, wide(links.types[edge]), links.weights[edge]))
        means[position] = steps / STEPS / max(links.degrees[node], 1)
