"""Lists in brackets, as pandas, NumPy, JSON and Cypher write them into a cell."""

import re
from ast import literal_eval
from contextlib import suppress

import msgspec
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import NUMBER, is_filled, matches
from stoc_core.graph.values import Values
from stoc_core.runtime.threads import blocks_of

_QUOTED = r"'(?:[^'\\]|\\.)*'|" + r'"(?:[^"\\]|\\.)*"'
_PRINTED = rf"{_QUOTED}|{NUMBER}|nan|\.\.\."
_WORDS = r"""[^\s,'"\[\]](?:[^,\[\]]*[^\s,\[\]])?"""
_SPACED = rf"\[\s*(?:{_PRINTED})(?:\s+(?:{_PRINTED}))*\s*\]"
"""NumPy's way, without commas. For Arrow only: `re` could backtrack for ever."""
_WITH_COMMAS = rf"\[\s*(?:(?:{_QUOTED}|{_WORDS})\s*(?:,\s*(?:{_QUOTED}|{_WORDS})\s*)*)?\]"
_CUT_SHORT = r"""[^'"]*\s\.\.\.\s[^'"]*"""
_AT_ONCE = 1000


def holds_bracketed_lists(cells: pa.Array) -> bool:
    """Whether every filled cell is one."""
    filled = cells.filter(is_filled(cells))
    if not len(filled) or not pc.all(pc.starts_with(filled, "[")).as_py():
        return False
    return bool(matches(filled, f"{_SPACED}|{_WITH_COMMAS}").all())


def read_bracketed_lists(column: CellColumn) -> Values:
    cells, is_spaced = column.cells, matches(column.cells, _SPACED)
    if (cut := is_spaced & matches(cells, _CUT_SHORT)).any():
        raise column.fault(cut, "was cut short when it was printed. Save the table as Parquet.")
    column.warn(is_filled(cells), "which is read as a list.")
    blocks = blocks_of(len(cells), _AT_ONCE)
    lists = (map(_items, cells[block].to_pylist(), is_spaced[block]) for block in blocks)
    return Values.join(list(map(Values.from_objects, lists)))


def _items(cell: str, is_spaced: bool) -> list[object]:
    with suppress(msgspec.DecodeError, RecursionError):  # the quickest, and embeddings are long
        return msgspec.json.decode(cell, type=list)
    item = _PRINTED if is_spaced else f"{_QUOTED}|{_WORDS}"
    return [_unquoted(text) for text in re.findall(item, cell)]


def _unquoted(text: str) -> str:
    if not text.startswith(("'", '"')):
        return text
    if "\\" in text:
        with suppress(SyntaxError, ValueError):
            return str(literal_eval(text))
    return text[1:-1]
