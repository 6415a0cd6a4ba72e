"""Results as CSV. Arrow's own writer quotes every string, so rows are put together here."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from stoc.files.dialect import SPACES
from stoc.files.formulas import guard_formulas
from stoc_core.errors import InputError
from stoc_core.storage.runs import runs_of_strings

_NEEDS_QUOTES = rf'[,"\r\n]|^[{SPACES}]|[{SPACES}]$'
_ROWS_AT_ONCE = 1 << 18


def write_columns(path: Path, columns: Mapping[str, pa.Array]) -> None:
    """Write a CSV file whole, or leave it as it was. Nulls become empty cells."""
    table = pa.table(dict(columns))
    try:
        with _replacing(path) as file:
            _write_rows(file, [pa.array([name]) for name in columns])
            for batch in table.to_batches(_ROWS_AT_ONCE):
                _write_rows(file, batch.columns)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Check the path.") from None


def _write_rows(file: BinaryIO, columns: Sequence[pa.Array]) -> None:
    rows = pc.binary_join_element_wise(*map(_cells, columns), _text(","))
    lines = pc.binary_join_element_wise(rows, _text("\n"), _text(""))
    file.write(runs_of_strings(lines).items.data)


def _cells(column: pa.Array) -> pa.Array:
    cells = column.cast(pa.large_string()).fill_null("")
    if pa.types.is_integer(column.type):
        return cells
    cells = guard_formulas(cells)
    escaped = pc.replace_substring(cells, '"', '""')
    quoted = pc.binary_join_element_wise(_text('"'), escaped, _text('"'), _text(""))
    return pc.if_else(pc.match_substring_regex(cells, _NEEDS_QUOTES), quoted, cells)


def _text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".stoc-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
