"""Edge files: a source and a target, and optionally a type, a weight, an id, and what is tested."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from stoc.config.files import ColumnNames, is_title
from stoc.sources.files.cells.keys import (
    Stack,
    look_alikes,
    number_ids,
    read_keys,
    read_names,
    stacked,
)
from stoc.sources.files.cells.missing import are_words
from stoc.sources.files.cells.text import is_among, is_filled, matches
from stoc.sources.files.columns import EdgeColumns, edge_columns, find_column
from stoc.sources.files.edge_values import EdgeValues
from stoc.sources.files.formats.delimited import DelimitedSheet
from stoc.sources.files.formats.sheet import Columns, Sheet, listed
from stoc.sources.files.header import Field, has_ends
from stoc.sources.files.totals import is_blank, is_total
from stoc.sources.files.untitled import guess_columns
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.graph.values import Values
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import not_yet_in_use
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs

_MOST_DISTINCT_TYPES = 0.8
"""Of the rows. A column that is more varied holds notes."""
_FEWEST_NOTES, _FEWEST_PHRASES = 30, 6


@dataclass(frozen=True)
class EdgeRows:
    """Every row of the files, with its ends still as keys."""

    sources: pa.Array
    targets: pa.Array
    type_names: list[str]
    types: Ints
    weights: Floats
    ids: Longs | None
    properties: dict[str, Values]
    """Those that conditions test."""
    selected: Bools
    """Rows of a selected type. Their ends are nodes."""
    taken: Bools
    """Those of them with a usable weight."""
    columns: list[EdgeColumns]
    """Of each file."""
    gap: InputError | None
    """For an empty end, if it is no open period. Raised once the columns are settled."""
    warnings: list[str]
    stack: Stack


class _EdgeFile(NamedTuple):
    """The rows of one file."""

    sources: pa.Array
    targets: pa.Array
    types: Ints
    weights: Floats
    ids: pa.Array | None
    properties: dict[str, Values]
    selected: Bools
    taken: Bools
    columns: EdgeColumns
    gap: InputError | None


def read_edges(
    path: Path | None,
    sheets: list[Sheet],
    names: ColumnNames,
    selection: Selection,
    with_spaces: bool,
) -> EdgeRows:
    type_numbers: dict[str, int] = {}
    parts = [
        _read_part(sheet, own_names, selection, with_spaces, type_numbers)
        for sheet, own_names in zip(sheets, _names_for_each(sheets, names), strict=True)
    ]
    stack, type_names = Stack(sheets, [len(part.sources) for part in parts]), list(type_numbers)

    warnings = [warning for sheet in sheets for warning in sheet.warnings]
    if path:
        absent = f"{path}: no edge has the type"
        warnings += [
            f"{absent} {name!r}. {did_you_mean(name, [*filter(None, type_names)])}"
            for name in selection.relationship_types
            if name not in type_names
        ]
        warnings += not_yet_in_use(absent, selection.via_types, type_names)
        warnings += _check_weights(absent, sheets, selection, type_names)
        warnings += look_alikes(path, "types", type_names)
    return EdgeRows(
        stacked([part.sources for part in parts]),
        stacked([part.targets for part in parts]),
        type_names,
        np.concatenate([np.zeros(0, np.int32), *(part.types for part in parts)]),
        np.concatenate([np.zeros(0), *(part.weights for part in parts)]),
        _read_ids(stack, parts),
        {
            name: Values.join([part.properties[name] for part in parts])
            for name in selection.edge_fields.tested_properties
        },
        np.concatenate([np.zeros(0, bool), *(part.selected for part in parts)]),
        np.concatenate([np.zeros(0, bool), *(part.taken for part in parts)]),
        [part.columns for part in parts],
        next((part.gap for part in parts if part.gap), None),
        warnings,
        stack,
    )


def _check_weights(
    absent: str, sheets: list[Sheet], selection: Selection, type_names: list[str]
) -> list[str]:
    by_type = {} if isinstance(selection.weight, str) else selection.weight
    for edge_type, name in by_type.items():
        if (
            name
            and edge_type in type_names
            and not any(each.header.titled(name) for each in sheets)
        ):
            hint = did_you_mean(name, [each.title for each in sheets[0].header.fields])
            raise sheets[0].header_fault(
                f"no column {name!r} holds the weight of {edge_type}. {hint}"
            )
    return not_yet_in_use(absent, by_type, type_names)


def _names_for_each(sheets: list[Sheet], names: ColumnNames) -> list[ColumnNames]:
    """It is enough that one of several files has the weight or the type."""
    absent: list[dict[str, str]] = [{} for _ in sheets]
    for setting in "weight", "edge_type":
        if is_title(name := getattr(names, setting)):
            found = [bool(find_column(sheet, name)) for sheet in sheets]
            for settings, has_it in zip(absent, found, strict=True):
                if any(found) and not has_it:
                    settings[setting] = ""
    return [names.model_copy(update=settings) for settings in absent]


def _read_part(
    sheet: Sheet,
    names: ColumnNames,
    selection: Selection,
    with_spaces: bool,
    type_numbers: dict[str, int],
) -> _EdgeFile:
    fields = edge_columns(sheet, names if sheet.has_titles else guess_columns(sheet, names))
    source, target, kind, weight, identity = fields
    values = EdgeValues(sheet, selection)
    used = [*fields.used, *values.fields.values()]
    columns = _without_total(sheet, fields, sheet.read(used))
    _point_out_unused(sheet, used, may_lack_weight=not weight and names.weight is None)
    gap = None
    try:
        sources, targets = (read_keys(sheet, end, columns, with_spaces) for end in (source, target))
    except InputError as error:
        if not fields.may_be_times:
            raise
        sources, targets = (read_names(sheet, end[0], columns[end[0]]) for end in (source, target))
        gap = error
    _point_out_header(sheet, names, sources)

    type_names, types = [""], np.zeros(len(sources), np.int32)
    if kind:
        cells = read_names(sheet, kind, columns[kind])
        encoded = cells.dictionary_encode()
        is_meant = kind.role or names.edge_type or selection.relationship_types or selection.via
        is_named = is_among(encoded.dictionary, selection.edge_fields.special_types).any()
        if is_meant or is_named or not _are_notes(cells, encoded.dictionary):
            type_names, types = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        else:
            sheet.warn(
                f"the column {kind.title!r} differs in nearly every row, so it is taken for notes "
                f"and not used. If it holds types, give {sheet.naming(edge_type=kind.title)}."
            )
    selected = np.array([selection.takes_edge(name) for name in type_names], bool)[types]
    numbers = [type_numbers.setdefault(name, len(type_numbers)) for name in type_names]

    weights, taken = values.weights(columns, weight, type_names, types, selected)
    properties = values.tested(columns, type_names, types)
    ids = read_names(sheet, identity, columns[identity]) if identity else None
    types = np.array(numbers, np.int32)[types]
    return _EdgeFile(
        sources, targets, types, weights, ids, properties, selected, taken, fields, gap
    )


def _without_total(sheet: Sheet, fields: EdgeColumns, columns: Columns) -> Columns:
    """A last row with Total at one end and nothing at the other, or the only Total at both."""
    ends = [columns[end[0]] for end in (fields.source, fields.target)]
    last = [cells[-1] for cells in ends if len(cells) and not is_blank(cells[-1])]
    if not last or not all(map(is_total, last)):
        return columns
    is_edge = all(cells[-1].as_py() for cells in ends)
    if is_edge and any(last[0].as_py() in cells[:-1].unique().to_pylist() for cells in ends):
        return columns
    sheet.warn(f"the last row, {last[0].as_py()!r}, is no edge and is left out.")
    return {field: cells[:-1] for field, cells in columns.items()}


def _are_notes(cells: pa.Array, distinct: pa.Array) -> bool:
    """In a small graph every edge may have a type of its own, though hardly a phrase."""
    distinct = distinct.filter(is_filled(distinct))
    are_phrases = 3 * matches(distinct, ".* .* .*").sum() > len(distinct)  # not `works at`
    fewest = _FEWEST_PHRASES if are_phrases else _FEWEST_NOTES
    return len(distinct) >= fewest and bool(
        len(distinct) > _MOST_DISTINCT_TYPES * is_filled(cells).sum()
    )


def _point_out_header(sheet: Sheet, names: ColumnNames, sources: pa.Array) -> None:
    """Above words, nothing but its titles shows that a first row is no edge."""
    ends = [name for name in (names.source, names.target) if name is not None]
    titles = [name for name in (*ends, names.weight, names.edge_type) if is_title(name)]
    if not ends or titles or not isinstance(sheet, DelimitedSheet):
        return
    if sheet.has_titles and not has_ends(sheet.header) and are_words(sources[:1]):
        sheet.warn(
            f"the first row, {listed(sheet.header.fields)}, is taken for the header. "
            "If it is an edge, add a header above it."
        )


def _point_out_unused(sheet: Sheet, used: list[Field], may_lack_weight: bool) -> None:
    named = [each for each in sheet.header.fields if each.name and not each.role]
    if unused := [each for each in named if each not in used]:
        cure = f" To weigh edges by one, name it, as in {sheet.naming(weight='COLUMN')}."
        sheet.warn(f"these columns are not used: {listed(unused)}.{cure * may_lack_weight}")


def _read_ids(stack: Stack, parts: list[_EdgeFile]) -> Longs | None:
    if all(part.ids is None for part in parts):
        return None
    no_id = pa.scalar("", pa.large_string())
    cells = stacked(
        [pa.repeat(no_id, len(part.sources)) if part.ids is None else part.ids for part in parts]
    )
    ids = number_ids(cells)
    ordered = np.sort(ids[ids != NONE])
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        first, second = np.flatnonzero(ids == repeated[0])[:2]
        cure = "Give each edge its own, or rename the column if it does not identify edges."
        raise stack.repeat_fault(cells, first, second, cure)
    return ids
