"""Text in which no line is a header that we know, as the public collections publish their graphs.

It may have comments, spaces between its cells, and no header at all.
"""

import re
from itertools import islice, takewhile
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.formats.dialect import (
    COMMENT_MARKS,
    FILLED_LINE,
    SPACES,
    Layout,
    possible_delimiters,
    split_row,
)
from stoc.sources.files.formats.lines import filled_lines, lines_of
from stoc.sources.files.header import Fits, Header

_SPACE = " "
_SAMPLE_ROWS, _MOST_COMMENTS = 50, 1000
_ANY_COMMENT = r"[#%](?![,;|])[^\r\n]*"
_SPACED_COMMENT = r"[#%]+(?:[ \t][^\r\n]*)?(?![^\r\n])"
"""Among words, `#python` is a node."""
_NUMBER = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?")
_COUNT, _FEWEST_COUNTED = re.compile("[0-9]{1,12}"), 5
_SPACED_NUMBERS = re.compile(rb"\s*[0-9]+[ \t]+[0-9]+(?:[ \t]+[-+.,0-9eE]+)*\s*")
_WITH_ATTRIBUTES = re.compile(rb"[^\s{]+[ \t,;][^\s{]+[ \t,;]\{(?:'.*)?\}\s*")
"""As NetworkX's `write_edgelist` saves an edge."""
_TWO_MODES = re.compile(rb"% *bip\b")
"""KONECT numbers each side of such a graph from 1."""
_NO_VALUE = ("", "NA", "NaN", "nan", "NULL", "null", "None")


class BareList(NamedTuple):
    data: bytes
    """Without comments. Every line keeps its number."""
    layout: Layout
    first_row_is_data: bool
    titles: list[str] | None = None
    """From a comment."""
    notes: tuple[str, ...] = ()


def read_bare_list(data: bytes, fits: Fits) -> BareList:
    delimiters, start = possible_delimiters(data)
    comment = _comment_pattern(data, start)
    lines = (line[0] for line in FILLED_LINE.finditer(data, start))
    comments = [*takewhile(comment.match, lines)]
    data = _without_comments(data, comment)
    if not (sample := _first_lines(data, start)):
        return BareList(data, Layout(start, delimiters[0]), first_row_is_data=False)
    if _WITH_ATTRIBUTES.fullmatch(sample[0]):
        data = _with_weights_for_attributes(data)
        sample = _first_lines(data, start)

    delimiter = _find_delimiter(sample, delimiters if start else delimiters + _SPACE)
    if delimiter == _SPACE:
        data = _single_spaced(data)
    layout, rows = Layout(start, delimiter), [_cells(line, delimiter) for line in sample]
    if not fits(Header(rows[0])) and (titles_above := _count_title_lines(rows)):
        start = next(islice(FILLED_LINE.finditer(data, start), titles_above, None)).start()
        rows = rows[titles_above:]
        layout = Layout(start, delimiter, titles_above)
    if fits(Header(rows[0])):
        return BareList(data, layout, first_row_is_data=False)
    for line in reversed(comments):
        for separator in delimiter, "\t", ",", _SPACE:
            titles = _cells(line.lstrip(b"#% \t"), separator)
            if len(titles) == len(rows[0]) and fits(Header(titles)):
                return BareList(data, layout, True, titles)
    if comments and _TWO_MODES.match(comments[0]) and len(rows[0]) > 1:
        titles = [":START_ID(left)", ":END_ID(right)", "weight", *[":IGNORE"] * len(rows[0])]
        note = "it is marked as bipartite, so its two sides get keys like 'left:1' and 'right:1'."
        return BareList(data, layout, True, titles[: len(rows[0])], (note,))
    if meaning := _why_no_edge(rows, data, delimiter):
        first = FILLED_LINE.search(data, start)
        assert first is not None
        note = f"the first row, {' '.join(rows[0])!r}, {meaning} and is left out."
        return BareList(data[: first.start()] + data[first.end() :], layout, True, None, (note,))
    return BareList(data, layout, _is_data(rows, data, delimiter))


def without_later_comments(data: bytes, header: int) -> bytes:
    """A file whose header is a comment may have more of them. In quotes they would be text."""
    line = FILLED_LINE.match(data, header)
    if not line or not line[0].startswith(COMMENT_MARKS):
        return data
    body = _without_comments(data[line.end() :], re.compile(_SPACED_COMMENT.encode()))
    return data if b'"' in body else data[: line.end()] + body


def _comment_pattern(data: bytes, start: int) -> re.Pattern[bytes]:
    lines = (line[0] for line in islice(FILLED_LINE.finditer(data, start), _MOST_COMMENTS))
    first = next((line for line in lines if not line.startswith(COMMENT_MARKS)), b"")
    return re.compile((_ANY_COMMENT if first.strip()[:1].isdigit() else _SPACED_COMMENT).encode())


def _without_comments(data: bytes, comment: re.Pattern[bytes]) -> bytes:
    """Searches only as far as the last mark, which is mostly near the top."""
    last = max(map(data.rfind, COMMENT_MARKS))
    if last < 0:
        return data
    end = data.find(b"\n", last) + 1 or len(data)
    return re.sub(rb"(?<![^\r\n])" + comment.pattern, b"", data[:end]) + data[end:]


def _first_lines(data: bytes, start: int) -> list[bytes]:
    return [line[0] for line in islice(FILLED_LINE.finditer(data, start), _SAMPLE_ROWS)]


