"""A file of any format as columns, which know where each row came from."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from stoc.sources.files.header import Field, Header
from stoc_core.errors import InputError
from stoc_core.storage.arrays import Bools

Columns = dict[Field, pa.Array]

_ROWS_NAMED = 3
_TITLES_NAMED = 8


class Sheet(ABC):
    """Rows count from 0 below the header, and blank ones do not count."""

    unit = "line"
    suggests_decimal_commas = False

    def __init__(self, path: Path, titles: Sequence[str]) -> None:
        self.path = path
        self.header = Header(titles)
        self.warnings: list[str] = []

    @abstractmethod
    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]: ...

    @abstractmethod
    def number(self, row: int) -> int:
        """The line on which a row starts, or else its place counted from 1."""

    def read(self, fields: Iterable[Field | None]) -> Columns:
        wanted = list(dict.fromkeys(filter(None, fields)))
        columns = self._read(wanted)
        return {field: _plain(columns.pop(0)) for field in wanted}  # frees each as it goes

    def one(self, fields: list[Field]) -> Field | None:
        """The column, if there is any."""
        if len(fields) > 1:
            name = fields[0].name or fields[0].title
            raise self.header_fault(f"{len(fields)} columns are named {name!r}. Keep one.")
        return fields[0] if fields else None

    def require(self, fields: list[Field], name: str) -> list[Field]:
        """The column, or the several that an import header joins to an id."""
        if not fields:
            raise self.header_fault(
                f"the header has no column {name!r}, only {listed(self.header.fields)}. "
                "Rename a column, or add a header."
            )
        if not fields[0].role:
            self.one(fields)
        return fields

    def place(self, row: int) -> str:
        return f"{self.path}, {self.unit} {self.number(row)}"

    def fault(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.place(row)}: {reason}")

    def header_fault(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def warn(self, warning: str) -> None:
        self.warnings.append(f"{self.path}: {warning}")

    def examples(self, cells: pa.Array, rows: Bools) -> str:
        """How many rows are marked, and the first few with their cells."""
        first = ", ".join(
            f"{shown(cells[row])} on {self.unit} {self.number(row)}"
            for row in np.flatnonzero(rows)[:_ROWS_NAMED]
        )
        return f"({rows.sum():,} in all): {first}"


def shown(cell: pa.Scalar) -> str:
    return repr(str(cell.as_py())[:40])


def listed(fields: Sequence[Field]) -> str:
    titles = [repr(field.title[:40]) for field in fields[:_TITLES_NAMED]]
    return ", ".join(titles + ["..."] * (len(fields) > _TITLES_NAMED)) or "an empty row"


def _plain(column: pa.ChunkedArray) -> pa.Array:
    return column.cast(_plain_type(column.type)).combine_chunks()


def _plain_type(kind: pa.DataType) -> pa.DataType:
    """One type for all text and one for all lists, whose offsets cannot overflow."""
    types = pa.types
    if types.is_dictionary(kind):
        return _plain_type(kind.value_type)
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return pa.large_list(_plain_type(kind.value_type))
    textual = (types.is_string, types.is_string_view, types.is_null, types.is_boolean)
    if any(test(kind) for test in (*textual, types.is_decimal, types.is_time)):
        return pa.large_string()
    return kind
