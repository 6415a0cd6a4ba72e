"""The sheets of a workbook, which calamine parses. Each is read as if saved as CSV."""

import csv
import re
import zipfile
from datetime import date, time, timedelta
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any, NamedTuple

from stoc.operation.extras import require
from stoc.sources.files.formats.delimited import DelimitedSheet
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.formats.unpacking import DAMAGE, PackedFile
from stoc.sources.files.header import Fits, Header

MOST_CELLS = 50_000_000
"""In the rectangle that a sheet's cells span, for all of which calamine makes room."""

_ZIP_MARK, _OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)([0-9]+)["'][^>/]*>""")
_EXACT_DIGITS = 15
_TITLE_ROWS = 21


class Row(NamedTuple):
    line: int
    cells: list[str]


class Worksheet(NamedTuple):
    name: str
    path: Path
    """As messages name it."""
    rows: list[Row]

    def has(self, fits: Fits) -> bool:
        return any(fits(Header(row.cells)) for row in self.rows[:_TITLE_ROWS])

    def as_table(self, fits: Fits) -> Sheet:
        """A line for each row, so that messages give the workbook's own numbers."""
        text, written = StringIO(), 0
        writer = csv.writer(text, lineterminator="\n")
        for line, cells in self.rows:
            text.write("\n" * (line - written - 1))
            writer.writerow(cells)
            written = line
        sheet = DelimitedSheet(self.path, text.getvalue().encode(), fits)
        sheet.unit = "row"
        return sheet


def is_workbook(file: PackedFile) -> bool:
    return file.start.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


def read_worksheets(file: PackedFile) -> list[Worksheet]:
    """Those that are neither empty nor hidden."""
    calamine = require("python_calamine", f"{file.path} is a workbook. Reading it")
    data = file.read()
    try:
        if data.startswith(_ZIP_MARK):
            _check_parts(file, data)
        book = calamine.CalamineWorkbook.from_filelike(BytesIO(data))
        sheets = [
            Worksheet(each.name, Path(f"{file.path}, sheet {each.name!r}"), _rows(book, each.name))
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
            and each.visible == calamine.SheetVisibleEnum.Visible
        ]
    except (calamine.CalamineError, *DAMAGE) as error:
        raise file.fault(
            f"the workbook cannot be read ({error}). Save it again as .xlsx, without a password."
        ) from None
    if not (filled := [sheet for sheet in sheets if sheet.rows]):
        raise file.fault("the workbook is empty. Check the path.")
    return filled


def open_worksheet(file: PackedFile, fits: Fits) -> Sheet:
    """The only sheet, or the only one with the columns that are sought."""
    sheets = read_worksheets(file)
    fitting = [sheet for sheet in sheets if sheet.has(fits)] or sheets
    if len(fitting) > 1:
        raise file.fault(
            f"any of the sheets {names_of(fitting)} may be meant. Save that one alone."
        )
    return fitting[0].as_table(fits)


def names_of(sheets: list[Worksheet]) -> str:
    return ", ".join(repr(sheet.name) for sheet in sheets)


def _check_parts(file: PackedFile, data: bytes) -> None:
    with zipfile.ZipFile(BytesIO(data)) as archive:
        file.check_size(sum(part.file_size for part in archive.infolist()))
        for part in archive.infolist():
            content = archive.read(part)  # which fails if it is longer than it says
            if b"<!ENTITY" in content:
                raise file.fault(
                    "it declares XML entities, which are never resolved. Save it again."
                )
            if "worksheets/" in part.filename and _span(content) > MOST_CELLS:
                raise file.fault(
                    f"a sheet spans over {MOST_CELLS:,} cells, which is the limit. "
                    "Delete stray cells far from the table, or save it as CSV."
                )


def _span(worksheet: bytes) -> int:
    letters, height = set(), 0
    for cell in _FILLED_CELL.finditer(worksheet):
        letters.add(cell[1].upper())
        height = max(height, int(cell[2][:12]))
    last = max(letters, key=lambda name: (len(name), name), default=b"")[:8]
    return height * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


def _rows(book: Any, name: str) -> list[Row]:
    sheet = book.get_sheet_by_name(name)
    first = 1 + (sheet.start or (0, 0))[0]
    rows = (Row(line, [*map(_text, cells)]) for line, cells in enumerate(sheet.to_python(), first))
    return [row for row in rows if any(row.cells)]


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join(cell.splitlines()).strip()
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    return f"{cell:.{_EXACT_DIGITS}g}"  # as the spreadsheet shows it: 2 and not 2.0
