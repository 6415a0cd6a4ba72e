"""Ranges of numbers and dates as traits."""

import numpy as np

from stoc_core.attributes.encoding import numbers_of
from stoc_core.distance.space import Space
from stoc_core.explain.samples import Sample
from stoc_core.explain.traits.contract import Candidates, Wording
from stoc_core.explain.traits.wording import DAY, date_text, number_text, rounded_up
from stoc_core.graph.literals import Form
from stoc_core.storage.arrays import Floats, Ints, Longs, offsets_of

_WINDOWS = np.array([(0, 1), (0.1, 0.9), (0, 0.75), (0.25, 1), (0.25, 0.75)])
"""The quantiles of a group's values between which a range may lie."""


class Ranges:
    """Reads the values as they were given, since those of the distance are clipped."""

    fitted = 2

    def __init__(self, space: Space, name: str, panel: Ints) -> None:
        values = space.graph.properties.take(name, panel)
        numbers = numbers_of(values)
        self._name, self._panel_size = name, max(len(panel), 1)
        self._sorted = np.sort(numbers[~np.isnan(numbers)])
        self._are_dates = 2 * np.count_nonzero(values.forms == Form.DATE) > len(self._sorted)

    def cost(self, members: Longs) -> Floats:
        return members.astype(np.float64) * len(_WINDOWS)

    def candidates(self, space: Space, sample: Sample, holder: int | None) -> Candidates:
        numbers = self._numbers(space, sample.nodes)
        order = np.lexsort((numbers, sample.owners))
        order = order[~np.isnan(numbers[order])]
        numbers = numbers[order]
        owners, runs, lengths = np.unique(
            sample.owners[order], return_inverse=True, return_counts=True
        )
        starts = offsets_of(lengths)[:-1]
        lows, highs = self._widened(
            numbers[starts + np.floor(_WINDOWS[:, :1] * (lengths - 1)).astype(np.int64)],
            numbers[starts + np.ceil(_WINDOWS[:, 1:] * (lengths - 1)).astype(np.int64)],
        )
        within = (lows[:, runs] <= numbers) & (numbers <= highs[:, runs])
        counts = np.add.reduceat(within, starts, axis=1, dtype=np.int64).ravel()
        lows, highs = lows.ravel(), highs.ravel()
        if holder is not None:
            own = self._numbers(space, np.array([holder], np.int32))
            counts *= (lows <= own) & (own <= highs)
        overall = np.searchsorted(self._sorted, highs, "right") - np.searchsorted(
            self._sorted, lows
        )

        def word(rows: Longs) -> list[Wording | None]:
            return list(map(self._wording, lows[rows].tolist(), highs[rows].tolist()))

        return Candidates(np.tile(owners, len(_WINDOWS)), counts, overall / self._panel_size, word)

    def _numbers(self, space: Space, nodes: Ints) -> Floats:
        return numbers_of(space.graph.properties.take(self._name, nodes))

    def _widened(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """To ends that read well: round numbers, whole days or whole seconds."""
        with np.errstate(over="ignore"):
            widths = highs - lows
        if not self._are_dates:
            return 0.0 - rounded_up(-lows, widths), rounded_up(highs, widths)
        in_days = (widths >= DAY) | ((widths == 0) & (lows % DAY == 0))
        steps = np.where(in_days, DAY, 1)
        return lows // steps * steps, (highs // steps + 1) * steps - 1e-5

    def _wording(self, low: float, high: float) -> Wording:
        if self._are_dates:
            in_days = low % DAY == 0 and round(high) % DAY == 0
            ends = date_text(low), date_text(round(high) - (DAY if in_days else 1))
        else:
            ends = number_text(low), number_text(high)
        text = " to ".join(dict.fromkeys(ends))
        return Wording(text, f"{self._name} {text}")
