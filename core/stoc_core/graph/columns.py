"""Several properties of many rows, in which a rare property takes no room where it is missing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Ints, indices_of, offsets_of

_RARE = 16
FEW_RARE = 8
"""So many rare properties cost little even in full columns, which are quicker to read."""


def is_rare(holders: int, rows: int) -> bool:
    """Whether it takes clearly less room to list the rows with a value than to store all."""
    return holders * _RARE < rows


class Column(NamedTuple):
    """One property of some rows. It is missing in all others."""

    values: Values
    rows: Ints | None = None
    """The row of each value, rising. None if there is a value for every row."""

    @staticmethod
    def compact(values: Values) -> "Column":
        column = Column(values)
        return Column(*column.present()) if is_rare(column.holders, len(values)) else column

    @property
    def holders(self) -> int:
        return int(np.count_nonzero(self.values.forms))

    def select(self, by_row: Ints) -> Ints:
        """From an entry for each row, one for each value."""
        return by_row if self.rows is None else by_row[self.rows]

    def present(self) -> tuple[Values, Ints]:
        """The values that are not missing, and their rows."""
        kept = indices_of(self.values.forms)
        values = self.values if len(kept) == len(self.values) else self.values.take(kept)
        return values, kept if self.rows is None else self.rows[kept]

    def expanded(self, row_count: int) -> Values:
        """A value for every row."""
        if self.rows is None:
            return self.values
        is_present = np.zeros(row_count, np.bool_)
        is_present[self.rows] = True
        return self.values.spread(is_present)


class Columns(Mapping[str, Values]):
    """Looking a name up gives a value for every row. `stored` costs only what the values do."""

    def __init__(self, row_count: int, stored: Iterable[tuple[str, Column]] = ()) -> None:
        self.row_count = row_count
        self.stored = dict(stored)

    def __getitem__(self, name: str) -> Values:
        return self.stored[name].expanded(self.row_count)

    def __contains__(self, name: object) -> bool:
        return name in self.stored

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)

    @staticmethod
    def of(row_count: int, properties: Mapping[str, Values]) -> "Columns":
        """A table of its own, which shares their arrays."""
        if isinstance(properties, Columns):
            return Columns(row_count, properties.stored.items())
        return Columns(row_count, ((name, Column(each)) for name, each in properties.items()))

    @staticmethod
    def from_records(
        records: Sequence[Mapping[str, object]], takes: Callable[[str], bool]
    ) -> "Columns":
        """From each row's Python values by name, for the names that it `takes`."""
        names = list(filter(takes, set[str]().union(*records)))
        rows_of: dict[str, list[int]] = defaultdict(list)
        if is_rare(sum(map(len, records)), len(names) * len(records)):
            for row, record in enumerate(records):
                for name in record:
                    rows_of[name].append(row)

        def column(name: str) -> Column:
            if not rows_of:
                return Column(Values.from_objects([record.get(name) for record in records]))
            values = Values.from_objects([records[row][name] for row in rows_of[name]])
            return Column(values, np.array(rows_of[name], np.int32))

        return Columns(len(records), ((name, column(name)) for name in names))

    @staticmethod
    def join(parts: Sequence["Columns"]) -> "Columns":
        """The rows of one after the other. It empties the parts, so that little is held twice."""
        starts = offsets_of(np.array([part.row_count for part in parts], np.int64)).tolist()

        def column(name: str) -> Column:
            found = [part.stored.pop(name, None) for part in parts]
            if is_rare(sum(each.holders for each in found if each), starts[-1]):
                held = [(*each.present(), starts[at]) for at, each in enumerate(found) if each]
                rows = np.concatenate([rows + start for _, rows, start in held], dtype=np.int32)
                return Column(Values.join([values for values, _, _ in held]), rows)
            values = [
                each.expanded(part.row_count) if each else Values.missing(part.row_count)
                for each, part in zip(found, parts, strict=True)
            ]
            return Column(Values.join(values))

        names = dict.fromkeys(name for part in parts for name in part.stored)
        return Columns(starts[-1], ((name, column(name)) for name in names))

    def take(self, rows: NDArray[Any]) -> "Columns":
        taken = ((name, Column.compact(values.take(rows))) for name, values in self.items())
        return Columns(len(rows), taken)
