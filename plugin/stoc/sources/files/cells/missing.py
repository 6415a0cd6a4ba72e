"""Words that programs write where a value is missing."""

import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import emptied, is_among, is_filled, matches
from stoc_core.storage.arrays import Bools

NO_VALUE = ["N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N"]
_CODE_OR_NO_VALUE = "NA"
_WORD_OR_NO_VALUE = ["None", "none", "na", "NaT", "-", "?", "."]
_NOT_A_NUMBER = ["NaN", "nan"]
_SPREADSHEET_ERRORS = ["#REF!", "#VALUE!", "#NAME?", "#NV"]
_UNKNOWN = ["Unknown", "unknown", "UNKNOWN", "undefined"]
_CODE = "[A-Z]{2,5}"
_ABBREVIATION = "[A-Z]{2}[A-Z0-9]{0,3}"
_NUMBER_OR_DATE = r"[-+(.\x{2212}]?[0-9].*|NaN|nan|(?i:[-+]?inf(?:inity)?|true|false)"


def without_placeholders(column: CellColumn) -> CellColumn:
    """Empty such cells. `None` may be a value among words, and `NA` among codes like `DE`."""
    cells = column.cells
    marked = is_among(cells, [*NO_VALUE, _CODE_OR_NO_VALUE, *_WORD_OR_NO_VALUE])
    if not marked.any():
        return column
    others = cells.filter(is_filled(cells) & ~marked)
    missing = marked
    if among_words := are_words(others):
        among_codes = matches(others, _CODE).all()
        missing = is_among(cells, NO_VALUE if among_codes else [*NO_VALUE, _CODE_OR_NO_VALUE])
    if (kept := marked & ~missing).any():
        column.warn(kept, "which are read as text. Leave a cell empty where its value is missing.")
    if missing.any():
        cure = f" To keep them, title the column {column.field.name + ':string'!r}."
        column.warn(missing, f"which are read as missing.{cure * among_words}")
    return column.holding(emptied(cells, missing))


def are_words(cells: pa.Array) -> bool:
    """Whether most of these filled cells are neither numbers nor dates."""
    return bool(2 * matches(cells, _NUMBER_OR_DATE).sum() < len(cells))


def are_placeholders(keys: pa.Array) -> Bools:
    return is_among(keys, [*NO_VALUE, _CODE_OR_NO_VALUE, *_WORD_OR_NO_VALUE, *_NOT_A_NUMBER])


def are_missing_ends(keys: pa.Array) -> Bools:
    return are_placeholders(keys) | is_among(keys, [*_SPREADSHEET_ERRORS, *_UNKNOWN])


def may_be_names(placeholders: pa.Array, keys: pa.Array) -> bool:
    """Whether these distinct placeholders could be nodes like the other `keys`.

    A program has one way to write a missing value, so several of them among words are words.
    """
    others = keys.filter(~are_missing_ends(keys))
    if len(others) and not are_words(others):
        return False
    words = [each for each in placeholders.to_pylist() if each not in _SPREADSHEET_ERRORS]
    if not words:
        return False
    [first, *more] = words
    if first == _CODE_OR_NO_VALUE and not more:
        return _are_like_na(others)
    return bool(more) or first in (*_WORD_OR_NO_VALUE, *_UNKNOWN)


def _are_like_na(keys: pa.Array) -> bool:
    """Codes of two letters, or abbreviations of no fixed length, like `EMEA` and `LATAM`."""
    if 2 * matches(keys, "[A-Z]{2}").sum() > len(keys):
        return True
    return bool(matches(keys, _ABBREVIATION).all()) and len(pc.utf8_length(keys).unique()) > 1
