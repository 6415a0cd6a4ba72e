"""The arrays in records. Spark copies each byte several times, so numbers are packed tightly."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from stoc_core.storage.arrays import Floats

Columns = TypeVar("Columns", bound=tuple[Any, ...])
"""A record of arrays that have a row for each of the same things."""

_TYPES = np.int8, np.int16, np.int32, np.int64


class Packed(NamedTuple):
    multiples: NDArray[Any]
    unit: int

    @staticmethod
    def of(numbers: NDArray[Any]) -> "Packed":
        whole = numbers.astype(np.int64)
        bits = int(np.bitwise_or.reduce(whole, axis=None)) or 1
        zeros = (bits & -bits).bit_length() - 1
        whole >>= zeros
        largest = max(whole.max(initial=0), -whole.min(initial=0))
        narrowest = next(kind for kind in _TYPES if largest <= np.iinfo(kind).max)
        return Packed(whole.astype(narrowest), 1 << zeros)

    def take(self, rows: NDArray[Any]) -> "Packed":
        return Packed(self.multiples[rows], self.unit)

    @property
    def numbers(self) -> Floats:
        return np.asarray(self.multiples * float(self.unit))


def packed_columns(rows: Floats) -> list[Packed]:
    return [Packed.of(column) for column in rows.T]


def rows_from(columns: Sequence[Packed]) -> Floats:
    return np.stack([column.numbers for column in columns], axis=1)


def taken(record: Columns, rows: NDArray[Any]) -> Columns:
    return type(record)(*(column[rows] for column in record))


def chained(records: Sequence[Columns]) -> Columns:
    """At least one, end to end."""
    columns: Any = map(np.concatenate, zip(*records, strict=True))
    return type(records[0])(*columns)
