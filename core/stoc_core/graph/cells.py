"""The properties of many changes, with a cell for each value that is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stoc_core.graph.columns import Column, Columns, is_rare
from stoc_core.graph.keys import encode_keys
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, offsets_of
from stoc_core.storage.codes import Codes
from stoc_core.storage.runs import Runs, empty_runs, join_runs, take_runs

_WORTH_SORTING = 100
_LONGEST_KEY_BITS = 14_000
"""Python refuses to spell longer integers."""


@dataclass(frozen=True)
class Cells:
    """Sets of properties: set `i` has the cells from `offsets[i]` to `offsets[i + 1]`.

    Of two cells with one name in a set, the later counts.
    """

    offsets: Longs
    names: Sequence[str]
    name_codes: Ints
    """Each cell's position in `names`."""
    values: Values
    is_spelled: Bools
    """Whether a cell holds a text or an integer."""
    spellings: Runs
    """Those as they were given, which is how they read as keys. A value forgets such details."""

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @staticmethod
    def of(sets: Sequence[Mapping[str, object]]) -> "Cells":
        names = Codes[str]()
        codes = np.array([names[name] for each in sets for name in each], np.int32)
        values = [value for each in sets for value in each.values()]
        spellings = list(map(_spelling, values))
        return Cells(
            offsets_of(np.array(list(map(len, sets)), np.int64)),
            list(names),
            codes,
            _read_by_name(values, codes, len(names)),
            np.array([text is not None for text in spellings], np.bool_),
            encode_keys([text or "" for text in spellings]),
        )

    @staticmethod
    def join(parts: Sequence["Cells"]) -> "Cells":
        names = Codes[str]()
        codes = np.concatenate([names.recode(part.names, part.name_codes) for part in parts])
        return Cells(
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            list(names),
            codes,
            Values.join([part.values for part in parts]),
            np.concatenate([part.is_spelled for part in parts]),
            join_runs([part.spellings for part in parts]),
        )

    def adding(self, sets: Ints, name: str, values: Values) -> "Cells":
        """These sets, each with one more cell. They lose their spellings."""
        owners, cells = self._cells_of(sets)
        order = np.argsort(np.concatenate([owners, np.arange(len(sets))]), kind="stable")
        names = Codes[str]()
        codes = names.recode(self.names, self.name_codes[cells])
        codes = np.concatenate([codes, np.full(len(sets), names[name], np.int32)])
        return Cells(
            offsets_of(np.bincount(owners, minlength=len(sets)) + 1),
            list(names),
            codes[order],
            Values.join([self.values.take(cells), values]).take(order),
            np.zeros(len(order), np.bool_),
            empty_runs(len(order), np.uint8),
        )

    def find(self, name: str, sets: Ints) -> Longs:
        """The cell of this name in each of the sets, or NONE."""
        found = np.full(len(sets), NONE, np.int64)
        if name in self.names:
            owners, cells = self._cells_of(sets)
            is_named = self.name_codes[cells] == self.names.index(name)
            found[owners[is_named]] = cells[is_named]
        return found

    def column(self, name: str, sets: Ints) -> Values:
        """One property of each of the sets."""
        cells = self.find(name, sets)
        forms = np.zeros(len(cells), np.uint8)
        forms[cells != NONE] = self.values.forms[cells[cells != NONE]]
        return Values(
            forms, take_runs(self.values.numbers, cells), take_runs(self.values.texts, cells)
        )

    def value(self, cell: int) -> object:
        """A Python value that reads as this cell does, also as a key."""
        if self.is_spelled[cell]:
            offsets, text = self.spellings
            return text[offsets[cell] : offsets[cell + 1]].tobytes().decode()
        literal = self.values.literal(cell)
        if literal.form == Form.NUMBER and not literal.text:
            return float(literal.numbers[0])
        return literal if literal.form else None

    def mapping(self, position: int) -> dict[str, object]:
        """One set, or none for NONE."""
        cells = range(*self.offsets[position : position + 2]) if position != NONE else ()
        return {self.names[self.name_codes[cell]]: self.value(cell) for cell in cells}

    def columns(self, sets: Ints, takes: Callable[[str], bool]) -> Columns:
        """A row for each of the sets, with the properties whose names it `takes`."""
        is_taken = np.array(list(map(takes, self.names)), np.bool_)
        holders = _count_holders(self.offsets, self.name_codes, sets, is_taken).tolist()
        lengths = [count if is_rare(count, len(sets)) else len(sets) for count in holders]
        bounds = offsets_of(np.array(lengths, np.int64))
        cells, rows = np.full(bounds[-1], NONE, np.int64), np.empty(bounds[-1], np.int32)
        _sort_by_name(self.offsets, self.name_codes, sets, bounds, cells, rows)
        forms = np.where(cells == NONE, np.uint8(0), self.values.forms[cells])
        values = Values(
            forms, take_runs(self.values.numbers, cells), take_runs(self.values.texts, cells)
        )

        def column(start: int, end: int) -> Column:
            is_dense = end - start == len(sets)
            return Column(_slice(values, start, end), None if is_dense else rows[start:end])

        spans = zip(self.names, pairwise(bounds.tolist()), strict=True)
        return Columns(len(sets), ((name, column(*at)) for name, at in spans if at[0] < at[1]))

    def _cells_of(self, sets: Ints) -> tuple[Ints, Longs]:
        """For each cell of these sets, the position of its set among them, and the cell."""
        starts = self.offsets[sets]
        lengths = np.where(sets == NONE, 0, self.offsets[sets + 1] - starts)
        owners = np.repeat(np.arange(len(sets), dtype=np.int32), lengths)
        return owners, np.arange(len(owners)) + (starts - offsets_of(lengths)[:-1])[owners]


