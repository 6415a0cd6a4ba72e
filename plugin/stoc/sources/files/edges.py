"""Edge files: a source and a target, and optionally a type, a weight and an id."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from stoc.sources.files.cells.keys import (
    Stack,
    look_alikes,
    number_ids,
    read_keys,
    read_names,
    stacked,
)
from stoc.sources.files.cells.properties import read_weights
from stoc.sources.files.formats.sheet import Sheet, listed
from stoc.sources.files.header import Field
from stoc_core.graph.selection import Selection
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.spelling import not_yet_in_use
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs

_TYPE_NAMES = ("type", "relationship_type", "rel_type", "edge_type", "relationship", "relation")


@dataclass(frozen=True)
class EdgeRows:
    """Every row of the files, with its ends still as keys."""

    sources: pa.Array
    targets: pa.Array
    type_names: list[str]
    types: Ints
    weights: Floats
    ids: Longs | None
    taken: Bools
    """Rows of a selected type and with a usable weight."""
    warnings: list[str]
    stack: Stack


class _EdgeFile(NamedTuple):
    """The rows of one file."""

    sources: pa.Array
    targets: pa.Array
    types: Ints
    weights: Floats
    ids: pa.Array | None
    taken: Bools


def read_edges(
    path: Path | None, sheets: list[Sheet], selection: Selection, with_spaces: bool
) -> EdgeRows:
    if selection.weight not in ("", Selection().weight):  # only the usual column may be absent
        found = [field for sheet in sheets for field in sheet.header.named(selection.weight)]
        for sheet in sheets[:1]:
            sheet.require(found[:1], selection.weight)
    type_numbers: dict[str, int] = {}
    parts = [_read_part(sheet, selection, with_spaces, type_numbers) for sheet in sheets]
    stack, type_names = Stack(sheets, [part.sources for part in parts]), list(type_numbers)

    warnings = [warning for sheet in sheets for warning in sheet.warnings]
    if path:
        absent = f"{path}: no edge has the type"
        warnings += [
            f"{absent} {name!r}. {did_you_mean(name, [*filter(None, type_names)])}"
            for name in selection.relationship_types
            if name not in type_names
        ]
        warnings += not_yet_in_use(absent, selection.via_types, type_names)
        warnings += look_alikes(path, "types", type_names)
    return EdgeRows(
        stacked([part.sources for part in parts]),
        stacked([part.targets for part in parts]),
        type_names,
        np.concatenate([np.zeros(0, np.int32), *(part.types for part in parts)]),
        np.concatenate([np.zeros(0), *(part.weights for part in parts)]),
        _read_ids(stack, parts),
        np.concatenate([np.zeros(0, bool), *(part.taken for part in parts)]),
        warnings,
        stack,
    )


def _read_part(
    sheet: Sheet, selection: Selection, with_spaces: bool, type_numbers: dict[str, int]
) -> _EdgeFile:
    header = sheet.header
    source, target = map(sheet.require, header.ends(), ["source", "target"])
    kind = sheet.one(header.marked("TYPE") or header.named(*_TYPE_NAMES))
    weight = sheet.one(header.named(selection.weight)) if selection.weight else None
    identity = sheet.one(header.marked("ID") or header.named("id", "edge_id"))
    columns = sheet.read([*source, *target, kind, weight, identity])
    _point_out_unused(sheet, list(columns), may_lack_weight=bool(selection.weight) and not weight)
    sources, targets = (read_keys(sheet, end, columns, with_spaces) for end in (source, target))

    names, types = [""], np.zeros(len(sources), np.int32)
    if kind:
        encoded = read_names(sheet, kind, columns[kind]).dictionary_encode()
        names, types = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
    taken = np.array([selection.takes_edge(name) for name in names], bool)[types]
    numbers = [type_numbers.setdefault(name, len(type_numbers)) for name in names]

    weights = np.ones(len(sources))
    if weight:
        weights = read_weights(sheet, weight, columns[weight])
        if (bad := taken & ~((weights >= 0) & (weights < np.inf))).any():
            sheet.warn(
                "edges whose weight is not a finite number of at least 0 were skipped "
                f"{sheet.examples(columns[weight], bad)}."
            )
            taken &= ~bad
    ids = read_names(sheet, identity, columns[identity]) if identity else None
    return _EdgeFile(sources, targets, np.array(numbers, np.int32)[types], weights, ids, taken)


def _point_out_unused(sheet: Sheet, used: list[Field], may_lack_weight: bool) -> None:
    fields = sheet.header.fields
    if unused := [each for each in fields if each.name and not each.role and each not in used]:
        cure = " To weigh edges by one, name it in graph.weight." * may_lack_weight
        sheet.warn(f"these columns are not used: {listed(unused)}.{cure}")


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
        raise stack.repeat_fault(cells, first, second)
    return ids
