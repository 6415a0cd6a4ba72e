"""The spans of a graph's nodes or edges, among which the clock finds those that it affects."""

import numpy as np

from stoc_core.graph.where.spans import ALWAYS, always, hold_at
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs

_BLOCK = 64


class Schedule:
    """Each block of rows knows its next entry or exit, so only blocks that have one are searched.

    Unlike a heap, this holds nothing of the times that a row had earlier. A row that was never
    given another span holds always, and need not take any room.
    """

    def __init__(self) -> None:
        self._spans = always(0)
        self._soonest: Floats = np.empty(0)
        """By block. It may be too early, until `due` looks into the block."""

    @property
    def is_empty(self) -> bool:
        return not len(self._spans)

    def spans(self, rows: Ints | Longs) -> Floats:
        spans, is_stored = always(len(rows)), rows < len(self._spans)
        spans[is_stored] = self._spans[rows[is_stored]]
        return spans

    def hold_at(self, rows: Ints | Longs, moment: float) -> Bools:
        return np.ones(len(rows), np.bool_) if self.is_empty else hold_at(self.spans(rows), moment)

    def assign(self, rows: Ints | Longs, spans: Floats, now: float) -> None:
        """Of a row that comes twice, the later counts."""
        self._reserve(int(rows[(spans != ALWAYS).any(axis=1)].max(initial=-1)) + 1)
        is_stored = rows < len(self._spans)
        rows, spans = rows[is_stored], spans[is_stored]
        self._spans[rows] = spans
        np.minimum.at(self._soonest, rows // _BLOCK, _first_after(spans, now))

    def forget(self, rows: Ints | Longs) -> None:
        self._spans[rows[rows < len(self._spans)]] = ALWAYS

    def due(self, then: float, now: float) -> Ints:
        """The rows that enter or leave after `then`, up to `now`. `then` never falls."""
        blocks = np.flatnonzero(self._soonest <= now)
        moments = self._spans.reshape(-1, 2 * _BLOCK)[blocks]
        self._soonest[blocks] = _first_after(moments, then)
        is_due = ((then < moments) & (moments <= now)).reshape(-1, _BLOCK, 2).any(axis=2)
        positions, places = np.nonzero(is_due)
        return (blocks[positions] * _BLOCK + places).astype(np.int32)

    def _reserve(self, rows: int) -> None:
        if (lacking := rows - len(self._spans)) > 0:
            blocks = max(-(-lacking // _BLOCK), len(self._soonest) // 4)
            self._spans = np.concatenate([self._spans, always(blocks * _BLOCK)])
            self._soonest = np.append(self._soonest, np.full(blocks, np.inf))


def _first_after(moments: Floats, then: float) -> Floats:
    """In each row."""
    return np.asarray(np.where(moments > then, moments, np.inf).min(axis=1))
