"""Columns that are read only to be shown and searched. Nothing in them can stop a load."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.missing import without_placeholders
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import TEXT_TYPES, Field
from stoc_core.errors import InputError
from stoc_core.graph.captions.keeping import worth_keeping, worth_sampling
from stoc_core.graph.captions.samples import Sample, beginnings, draw_by_label_set
from stoc_core.graph.columns import Column, Columns
from stoc_core.graph.keys import hash_all
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import NodeTable
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Bools, Ints, Longs, indices_of
from stoc_core.storage.runs import runs_of_strings


class SpareColumns:
    """The columns of one node file that are no attributes, but may hold names or codes."""

    def __init__(
        self, sheet: Sheet, offered: Mapping[str, list[Field]], count: int, selection: Selection
    ) -> None:
        spare = {name: fields[0] for name, fields in offered.items() if len(fields) == 1}
        sampled = {name for name in worth_sampling(spare, selection) if sheet.has_text(spare[name])}
        self._fields = {
            name: field
            for name, field in spare.items()
            if name in sampled
            or (selection.stores_property(name) and not selection.takes_property(name))
        }
        self._sheet, self.count = sheet.again(), count
        self._cells: dict[Field, pa.Array] = {}
        with suppress(InputError):
            self._cells = self._sheet.read(self._fields.values()) if self._fields else {}

    @property
    def names(self) -> list[str]:
        return list(self._fields) if self._cells else []

    def values(self, name: str, rows: Longs) -> Values:
        if (field := self._fields.get(name)) is None or field not in self._cells:
            return Values.missing(len(rows))
        cells = self._cells[field].take(rows)
        if pa.types.is_large_string(cells.type) and field.type not in TEXT_TYPES:
            cells = without_placeholders(CellColumn(self._sheet, field, cells.fill_null(""))).cells
        try:
            return Values.from_arrow(cells)
        except (ValueError, OverflowError):  # Python has no value for it
            return Values.missing(len(rows))


def read_shown(
    parts: Sequence[SpareColumns], table: NodeTable, selected: Bools, selection: Selection
) -> dict[str, Column]:
    """For the rows of `table`, which are the `selected` ones of the files, end to end."""
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    starts, places = np.cumsum([0, *(part.count for part in parts)]), indices_of(selected)

    def values(name: str, rows: Ints) -> Values:
        shares = np.split(rows, np.searchsorted(rows, starts[1:-1]))
        return Values.join(
            [part.values(name, shares[at] - starts[at]) for at, part in enumerate(parts)]
        )

    def samples() -> Iterator[Sample]:
        hashes = hash_all(*runs_of_strings(table.keys))
        stored = Columns.of(len(table.keys), table.properties)
        declared = {name: stored[name] for name in stored if stored.stored[name].values.has_texts}
        for code, _, rows in draw_by_label_set(table.labels, hashes):
            rows.sort()
            texts = {name: beginnings(values(name, places[rows])) for name in names}
            texts |= {name: beginnings(each.take(rows)) for name, each in declared.items()}
            yield Sample(table.label_sets[code], table.keys.take(rows).to_pylist(), texts)

    if worth_sampling(names, selection):
        selection = selection.showing(worth_keeping(samples(), selection))
    kept = filter(selection.stores_property, names)
    return {name: Column.compact(values(name, places)) for name in kept}
