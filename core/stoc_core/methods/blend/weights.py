"""From the weights that users give to weights that modularity can bear.

A few edges that hold most of the weight become communities of their own, and a type whose unit is
large drowns the others. So each weight is taken relative to the median of its unit. Where those
ratios spread widely a root draws them together, and beyond a knee they grow as their logarithm.
"""

import math

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.runtime.jit import inline
from stoc_core.storage.arrays import Floats, offsets_of

MEDIAN, POWER, KNEE, MOST = range(4)
"""The columns of a curve."""

_WIDEST = 3.0
"""After the root, nine weights in ten are at most so many times the median."""
_KNEE = 4.0
"""Times the median."""
_OTHER_UNIT = 10.0
"""Medians that lie further apart are taken to be in different units."""
_DECILES = 0.1, 0.5, 0.9


def fit_curves(graph: Graph) -> Floats:
    """A row for each type's code, and a last one for types that have no edge yet.

    The unit of those is unknown, so they count as given, but never for more than the knee.
    """
    links, rows = graph.links.arrays, graph.links.rows()
    curves = np.tile([1.0, 1.0, _KNEE, _KNEE], (len(graph.types) + 1, 1))
    weights, types = links.weights[rows], links.types[rows]
    counts = np.bincount(types, minlength=len(curves))
    curves[counts > 0, MOST] = np.inf
    if (weights == 1).all():
        return curves
    parts = np.split(weights[np.argsort(types, kind="stable")], offsets_of(counts)[1:-1])
    by_type = {code: part for code, part in enumerate(parts) if len(part)}
    constant, units = _units(by_type)
    for codes in filter(None, [constant, *units]):
        _, median, high = _deciles(np.concatenate([by_type[code] for code in codes]))
        spread = math.log(high) - math.log(median)
        curves[codes, MEDIAN] = median
        if codes is not constant and spread > math.log(_WIDEST):
            curves[codes, POWER] = math.log(_WIDEST) / spread
    return curves


def _units(by_type: dict[int, Floats]) -> tuple[list[int], list[list[int]]]:
    """The types whose weights hardly vary, and the others by their unit.

    A constant measures nothing: it says how much the user wants that type to count.
    """
    deciles = {code: _deciles(weights) for code, weights in by_type.items()}
    constant = [code for code, (low, _, high) in deciles.items() if low == high]
    units: list[list[int]] = []
    last = 0.0
    for median, code in sorted((deciles[code][1], code) for code in deciles.keys() - constant):
        if median > _OTHER_UNIT * last:
            units.append([])
        units[-1].append(code)
        last = median
    return constant, units


def _deciles(weights: Floats) -> list[float]:
    return list(map(float, np.quantile(weights, _DECILES, method="nearest")))


@inline
def on_curve(curves: Floats, edge_type: int, weight: float) -> float:
    """What an edge counts for. One of median weight counts for 1."""
    row = min(edge_type, len(curves) - 1)
    ratio, knee = min(weight / curves[row, MEDIAN], 1e300), curves[row, KNEE]
    if curves[row, POWER] != 1:
        ratio **= curves[row, POWER]
    if ratio > knee:
        ratio = knee * (1 + math.log(ratio / knee))
    return float(min(ratio, curves[row, MOST]))
