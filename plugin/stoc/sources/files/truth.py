"""Known groups, to score a partition against."""

from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.keys import Stack, look_alikes, read_keys, read_names, stacked
from stoc.sources.files.cells.missing import without_placeholders
from stoc.sources.files.cells.text import is_filled
from stoc.sources.files.formats.opening import open_sheets
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field, has_key
from stoc.sources.files.nodes import find_key

_GROUP_NAMES = ("label", "group", "class", "truth", "community", "cluster")


class Truth(NamedTuple):
    keys: pa.Array
    groups: pa.Array
    warnings: list[str]


def read_truth(path: Path) -> Truth:
    """Keys and their groups, as text. A node whose group is missing is left out."""
    sheets = open_sheets(path, has_key)
    key_parts, group_parts = zip(*map(_read_part, sheets), strict=True)
    keys, groups = stacked(key_parts), stacked(group_parts)
    Stack(sheets, key_parts).require_unique(keys)
    known = is_filled(groups)
    warnings = [warning for sheet in sheets for warning in sheet.warnings]
    warnings += look_alikes(path, "groups", groups.unique())
    return Truth(keys.filter(known), groups.filter(known), warnings)


def _read_part(sheet: Sheet) -> tuple[pa.Array, pa.Array]:
    key = find_key(sheet)
    group = _find_group(sheet, key)
    columns = sheet.read([*key, group])
    groups = CellColumn(sheet, group, read_names(sheet, group, columns[group]))
    return read_keys(sheet, key, columns, with_space=False), without_placeholders(groups).cells


def _find_group(sheet: Sheet, key: list[Field]) -> Field:
    if named := sheet.one(sheet.header.named(*_GROUP_NAMES)):
        return named
    fields = sheet.header.fields
    others = [each for each in fields if each.title and each not in key and each.role != "IGNORE"]
    if not others:
        raise sheet.header_fault("there is no column of groups. Add one, as in id,label.")
    if len(others) > 1:
        sheet.warn(
            f"the groups are taken from {others[0].title!r}. Name another 'label' to use it."
        )
    return others[0]
