"""Words that programs write where a value is missing."""

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import emptied, is_among, is_filled, matches

NO_VALUE = ["N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "\\N"]
_CODE_OR_NO_VALUE = "NA"
_WORD_OR_NO_VALUE = ["None", "none", "na", "NaT", "-", "?", "."]
_CODE = "[A-Z]{2,5}"
_NUMBER_OR_DATE = r"[-+(.\x{2212}]?[0-9].*|(?i:nan|[-+]?inf(?:inity)?|true|false)"


def without_placeholders(column: CellColumn) -> CellColumn:
    """Empty such cells. `None` may be a value among words, and `NA` among codes like `DE`."""
    cells = column.cells
    marked = is_among(cells, [*NO_VALUE, _CODE_OR_NO_VALUE, *_WORD_OR_NO_VALUE])
    if not marked.any():
        return column
    others = cells.filter(is_filled(cells) & ~marked)
    missing = marked
    if 2 * matches(others, _NUMBER_OR_DATE).sum() < len(others):
        among_codes = matches(others, _CODE).all()
        missing = is_among(cells, NO_VALUE if among_codes else [*NO_VALUE, _CODE_OR_NO_VALUE])
    if (kept := marked & ~missing).any():
        column.warn(kept, "which are read as text. Leave a cell empty where its value is missing.")
    if missing.any():
        column.warn(missing, "which are read as missing.")
    return column.holding(emptied(cells, missing))
