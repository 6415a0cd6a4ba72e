"""Cells that are spelled unlike any in the sample, so that the sample cannot settle their reading.

If it has only `12`, then `1.234` is a fraction in one block, and over a thousand in another that
also has `1,5`. So the driver reads a cell of each such spelling from all blocks together.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.missing import are_placeholders
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Longs

_LONGEST, _MOST_SPELLINGS = 64, 64
_CLASSES = {"[0-9]": "9", r"\p{Lu}+": "A", r"[\p{Ll}\p{Lo}]+": "a"}
_DAY_AND_MONTH = "^(?P<first>[0-9]{1,2})[-/](?P<second>[0-9]{1,2})[-/]"


class Spellings(NamedTuple):
    """Of one column in one block."""

    name: str
    cells: list[str]
    values: Values


def unprecedented(cells: pa.Array, precedents: pa.Array) -> Longs:
    """A row for each spelling that the precedents lack, the shortest first."""
    lengths = np.asarray(pc.binary_length(cells).fill_null(0))
    rows = np.flatnonzero((lengths > 0) & (lengths <= _LONGEST))
    spellings = _spellings(cells.take(rows))
    new = pc.unique(spellings)
    new = new.filter(pc.invert(pc.is_in(new, _spellings(precedents))))
    rows = rows[np.asarray(pc.index_in(new, spellings))]
    return np.asarray(rows[np.argsort(lengths[rows], kind="stable")[:_MOST_SPELLINGS]])


def _spellings(cells: pa.Array) -> pa.Array:
    """Such as `9.999`. That of a date also tells whether its day and month could be swapped."""
    shapes = cells
    for pattern, sign in _CLASSES.items():
        shapes = pc.replace_substring_regex(shapes, pattern, sign)
    shapes = pc.if_else(are_placeholders(cells), cells, shapes)
    first, second = (
        np.asarray(part.cast(pa.int64()).fill_null(0))
        for part in pc.extract_regex(cells, _DAY_AND_MONTH).flatten()
    )
    orders = pa.array((first > 12) + 2 * (second > 12) + 4 * (first == second)).cast(cells.type)
    return pc.binary_join_element_wise(shapes, orders, pa.scalar(" ", cells.type))
