"""CSV and TSV. Every cell is text, and an empty one is an empty string."""

import re
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from stoc.sources.files.formats.bare_lists import read_bare_list, without_later_comments
from stoc.sources.files.formats.dialect import find_header, find_rows, split_row, tidy
from stoc.sources.files.formats.formulas import unguard_formulas
from stoc.sources.files.formats.lines import BLOCK_BYTES, filled_lines, lines_of
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field, Fits
from stoc_core.errors import InputError
from stoc_core.storage.arrays import Longs
from stoc_streaming.text import line_ends

_FIRST_ROWS, _ROWS_WITH_NAMES = 1000, 50
_OPEN_OPTIONS = re.compile(r":[^{}]+\{[^{}]*$")


class DelimitedSheet(Sheet):
    def __init__(self, path: Path, data: bytes, fits: Fits, added_lines: int = 0) -> None:
        """`added_lines` at the start of `data` come from a header file."""
        first_row_is_data, titles = False, None
        notes: tuple[str, ...] = ()
        if layout := find_header(data, fits):
            data = without_later_comments(data, layout.start)
        else:
            data, layout, first_row_is_data, titles, notes = read_bare_list(data, fits)
        self._data, self._delimiter = tidy(data, layout, path), layout.delimiter
        self._added_lines, self._row_count = added_lines, -1
        header = next(find_rows(self._data, self._delimiter), None)
        if header is None:
            raise InputError(f"{path} is empty. It needs at least a header.")
        self._header_row = header
        self._header_rows = int(bool(added_lines) or not first_row_is_data)
        cells = _titles(header[0], self._delimiter)
        if self._header_rows:
            titles = [""] * _has_row_names(self._data, self._delimiter) + cells
        self.has_titles = titles is not None
        super().__init__(path, titles or [f"column {n}" for n in range(1, len(cells) + 1)])
        self.suggests_decimal_commas = self._delimiter == ";"
        for note in notes:
            self.warn(note)
        if layout.title_lines:
            first = "header" if self._header_rows else "first row"
            self.warn(f"the {first} is on line {self._header_line}. What is above it is ignored.")

    def all_rows(self) -> pa.Array:
        """The cells of each line, however many, and the header's too. Quotes are dropped."""
        lines = pc.replace_substring(lines_of(self._data), '"', "")
        lines = pc.utf8_rtrim(lines, self._delimiter)
        return pc.split_pattern(lines, self._delimiter)

    def number(self, row: int) -> int:
        if row < _FIRST_ROWS:  # where most examples are, and spares a look at every line
            rows = find_rows(self._data, self._delimiter)
            start = next(islice(rows, row + self._header_rows, None)).start()
            return 1 + line_ends(self._data, 0, start) - self._added_lines
        return int(self._row_lines[row + self._header_rows]) - self._added_lines

    def header_fault(self, reason: str) -> InputError:
        if self._added_lines:
            return InputError(f"{self.path}, by its header file: {reason}")
        return InputError(f"{self.path}, line {self._header_line}: {reason}")

    @property
    def _header_line(self) -> int:
        return 1 + line_ends(self._data, 0, self._header_row.start())

    @cached_property
    def _row_lines(self) -> Longs:
        numbers, starts = filled_lines(self._data)
        if len(numbers) == self._row_count + self._header_rows:  # no cell has a line break
            return numbers
        rows = np.fromiter(map(re.Match.start, find_rows(self._data, self._delimiter)), np.int64)
        return numbers[np.searchsorted(starts, rows)]

    def _read(self, fields: list[Field]) -> list[pa.ChunkedArray]:
        table = self._parse([str(field.position) for field in fields])
        self._row_count = len(table)
        self._refuse_second_header(fields, table.columns)
        if b"'" not in self._data:
            return list(table.columns)
        return [unguard_formulas(column) for column in table.columns]

    def _parse(self, positions: list[str]) -> pa.Table:
        body = pa.py_buffer(self._data)[self._header_row.span()[self._header_rows] :]
        names = [str(field.position) for field in self.header.fields]
        try:
            return csv.read_csv(
                body if body.size else pa.py_buffer(b"\n"),
                csv.ReadOptions(column_names=names, block_size=BLOCK_BYTES),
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
        width, first = len(self.header.fields), "header" if self._header_rows else "first row"
        for row, found in enumerate(find_rows(self._data, self._delimiter), -self._header_rows):
            text = found[0]
            if len(text) > BLOCK_BYTES:
                return self.fault(row, f"the row is over {BLOCK_BYTES >> 20} MB. Shorten it.")
            if row >= 0 and (count := len(split_row(text, self._delimiter))) != width:
                return self.fault(
                    row,
                    f"the {first} has {width} cells, but this row has {count}. "
                    f"Give every row as many, and quote cells that hold {self._delimiter!r}.",
                )
        return InputError(f"{self.path} cannot be read as CSV: {error}")

    def _refuse_second_header(self, fields: list[Field], columns: list[pa.ChunkedArray]) -> None:
        """Files that were joined end to end would otherwise gain a node called `id`."""
        if len(self.header.fields) < 2 or not self._header_rows:
            return
        repeated = np.ones(1, bool)
        for field, cells in zip(fields, columns, strict=True):
            titles = pa.array([field.title, "\ufeff" + field.title], cells.type)
            repeated = repeated & pc.is_in(cells, titles).to_numpy()
            if not repeated.any():
                return
        header = self._header_row
        if len(columns) > 1 or self._data.find(header[0], header.end()) >= 0:
            raise self.fault(int(repeated.argmax()), "the header is repeated. Delete this line.")


def _has_row_names(data: bytes, delimiter: str) -> bool:
    """R's `write.table` begins each row with its number in quotes, under no title."""
    rows = find_rows(data, delimiter)
    header = next(rows)[0]
    if not header.startswith(b'"'):
        return False
    width, names = len(_titles(header, delimiter)) + 1, []
    for row in islice(rows, _ROWS_WITH_NAMES):
        cells = split_row(row[0], delimiter)
        if len(cells) != width or not row[0].startswith(b'"') or not cells[-1]:
            return False
        names.append(cells[0])
    are_numbers = all(map(str.isdecimal, names))
    return are_numbers and len(set(names)) == len(names) > 2 and names == sorted(names, key=int)


def _titles(row: bytes, delimiter: str) -> list[str]:
    """A delimiter among the options of an import header, as in `:ID{a:1, b:2}`, ends no title."""
    titles: list[str] = []
    for cell in split_row(row, delimiter):
        if titles and ":" in cell and _OPEN_OPTIONS.search(titles[-1]):
            titles[-1] += delimiter + cell
        else:
            titles.append(cell)
    return titles
