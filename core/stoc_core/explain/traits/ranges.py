"""Ranges of numbers and dates as traits."""

from collections.abc import Container, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from stoc_core.attributes.encoding import numbers_of
from stoc_core.distance.space import Space
from stoc_core.explain.samples import VALUES_IN_A_TURN, Sample, Turn, shortened
from stoc_core.explain.traits.contract import Candidates, Cost, TraitKind, Wording
from stoc_core.explain.traits.wording import DAY, date_text, number_text, rounded_up
from stoc_core.graph.literals import Form
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs, offsets_of

_WINDOWS = np.array([(0, 1), (0.1, 0.9), (0, 0.75), (0.25, 1), (0.25, 0.75)])
"""The quantiles of a group's values between which a range may lie."""
_NUMBERS_AT_ONCE = 2**19


class Ranges:
    """For all numeric attributes. It reads values as given: those of the distance are clipped."""

    fitted = 2
    kind: TraitKind = "range"

    def __init__(self, space: Space, names: Sequence[str], background: Ints, turn: Turn) -> None:
        self.names = names
        coverage, members = space.features.coverage(), max(space.graph.member_count, 1)
        per_node = sum(coverage[name][0] for name in names) / members
        self.cost = Cost(4 + per_node / 8, 4 * per_node)

        background = shortened(background, per_node)
        ordered, dates = dict.fromkeys(names, np.empty(0)), dict.fromkeys(names, 0)
        held = np.cumsum([coverage[name][0] for name in names]) * len(background) / members
        turns = (held // VALUES_IN_A_TURN).tolist()
        for _, some in groupby(zip(turns, names, strict=True), itemgetter(0)):
            with turn():
                columns = [*space.graph.properties.columns(background, {name for _, name in some})]
            for name, (values, _) in columns:
                numbers = numbers_of(values)
                ordered[name] = np.sort(numbers[~np.isnan(numbers)])
                dates[name] = int(np.count_nonzero(values.forms == Form.DATE))
        self.examined = len(background)
        self._background = np.concatenate([*ordered.values()])
        self._lengths = np.array([len(numbers) for numbers in ordered.values()])
        self._starts = offsets_of(self._lengths)[:-1]
        self._are_dates = 2 * np.array([*dates.values()]) > self._lengths

    def candidates(
        self, space: Space, sample: Sample, holder: int | None, skipped: Container[str]
    ) -> Candidates:
        searched = np.flatnonzero([name not in skipped for name in self.names])
        blocks = blocks_of(len(searched), 1 + _NUMBERS_AT_ONCE // max(len(sample.nodes), 1))
        found = [self._ranges(space, sample, searched[block], holder) for block in blocks]
        attributes, owners, counts, overall, is_held, lows, highs = (
            np.concatenate(parts, axis=None) for parts in zip(*found, strict=True)
        )

        def word(rows: Longs) -> list[Wording | None]:
            columns = (each[rows].tolist() for each in (attributes, lows, highs))
            return list(map(self._wording, *columns))

        overall = overall / max(self.examined, 1)
        return Candidates(attributes, owners, counts, overall, is_held, word)

    def _ranges(
        self, space: Space, sample: Sample, attributes: Longs, holder: int | None
    ) -> tuple[Longs, Longs, Longs, Longs, Bools, Floats, Floats]:
        """Each has a row for each window, and a column for each pair of attribute and group."""
        properties, names = space.graph.properties, [self.names[each] for each in attributes]
        numbers, bounds = properties.numbers(names, sample.nodes), offsets_of(sample.counts)
        for owner in np.flatnonzero(sample.counts > self.fitted).tolist():
            numbers[:, bounds[owner] : bounds[owner + 1]].sort()  # NaN comes last
        held = _count_numbers(numbers, bounds)
        rows, owners = np.nonzero(held > self.fitted)
        starts, lengths = rows * numbers.shape[1] + bounds[owners], held[rows, owners]
        attributes, numbers = attributes[rows], numbers.ravel()

        lows, highs = _widened(
            numbers[starts + np.floor(_WINDOWS[:, :1] * (lengths - 1)).astype(np.int64)],
            numbers[starts + np.ceil(_WINDOWS[:, 1:] * (lengths - 1)).astype(np.int64)],
            self._are_dates[attributes],
        )
        counts = _count_within(numbers, starts, lengths, lows, highs)
        is_held = np.ones(counts.shape, np.bool_)
        if holder is not None:
            own = properties.numbers(names, np.array([holder], np.int32))[rows, 0]
            is_held = (lows <= own) & (own <= highs)
        in_background = self._background, self._starts[attributes], self._lengths[attributes]
        overall, by_window = _count_within(*in_background, lows, highs), (len(_WINDOWS), 1)
        return (
            np.tile(attributes, by_window),
            np.tile(owners, by_window),
            counts,
            overall,
            is_held,
            lows,
            highs,
        )

    def _wording(self, attribute: int, low: float, high: float) -> Wording:
        if self._are_dates[attribute]:
            in_days = low % DAY == 0 and round(high) % DAY == 0
            ends = date_text(low), date_text(round(high) - (DAY if in_days else 1))
        else:
            ends = number_text(low), number_text(high)
        text = " to ".join(dict.fromkeys(ends))
        return Wording(
            text, f"{self.names[attribute]} {text}", (high / 2 - low / 2, high / 2 + low / 2)
        )


def _widened(lows: Floats, highs: Floats, are_dates: Bools) -> tuple[Floats, Floats]:
    """To ends that read well: round numbers, whole days or whole seconds."""
    with np.errstate(over="ignore"):
        widths = highs - lows
    ends = rounded_up(np.stack([-lows, highs]), widths)
    ends[0] = 0.0 - ends[0]
    lows, highs, widths = lows[:, are_dates], highs[:, are_dates], widths[:, are_dates]
    steps = np.where((widths >= DAY) | ((widths == 0) & (lows % DAY == 0)), DAY, 1)
    ends[:, :, are_dates] = lows // steps * steps, (highs // steps + 1) * steps - 1e-5
    return ends[0], ends[1]


@kernel
def _count_numbers(numbers: Floats, bounds: Longs) -> Longs:
    """For each row and each range of columns, the entries that are not NaN."""
    counts = np.zeros((len(numbers), len(bounds) - 1), np.int64)
    for row in range(len(numbers)):
        for group in range(len(bounds) - 1):
            for column in range(bounds[group], bounds[group + 1]):
                counts[row, group] += not np.isnan(numbers[row, column])
    return counts


@kernel
def _count_within(
    ordered: Floats, starts: Longs, lengths: Longs, lows: Floats, highs: Floats
) -> Longs:
    """How many numbers of each sorted run lie in each of the ranges in its column.

    The binary searches of a run go in step and without branches, so that their reads overlap.
    """
    counts = np.empty(lows.shape, np.int64)
    firsts, ends = np.empty(len(lows), np.int64), np.empty(len(lows), np.int64)
    for run in range(len(starts)):
        for row in range(len(lows)):
            firsts[row] = ends[row] = starts[run]
        length = lengths[run]
        while length:
            half = length // 2
            for row in range(len(lows)):
                firsts[row] += (length - half) * (ordered[firsts[row] + half] < lows[row, run])
                ends[row] += (length - half) * (ordered[ends[row] + half] <= highs[row, run])
            length = half
        for row in range(len(lows)):
            counts[row, run] = ends[row] - firsts[row]
    return counts
