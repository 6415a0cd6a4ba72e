"""From a column of any type to the values of a property, or to weights."""

from contextlib import suppress
from dataclasses import replace
from string import ascii_letters, digits

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.brackets import holds_bracketed_lists, read_bracketed_lists
from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.dates import iso_dates
from stoc.sources.files.cells.declared import as_declared
from stoc.sources.files.cells.lists import find_separator
from stoc.sources.files.cells.missing import are_words, without_placeholders
from stoc.sources.files.cells.numbers import plain_numbers
from stoc.sources.files.cells.spellings import point_out_spellings
from stoc.sources.files.cells.text import NUMBER, is_filled, is_made_of, matches, split_lists
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import DATE_TYPES, NUMBER_TYPES, TEXT_TYPES, Field
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Kind
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Bools, Floats

_POINT_TEXT = r"(?i:point\s*\(?\s*)?\{.*\}\s*\)?"
_WORD_OR_INFINITY = "NAN|Inf|INF|(?i:infinity)"
"""Among words these are words. `NaN`, `nan` and `inf` are what programs print."""
_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read_values(sheet: Sheet, field: Field, cells: pa.Array, kind: Kind) -> Values:
    if pa.types.is_large_string(cells.type):
        other_cure = ', or declare the column "categorical", or exclude it'
        values = _from_text(CellColumn(sheet, field, cells.fill_null(""), None, other_cure), kind)
    elif pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        values = _from_moments(cells)
    elif pa.types.is_duration(cells.type):
        ticks = cells.cast(pa.int64()).cast(pa.float64(), safe=False)
        values = Values.from_arrow(pc.divide(ticks, _TICKS_A_SECOND[cells.type.unit]))
    else:
        try:
            values = Values.from_arrow(cells)
        except (ValueError, OverflowError):  # Python has no value for it, as for the year 10000
            raise _type_fault(sheet, field, cells) from None

    unusable = values.forms == Form.UNUSABLE
    numbers = np.isin(values.forms, [Form.NUMBER, Form.DATE]).sum()
    words = (values.forms == Form.TEXT) & (values.numbers.lengths == 0)
    has_codes = (values.forms == Form.TEXT).sum() > words.sum()
    if kind == "numeric" or (kind == "auto" and numbers > words.sum() and not has_codes):
        unusable |= words
    if unusable.any():
        examples = sheet.examples(cells, unusable)
        sheet.warn(f"the column {field.name!r} has values that cannot be used {examples}.")
    return values


def read_weights(sheet: Sheet, field: Field, cells: pa.Array) -> Floats:
    """1 for an empty cell, and NaN for one that is not a number."""
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        return np.asarray(cells.cast(pa.float64(), safe=False).fill_null(1.0))
    if not pa.types.is_large_string(cells.type):
        raise _type_fault(sheet, field, cells)
    cells = cells.fill_null("")
    if not sheet.suggests_decimal_commas and is_made_of(cells, f"{digits}."):
        with suppress(pa.ArrowInvalid):
            return np.asarray(cells.cast(pa.float64()))
    cells = pc.utf8_trim_whitespace(cells)
    numeric = matches(cells, NUMBER)
    if sheet.suggests_decimal_commas or (is_filled(cells) & ~numeric).any():
        cells = plain_numbers(without_placeholders(CellColumn(sheet, field, cells))).cells
        numeric = matches(cells, NUMBER)
    weights = np.where(is_filled(cells), np.nan, 1.0)
    weights[numeric] = np.asarray(cells.filter(numeric).cast(pa.float64()))
    return weights


def _type_fault(sheet: Sheet, field: Field, cells: pa.Array) -> InputError:
    return sheet.header_fault(
        f"the column {field.name!r} is of the type {cells.type}, which cannot be used. "
        "Store numbers or text, or leave it out."
    )


def _from_text(column: CellColumn, kind: Kind) -> Values:
    if column.field.type not in TEXT_TYPES:
        column = without_placeholders(column)
    may_be_list = not column.field.type and kind not in ("numeric", "categorical")
    if may_be_list and holds_bracketed_lists(column.cells):
        return read_bracketed_lists(column)
    if not (separator := find_separator(column, kind)):
        return _from_scalars(column, kind)
    cells, lists = column.cells, split_lists(column.cells, separator)
    items = replace(column, cells=lists.flatten(), lists=lists)
    point_out_spellings(items)
    lists = pa.LargeListArray.from_arrays(lists.offsets, _respelled(items, kind))
    if column.field.is_list or not (points := matches(cells, _POINT_TEXT)).any():
        return Values.from_arrow(lists)
    return _merged(points, *map(Values.from_arrow, (cells.filter(points), lists.filter(~points))))


def _from_scalars(column: CellColumn, kind: Kind) -> Values:
    cells = _respelled(column, kind)
    values = Values.from_arrow(cells)
    if kind in ("numeric", "vector", "point") or not (values.forms == Form.TEXT).any():
        return values
    if kind != "text":
        point_out_spellings(column)
    if (values.forms == Form.UNUSABLE).any():
        words = matches(cells, _WORD_OR_INFINITY)
        if words.any() and are_words(cells.filter(is_filled(cells) & ~words)):
            others = values.take(np.flatnonzero(~words))
            return _merged(words, Values.verbatim(cells.filter(words)), others)
    return values


def _merged(marked: Bools, of_marked: Values, of_others: Values) -> Values:
    rows = np.concatenate([np.flatnonzero(marked), np.flatnonzero(~marked)])
    return Values.join([of_marked, of_others]).take(np.argsort(rows))


def _respelled(column: CellColumn, kind: Kind) -> pa.Array:
    declared = column.field.type
    if declared in TEXT_TYPES or (kind in ("categorical", "text") and not declared):
        return column.cells
    if not declared and is_made_of(column.cells, f"{ascii_letters}{digits}_"):
        return column.cells
    if declared in ("", *NUMBER_TYPES):
        column = plain_numbers(column)
    if declared in ("", *DATE_TYPES):
        column = iso_dates(column)
    return (as_declared(column) if declared else column).cells


def _from_moments(cells: pa.Array) -> Values:
    """A moment without a zone is in UTC, as in text."""
    if pa.types.is_date(cells.type):
        cells = cells.cast(pa.timestamp("ms"))
    ticks, per_second = cells.cast(pa.int64()), _TICKS_A_SECOND[cells.type.unit]
    whole, rest = np.divmod(np.asarray(ticks.fill_null(0)), per_second)
    values = Values.from_arrow(
        pa.array(whole + rest / per_second, mask=np.asarray(cells.is_null()))
    )
    forms = np.where(values.forms == Form.NUMBER, Form.DATE, values.forms)
    return replace(values, forms=forms.astype(np.uint8))
