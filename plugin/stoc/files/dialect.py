"""How a CSV file is laid out, and the repair of what Arrow's parser would misread."""

import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.errors import InputError
from stoc_streaming.text import line_ends

SPACES = " \t\u00a0"
"""Not part of a cell when they stand round it, outside any quotes."""

_DELIMITERS = ",\t;|"
_QUOTED = '"[^"]*(?:""[^"]*)*"'
_DECLARED_DELIMITER = re.compile(rb'"?sep=([,\t;|])"?(?=[\r\n])', re.IGNORECASE)
_FIRST_WORDS = re.compile(rb"[\s,;|]*([^\r\n]*)")


def tidy(data: bytes, path: Path, expected: str) -> tuple[bytes, str]:
    """A file with no spaces round its cells and nothing in its blank rows, and its delimiter.

    `expected` is a name in the header. Every line keeps its number.
    """
    if declared := _DECLARED_DELIMITER.match(data):
        data, delimiter = data[declared.end() :], declared[1].decode()
    else:
        delimiter = _find_delimiter(data, expected)
    if not _is_tidy(data, delimiter):
        data = _repair(data.decode(), delimiter, path).encode()
    return data, delimiter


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


def _find_delimiter(data: bytes, expected: str) -> str:
    header = next(_FIRST_WORDS.finditer(data))[1]

    def fitness(delimiter: str) -> tuple[bool, int]:
        names = [name.strip(SPACES + '"').casefold() for name in split_row(header, delimiter)]
        return expected in names, len(names)

    return max(_DELIMITERS, key=fitness)


def _is_tidy(data: bytes, delimiter: str) -> bool:
    """One pass of Arrow's linear-time matcher, which spares most files the slow repair."""
    spaces = SPACES.replace(delimiter, "")
    ends = rf"{delimiter}\r\n"
    filled = rf'(?:"(?:[^"]|"")+"|[^"{spaces}{ends}](?:[^{ends}]*[^{spaces}{ends}])?)'
    row = rf'(?:(?:(?:"")?[{delimiter}])*{filled}(?:[{delimiter}](?:""|{filled})?)*)?'
    text = pa.array([data], pa.large_binary()).view(pa.large_string())
    return bool(pc.match_substring_regex(text, rf"^{row}(?:[\r\n]{row})*$")[0].as_py())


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
