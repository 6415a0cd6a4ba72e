"""From a column of cells to the values of a property."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.files.sheet import Sheet, as_mask, is_filled
from stoc_core.arrays import Bools, offsets_of
from stoc_core.graph.attributes import Kind
from stoc_core.graph.values import Values

LIST_SEPARATOR = ";"

_POINT_TEXT = r"(?i)^(?:point\s*\(?\s*)?\{.*\}\s*\)?$"
_NO_VALUE = r"(?i:|NA|N/A|#N/A|null|none|nan|\\N|-|\?)"
_ANY_NUMBER = r"[-+(\x{2212}]?\p{Nd}[\p{Nd}.,' \x{a0}\x{202f}\x{ff0e}]*(?:[eE][-+]?[0-9]+)?[-)]?"
_LOCAL_NUMBERS = [
    r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?",
    r"[-+]?[0-9]{1,3}(?:[,' \x{a0}\x{202f}][0-9]{3})+(?:[.,][0-9]+)?",
    r"[-+]?[0-9]{1,3}(?:\.[0-9]{3})+,[0-9]+",
    r"\x{2212}[0-9.,]+|\([0-9.,]+\)|[0-9.,]+-",  # other ways to write a minus
    r"-?[\x{ff10}-\x{ff19}][\x{ff10}-\x{ff19}.\x{ff0e}]*",  # full-width digits
]
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME = r"(?:,? [0-9]{1,2}:[0-9:.]+(?: ?[AaPp][Mm])?)?"
_LOCAL_DATES = [
    r"[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}",
    r"[0-9]{1,2}[-./][0-9]{1,2}[-./][0-9]{4}",
    r"[0-9]{4}/[0-9]{1,2}/[0-9]{1,2}",
    rf"[0-9]{{1,2}}[- ]{_MONTH}[- ][0-9]{{2,4}}",
    rf"{_MONTH} [0-9]{{1,2}}, [0-9]{{4}}",
]
_SPELLINGS = [  # the spelling, what else such a column holds, and the cure
    ("|".join(_LOCAL_NUMBERS), _ANY_NUMBER, "Write numbers like -1234.5"),
    (
        f"(?:{'|'.join(_LOCAL_DATES)}){_TIME}",
        "[0-9]{4}-[0-9]{2}-[0-9]{2}.*",
        "Write dates like 2024-01-31",
    ),
]
_SAMPLE_ROWS = 1000


def read_values(cells: pa.Array, kind: Kind) -> Values:
    """Type the cells, as lists if the kind or the cells call for it."""
    if kind in ("numeric", "categorical") or (
        kind == "auto" and not pc.any(pc.match_substring(cells, LIST_SEPARATOR)).as_py()
    ):
        return Values.from_arrow(cells)
    points = as_mask(pc.match_substring_regex(cells, _POINT_TEXT))
    if not points.any():
        return Values.from_arrow(split_lists(cells))
    parts = [cells.filter(points), split_lists(cells.filter(~points))]
    rows = np.concatenate([np.flatnonzero(points), np.flatnonzero(~points)])
    return Values.join([Values.from_arrow(part) for part in parts]).take(np.argsort(rows))


def split_lists(cells: pa.Array) -> pa.Array:
    """Each cell's items, without spaces round them and without empty ones."""
    lists = pc.split_pattern(cells, LIST_SEPARATOR)
    items = pc.utf8_trim_whitespace(lists.flatten())
    filled = is_filled(items)
    offsets = offsets_of(filled)[np.asarray(lists.offsets)]
    return pa.LargeListArray.from_arrays(offsets, items.filter(filled))


def refuse_local_spellings(sheet: Sheet, name: str, cells: pa.Array, other_cure: str) -> None:
    """Stop at a column of numbers like 1,234 or dates like 01/02/2024, which read two ways."""
    for spelling, alike, cure in _SPELLINGS:
        fitting = f"{spelling}|{alike}|{_NO_VALUE}"
        if not _matches(cells[:_SAMPLE_ROWS], fitting).all():
            continue
        local = _matches(cells, spelling)
        if local.any() and _matches(cells, fitting).all():
            row = int(local.argmax())
            raise sheet.fault(
                row,
                f"the meaning of {cells[row].as_py()!r} in the column {name!r} depends on the "
                f"country. {cure}, or {other_cure}.",
            )


def placeholder_warnings(sheet: Sheet, name: str, cells: pa.Array) -> list[str]:
    """Point out words like NA. They may well be values, so they are not taken as missing."""
    marks = pa.array(["NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "\\N", "-", "?"])
    found = cells.filter(pc.is_in(cells, marks))
    if not len(found):
        return []
    return [
        f"{sheet.path}: the column {name!r} has cells like {found[0].as_py()!r} ({len(found):,} in "
        "all), which are read as text. Leave a cell empty where its value is missing."
    ]


def _matches(cells: pa.Array, pattern: str) -> Bools:
    return as_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))
