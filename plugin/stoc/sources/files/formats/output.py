"""Results as files. Arrow quotes every string of a CSV and writes no JSON, so we join the rows."""

import gzip
import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from io import BufferedIOBase
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from stoc.sources.files.formats.dialect import SPACES
from stoc.sources.files.formats.formulas import guard_formulas
from stoc_core.errors import InputError
from stoc_core.storage.runs import runs_of_strings

_ROWS_AT_ONCE = 1 << 18
_NOT_WRITTEN = {
    *(".json", ".xls", ".xlsx", ".ods", ".arrow", ".feather", ".gml", ".net", ".mtx"),
    *(".zip", ".bz2", ".xz", ".zst"),
}


def check_output(path: Path) -> None:
    """Refuse, before any work is done, a path that results cannot go to."""
    _writer_for(path)
    check_writable(path)


def check_writable(path: Path) -> None:
    if not path.absolute().parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Make it first.")
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")


def extension_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def write_columns(path: Path, columns: Mapping[str, pa.Array]) -> None:
    """Write text, numbers and lists of numbers whole, or not at all. The name tells the format."""
    table, write = pa.table(dict(columns)), _writer_for(path)
    with writing(path) as file:
        write(table, file)


def write_text(path: Path, text: str) -> None:
    """In UTF-8, whole or not at all."""
    with writing(path) as file:
        file.write(text.encode(errors="replace"))


@contextmanager
def writing(path: Path) -> Iterator[BufferedIOBase]:
    """A file that is written whole or not at all, and gzipped if its name says so."""
    try:
        with _replacing(path) as file:
            if path.suffix.lower() == ".gz":  # without name and time, equal results are equal files
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as zipped:
                    yield zipped
            else:
                yield file
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write {path}: {cause}. Check the path and the disk.") from None


def _writer_for(path: Path) -> Callable[[pa.Table, BufferedIOBase], None]:
    extension = extension_of(path)
    if extension in _NOT_WRITTEN:
        raise InputError(
            f"Cannot write {path}: {extension} is not supported. "
            "Use .csv, .tsv, .jsonl, .parquet, .graphml or .gexf, with .gz if you like."
        )
    if extension in (".parquet", ".pq"):
        return partial(parquet.write_table, write_page_checksum=True)
    if extension in (".jsonl", ".ndjson"):
        return _write_json_lines
    return partial(_write_delimited, "\t" if extension in (".tsv", ".tab") else ",")


def _write_delimited(delimiter: str, table: pa.Table, file: BufferedIOBase) -> None:
    header = [pa.array([name]) for name in table.column_names]
    for columns in [header, *(batch.columns for batch in table.to_batches(_ROWS_AT_ONCE))]:
        pieces = [piece for each in columns for piece in (delimiter, _cells(each, delimiter))]
        file.write(runs_of_strings(_joined(*pieces[1:], "\n")).items.data)


def _write_json_lines(table: pa.Table, file: BufferedIOBase) -> None:
    for batch in table.to_batches(_ROWS_AT_ONCE):
        pieces = [
            piece
            for name, column in zip(table.column_names, batch.columns, strict=True)
            for piece in (", ", f"{json.dumps(name)}: ", _json_values(column))
        ]
        file.write(runs_of_strings(_joined("{", *pieces[1:], "}\n")).items.data)


def _cells(column: pa.Array, delimiter: str) -> pa.Array:
    if pa.types.is_large_list(column.type):
        return _items(column, ";")
    cells = column.cast(pa.large_string()).fill_null("")
    if _is_numeric(column):
        return cells
    cells = guard_formulas(cells)
    quoted = _joined('"', pc.replace_substring(cells, '"', '""'), '"')
    needs_quotes = rf'[{delimiter}"\r\n]|^[{SPACES}]|[{SPACES}]$'
    return pc.if_else(pc.match_substring_regex(cells, needs_quotes), quoted, cells)


def _json_values(column: pa.Array) -> pa.Array:
    if pa.types.is_large_list(column.type):
        return _joined("[", _items(column, ", "), "]")
    values = column.cast(pa.large_string())
    if not _is_numeric(column):
        odd = pc.match_substring_regex(values, r'["\\\x00-\x1f]').fill_null(False)
        escaped = [json.dumps(text, ensure_ascii=False) for text in values.filter(odd).to_pylist()]
        values = pc.replace_with_mask(
            _joined('"', values, '"'), odd, pa.array(escaped, values.type)
        )
    return values.fill_null("null")


def _is_numeric(column: pa.Array) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def _items(lists: pa.Array, separator: str) -> pa.Array:
    text = pa.large_string()
    return pc.binary_join(lists.cast(pa.large_list(text)), pa.scalar(separator, text))


def _joined(*pieces: pa.Array | str) -> pa.Array:
    text = partial(pa.scalar, type=pa.large_string())
    parts = [text(piece) if isinstance(piece, str) else piece for piece in pieces]
    return pc.binary_join_element_wise(*parts, text(""))


@contextmanager
def _replacing(path: Path) -> Iterator[BufferedIOBase]:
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
