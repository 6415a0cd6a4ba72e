"""Keys, ids and other names, which are text whatever type their column has."""

from collections.abc import Collection, Iterable, Sequence
from hashlib import blake2b
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.spellings import without_slips
from stoc.sources.files.cells.text import as_mask, is_filled, joined, matches
from stoc.sources.files.formats.sheet import Columns, Sheet, shown
from stoc.sources.files.header import Field
from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_core.storage.arrays import NONE, Bools, Longs

_IDS_AT_ONCE = 1 << 16
_ROWS_FOR_A_SLIP = 10


def read_names(sheet: Sheet, field: Field, cells: pa.Array) -> pa.Array:
    """A column as text without nulls. A whole number has no point, as tables with gaps give it."""
    kind = cells.type
    if pa.types.is_floating(kind):
        exact_below = 2.0 ** (np.finfo(f"f{kind.byte_width}").nmant + 1)
        cells = cells.cast(pa.float64())
        cells = pc.if_else(pc.is_nan(cells), None, cells)
        if (rounded := as_mask(pc.greater_equal(pc.abs(cells), exact_below))).any():
            row = int(rounded.argmax())
            raise sheet.fault(
                row,
                f"{shown(cells[row])} in the column {field.title!r} is a float, and may have lost "
                "digits. Store the column as text or as integers.",
            )
        whole = cells.cast(pa.int64(), safe=False).cast(pa.large_string())
        cells = pc.if_else(pc.equal(pc.floor(cells), cells), whole, cells.cast(whole.type))
    elif isinstance(kind, pa.UuidType):
        cells = pa.array([each and str(each) for each in cells.to_pylist()], pa.large_string())
    try:
        return cells.cast(pa.large_string()).fill_null("")
    except pa.ArrowException:
        raise sheet.header_fault(
            f"the column {field.title!r} holds lists, objects or bytes. Store text or integers."
        ) from None


def read_keys(sheet: Sheet, fields: list[Field], columns: Columns, with_space: bool) -> pa.Array:
    """Several id columns are joined, as `neo4j-admin import` does."""
    parts = [read_names(sheet, field, columns[field]) for field in fields]
    for field, part in zip(fields, parts, strict=True):
        if not (filled := is_filled(part)).all():
            raise _gap_fault(sheet, field, filled)
    if with_space and fields[0].space:
        parts.insert(0, pa.scalar(f"{fields[0].space}:", pa.large_string()))
    return parts[0] if len(parts) == 1 else joined(parts)


def _gap_fault(sheet: Sheet, field: Field, filled: Bools) -> InputError:
    """Many gaps are no slip, and taking those rows out would lose a part of the graph."""
    gaps = int((~filled).sum())
    cure = "Fill it in, unless the row is not meant to be part of the graph."
    if gaps > max(1, len(filled) // _ROWS_FOR_A_SLIP):
        cure = (
            f"It is so in {gaps:,} of {len(filled):,} rows. Check that this is the right column, "
            "and that the file holds only nodes or only edges."
        )
    return sheet.fault(int(filled.argmin()), f"the {field.name or field.title} is empty. {cure}")


def number_ids(ids: pa.Array) -> Longs:
    """What `id_number` gives for each id, and NONE for an empty one."""
    numbers = np.full(len(ids), NONE, np.int64)
    elements = matches(ids, "[^:]+:.{36}:.+")
    numbers[elements] = [*map(id_number, ids.filter(elements).to_pylist())]
    rows = np.flatnonzero(is_filled(ids) & ~elements)
    for start in range(0, len(rows), _IDS_AT_ONCE):  # in parts, to keep few objects alive
        part = rows[start : start + _IDS_AT_ONCE]
        texts = ids.take(part).view(pa.large_binary()).to_numpy(zero_copy_only=False)
        digests = b"".join([blake2b(text, digest_size=8).digest() for text in texts])
        numbers[part] = -2 - (np.frombuffer(digests, "<u8") >> 2).astype(np.int64)
    return numbers


def look_alikes(path: Path, what: str, names: Collection[str] | pa.Array) -> list[str]:
    """A warning, if two of these distinct names differ only in a way that is likely a slip."""
    texts = names if isinstance(names, pa.Array) else pa.array(sorted(names), pa.large_string())
    if not (rows := first_repeat(without_slips(texts))):
        return []
    one, other = texts.take(rows).to_pylist()
    return [f"{path}: {one!a} and {other!a} are two {what}. Spell them alike if they are one."]


def first_repeat(texts: pa.Array) -> list[int]:
    """The first two rows with the same text, if there are any."""
    numbers = np.asarray(texts.dictionary_encode().indices)
    repeats = np.flatnonzero(numbers != np.arange(len(texts)))
    return [numbers[repeats[0]], repeats[0]] if len(repeats) else []


class Stack:
    """The rows of several sheets, counted on from one to the next."""

    def __init__(self, sheets: Sequence[Sheet], row_counts: Iterable[int]) -> None:
        self._sheets = sheets
        self.starts = np.cumsum([0, *row_counts])

    def place(self, row: int) -> str:
        sheet, own_row = self._locate(row)
        return sheet.place(own_row)

    def require_unique(self, keys: pa.Array, cure: str) -> None:
        if rows := first_repeat(keys):
            raise self.repeat_fault(keys, rows[0], rows[1], cure)

    def repeat_fault(self, ids: pa.Array, first: int, second: int, cure: str) -> InputError:
        (sheet, row), (other_sheet, other_row) = self._locate(first), self._locate(second)
        places = f"{self.place(first)} and {self.place(second)}"
        if sheet is other_sheet:
            places = (
                f"{sheet.path}, {sheet.unit}s {sheet.number(row)} and {sheet.number(other_row)}"
            )
        return InputError(f"{places}: the id {ids[second].as_py()!r} is not unique. {cure}")

    def _locate(self, row: int) -> tuple[Sheet, int]:
        position = int(np.searchsorted(self.starts, row, "right")) - 1
        return self._sheets[position], row - self.starts[position]


def stacked(parts: Sequence[pa.Array]) -> pa.Array:
    return (
        parts[0] if len(parts) == 1 else pa.concat_arrays([pa.array([], pa.large_string()), *parts])
    )
