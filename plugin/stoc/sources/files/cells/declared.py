"""Columns whose type an import header declares, as in `age:int`."""

import re
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import NUMBER, is_filled, joined, matches
from stoc.sources.files.header import DATE_TYPES, INTEGER_TYPES, NUMBER_TYPES
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values

_ZONED = re.compile(r"([^\[]*)(?:\[(.*)\])?")


def as_declared(column: CellColumn) -> CellColumn:
    """Refuse a cell of another type, and spell the rest so that they read as this one."""
    cells, kind = column.cells, column.field.type
    if kind in NUMBER_TYPES:
        any_number = f"{NUMBER}|(?i:[-+]?(?:nan|inf|infinity))"
        fits = matches(cells, r"[-+]?[0-9]+(?:\.0*)?" if kind in INTEGER_TYPES else any_number)
        cells = pc.replace_substring_regex(cells, r"^(?:\+|(-))?0*([0-9])", r"\1\2")  # no codes
    elif kind == "boolean":
        fits = matches(cells, "(?i:true|false)")
    elif kind in DATE_TYPES:
        cells = _in_time_zone(column) if kind == "datetime" else cells
        fits = Values.from_arrow(cells).forms == Form.DATE
    else:
        cells = _with_system(cells, column.field.option("crs") or column.field.option("srid"))
        fits = np.isin(Values.from_arrow(cells).forms, [Form.POINT, Form.GEO_POINT])
    if (unfit := is_filled(column.cells) & ~fits).any():
        raise column.fault(unfit, f"is not of the type {kind}. Correct the cell or the header.")
    return column.holding(cells)


def _with_system(points: pa.Array, system: str | None) -> pa.Array:
    if system is None:
        return points
    lacking = matches(points, r"\{.*") & ~matches(points, "(?i).*(?:crs|srid).*")
    start = pa.scalar(f"{{crs: {system}, ", points.type)
    return pc.if_else(lacking, joined([start, pc.utf8_slice_codeunits(points, 1)]), points)


def _in_time_zone(column: CellColumn) -> pa.Array:
    """Give each moment its offset: its own, that of the zone it names, or that of the header."""
    default = column.field.option("timezone")
    if default is None and not matches(column.cells, r".*\]").any():
        return column.cells
    if default and not _zone(default):
        raise column.sheet.header_fault(f"{default!r} is no time zone. Write it like Europe/Rome.")

    def with_offset(text: str) -> str:
        parts = _ZONED.fullmatch(text)
        if not parts or not (zone := _zone(parts[2] or default)):
            return ""
        try:
            moment = datetime.fromisoformat(parts[1])
        except ValueError:
            return ""
        return moment.replace(tzinfo=moment.tzinfo or zone).isoformat()

    distinct = column.cells.dictionary_encode()
    moments = [*map(with_offset, distinct.dictionary.to_pylist())]
    return pa.array(moments, column.cells.type).take(distinct.indices)


def _zone(name: str | None) -> tzinfo | None:
    try:
        if name and name[0] in "+-Z" and not name[1:].isalpha():
            return datetime.strptime(name, "%z").tzinfo
        return ZoneInfo(name) if name else UTC
    except (KeyError, ValueError, OSError):
        return None