def _with_weights_for_attributes(data: bytes) -> bytes:
    if b"'weight':" not in data:
        return re.sub(rb"[ \t,;]\{[^\r\n]*\}", b"", data)
    data = re.sub(rb"\{[^\r\n]*?'weight': (?:np\.\w+\()?([^,})]+)[^\r\n]*", rb"\1", data)
    return re.sub(rb"\{[^\r\n]*\}", b"1", data)


def _find_delimiter(sample: list[bytes], delimiters: str) -> str:
    """The first that gives all lines as many cells, or else the one that parts most lines."""
    has_spaces = any(b" " in line for line in sample)
    if _SPACE in delimiters and has_spaces and all(map(_SPACED_NUMBERS.fullmatch, sample)):
        return _SPACE

    def fitness(delimiter: str) -> tuple[bool, bool, int]:
        widths = [len(_cells(line, delimiter)) for line in sample]
        parted = sum(width > 1 for width in widths)
        is_usual = delimiter != _SPACE and 2 * parted > len(widths)
        return is_usual, parted > 0 and len(set(widths)) == 1, parted

    return max(sorted(delimiters, key=",".__eq__), key=fitness)  # a comma may be a decimal sign


def _cells(line: bytes, delimiter: str) -> list[str]:
    tidy = _single_spaced(line) if delimiter == _SPACE else line
    return [cell.strip(SPACES + '"') for cell in split_row(tidy, delimiter)]


def _single_spaced(data: bytes) -> bytes:
    """With one space between two cells, and none at the ends of a line."""
    if b'"' in data:
        data = re.sub(rb'("[^"\r\n]*")|[ \t]+', lambda found: found[1] or b" ", data)
    else:
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
    for end in b"\r", b"\n":
        data = data.replace(b" " + end, end).replace(end + b" ", end)
    return data.strip(b" ")


def _count_title_lines(rows: list[list[str]]) -> int:
    """Those at the top that have one cell of words, above a table."""
    is_title = [not any(row[1:]) and bool(row[0]) and not _NUMBER.fullmatch(row[0]) for row in rows]
    count = sum(takewhile(bool, is_title))
    return count if 2 * count < len(rows) and not any(is_title[count:]) else 0


def _why_no_edge(rows: list[list[str]], data: bytes, delimiter: str) -> str | None:
    """What the first row does, if it is neither an edge nor titles that mean something."""
    if _are_sizes(rows[0], data, delimiter):
        return "counts the nodes and edges"
    if delimiter != _SPACE and _are_column_numbers(rows, data, delimiter):
        return "numbers the columns, as pandas does,"
    return None


def _are_column_numbers(rows: list[list[str]], data: bytes, delimiter: str) -> bool:
    """As in `0,1`, above rows that do not number their nodes from 0."""
    first, *below = rows
    if len(below) < _FEWEST_COUNTED or len(first) < 2 or first != [*map(str, range(len(first)))]:
        return False
    if any(cell in first for row in below for cell in row[:2]):  # spares a look at every line
        return False
    ends = rf'^(?:[^{delimiter}]*[{delimiter}])?"?[0-3]"?(?:[{delimiter}]|$)'
    return bool(pc.sum(pc.match_substring_regex(lines_of(data), ends)).as_py() == 1)


def _are_sizes(first: list[str], data: bytes, delimiter: str) -> bool:
    """As in `34 78` or `34 34 78`, above 78 edges of which none names a node 78."""
    if len(first) not in (2, 3) or first[0] != first[-2] or not all(map(_COUNT.fullmatch, first)):
        return False
    edges = int(first[-1])
    if edges < _FEWEST_COUNTED or edges > data.count(b"\n") + data.count(b"\r"):
        return False
    if len(filled_lines(data)[0]) != edges + 1:
        return False
    return len(first) == 3 or not _recurs(first[-1], lines_of(data), delimiter)


def _is_data(rows: list[list[str]], data: bytes, delimiter: str) -> bool:
    """Whether the first row is like those below it. If nothing shows that, it is a header."""
    first, *below = rows
    below = [row for row in below if len(row) > 1]
    if len(first) < 2 or not all(first[:2]):
        return False
    if all(_NUMBER.fullmatch(cell) for row in [first, *below] for cell in row[:2]):
        return True
    numbers_over_numbers = False
    for position, cell in enumerate(first):
        cells = [
            each for row in below for each in row[position : position + 1] if each not in _NO_VALUE
        ]
        if all(map(_NUMBER.fullmatch, cells)) and cell not in _NO_VALUE:
            if _NUMBER.fullmatch(cell):
                numbers_over_numbers |= position < 2 or len(first) == 3  # not the title 2024
            elif cells:
                return False
    if numbers_over_numbers:
        return True
    shapes = {re.sub("[0-9]+", "0", cell) for row in below for cell in row[:2]}
    is_pair = [cell[-1] for cell in first[:2]] == ["1", "2"]  # as in user1, user2
    own = {re.sub("[0-9]+", "0", cell) for cell in first[:2]}
    if not is_pair and own <= shapes and all("0" in shape for shape in own):
        return True
    lines = lines_of(data)
    return any(_recurs(cell, lines, delimiter) for cell in first[:2] if "\\E" not in cell)


def _recurs(cell: str, lines: pa.Array, delimiter: str) -> bool:
    """Whether it is in two different lines. A header that is repeated whole is still a header."""
    pattern = rf'(?:^|[{delimiter}])[ "]*\Q{cell}\E[ "]*(?:[{delimiter}]|$)'
    return len(lines.filter(pc.match_substring_regex(lines, pattern)).unique()) > 1
