"""An adjacency matrix as a table: with names along the top and down the side, or without."""

import csv
import re
from collections.abc import Iterable, Iterator
from io import StringIO
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc.sources.files.cells.missing import NO_VALUE
from stoc.sources.files.cells.properties import read_weights
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.formats.worksheets import Row
from stoc.sources.files.graph_files.matrices import is_symmetric, numbered, one_mode, two_mode
from stoc.sources.files.graph_files.network import Network, PlacedSheet, ids_of
from stoc.sources.files.header import Header, folded, has_ends, has_key
from stoc_core.errors import InputError

SAMPLE_ROWS = 24
_LEAST_UNNAMED = 4
"""A smaller square of numbers may well be a list of edges."""
_NUMBER = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*(?:[eE][-+]?[0-9]+)?")
_NO_EDGE = {"", "0", "0.0", "-", ".", "NA", "NaN", "nan", "FALSE", "False", "false", *NO_VALUE}
_EDGE = {"TRUE", "True", "true", "x", "X"}
_TOTALS = {"total", "totals", "grandtotal", "sum", "all"}


class _Entries(NamedTuple):
    """The cells that are not 0, but for those of the first column."""

    firsts: list[str]
    lines: list[int]
    rows: list[int]
    columns: list[int]
    texts: list[str]
    short_lines: list[int]


def read_adjacency(file: PackedFile, is_expected: bool) -> Network | None:
    """None for any other table. Unless a graph `is_expected`, only a sure sign will do."""
    if file.head.startswith("PAR1\x15"):  # Parquet, whose bytes may look like empty cells
        return None
    lines = file.head.splitlines()[: None if file.is_short else -1]
    delimiter = _delimiter([line for line in lines[: 2 * SAMPLE_ROWS] if line.strip()])
    try:
        sample = list(islice(_rows("\n".join(lines[: 2 * SAMPLE_ROWS]), delimiter), SAMPLE_ROWS))
        if not may_be_matrix(sample, len(lines), is_expected):
            return None
        return network_of(file.path, _rows(file.read_utf8().decode(), delimiter), is_expected)
    except csv.Error:
        return None


def may_be_matrix(sample: list[Row], line_count: int, is_expected: bool) -> bool:
    """By the first rows. There are at least `line_count` lines, of which some may be blank."""
    sample = _from_header(sample)
    if len(sample) < 2:
        return False
    titles, first = sample[0].cells, sample[1].cells
    top = titles if len(titles) < len(first) else titles[1:]  # R leaves out the corner
    has_corner = top is titles or not _NUMBER.fullmatch(titles[0])
    is_named = has_corner and _plain(first[0]) in map(_plain, top)
    width = max(len(titles), len(first))
    is_wide = width >= _LEAST_UNNAMED
    if has_ends(Header(titles)):  # unless two nodes are called `u` and `v`, say
        is_expected, is_wide = False, is_wide and bool(titles[0])
        is_named = is_named and has_ends(Header(top))
    values = [cell for row in sample[1:] for cell in row.cells[1:]]
    if width < 3 or 10 * sum(map(_is_entry, values)) < 8 * len(values):
        return False
    may_be_square = line_count <= 2 * (width + SAMPLE_ROWS)
    return is_expected or (may_be_square and (is_named or is_wide))


def network_of(path: Path, rows: Iterator[Row], is_expected: bool) -> Network | None:
    header, *body = _from_header(list(islice(rows, SAMPLE_ROWS)))
    titles = _trimmed(header.cells)
    if len(_trimmed(body[0].cells)) == len(titles) + 1:  # R leaves out the corner
        titles = ["", *titles]
    is_expected &= not has_ends(Header(titles))
    entries = _gather(chain(body, rows), len(titles))
    if entries is None:
        return None
    if titles[0] and all(map(_is_entry, entries.firsts)) and not _are_alike(titles, entries.firsts):
        return _without_side(path, Row(header.line, titles), entries, is_expected)
    without_top = _without_top(path, Row(header.line, titles), entries)
    return without_top or _with_side(path, titles, entries, is_expected)


