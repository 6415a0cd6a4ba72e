"""Files whose edges name their ends by a key of several columns.

The sheets get one more column for each key, so that all else reads them as it does any others.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnNames
from stoc.sources.files.cells.keys import read_keys, read_names, stacked
from stoc.sources.files.cells.text import as_mask, matches
from stoc.sources.files.columns import edge_columns
from stoc.sources.files.formats.memory import KEY, SOURCE, TARGET
from stoc.sources.files.formats.sheet import Sheet, listed
from stoc.sources.files.header import Field, folded
from stoc.sources.files.inputs import Inputs, Part
from stoc.sources.files.untitled import guess_columns
from stoc_core.errors import InputError
from stoc_core.graph.composite_keys import join_columns, key_pattern
from stoc_core.storage.arrays import Bools


class _WithKeys(Sheet):
    """The same table with more columns. Those that were `spent` on them are out of sight."""

    def __init__(self, table: Sheet, keys: dict[str, pa.Array], spent: Sequence[Field]) -> None:
        self._table, self._keys = table, list(keys.values())
        titles = [":IGNORE" if field in spent else field.title for field in table.header.fields]
        super().__init__(table.path, [*titles, *keys])
        self.warnings, self.unit = [*table.warnings], table.unit
        self.suggests_decimal_commas = table.suggests_decimal_commas

    def number(self, row: int) -> int:
        return self._table.number(row)

    def naming(self, **columns: str | int) -> str:
        return self._table.naming(**columns)

    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]:
        self._table = table = self._table.again()
        own = table.header.fields
        wanted = [own[field.position] for field in fields if field.position < len(own)]
        columns = table.read(wanted) if wanted else {}
        self.warnings += [each for each in table.warnings if each not in self.warnings]
        by_position = {field.position: cells for field, cells in columns.items()}
        by_position |= dict(enumerate(self._keys, len(own)))
        return [pa.chunked_array([by_position[field.position]]) for field in fields]


class _Ends(NamedTuple):
    """One way to read an edge file."""

    sources: pa.Array
    targets: pa.Array
    spent: list[Field]

    def count_among(self, keys: pa.Array) -> int:
        return sum(int(as_mask(pc.is_in(side, keys)).sum()) for side in self[:2])


def has_parts(sheet: Sheet, parts: Sequence[str]) -> bool:
    return all(map(sheet.header.titled, parts))


def with_key_column(sheet: Sheet, parts: Sequence[str], *, keep_parts: bool = True) -> Sheet:
    fields = _part_columns(sheet, parts)
    return _WithKeys(sheet, {KEY: _joined(sheet, fields)}, [] if keep_parts else fields)


def are_joined(keys: pa.Array, parts: Sequence[str]) -> Bools:
    return matches(keys, key_pattern(len(parts)))


def with_composite_keys(
    inputs: Inputs, names: ColumnNames, parts: Sequence[str]
) -> tuple[Inputs, ColumnNames] | None:
    """None if the edges name the nodes by one column, so that they get their keys afterwards."""
    nodes, edges = inputs.nodes.sheets, inputs.edges.sheets
    if inputs.is_declared or any(sheet.header.marked("ID") for sheet in nodes):
        return None
    if lacking := [sheet for sheet in nodes if not has_parts(sheet, parts)]:
        if not all(sheet.header.named("id") for sheet in lacking):
            _part_columns(lacking[0], parts)  # names the one that is absent
        return None
    columns = [_part_columns(sheet, parts) for sheet in nodes]
    ids = [_ids(sheet, fields) for sheet, fields in zip(nodes, columns, strict=True)]
    readings = [_readings(sheet, names, parts) for sheet in edges]
    if nodes:
        listed_keys = stacked([*map(_joined_where_given, nodes, columns)])
        chosen = [max(each, key=lambda ends: ends.count_among(listed_keys)) for each in readings]
        found = sum(ends.count_among(listed_keys) for ends in chosen)
        as_given, single = [each[-1] for each in readings], stacked(ids)
        if sum(ends.count_among(single) for ends in as_given) > found:
            if len(single.unique()) == len(single):
                return None
            if not found:
                raise _ambiguity(edges[0], parts)
    else:
        chosen = [each[0] for each in readings]
        for sheet, ends in zip(edges, chosen, strict=True):
            if not _are_whole_keys(ends, parts):
                raise _ambiguity(sheet, parts)
    keyed_edges: list[Sheet] = [
        _WithKeys(sheet, {SOURCE: ends.sources, TARGET: ends.targets}, ends.spent)
        for sheet, ends in zip(edges, chosen, strict=True)
    ]
    keyed = replace(
        inputs,
        nodes=Part(inputs.nodes.path, [with_key_column(sheet, parts) for sheet in nodes]),
        edges=Part(inputs.edges.path, keyed_edges),
    )
    return keyed, names.model_copy(update={"source": None, "target": None})


def single_key_column(sheet: Sheet, parts: Sequence[str]) -> str | None:
    """By which edges may name nodes, if they do not give all parts. None for the usual column."""
    usual = sheet.header.key()
    is_usual = usual and (usual[0].role or folded(usual[0].name) not in map(folded, parts))
    return None if is_usual or not has_parts(sheet, parts) else parts[-1]


def _ids(sheet: Sheet, parts: list[Field]) -> pa.Array:
    usual = [field for field in sheet.header.key()[:1] if field not in parts]
    [field] = usual or parts[-1:]
    return read_names(sheet, field, sheet.again().read([field])[field])


def _part_columns(sheet: Sheet, parts: Sequence[str]) -> list[Field]:
    fields = [sheet.one(sheet.header.titled(part)) for part in parts]
    if None in fields:
        raise sheet.header_fault(
            f"there is no column {parts[fields.index(None)]!r}, which is a part of the key, only "
            f"{listed(sheet.header.fields)}. Add it, or correct the key."
        )
    return [*filter(None, fields)]


def _joined(sheet: Sheet, fields: list[Field]) -> pa.Array:
    """An empty part is an error."""
    columns = sheet.again().read(fields)
    return join_columns([read_keys(sheet, [each], columns, with_space=False) for each in fields])


def _joined_where_given(sheet: Sheet, fields: list[Field]) -> pa.Array:
    columns = sheet.again().read(fields)
    return join_columns([read_names(sheet, each, columns[each]) for each in fields])


def _readings(sheet: Sheet, names: ColumnNames, parts: Sequence[str]) -> list[_Ends]:
    """With the parts in columns of their own, if there are such, and last as they stand."""
    sides = _columns_of_parts(sheet, parts)
    if all(map(all, sides)) and names.source is None and names.target is None:
        return [_from_columns(sheet, sides)]
    names = names if sheet.has_titles else guess_columns(sheet, names)
    source, target, *_ = edge_columns(sheet, names)
    columns = sheet.again().read([*source, *target])
    as_given = _Ends(
        read_keys(sheet, source, columns, with_space=False),
        read_keys(sheet, target, columns, with_space=False),
        [*source, *target],
    )
    sides = [[*sides[0][:-1], source[0]], [*sides[1][:-1], target[0]]]
    return [_from_columns(sheet, sides), as_given] if all(map(all, sides)) else [as_given]


def _columns_of_parts(sheet: Sheet, parts: Sequence[str]) -> list[list[Field | None]]:
    """For each end. A column without `source_` or `target_` holds for both, but not the last."""
    return [
        [
            sheet.one(
                sheet.header.named(f"{end}_{part}")
                or ([] if part == parts[-1] else sheet.header.named(part))
            )
            for part in parts
        ]
        for end in ("source", "target")
    ]


def _from_columns(sheet: Sheet, sides: list[list[Field | None]]) -> _Ends:
    source, target = ([*filter(None, side)] for side in sides)
    return _Ends(_joined(sheet, source), _joined(sheet, target), [*source, *target])


def _are_whole_keys(ends: _Ends, parts: Sequence[str]) -> bool:
    return all(are_joined(side, parts).all() for side in ends[:2])


def _ambiguity(edges: Sheet, parts: Sequence[str]) -> InputError:
    others = " and ".join(map(repr, parts[:-1]))
    return edges.header_fault(
        f"the ends give only a part of the key. Add a column for {others}, or write each end as "
        f"its whole key, in the form {'/'.join(parts)}."
    )
