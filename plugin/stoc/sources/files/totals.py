"""The row of sums that a spreadsheet puts below its table."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.keys import read_names
from stoc.sources.files.cells.properties import read_weights
from stoc.sources.files.cells.text import matches
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field, folded
from stoc_core.errors import InputError
from stoc_core.storage.arrays import Floats

_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal")
_UNITS = r"^\p{Sc} ?| ?[%\p{Sc}]$"
_SEPARATORS = rf"{_UNITS}|[,.]"
"""The sum may be the only number that is large enough to show what `7,530` means."""


def is_total(cell: pa.Scalar) -> bool:
    return folded(str(cell.as_py())) in _TOTALS


def is_blank(cell: pa.Scalar) -> bool:
    """R's janitor fills the rest of its row of sums with dashes."""
    return cell.as_py() in (None, "", "-")


def ends_with_sums(sheet: Sheet, key: list[Field]) -> bool:
    """Whether the last row is called Total, has the sum of some column, and no other text."""
    sheet = sheet.again()
    columns = sheet.read(sheet.header.fields)
    is_called_so = has_a_sum = False
    for field, cells in columns.items():
        last = cells[-1]
        if is_total(last):
            is_called_so = True
        elif not is_blank(last) and field not in key and field.name:
            readings = [_numbers(sheet, field, cells, marks) for marks in (_UNITS, _SEPARATORS)]
            if all(np.isnan(numbers[-1]) for numbers in readings):
                return False
            has_a_sum |= any(map(_is_sum, readings))
    return is_called_so and has_a_sum


def _numbers(sheet: Sheet, field: Field, cells: pa.Array, marks: str) -> Floats:
    """Without these marks. NaN where there is no number."""
    with suppress(InputError):
        texts = read_names(sheet, field, cells)
        texts = pc.replace_substring_regex(texts, marks, "")
        has_digits = matches(texts, ".*[0-9].*")
        return np.where(has_digits, read_weights(sheet, field, texts), np.nan)
    return np.full(len(cells), np.nan)


def _is_sum(numbers: Floats) -> bool:
    """A spreadsheet adds the exact values, and shows them rounded. Zeros prove nothing."""
    if np.count_nonzero(np.nan_to_num(numbers[:-1])) < min(2, len(numbers) - 1):
        return False
    return bool(np.isclose(np.nansum(numbers[:-1]), numbers[-1], rtol=1e-3))
