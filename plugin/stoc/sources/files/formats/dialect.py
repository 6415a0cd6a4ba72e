"""How a CSV file is laid out, and the repair of what Arrow's parser would misread."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from stoc.sources.files.formats.lines import all_lines_match
from stoc.sources.files.header import Fits, Header
from stoc_core.errors import InputError
from stoc_streaming.text import line_ends

SPACES = " \t\u00a0"
"""Not part of a cell when they stand round it, outside any quotes."""

FILLED_LINE = re.compile(rb'(?<![^\r\n])(?:[ \t,;|"]|\xc2\xa0)*+[^\r\n]+')
COMMENT_MARKS = (b"#", b"%")

_DELIMITERS = ",\t;|"
_QUOTED = '"[^"]*(?:""[^"]*)*"'
_DECLARED_DELIMITER = re.compile(rb'"?sep=([,\t;|])"?(?=[\r\n])', re.IGNORECASE)
_MOST_TITLE_LINES = 20
_WIDEST_SOUGHT = 1 << 13
"""Longer lines below the first are taken for data, which spares splitting them."""


class Layout(NamedTuple):
    start: int
    """Where the header starts."""
    delimiter: str
    title_lines: int = 0


def possible_delimiters(data: bytes) -> tuple[str, int]:
    """Those that a file may have, and where it goes on after a line like `sep=;`."""
    declared = _DECLARED_DELIMITER.match(data)
    return (declared[1].decode(), declared.end()) if declared else (_DELIMITERS, 0)


def find_header(data: bytes, fits: Fits) -> Layout | None:
    """The widest of the first lines that fits as a header, if one does."""
    delimiters, start = possible_delimiters(data)
    lines = list(islice(FILLED_LINE.finditer(data, start), _MOST_TITLE_LINES + 1))
    if not lines:
        return Layout(len(data), delimiters[0])

    def fitness(layout: Layout) -> tuple[bool, int]:
        line = lines[layout.title_lines][0]
        titles = [cell.strip(SPACES + '"') for cell in split_row(line, layout.delimiter)]
        width = max((place for place, title in enumerate(titles, 1) if title), default=0)
        return fits(Header(titles)), width

    layouts = [
        Layout(line.start(), delimiter, above)
        for above, line in enumerate(lines)
        for delimiter in delimiters
        if not above or len(line[0]) <= _WIDEST_SOUGHT
    ]
    best = max(layouts, key=fitness)
    if not fitness(best)[0]:
        return None
    header, *below = (line[0] for line in lines[best.title_lines :])
    if header.startswith(COMMENT_MARKS):  # which may name the columns in a style of its own
        row = next((line for line in below if not line.startswith(COMMENT_MARKS)), header)
        widths = {len(split_row(line, best.delimiter)) for line in (header, row)}
        if len(widths) > 1 and b'"' not in row:
            return None
    return best


def tidy(data: bytes, layout: Layout, path: Path) -> bytes:
    """A file with no title, no spaces round its cells and nothing in its blank rows.

    Every line keeps its number.
    """
    if layout.start:
        data = b"\n" * line_ends(data, 0, layout.start) + data[layout.start :]
    if _is_tidy(data, layout.delimiter):
        return data
    return _repair(data.decode(), layout.delimiter, path).encode()


def find_rows(data: bytes, delimiter: str) -> Iterator[re.Match[bytes]]:
    """The rows of a tidy file, the header first. Slow, so only for the header and for messages."""
    if b'"' not in data:
        return re.finditer(rb"[^\r\n]+", data)
    cell = rf"(?:{_QUOTED}|[^{delimiter}\r\n]*)"
    return re.finditer(rf"(?=[^\r\n]){cell}(?:[{delimiter}]{cell})*".encode(), data)


def split_row(row: bytes, delimiter: str) -> list[str]:
    """The cells of one tidy row."""
    cells = re.findall(
        f"({_QUOTED}|[^{delimiter}]*)[{delimiter}]", row.decode(errors="replace") + delimiter
    )
    return [cell[1:-1].replace('""', '"') if cell.startswith('"') else cell for cell in cells]


def _is_tidy(data: bytes, delimiter: str) -> bool:
    """Spares most files the slow repair."""
    spaces = SPACES.replace(delimiter, "")
    ends = rf"{delimiter}\r\n"
    filled = rf'(?:"(?:[^"]|"")+"|[^"{spaces}{ends}](?:[^{ends}]*[^{spaces}{ends}])?)'
    row = rf'(?:(?:(?:"")?[{delimiter}])*{filled}(?:[{delimiter}](?:""|{filled})?)*)?'
    return all_lines_match(data, row)


def _repair(text: str, delimiter: str, path: Path) -> str:
    space = f"[{SPACES.replace(delimiter, '')}]"
    cell_start, cell_end = rf"(?<![^{delimiter}\r\n])", rf"(?![^{delimiter}\r\n])"
    empty = f'{space}*+(?:""{space}*+)?'
    pieces = re.compile(
        rf'(?=["{SPACES}{delimiter}])(?:'
        rf"(?<![^\r\n]){empty}(?:[{delimiter}]{empty})*(?![^\r\n])"  # a blank row
        rf"|{cell_start}{space}*+(?:(?P<quoted>{_QUOTED}){space}*+{cell_end}|(?P<unclosed>\"))"
        rf"|{cell_start}{space}++"
        rf"|(?<!{space}){space}++{cell_end})"
    )

    def kept(piece: re.Match[str]) -> str:
        if piece["unclosed"]:
            before = text[: piece.start()].encode()
            raise InputError(
                f"{path}, line {1 + line_ends(before, 0, len(before))}: a cell starts with a quote "
                "but does not end with one. Close it, and double each quote inside it."
            )
        return piece["quoted"] or ""

    return pieces.sub(kept, text)
