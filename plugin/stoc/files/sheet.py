"""A CSV file as columns of text that know which line each row came from."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from stoc.files.dialect import find_rows, split_row, tidy
from stoc.files.formulas import unguard_formulas
from stoc_core.arrays import Bools
from stoc_core.errors import InputError
from stoc_streaming.text import line_ends, read_utf8

_BLOCK_BYTES = 16 << 20
"""Arrow parses in blocks, and no row may be longer than one."""


class Sheet:
    """Rows count from 0 below the header, and blank ones do not count."""

    def __init__(self, path: Path, expected: str) -> None:
        """`expected` names a column, and so tells the delimiter."""
        self.path = path
        self._data, self._delimiter = tidy(read_utf8(path), path, expected)
        header = next(find_rows(self._data, self._delimiter), None)
        if header is None:
            raise InputError(f"{path} is empty. It needs a header with the column {expected!r}.")
        self._header = header
        self.names = [name.strip() for name in split_row(header[0], self._delimiter)]

    def find(self, name: str) -> str | None:
        """The header's own spelling of a column's name."""
        if name in self.names:
            return name
        spellings = [given for given in self.names if given.casefold() == name.casefold()]
        if len(spellings) > 1:
            raise self.header_fault(f"several columns are named like {name!r}. Keep one.")
        return spellings[0] if spellings else None

    def require(self, name: str) -> str:
        if found := self.find(name):
            return found
        shown = ", ".join(repr(given[:40]) for given in self.names[:8])
        raise self.header_fault(
            f"the header has no column {name!r}, only {shown}{', ...' * (len(self.names) > 8)}. "
            "Rename a column, and keep the header on the first line."
        )

    def read(self, names: Iterable[str]) -> dict[str, pa.Array]:
        """These columns as text. An empty cell is an empty string."""
        wanted = list(dict.fromkeys(names))
        counts = Counter(self.names)
        for name in wanted:
            if counts[name] > 1:
                raise self.header_fault(f"{counts[name]} columns are named {name!r}. Keep one.")
        table = self._parse([str(self.names.index(name)) for name in wanted])
        columns = {
            name: unguard_formulas(column.combine_chunks())
            for name, column in zip(wanted, table.columns, strict=True)
        }
        self._refuse_second_header(columns)
        return columns

    def lines(self, rows: Sequence[int]) -> list[int]:
        """The line on which each of these rows, in rising order, starts."""
        found = find_rows(self._data, self._delimiter)
        lines, line, position, passed = [], 1, 0, -1
        for row in rows:
            start = next(islice(found, row - passed, None)).start()
            line += line_ends(self._data, position, start)
            position, passed = start, row + 1
            lines.append(line)
        return lines

    def fault(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines([row])[0]}: {reason}")

    def header_fault(self, reason: str) -> InputError:
        return self.fault(-1, reason)

    def require_filled(self, name: str, cells: pa.Array) -> None:
        if len(empty := np.flatnonzero(~is_filled(cells))):
            raise self.fault(empty[0], f"the {name} is empty. Fill it in, or delete the row.")

    def repeat_fault(self, name: str, cells: pa.Array, first: int, second: int) -> InputError:
        lines = self.lines([first, second])
        return InputError(
            f"{self.path}, lines {lines[0]} and {lines[1]}: the {name} {cells[second].as_py()!r} "
            "is not unique. Give each row its own, or delete one."
        )

    def require_keys(self, name: str, keys: pa.Array) -> None:
        """Refuse an empty or a repeated key."""
        self.require_filled(name, keys)
        numbers = np.asarray(keys.dictionary_encode().indices)
        if len(repeats := np.flatnonzero(numbers != np.arange(len(keys)))):
            raise self.repeat_fault(name, keys, numbers[repeats[0]], repeats[0])

    def _parse(self, positions: list[str]) -> pa.Table:
        body = pa.py_buffer(self._data)[self._header.end() :]
        if not body.size:
            body = pa.py_buffer(b"\n")
        try:
            return csv.read_csv(
                body,
                csv.ReadOptions(
                    column_names=list(map(str, range(len(self.names)))), block_size=_BLOCK_BYTES
                ),
                csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=b'"' in self._data),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(positions, pa.large_string()),
                    include_columns=positions,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid as error:
            raise self._parse_fault(error) from None

    def _parse_fault(self, error: Exception) -> InputError:
        for row, found in enumerate(find_rows(self._data, self._delimiter), -1):
            text = found[0]
            if len(text) > _BLOCK_BYTES:
                return self.fault(row, f"the row is over {_BLOCK_BYTES >> 20} MB. Shorten it.")
            cells = split_row(text, self._delimiter)
            if len(cells) != len(self.names):
                return self.fault(
                    row,
                    f"the header has {len(self.names)} cells, but this row has {len(cells)}. "
                    f"Give every row as many, and quote cells that hold {self._delimiter!r}.",
                )
        return InputError(f"{self.path} cannot be read as CSV: {error}")

    def _refuse_second_header(self, columns: dict[str, pa.Array]) -> None:
        """Files that were joined end to end would otherwise gain a node called `id`."""
        if len(self.names) < 2:
            return
        repeated = np.ones(1, bool)
        for name, cells in columns.items():
            repeated = repeated & as_mask(pc.equal(cells, name))
            if not repeated.any():
                return
        if len(columns) > 1 or self._data.find(self._header[0], self._header.end()) >= 0:
            raise self.fault(int(repeated.argmax()), "the header is repeated. Delete this line.")


def as_mask(flags: pa.Array) -> Bools:
    return np.asarray(flags.to_numpy(zero_copy_only=False))


def is_filled(cells: pa.Array) -> Bools:
    return np.asarray(pc.binary_length(cells)) > 0
