"""Parquet. Only the columns in use are read."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field
from stoc_core.errors import InputError

_MARK = b"PAR1\x15"
_GZIP_MARK = b"\x1f\x8b"
_PANDAS_INDEX = "__index_level_"
_BUFFER_BYTES, _VALUES_AT_ONCE = 2**20, 2**19
_DAMAGE = (OSError, EOFError, UnicodeError, zlib.error, pa.ArrowException)


def is_parquet(path: Path) -> bool:
    """Looks into no pipe, whose start would be lost."""
    try:
        if not path.is_file():
            return False
        with gzip.open(path) if _is_gzipped(path) else path.open("rb") as file:
            return file.read(len(_MARK)) == _MARK
    except _DAMAGE:  # reading it as text will name the fault
        return False


class ParquetSheet(Sheet):
    unit = "row"

    def __init__(self, path: Path) -> None:
        with _naming_damage(path):
            self._unzipped = gzip.decompress(path.read_bytes()) if _is_gzipped(path) else None
            with self._open(path) as file:
                self._names: list[str] = file.schema_arrow.names
                self._types = file.schema_arrow.types
        super().__init__(path, ["" if _PANDAS_INDEX in name else name for name in self._names])

    def number(self, row: int) -> int:
        return row + 1

    def has_text(self, field: Field) -> bool:
        kind = self._types[field.position]
        return not (pa.types.is_nested(kind) or pa.types.is_primitive(kind))

    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]:
        names = [self._names[field.position] for field in fields]
        for field, name in zip(fields, names, strict=True):
            self.one([field] * self._names.count(name))
        with _naming_damage(self.path), self._open(self.path) as file:
            table = _read_in_batches(file, names)
            table.validate(full=True)
            return [_as_text_if_bytes(table[name]) for name in names]

    def _open(self, path: Path) -> parquet.ParquetFile:
        source = pa.BufferReader(self._unzipped) if self._unzipped else path
        return parquet.ParquetFile(
            source, buffer_size=_BUFFER_BYTES, pre_buffer=False, page_checksum_verification=True
        )


def _read_in_batches(file: parquet.ParquetFile, names: list[str]) -> pa.Table:
    """Decoding a column of long lists at once takes several times the room of the result."""
    metadata = file.metadata
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    widest = max(
        (
            group.column(position).num_values // max(group.num_rows, 1)
            for group in islice(groups, 1)
            for position in range(group.num_columns)
        ),
        default=1,
    )
    batches = list(file.iter_batches(1 + _VALUES_AT_ONCE // max(widest, 1), columns=names))
    return pa.Table.from_batches(batches) if batches else file.read(names)


def _as_text_if_bytes(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Some writers do not mark their strings as such."""
    if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
        try:
            return column.cast(pa.large_string())
        except pa.ArrowInvalid:
            pass
    return column


def _is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP_MARK)) == _GZIP_MARK


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"{path} is a damaged Parquet file: {cause}. Export it again.") from None
