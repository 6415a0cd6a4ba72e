"""Known groups, to score a partition against."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnName, ColumnNames, is_title
from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.keys import Stack, look_alikes, read_keys, read_names, stacked
from stoc.sources.files.cells.missing import are_placeholders, without_placeholders
from stoc.sources.files.cells.text import is_filled, matches
from stoc.sources.files.columns import KEY_COLUMN, fits_nodes, key_columns
from stoc.sources.files.composite_keys import has_parts, with_key_column
from stoc.sources.files.formats.delimited import DelimitedSheet
from stoc.sources.files.formats.opening import open_sheets
from stoc.sources.files.formats.sheet import Sheet, listed
from stoc.sources.files.header import Field, has_key
from stoc_core.errors import InputError

_GROUP_NAMES = ("label", "group", "class", "truth", "community", "cluster")


class Truth(NamedTuple):
    keys: pa.Array
    groups: pa.Array
    warnings: list[str]


def read_truth(path: Path, key: ColumnName | None = None, parts: Sequence[str] = ()) -> Truth:
    """Keys and their groups, as text. A node whose group is missing is left out.

    The file may have its keys under the title that the node file has them, which is `key`, or in
    the columns of their `parts`.
    """
    title = str(key) if is_title(key) else None
    fits = fits_nodes(ColumnNames(key=title), parts)
    sheets = [
        with_key_column(each, parts, keep_parts=False) if parts and has_parts(each, parts) else each
        for each in open_sheets(path, fits)
    ]
    [first, *others] = sheets
    if not others and isinstance(first, DelimitedSheet) and not fits(first.header):
        keys, groups = _read_bare_list(first)
    else:
        key_parts, group_parts = zip(*(_read_part(each, title) for each in sheets), strict=True)
        keys, groups = stacked(key_parts), stacked(group_parts)
        Stack(sheets, map(len, key_parts)).require_unique(keys, "Give each node one group.")
    known = is_filled(groups)
    warnings = [warning for sheet in sheets for warning in sheet.warnings]
    warnings += look_alikes(path, "groups", groups.unique())
    return Truth(keys.filter(known), groups.filter(known), warnings)


def _read_bare_list(sheet: DelimitedSheet) -> tuple[pa.Array, pa.Array]:
    """A node and its group on each line, or else the nodes of one group."""
    rows = sheet.all_rows()
    widths = np.asarray(rows.value_lengths())
    firsts, seconds = (pc.list_slice(rows, at, at + 1).flatten() for at in (0, 1))
    if not len(seconds):
        raise _lacks_groups(sheet)
    cells = rows.flatten()
    if widths.max() == 2:
        is_by_group = len(cells.unique()) == len(cells) and not sheet.has_titles
    else:
        is_by_group = len(firsts.unique()) < len(rows) or 2 * len(seconds.unique()) > len(seconds)
        is_by_group &= (
            not sheet.has_titles or widths.min() < widths.max() or len(cells.unique()) == len(cells)
        )
    if is_by_group:
        sheet.warn("there is no header, so each line is read as the nodes of one group.")
        if not matches(firsts, "[0-9]+").any() and matches(seconds, "[0-9]+").all():
            rows = pc.list_slice(rows, 1)  # the name of the group
        keys, groups = rows.flatten(), pc.list_parent_indices(rows).cast(cells.type)
    elif sheet.has_titles:
        raise _lacks_key(sheet)
    else:
        sheet.warn("there is no header, so each line is read as a node and then its group.")
        keys, groups = firsts.filter(widths > 1), seconds
        if widths.min() == 2 < widths.max() and matches(cells, "[0-9]+").all():  # as LFR overlaps
            rest = pc.list_slice(rows, 1)
            keys, groups = firsts.take(pc.list_parent_indices(rest)), rest.flatten()
    known = is_filled(keys) & is_filled(groups) & ~are_placeholders(groups)
    return _in_one_group(sheet, keys.filter(known), groups.filter(known))


def _in_one_group(sheet: Sheet, keys: pa.Array, groups: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The collections' groups often overlap, and the scores are those of a partition."""
    table = pa.table({"key": keys, "group": groups}).group_by("key", use_threads=False)
    table = table.aggregate([("group", "count_distinct"), ("group", "first")])
    is_single = np.asarray(table["group_count_distinct"]) == 1
    if not is_single.any():
        raise sheet.header_fault(
            "no node is in exactly one group. Give groups that do not overlap."
        )
    if not is_single.all():
        sheet.warn(
            f"nodes that are in several groups are not scored ({(~is_single).sum():,} in all)."
        )
    table = table.filter(is_single)
    return table["key"].combine_chunks(), table["group_first"].combine_chunks()


def _lacks_key(sheet: Sheet) -> InputError:
    return sheet.header_fault(
        f"the header has no column {KEY_COLUMN!r}, only {listed(sheet.header.fields)}. "
        "Give the file a header like id,label."
    )


def _lacks_groups(sheet: Sheet) -> InputError:
    return sheet.header_fault("there is no column of groups. Add one, as in id,label.")


def _read_part(sheet: Sheet, title: str | None) -> tuple[pa.Array, pa.Array]:
    title = title if title and sheet.header.titled(title) else None
    if not title and not has_key(sheet.header):
        raise _lacks_key(sheet)
    key = key_columns(sheet, title)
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
        raise _lacks_groups(sheet)
    if len(others) > 1:
        sheet.warn(
            f"the groups are taken from {others[0].title!r}. Name another 'label' to use it."
        )
    return others[0]
