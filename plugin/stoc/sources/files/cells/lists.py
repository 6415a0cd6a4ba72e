"""Whether the cells of a column are lists, and what parts their items."""

import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import (
    LIST_SEPARATOR,
    NUMBER,
    holds,
    holds_any,
    is_filled,
    matches,
    split_lists,
)
from stoc_core.attributes.text.prose import is_prose
from stoc_core.graph.attributes import Kind
from stoc_core.graph.values import Values

BAR = "|"

_MOST_DISTINCT_ITEMS = 0.9
_ROWS_FOR_A_STRAY_BAR = 50
_FEWEST_NAMES = 4


def find_separator(column: CellColumn, kind: Kind) -> str | None:
    """None if the cells are single values."""
    field, cells = column.field, column.cells
    if not (field.is_list if field.type else kind not in ("numeric", "categorical", "text")):
        return None
    is_declared = field.is_list or kind != "auto"
    if holds_any(cells, BAR):
        semicolons, bars = holds(cells, LIST_SEPARATOR), holds(cells, BAR)
        prefers_bars = bars.sum() > semicolons.sum() and not (bars & semicolons).any()
        if prefers_bars and is_declared:
            return BAR
        if prefers_bars and _are_tags(cells, cells.filter(bars)):
            cure = 'To keep them whole, declare the column "categorical".'
            column.warn(bars, f"which are read as lists. {cure}")
            return BAR
    if is_declared or (holds_any(cells, LIST_SEPARATOR) and not _is_prose(cells)):
        return LIST_SEPARATOR
    return None


def _are_tags(cells: pa.Array, with_bars: pa.Array) -> bool:
    """Their items recur, or are numbers. A title or a code with a bar in it is no list."""
    if len(with_bars) * _ROWS_FOR_A_STRAY_BAR < is_filled(cells).sum():
        return False
    items = split_lists(cells, BAR).flatten()
    if matches(items, NUMBER).all():
        return True
    if len(items.unique()) > _MOST_DISTINCT_ITEMS * len(items):
        return False
    if _are_names(with_bars, items):
        return False
    return not _is_prose(pc.replace_substring(cells, BAR, LIST_SEPARATOR))


def _are_names(with_bars: pa.Array, items: pa.Array) -> bool:
    """As `Pricing | Acme` and `github|5f3a`, which begin or end with a part of their own."""
    if len(with_bars) < _FEWEST_NAMES:
        return False
    counts = pc.value_counts(items)
    rare = counts.field("values").filter(pc.equal(counts.field("counts"), 1))
    for rest in r"(?s)\|.*", r"(?s)^.*\|":
        parts = pc.utf8_trim_whitespace(pc.replace_substring_regex(with_bars, rest, ""))
        if pc.mean(pc.is_in(parts, rare)).as_py() > _MOST_DISTINCT_ITEMS:
            return True
    return False


def _is_prose(cells: pa.Array) -> bool:
    return is_prose(Values.verbatim(cells.filter(is_filled(cells))).texts)
