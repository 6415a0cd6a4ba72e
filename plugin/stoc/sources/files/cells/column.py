"""The text of a column, with what it takes to name the line of a cell."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.formats.sheet import Sheet, shown
from stoc.sources.files.header import Field
from stoc_core.errors import InputError
from stoc_core.storage.arrays import Bools


@dataclass(frozen=True)
class CellColumn:
    sheet: Sheet
    field: Field
    cells: pa.Array
    """Without nulls."""
    lists: pa.Array | None = None
    """The lists whose items the cells are, if they are not rows."""
    other_cure: str = ""
    """What else a user can do about a spelling that has two meanings."""

    def holding(self, cells: pa.Array) -> Self:
        return replace(self, cells=cells)

    def first(self, marked: Bools) -> str:
        """The first marked cell, and where it is."""
        cell = int(marked.argmax())
        where = f"{self.sheet.unit} {self.sheet.number(self._row(cell))}"
        return f"{shown(self.cells[cell])} on {where}"

    def fault(self, marked: Bools, reason: str) -> InputError:
        cell = int(marked.argmax())
        subject = f"{shown(self.cells[cell])} in the column {self.field.name!r}"
        return self.sheet.fault(self._row(cell), f"{subject} {reason}")

    def warn(self, marked: Bools, consequence: str) -> None:
        self.sheet.warn(
            f"the column {self.field.name!r} has cells like {self.first(marked)} "
            f"({marked.sum():,} in all), {consequence}"
        )

    def warn_of_change(self, marked: Bools, cells: pa.Array) -> None:
        self.warn(marked, f"which is read as {cells[int(marked.argmax())].as_py()}.")

    def _row(self, cell: int) -> int:
        if self.lists is None:
            return cell
        return int(np.asarray(pc.list_parent_indices(self.lists))[cell])
