"""Workbooks, which calamine parses. Each sheet is then read as if it had been saved as CSV."""

import csv
import re
import zipfile
from datetime import date, time, timedelta
from io import BytesIO, StringIO
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from stoc.operation.extras import require
from stoc.sources.files.formats.delimited import DelimitedSheet
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.graph_files.adjacency import SAMPLE_ROWS, Row, may_be_matrix, network_of
from stoc.sources.files.graph_files.network import Network
from stoc.sources.files.graph_files.sheets import GraphSheets
from stoc.sources.files.graph_files.unpacking import DAMAGE, PackedFile
from stoc.sources.files.header import Fits, Header, has_ends, has_key

MOST_CELLS = 50_000_000
"""In the rectangle that a sheet's cells span, for all of which calamine makes room."""

_ZIP_MARK, _OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NODE_WORDS = {"node", "nodes", "nodelist", "vertex", "vertices", "elements", "entities"}
_EDGE_WORDS = {
    *("edge", "edges", "edgelist", "link", "links", "ties", "arcs", "connections"),
    *("relationship", "relationships", "relations", "rels"),
}
_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)([0-9]+)["'][^>/]*>""")
_EXACT_DIGITS = 15


class Worksheet(NamedTuple):
    name: str
    path: Path
    """As messages name it."""
    rows: list[Row]

    def has(self, fits: Fits) -> bool:
        return any(fits(Header(row.cells)) for row in self.rows[:SAMPLE_ROWS])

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


def read_workbook(file: PackedFile, is_expected: bool) -> GraphSheets | Network | None:
    """None if it is one plain table, unless a graph `is_expected`."""
    sheets = read_worksheets(file)
    edges = _one(file, "edges", _named(sheets, _EDGE_WORDS), [*filter(_has_ends, sheets)])
    others = [sheet for sheet in sheets if sheet is not edges]
    if edges is None or not edges.has(has_ends):
        matrices = [*filter(None, (_as_matrix(sheet, is_expected) for sheet in sheets))]
        if len(matrices) == 1:
            if len(sheets) > 1:
                matrices[0].notes.append("only the sheet that holds a matrix is read.")
            return matrices[0]
    if len(sheets) == 1 and not is_expected:
        return None
    keyed = [sheet for sheet in others if sheet.has(has_key) and not sheet.has(has_ends)]
    nodes = _one(file, "nodes", _named(others, _NODE_WORDS), keyed)
    if edges is None and len(rest := [each for each in sheets if each is not nodes]) == 1:
        edges = rest[0]  # whose columns the user may name
    if edges is None and (is_expected or nodes is None):
        raise file.fault(f"none of the sheets {_listed(sheets)} holds edges. Name one 'edges'.")

    notes = []
    if unused := [sheet for sheet in sheets if sheet is not nodes and sheet is not edges]:
        cure = "" if nodes else " To read one as the nodes, name it 'nodes'."
        notes.append(f"{file.path}: these sheets are not used: {_listed(unused)}.{cure}")
    return GraphSheets(
        nodes and nodes.as_table(has_key),
        edges and edges.as_table(has_ends),
        notes,
        is_declared=False,
    )


def read_worksheets(file: PackedFile) -> list[Worksheet]:
    """Those that are not empty; the hidden ones only if they are named as nodes or edges."""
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
            and (
                each.visible == calamine.SheetVisibleEnum.Visible
                or each.name.lower() in _NODE_WORDS | _EDGE_WORDS
            )
        ]
    except (calamine.CalamineError, *DAMAGE) as error:
        raise file.fault(
            f"the workbook cannot be read ({error}). Save it again as .xlsx, without a password."
        ) from None
    if not (filled := [sheet for sheet in sheets if sheet.rows]):
        raise file.fault("the workbook is empty. It needs a sheet of edges.")
    return filled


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


def _as_matrix(sheet: Worksheet, is_expected: bool) -> Network | None:
    if not may_be_matrix(list(islice(sheet.rows, SAMPLE_ROWS)), len(sheet.rows), is_expected):
        return None
    return network_of(sheet.path, iter(sheet.rows), is_expected)


def _has_ends(sheet: Worksheet) -> bool:
    """`start` and `end` in a sheet of nodes are times."""
    return sheet.has(has_ends) and not _named([sheet], _NODE_WORDS)


def _named(sheets: list[Worksheet], words: set[str]) -> list[Worksheet]:
    exact = [sheet for sheet in sheets if sheet.name.strip().lower() in words]
    return exact or [each for each in sheets if words & {*re.findall("[a-z]+", each.name.lower())}]


def _one(
    file: PackedFile, what: str, named: list[Worksheet], fitting: list[Worksheet]
) -> Worksheet | None:
    found = named or fitting
    if len(found) > 1:
        raise file.fault(
            f"the sheets {_listed(found)} may each hold the {what}. Name one {what!r}."
        )
    return found[0] if found else None


def _listed(sheets: list[Worksheet]) -> str:
    return ", ".join(repr(sheet.name) for sheet in sheets)