def _without_top(path: Path, first: Row, entries: _Entries) -> Network | None:
    """The first row is like the others: a name, and an entry for each row."""
    name, *cells = first.cells
    count = len(entries.firsts) + 1
    if len(cells) != count or count < _LEAST_UNNAMED or cells[0] not in _NO_EDGE:
        return None
    if _is_entry(name) or not all(map(_is_entry, cells)) or all(map(_is_entry, entries.firsts)):
        return None
    if any(row + 1 == column for row, column in zip(entries.rows, entries.columns, strict=True)):
        return None
    filled = [column for column, cell in enumerate(cells) if cell not in _NO_EDGE]
    whole = _Entries(
        [name, *entries.firsts],
        [first.line, *entries.lines],
        [*[0] * len(filled), *(row + 1 for row in entries.rows)],
        [*filled, *entries.columns],
        [*(cells[column] for column in filled), *entries.texts],
        entries.short_lines,
    )
    network = one_mode(_matrix(path, whole, (count, count), None), ids_of(whole.firsts))
    network.notes.append("it is read as a matrix whose columns are in the order of its rows.")
    return network


def _with_side(
    path: Path, titles: list[str], entries: _Entries, is_expected: bool
) -> Network | None:
    side, top, notes = list(entries.firsts), titles[1:], []
    for names, what in (side, "row"), (top, "column"):
        if folded(names[-1]) in _TOTALS:
            notes.append(f"the last {what}, {names.pop()!r}, is taken for a total and left out.")
    spelling = str if set(side) == set(top) else _plain
    places = {spelling(name): place for place, name in enumerate(side)}
    order = [places.get(spelling(name), -1) for name in top]
    shared = len(top) - order.count(-1)
    is_square = sorted(order) == list(range(len(side)))
    if not is_square:
        is_numbered = all(map(_NUMBER.fullmatch, top)) and len(top) != len(side)
        is_slip = 2 * shared > min(len(side), len(top)) and not is_numbered
        if is_slip and (is_expected or not titles[0]):
            cure = "Give each node one row and one column."
            raise InputError(f"{path}: {_mismatch(side, top)}. {cure}")
        if not is_expected or (titles[0] and not _are_flags(entries.texts)):
            return None  # a table of nodes, whose properties are numbers
        if len(top) <= 3 and all(map(str.isdecimal, side)) and not _are_flags(entries.texts):
            return None  # a list of edges, whose rows R or pandas has numbered

    matrix = _matrix(path, entries, (len(side), len(top)), order if is_square else None)
    if not is_square and len(side) == len(top) and is_symmetric(matrix):
        is_square = True
        notes.append("the matrix is symmetric, so its columns take the names of its rows.")
    names = ids_of(side)
    network = one_mode(matrix, names) if is_square else two_mode(matrix, names, ids_of(top))
    network.notes += notes
    network.node_places = "row", lambda row: row + 1
    return network


def _without_side(path: Path, header: Row, entries: _Entries, is_expected: bool) -> Network | None:
    """The first column holds entries, and the first row either names or entries."""
    count = len(header.cells)
    is_named = len(entries.firsts) == count
    if is_named and has_key(Header(header.cells)):
        return None
    if not is_named and (len(entries.firsts) != count - 1 or not all(map(_is_entry, header.cells))):
        return None
    above = int(not is_named)
    cells = [
        *((0, column, text) for column, text in enumerate(header.cells) if above),
        *((row + above, 0, text) for row, text in enumerate(entries.firsts)),
    ]
    rows, columns, texts = zip(*cells, strict=True)
    whole = _Entries(
        [],
        [header.line] * above + entries.lines,
        [*rows, *(row + above for row in entries.rows)],
        [*columns, *(column + 1 for column in entries.columns)],
        [*("0" if text in _NO_EDGE else text for text in texts), *entries.texts],
        entries.short_lines,
    )
    if not is_expected and not all(map(_is_entry, whole.texts)):
        return None
    matrix = _matrix(path, whole, (count, count), None)
    if not is_expected and matrix.diagonal().any() and not is_symmetric(matrix):
        return None
    network = one_mode(matrix, ids_of(header.cells) if is_named else numbered(count))
    network.notes.append(
        f"it is read as a matrix of {count:,} by {count:,}, "
        + ("whose rows are in the order of its columns." if is_named else "with nodes from 1.")
    )
    return network


