"""JSON Lines: an object on each line, whose properties may be nested under `properties`.

Arrow reads a file in which each field keeps to one type. Any other is read line by line, as text.
"""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import json as arrow_json

from stoc.sources.files.formats.lines import BLOCK_BYTES, all_lines_match, filled_lines
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import LABEL_COLUMN, Field
from stoc_core.errors import InputError
from stoc_core.graph.literals import LARGEST_EXACT

_START = re.compile(rb"\s*(?:(?:```|//).*\s*)?(?:\[\s*)?\{")
_NESTED = "properties"
_OUTER_TITLES = {"id": ":ID", "labels": LABEL_COLUMN}
"""Beside nested properties, which may have these names too."""
_DEEPEST = 4
_UNNESTED = r'[^\[\]{}"\r\n]|"(?:[^"\\\r\n]|\\.)*"'


def is_json(data: bytes) -> bool:
    return bool(_START.match(data))


class JsonSheet(Sheet):
    def __init__(self, path: Path, data: bytes) -> None:
        self._lines = filled_lines(data)[0]
        table = _read_in_bulk(data, len(self._lines))
        if table is not None:
            columns = list(zip(table.column_names, table.columns, strict=True))
        else:
            rows = _read_by_line(path, data)
            self._lines = pa.array(rows.keys(), pa.int64()).to_numpy()
            columns = [*_columns_of(list(rows.values())).items()]
        columns = _unnested(columns)
        self._columns = [column for _, column in columns]
        super().__init__(path, [name for name, _ in columns])

    def number(self, row: int) -> int:
        return int(self._lines[row])

    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]:
        columns, self._columns = self._columns, []
        return [columns[field.position] for field in fields]


def _unnested(columns: list[tuple[str, pa.ChunkedArray]]) -> list[tuple[str, pa.ChunkedArray]]:
    nested = dict(columns).get(_NESTED)
    if nested is None or not pa.types.is_struct(nested.type):
        return columns
    outer = [(_OUTER_TITLES.get(name, name), column) for name, column in columns]
    inner = zip(nested.type.names, nested.flatten(), strict=True)
    return [*(each for each in outer if each[0] != _NESTED), *inner]


def _read_in_bulk(data: bytes, line_count: int) -> pa.Table | None:
    """None where Arrow would fail, or change a value."""
    content = f"(?:{_UNNESTED})*"
    for _ in range(_DEEPEST):  # deep nesting would overflow Arrow's stack
        content = rf"(?:{_UNNESTED}|[\[{{]{content}[\]}}])*"
    if not all_lines_match(data, rf"(?:[ \t]*\{{{content}\}}[ \t]*)?"):
        return None

    def parse(schema: pa.Schema | None) -> pa.Table:
        return arrow_json.read_json(
            pa.BufferReader(data),
            arrow_json.ReadOptions(block_size=BLOCK_BYTES),
            arrow_json.ParseOptions(explicit_schema=schema),
        )

    try:
        table = parse(None)
        schema = pa.schema(_without_guesses(pa.struct(table.schema)))
        if schema != table.schema:
            table = parse(schema)
        table.validate(full=True)
    except (pa.ArrowException, UnicodeError):
        return None
    return table if len(table) == line_count and all(map(_is_exact, table.columns)) else None


def _without_guesses(kind: pa.DataType) -> pa.DataType:
    """Arrow takes text that looks like a date for one, which would change a key."""
    if pa.types.is_struct(kind):
        return pa.struct([(field.name, _without_guesses(field.type)) for field in kind])
    if pa.types.is_list(kind):
        return pa.list_(_without_guesses(kind.value_type))
    return pa.string() if pa.types.is_timestamp(kind) or pa.types.is_null(kind) else kind


def _is_exact(column: pa.ChunkedArray) -> bool:
    """Arrow rounds integers that are over 64 bits, or that share a field with fractions."""
    if pa.types.is_struct(column.type):
        return all(map(_is_exact, column.flatten()))
    if pa.types.is_list(column.type):
        return _is_exact(pc.list_flatten(column))
    if not pa.types.is_floating(column.type):
        return True
    large = pc.greater_equal(pc.abs(column), float(LARGEST_EXACT))
    return not pc.any(pc.and_(large, pc.is_finite(column))).as_py()


def _read_by_line(path: Path, data: bytes) -> dict[int, dict[str, Any]]:
    decoder = json.JSONDecoder(
        parse_int=str, parse_constant=str, object_pairs_hook=_without_repeats
    )
    rows = {}
    for number, line in enumerate(data.splitlines(), 1):
        if not (text := line.decode().strip()):
            continue
        try:
            if text.startswith("["):
                raise ValueError("this is an array")
            rows[number] = decoder.decode(text)
            if not isinstance(rows[number], dict):
                raise ValueError("this is not an object")
            if "\\u" in text:
                json.dumps(rows[number], ensure_ascii=False).encode()
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path}, line {number}: {_cause(error)}. Write one JSON object on each line."
            ) from None
    return rows


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"the field {name!r} is given twice")
    return fields


def _cause(error: Exception) -> str:
    if isinstance(error, json.JSONDecodeError):
        return f"the JSON is not valid at column {error.colno} ({error.msg})"
    if isinstance(error, UnicodeError):
        return "a \\u escape is half of a character"
    return "the values are nested too deeply" if isinstance(error, RecursionError) else str(error)


def _columns_of(rows: list[dict[str, Any]], depth: int = 0) -> dict[str, pa.ChunkedArray]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: _column([row.get(name) for row in rows], depth) for name in names}


def _column(values: list[Any], depth: int) -> pa.ChunkedArray:
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {dict} and depth < _DEEPEST:
        fields = _columns_of([value or {} for value in values], depth + 1)
        absent = pa.array([value is None for value in values])
        arrays = [column.combine_chunks() for column in fields.values()]
        return pa.chunked_array([pa.StructArray.from_arrays(arrays, list(fields), mask=absent)])
    if list in kinds:
        lists = [[*map(_text, value if isinstance(value, list) else [value])] for value in values]
        return pa.chunked_array([lists], pa.large_list(pa.large_string()))
    return pa.chunked_array([[*map(_text, values)]], pa.large_string())


def _text(value: Any) -> str | None:
    if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_EXACT:
        value = int(value)
    return value if value is None or isinstance(value, str) else json.dumps(value)
