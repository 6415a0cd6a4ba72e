"""The weights in an edge file, and the properties that conditions test."""

import numpy as np
import pyarrow as pa

from stoc.sources.files.cells.properties import read_values, read_weights
from stoc.sources.files.formats.sheet import Columns, Sheet
from stoc.sources.files.header import Field
from stoc_core.graph.selection import Selection
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Bools, Floats, Ints


class EdgeValues:
    """Types may share a column, so only the rows that use it have a say in how it is read."""

    def __init__(self, sheet: Sheet, selection: Selection) -> None:
        self._sheet, self._selection = sheet, selection
        self._wanted = wanted = selection.edge_fields
        by_type = [] if isinstance(wanted.weight, str) else wanted.weight_properties
        self.fields = {
            name: field
            for name in (*by_type, *wanted.tested_properties)
            if (field := sheet.one(sheet.header.titled(name)))
        }
        """The columns to read, beside a weight that all types share."""

    def weights(
        self,
        columns: Columns,
        shared: Field | None,
        type_names: list[str],
        types: Ints,
        selected: Bools,
    ) -> tuple[Floats, Bools]:
        """Also the selected rows whose weight can be used."""
        sheet, weights, taken = self._sheet, np.ones(len(types)), selected
        users = {shared: np.ones(len(types), bool)} if shared else {}
        for name, field in () if isinstance(self._wanted.weight, str) else self.fields.items():
            if any(uses := [self._wanted.weight_of(each) == name for each in type_names]):
                users[field] = np.array(uses)[types] & selected
        for field, rows in users.items():
            np.copyto(weights, read_weights(sheet, field, _only(columns[field], rows)), where=rows)
            if (bad := selected & rows & ~((weights >= 0) & (weights < np.inf))).any():
                sheet.warn(
                    "edges whose weight is not a finite number of at least 0 were skipped "
                    f"{sheet.examples(columns[field], bad)}."
                )
                taken = taken & ~bad
        return weights, taken

    def tested(self, columns: Columns, type_names: list[str], types: Ints) -> dict[str, Values]:
        found = {}
        for name in self._wanted.tested_properties:
            rows = np.array([self._tests(each, name) for each in type_names], bool)[types]
            if (field := self.fields.get(name)) and rows.any():
                found[name] = read_values(self._sheet, field, _only(columns[field], rows), "auto")
            else:
                found[name] = Values.missing(len(types))
        return found

    def _tests(self, edge_type: str, name: str) -> bool:
        selection = self._selection
        is_read = selection.takes_edge(edge_type) or edge_type in selection.via_types
        return is_read and name in dict(self._wanted.conditions_of(edge_type))


def _only(cells: pa.Array, rows: Bools) -> pa.Array:
    """The others become empty, so that messages still name the right lines."""
    return cells if rows.all() else cells.take(pa.array(np.arange(len(rows)), mask=~rows))
