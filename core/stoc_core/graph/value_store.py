"""A value for each row, any of which can be replaced."""

import numpy as np

from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import Bytes, Floats, Ints, grown
from stoc_core.storage.ragged import Ragged, Starts
from stoc_core.storage.runs import empty_runs


class ValueStore:
    """Most have only numbers or only texts, so each part gets its rows with its first item."""

    def __init__(self, capacity: int = 0) -> None:
        self.forms: Bytes = np.zeros(capacity, np.uint8)
        self.holders = 0
        self._parts = Ragged(np.float64), Ragged(np.uint8)

    def reserve(self, capacity: int) -> None:
        self.forms = grown(self.forms, capacity)
        for part in self._parts:
            if part.row_count:
                part.reserve(len(self.forms))

    def take(self, rows: Ints) -> Values:
        numbers, texts = (
            part.take(rows) if part.row_count else empty_runs(len(rows), part.items.dtype.type)
            for part in self._parts
        )
        return Values(self.forms[rows], numbers, texts)

    @property
    def texts(self) -> Ragged | None:
        """None if no value has ever had one."""
        return self._parts[1] if self._parts[1].row_count else None

    def read_numbers(self, rows: Ints, into: Floats) -> None:
        """Each value's one number, or NaN: `numbers_of`, without the cost of a `take`."""
        numbers, texts = self._parts
        if not numbers.row_count:
            into[:] = np.nan
            return
        _read_numbers(numbers.starts, numbers.lengths, numbers.items, rows, into)
        if texts.row_count:
            into[(self.forms[rows] == Form.LIST) & (texts.lengths[rows] > 0)] = np.nan

    def assign(self, rows: Ints, values: Values) -> None:
        """The rows are distinct."""
        self.holders += int(np.count_nonzero(values.forms) - np.count_nonzero(self.forms[rows]))
        self.forms[rows] = values.forms
        for part, runs in zip(self._parts, (values.numbers, values.texts), strict=True):
            if len(runs.items) and not part.row_count:
                part.reserve(len(self.forms))
            part.assign(rows, runs)


@kernel
def _read_numbers(starts: Starts, lengths: Ints, items: Floats, rows: Ints, into: Floats) -> None:
    for position, row in enumerate(rows):
        into[position] = items[starts[row]] if lengths[row] == 1 else np.nan
