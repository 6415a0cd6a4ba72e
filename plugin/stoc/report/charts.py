"""Where the marks of each chart lie. A template draws them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stoc.queries.distance_sample import Distances
from stoc_core.distance.metric import within
from stoc_core.storage.arrays import Floats

_NARROW, _WIDE = 325, 500
_MOST_CURVES = 6
_LABEL_HEIGHT = 0.06
_MOST_BARS = 40
_DISTANCES = np.linspace(0, 1, 201)


class Mark(NamedTuple):
    x: float
    y: float
    text: str = ""
    is_chosen: bool = True


class Curve(NamedTuple):
    points: str
    text: str
    is_chosen: bool
    label: Mark | None = None


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: Mapping[float, str]
    is_logarithmic: bool = False

    def share(self, value: float) -> float:
        scale = math.log if self.is_logarithmic else float
        return (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))


@dataclass
class Chart:
    horizontal: Axis
    vertical: Axis
    width: int = _NARROW
    curves: list[Curve] = field(default_factory=list)
    dots: list[Mark] = field(default_factory=list)
    bars: list[Mark] = field(default_factory=list)
    x_guide: tuple[float, str] | None = None
    y_guide: tuple[float, str] | None = None

    height, left, top, bottom = 230, 54, 18, 188

    @property
    def right(self) -> int:
        return self.width - 10

    def x(self, value: float) -> float:
        return round(self.left + (self.right - self.left) * self.horizontal.share(value), 1)

    def y(self, value: float) -> float:
        return round(self.bottom - (self.bottom - self.top) * self.vertical.share(value), 1)

    def mark(self, x: float, y: float, text: str, is_chosen: bool = True) -> Mark:
        return Mark(self.x(x), self.y(y), text, is_chosen)

    @property
    def bar_width(self) -> float:
        return round(min(0.75 * (self.x(2) - self.x(1)), 44), 1)


def size_chart(counts: Mapping[int, int]) -> Chart:
    """How many communities have each size: the SToC paper's Figure 4."""
    axes = _powers("Members", max(counts)), _powers("Communities", max(counts.values()))
    chart = Chart(*axes, _WIDE)
    for size, count in counts.items():
        chart.dots.append(chart.mark(size, count, f"{count:,} of size {size:,}"))
    return chart


def rank_chart(counts: Mapping[int, int]) -> Chart:
    """The largest communities, side by side."""
    sizes = [size for size, count in counts.items() for _ in range(min(count, _MOST_BARS))]
    sizes = sorted(sizes, reverse=True)[:_MOST_BARS]
    chart = Chart(_ranks("Rank", len(sizes)), _amounts("Members", sizes[0]), _WIDE)
    chart.bars += [chart.mark(rank, size, f"{size:,}") for rank, size in enumerate(sizes, 1)]
    return chart


def semantic_chart(distances: Floats, tau: float, alpha: float | None) -> Chart:
    """The right halves of the paper's Figure 2."""
    chart = _cumulative("Distance by attributes", tau)
    chart.curves.append(Curve(_steps(chart, distances, tau), "by attributes", True))
    chart.dots.append(chart.mark(tau, share := within(distances, tau).mean(), f"{share:.1%}"))
    if alpha is not None:
        chart.y_guide = chart.y(alpha), f"alpha_s = {alpha:g}"
    return chart


def topological_chart(distances: Distances, tau: float, hops: int) -> Chart:
    """Its left halves: a curve for each count of hops."""
    chart = _cumulative("Distance by neighbourhoods", tau)
    shown = [*distances.topological.items()][-_MOST_CURVES:]
    spots = np.arange(0.95, 0, -0.1)
    heights = np.array([[within(values, at).mean() for at in spots] for _, values in shown])
    for row, (count, values) in enumerate(shown):
        gaps = abs(np.delete(heights, row, axis=0) - heights[row]).min(axis=0)
        spot = gaps.argmax()  # where the curve is farthest from the others
        mark = chart.mark(spots[spot], heights[row, spot], str(count), count == hops)
        label = mark if gaps[spot] > _LABEL_HEIGHT or count == hops else None
        steps = _steps(chart, values, tau)
        chart.curves.append(Curve(steps, f"hops = {count}", count == hops, label))
    share = within(distances.topological[hops], tau).mean()
    chart.dots.append(chart.mark(tau, share, f"{share:.1%}"))
    return chart


def hops_chart(distances: Distances, tau: float, hops: int, alpha: float | None) -> Chart:
    """The paper's Figure 3: the share of close pairs at each count, beside the one aimed at."""
    chart = Chart(_ranks("hops", len(distances.topological)), _shares("Pairs within tau"))
    for count, values in distances.topological.items():
        share = within(values, tau).mean()
        chart.bars.append(chart.mark(count, share, f"{share:.1%}", count == hops))
    if alpha is not None:
        chart.y_guide = chart.y(alpha), f"alpha_t = {alpha:g}"
    return chart


def _cumulative(title: str, tau: float) -> Chart:
    ticks = {each: f"{each:g}" for each in (0, 0.2, 0.4, 0.6, 0.8, 1)}
    chart = Chart(Axis(title, 0, 1, ticks), _shares("Pairs within it"))
    chart.x_guide = chart.x(tau), f"tau = {tau:.3g}"
    return chart


def _steps(chart: Chart, distances: Floats, tau: float) -> str:
    limits = np.union1d(_DISTANCES, [tau])
    shares = [0, *(within(distances, limit).mean() for limit in limits)]
    rises = [
        f"{chart.x(limit)},{chart.y(before)} {chart.x(limit)},{chart.y(after)}"
        for limit, before, after in zip(limits, shares, shares[1:], strict=False)
        if after > before
    ]
    return " ".join([f"{chart.left},{chart.bottom}", *rises, f"{chart.right},{chart.top}"])


def _shares(title: str) -> Axis:
    return Axis(title, 0, 1, {each: f"{each:.0%}" for each in (0, 0.25, 0.5, 0.75, 1)})


def _powers(title: str, highest: int) -> Axis:
    powers = [10**power for power in range(max(math.ceil(math.log10(highest)), 1) + 1)]
    margin = powers[-1] ** 0.04
    ticks: dict[float, str] = {each: _short(each) for each in powers}
    return Axis(title, 1 / margin, powers[-1] * margin, ticks, is_logarithmic=True)


def _ranks(title: str, count: int) -> Axis:
    ranks = range(1, count + 1) if count <= 12 else [1, *range(5, count + 1, 5)]
    return Axis(title, 0.4, count + 0.6, {rank: str(rank) for rank in ranks})


def _amounts(title: str, highest: int) -> Axis:
    steps = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    step = next(step for step in steps if 5 * step >= highest)
    amounts = range(0, highest + step, step)
    return Axis(title, 0, amounts[-1], {each: _short(each) for each in amounts})


def _short(count: int) -> str:
    for unit, suffix in (10**6, "M"), (10**3, "k"):
        if count >= unit:
            return f"{count / unit:g}{suffix}"
    return str(count)
