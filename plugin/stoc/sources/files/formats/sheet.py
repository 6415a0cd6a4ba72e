"""A file of any format as columns, which know where each row came from."""

import shlex
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from stoc.sources.files.header import Field, Header
from stoc_core.errors import InputError
from stoc_core.runtime.heap import give_back
from stoc_core.storage.arrays import Bools

Columns = dict[Field, pa.Array]

_ENDS = ("source", "target")
_BYTES_OF_A_ROW = 100
_ROWS_NAMED = 3
_TITLES_NAMED = 8


class Sheet(ABC):
    """Rows count from 0 below the header, and blank ones do not count."""

    unit = "line"
    suggests_decimal_commas = False
    has_titles = True
    """If not, the columns are called `column 1` and so on."""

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
        plain = {field: _plain(columns.pop(0)) for field in wanted}  # frees each as it goes
        give_back(sum(column.nbytes for column in plain.values()) // _BYTES_OF_A_ROW)
        return plain

    def has_text(self, field: Field) -> bool:
        """False only if that is known without reading the column."""
        return True

    def again(self) -> Self:
        """The same sheet for one more reading, which collects its own warnings."""
        twin = copy(self)
        twin.warnings = [*self.warnings]
        return twin

    def one(self, fields: list[Field]) -> Field | None:
        """The column, if there is any."""
        if len(fields) > 1:
            name = fields[0].name or fields[0].title
            raise self.header_fault(
                f"{len(fields)} columns are named {name!r}. Give each its own title."
            )
        return fields[0] if fields else None

    def require(self, fields: list[Field], name: str, setting: str) -> list[Field]:
        """The column, or the several that an import header joins to an id."""
        if not fields:
            raise self.lack(name, setting)
        if len(fields) > 1 and not fields[0].role:
            raise self.header_fault(
                f"{len(fields)} columns are named {fields[0].name!r}. Choose one by its position, "
                f"as in {self.naming(**{setting: fields[0].position + 1})}."
            )
        return fields

    def lack(self, name: str, setting: str) -> InputError:
        """The error for a column that is not there, and that this setting can name."""
        fault = (
            f"the header has no column {name!r}, only {listed(self.header.fields)}"
            if self.has_titles
            else f"there is no header, and so no column {name!r}"
        )
        settings = _ENDS if setting in _ENDS else (setting,)
        return self.header_fault(
            f"{fault}. Give the title or the position, from 1, with "
            f"{' and '.join(map(_flag, settings))}, or with {' and '.join(settings)} in [files] or "
            "read_files."
        )

    def naming(self, **columns: str | int) -> str:
        """What a user writes to choose these columns."""
        return " ".join(f"{_flag(each)} {shlex.quote(str(name))}" for each, name in columns.items())

    def name_of(self, field: Field) -> str | int:
        """By which a user can choose this column."""
        is_clear = self.has_titles and field.title and self.header.titled(field.title) == [field]
        return field.title if is_clear else field.position + 1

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


def _flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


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
