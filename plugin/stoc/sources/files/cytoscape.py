"""Cytoscape's table of edges, whose ends stand only in a name like `Ada (knows) Bo`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.keys import read_names
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field

_ROLES = (":START_ID", ":END_ID", ":TYPE")


class CytoscapeEdges(Sheet):
    """The same table with three more columns: the source, the target and the type."""

    def __init__(self, table: Sheet) -> None:
        self._table = table = table.again()
        self._name, self._interaction = (
            table.header.joined_ends()[0],
            table.header.named("interaction")[0],
        )
        spent = [self._interaction, *table.header.named("name")]
        titles = [
            ":IGNORE" if field in spent or field.role == "IGNORE" else field.title
            for field in table.header.fields
        ]
        super().__init__(table.path, [*titles, *_ROLES])
        self.warnings, self.unit = table.warnings, table.unit
        self.suggests_decimal_commas = table.suggests_decimal_commas

    def number(self, row: int) -> int:
        return self._table.number(row)

    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]:
        self._table = table = self._table.again()
        own = table.header.fields
        wanted = [own[field.position] for field in fields if field.position < len(own)]
        columns = table.read([self._name, self._interaction, *wanted])
        names, types = (
            read_names(table, each, columns[each]) for each in (self._name, self._interaction)
        )
        added = [*_split(CellColumn(table, self._name, names), types), types]
        by_position = {field.position: cells for field, cells in columns.items()}
        by_position |= dict(enumerate(added, len(own)))
        return [pa.chunked_array([by_position[field.position]]) for field in fields]


def _split(names: CellColumn, types: pa.Array) -> list[pa.Array]:
    """At each row's own type, since the names of nodes may hold brackets too."""
    distinct = types.dictionary_encode()
    codes = np.asarray(distinct.indices)
    order, starts = np.argsort(codes, kind="stable"), np.cumsum([0, *np.bincount(codes)])
    parts = [
        pc.split_pattern(names.cells.take(order[start:end]), f" ({kind}) ")
        for kind, start, end in zip(distinct.dictionary, starts, starts[1:], strict=False)
    ]
    none = pa.array([], pa.large_list(types.type))
    pairs = pa.concat_arrays([none, *(part.cast(none.type) for part in parts)])
    pairs = pairs.take(np.argsort(order))
    if (unclear := np.asarray(pairs.value_lengths()) != 2).any():
        raise names.fault(
            unclear,
            "does not read like 'source (interaction) target'. Export the network as GraphML.",
        )
    return [pc.list_element(pairs, side) for side in (0, 1)]
