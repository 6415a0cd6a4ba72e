"""Points and vectors as traits: all that lies near the value of a group's most typical member."""

import math
from abc import ABC, abstractmethod
from collections.abc import Container, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from stoc_core.attributes.encoding import EARTH_RADIUS
from stoc_core.distance.space import Space
from stoc_core.explain.ranking import leading
from stoc_core.explain.samples import SMALL_BACKGROUND_SIZE, Background, Sample, Turn, in_turns
from stoc_core.explain.traits.contract import Candidates, Cost, TraitKind, Wording
from stoc_core.explain.traits.wording import number_text, rounded_up
from stoc_core.storage.arrays import Floats, Ints, Longs, offsets_of, row_squares

_REACHES = np.array([[1], [0.8], [0.5]])
"""The shares of a group that a ball may hold."""
_MOST_NUMBERS = 1_000_000
"""Of the background of a large graph. Each pass reads them all."""


class _Balls(ABC):
    fitted = 2
    kind: TraitKind = "range"

    def __init__(self, space: Space, name: str, usual: Background, turn: Turn) -> None:
        self.names: Sequence[str] = [name]
        self._name, self._attribute = name, space.features.attributes[name]
        width, background = self._attribute.dimensions or 3, usual.nodes
        if usual.population > SMALL_BACKGROUND_SIZE:
            background = background[: min(SMALL_BACKGROUND_SIZE, _MOST_NUMBERS // width + 1)]

        def read(nodes: Ints) -> Floats:
            return self._rows(space, nodes[space.features.has(name, nodes)])

        self.examined = len(background)
        self._background = np.concatenate(in_turns(turn, background, width / 8, read))
        coverage = len(self._background) / max(self.examined, 1)
        self.cost = Cost(coverage * (3 + width / 8), len(self._background) * (0.1 + width / 2000))

    def candidates(
        self, space: Space, sample: Sample, holder: int | None, skipped: Container[str]
    ) -> Candidates:
        usable = space.features.has(self._name, sample.nodes)
        usable &= np.bincount(sample.owners, usable)[sample.owners] > self.fitted
        nodes = sample.nodes[usable]
        owners, runs, lengths = np.unique(
            sample.owners[usable], return_inverse=True, return_counts=True
        )
        rows, starts = self._rows(space, nodes), offsets_of(lengths)[:-1]
        means = np.add.reduceat(rows, starts) / lengths[:, None].astype(rows.dtype)
        typical = leading(runs, -row_squares(rows - means[runs]), np.arange(len(runs)), 1)
        centres = rows[typical]

        squares = row_squares(rows - centres[runs])
        places = starts + np.ceil(_REACHES * (lengths - 1)).astype(np.int64)
        bounds, limits = self._widened(squares[np.lexsort((squares, runs))][places])
        counts = np.add.reduceat(squares <= limits[:, runs], starts, axis=1, dtype=np.int64)
        is_held = np.ones(counts.shape, np.bool_)
        if holder is not None:
            own = self._rows(space, np.array([holder], np.int32))
            is_held = row_squares(own - centres) <= limits
        to_background = self._squares_to_background(centres)
        overall = np.ravel([(to_background <= limit[:, None]).sum(axis=1) for limit in limits])

        def word(chosen: Longs) -> list[Wording | None]:
            groups = chosen % max(len(typical), 1)
            captions = space.graph.captions(nodes[typical[groups]])
            radii = bounds.ravel()[chosen].tolist()
            return list(map(self._wording, captions, centres[groups], radii))

        owners, overall = np.tile(owners, len(_REACHES)), overall / max(self.examined, 1)
        return Candidates(
            np.zeros_like(owners), owners, counts.ravel(), overall, is_held.ravel(), word
        )

    def _rows(self, space: Space, nodes: Ints) -> Floats:
        return np.asarray(space.features.rows(self._name, nodes) * (self._attribute.scale or 1))

    @abstractmethod
    def _widened(self, squares: Floats) -> tuple[Floats, Floats]:
        """For squared radii: bounds that read well, and the squared radii of those."""

    @abstractmethod
    def _squares_to_background(self, centres: Floats) -> Floats: ...

    @abstractmethod
    def _wording(self, caption: str, centre: Floats, bound: float) -> Wording: ...


class Places(_Balls):
    def _widened(self, squares: Floats) -> tuple[Floats, Floats]:
        radii = np.sqrt(squares)
        if not self._attribute.geographic:
            radii = rounded_up(radii * (1 - 1e-12), radii)
            return radii, radii**2 * (1 + 1e-9)
        diameter = 2 * EARTH_RADIUS  # positions give chords, and people expect arcs
        arcs = diameter * np.arcsin(np.minimum(radii / diameter, 1))
        arcs = rounded_up(arcs, arcs)
        return arcs, (diameter * np.sin(np.minimum(arcs / diameter, math.pi / 2))) ** 2 * (1 + 1e-9)

    def _squares_to_background(self, centres: Floats) -> Floats:
        return np.asarray(cdist(centres, self._background, "sqeuclidean"))

    def _wording(self, caption: str, centre: Floats, bound: float) -> Wording:
        x, y, z = centre.tolist()
        if self._attribute.geographic:
            angles = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
            place = [round(math.degrees(angle), 5) for angle in angles]
            radius = f"{bound / 1000:g} km" if bound >= 1000 else f"{bound:g} m"
        else:
            place = [float(f"{part:.9g}") for part in ((x, y, z) if z else (x, y))]
            radius = f"{bound:g}"
        text = f"{f'within {radius} of' if bound else 'at'} ({', '.join(map(number_text, place))})"
        return Wording(text, f"{self._name} {text}", (bound, x, y, z))


class Vectors(_Balls):
    """All have length 1, so a squared distance is 2 - 2 cosine."""

    kind: TraitKind = "vector"

    def _widened(self, squares: Floats) -> tuple[Floats, Floats]:
        gaps = np.maximum(squares.astype(np.float64) / 2, 1e-3)
        gaps = rounded_up(gaps, np.minimum(gaps, 0.1))
        return 1 - gaps, 2 * gaps + 1e-6

    def _squares_to_background(self, centres: Floats) -> Floats:
        return 2 - 2 * centres @ self._background.T

    def _wording(self, caption: str, centre: Floats, bound: float) -> Wording:
        return Wording(f"like {caption} (cosine at least {bound:.4g})", "")
