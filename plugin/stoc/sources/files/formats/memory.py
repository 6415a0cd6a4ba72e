"""Columns that are at hand, as a sheet."""

import json
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from numbers import Number
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field
from stoc_core.errors import InputError
from stoc_core.runtime.settings import did_you_mean

KEY, SOURCE, TARGET, TYPE = ":ID", ":START_ID", ":END_ID", ":TYPE"
"""Titles that win over any column's own name."""

Cells: TypeAlias = pa.Array | Callable[[], pa.Array]
"""A function is called only if the column is used."""

_LISTS = (list, tuple, np.ndarray)
_ALIKE: list[set[type]] = [{str}, {bool}, {int, float, np.int64, np.float64}, set(_LISTS), {dict}]
"""Types that Arrow puts in one column without changing a value."""


class MemorySheet(Sheet):
    """Rows count from 0, as in Python. Messages show `name` where they would show a path."""

    unit = "row"

    def __init__(self, name: str, columns: Sequence[tuple[str, Cells]]) -> None:
        super().__init__(Path(name), [title for title, _ in columns])
        self._columns = [cells for _, cells in columns]

    def number(self, row: int) -> int:
        return row

    def lack(self, name: str, setting: str) -> InputError:
        others = [field.title for field in self.header.fields if not field.role]
        cure = did_you_mean(name, others) if others else "Leave its name out."
        return self.header_fault(f"there is no column {name!r}. {cure}")

    def naming(self, **columns: str | int) -> str:
        return ", ".join(f"{setting}={name!r}" for setting, name in columns.items())

    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]:
        wanted = [self._columns[field.position] for field in fields]
        return [pa.chunked_array([each() if callable(each) else each]) for each in wanted]


def column_of(values: Sequence[Any]) -> pa.Array:
    """Python's values. Where their types differ they become text, as they would in a file."""
    column = _typed(values)
    if column is None:
        values = [*map(_plain, values)]
        column = _typed(values)
    if column is not None:
        return column
    if not any(isinstance(value, list) for value in values):
        return pa.array(map(_text, values), pa.large_string())
    lists = (value if isinstance(value, list) else [value] for value in values)
    return pa.array([[*map(_text, each)] for each in lists], pa.large_list(pa.large_string()))


def _typed(values: Sequence[Any]) -> pa.Array | None:
    kinds = set(map(type, values)) - {type(None)}
    if not any(kinds <= alike for alike in _ALIKE):
        return None
    try:
        return pa.array(values, pa.large_string() if kinds <= {str} else None, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        return None


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    elif isinstance(value, np.timedelta64):
        value = value.astype("timedelta64[us]")
    if hasattr(value, "tolist"):  # the arrays and scalars of NumPy, PyTorch and others
        value = value.tolist()
    if isinstance(value, tuple) and hasattr(value, "srid"):  # a point from Neo4j's driver
        return {"srid": value.srid, **dict(zip("xyz", value, strict=False))}
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if type(value).__name__ in ("NAType", "NaTType") or (
        isinstance(value, Number) and value != value
    ):
        return None
    if isinstance(value, date):
        return value.isoformat()
    return value.total_seconds() if isinstance(value, timedelta) else value


def _text(value: Any) -> str | None:
    if isinstance(value, Mapping):
        return json.dumps({str(name): each for name, each in value.items()}, default=str)
    return None if value is None else str(value).encode(errors="replace").decode()