def _read_by_name(values: list[object], codes: Ints, name_count: int) -> Values:
    """Many values of one name are mostly of one type, and so can be read in bulk."""
    if len(values) <= _WORTH_SORTING * name_count:
        return Values.from_objects(values)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.bincount(codes).cumsum()[:-1])
    parts = [Values.from_objects([values[cell] for cell in group.tolist()]) for group in groups]
    return Values.join(parts).take(np.argsort(order))


def _spelling(value: object) -> str | None:
    if type(value) is int and value.bit_length() < _LONGEST_KEY_BITS:
        return str(value)
    return value if isinstance(value, str) else None


def _slice(values: Values, start: int, end: int) -> Values:
    numbers, texts = (
        Runs(offsets[start : end + 1] - offsets[start], items[offsets[start] : offsets[end]])
        for offsets, items in (values.numbers, values.texts)
    )
    return Values(values.forms[start:end], numbers, texts)


@kernel
def _count_holders(offsets: Longs, name_codes: Ints, sets: Ints, is_taken: Bools) -> Longs:
    """For each name that is taken, how many of the sets have it."""
    holders, last = np.zeros(len(is_taken), np.int64), np.zeros(len(is_taken), np.int64)
    for row, position in enumerate(sets):
        for cell in range(offsets[position], offsets[position + 1] if position != NONE else 0):
            name = name_codes[cell]
            holders[name] += is_taken[name] and last[name] != row + 1
            last[name] = row + 1
    return holders


@kernel
def _sort_by_name(
    offsets: Longs, name_codes: Ints, sets: Ints, bounds: Longs, cells: Longs, rows: Ints
) -> None:
    """Between its `bounds`, a name has room for all sets, for those that have it, or for none."""
    counts = np.zeros(len(bounds) - 1, np.int64)
    for row, position in enumerate(sets):
        for cell in range(offsets[position], offsets[position + 1] if position != NONE else 0):
            name = name_codes[cell]
            start, room = bounds[name], bounds[name + 1] - bounds[name]
            if room == len(sets):
                cells[start + row] = cell
            elif room:
                counts[name] += not counts[name] or rows[start + counts[name] - 1] != row
                cells[start + counts[name] - 1], rows[start + counts[name] - 1] = cell, row