def _gather(rows: Iterable[Row], width: int) -> _Entries | None:
    entries = _Entries([], [], [], [], [], [])
    indents = set()
    for row, (line, cells) in enumerate(rows):
        if any(cells[width:]):
            return None
        if len(cells) < width:
            entries.short_lines.append(line)
        indents.add(len(cells) - row)
        filled = [column for column, cell in enumerate(cells[1:]) if cell not in _NO_EDGE]
        entries.firsts.append(cells[0])
        entries.lines.append(line)
        entries.rows.extend([row] * len(filled))
        entries.columns.extend(filled)
        entries.texts.extend(cells[column + 1] for column in filled)
    if len(indents) == 1:  # a triangle
        entries.short_lines.clear()
    return entries


def _matrix(
    path: Path, entries: _Entries, shape: tuple[int, int], order: list[int] | None
) -> sparse.coo_array:
    """`order` has the row that belongs to each column. The diagonal then plays no part."""
    if entries.short_lines:
        raise InputError(
            f"{path}, line {entries.short_lines[0]}: the row is too short. "
            "Give it a cell for each column."
        )
    rows, columns = np.array(entries.rows, np.int64), np.array(entries.columns, np.int64)
    taken = (rows < shape[0]) & (columns < shape[1])
    if order:
        columns = np.array(order).take(columns, mode="clip")
        taken &= rows != columns
    rows, columns = rows[taken], columns[taken]
    texts = ids_of("1" if text in _EDGE else text for text in entries.texts).filter(taken)
    sheet = PlacedSheet(path, [("matrix", texts)], ("line", lambda cell: entries.lines[rows[cell]]))
    weights = read_weights(sheet, sheet.header.fields[0], texts)
    if (unread := np.isnan(weights)).any():
        cell = int(unread.argmax())
        raise sheet.fault(cell, f"{texts[cell].as_py()!r} is no number. Write 0 for no edge.")
    matrix = sparse.coo_array((weights, (rows, columns)), shape)
    matrix.eliminate_zeros()
    return matrix


def _delimiter(lines: list[str]) -> str:
    """A comma comes last, since it may be a decimal sign."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    usual = (each for each in "\t;|," if 2 * sum(line.count(each) > 1 for line in bare) > len(bare))
    return next(usual, " ")


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if any(cells := [cell.strip() for cell in cells]):
            yield Row(reader.line_num, cells)


def _from_header(sample: list[Row]) -> list[Row]:
    """Without the titles and comments above the matrix."""
    rows = [row for row in sample if not row.cells[0].startswith(("# ", "%"))]
    widths = [len(_trimmed(row.cells)) for row in rows]
    least = max(max(widths, default=0) - 1, 2)
    return next((rows[start:] for start, width in enumerate(widths) if width >= least), [])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def _is_entry(cell: str) -> bool:
    return cell in _NO_EDGE or cell in _EDGE or bool(_NUMBER.fullmatch(cell))


def _are_flags(texts: list[str]) -> bool:
    return set(texts) <= {"1", "1.0", *_EDGE}


def _are_alike(titles: list[str], side: list[str]) -> bool:
    """Whether numbers down the side are the names along the top."""
    return not _is_entry(titles[0]) and sorted(map(_plain, titles[1:])) == sorted(map(_plain, side))


def _plain(name: str) -> str:
    """R turns the column `7` into `X7` or `V7`, and `Ann Lee` into `Ann.Lee`."""
    return folded(re.sub(r"^[XV](?=[0-9])", "", name))


def _mismatch(side: list[str], top: list[str]) -> str:
    for names, others, what, other in (side, top, "row", "column"), (top, side, "column", "row"):
        seen, known = set(), set(map(_plain, others))
        for name in names:
            if name in seen:
                return f"the matrix has two {what}s named {name!r}"
            if _plain(name) not in known:
                return f"the matrix has a {what} {name!r}, but no such {other}"
            seen.add(name)
    return "the rows and the columns of the matrix spell the names differently"
