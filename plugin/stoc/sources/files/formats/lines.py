"""The lines of a text file, without an object for each."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.storage.arrays import Longs

BLOCK_BYTES = 16 << 20
"""Arrow parses in blocks, and no row may be longer than one."""

_FEED, _RETURN = b"\n\r"


def all_lines_match(data: bytes, line: str) -> bool:
    """One pass of Arrow's linear-time matcher."""
    return bool(pc.match_substring_regex(_text(data), rf"^{line}(?:[\r\n]{line})*$")[0].as_py())


def lines_of(data: bytes) -> pa.Array:
    """Those that are not empty."""
    lines = pc.split_pattern(_text(data.replace(b"\r", b"\n")), "\n").flatten()
    return lines.filter(pc.not_equal(lines, ""))


def filled_lines(data: bytes) -> tuple[Longs, Longs]:
    """The number of each line that is not empty, and where it starts."""
    text = np.frombuffer(data, np.uint8)
    controls = np.flatnonzero(text <= _RETURN)
    ends = controls[np.isin(text[controls], [_FEED, _RETURN])]
    is_second_half = (text[ends] == _FEED) & (text[ends - 1] == _RETURN) & (ends > 0)
    numbers = np.cumsum(np.append(1, ~is_second_half))
    starts = np.append(0, ends + 1)
    filled = starts < np.append(ends, len(text))
    return numbers[filled], starts[filled]


def _text(data: bytes) -> pa.Array:
    offsets = pa.py_buffer(np.array([0, len(data)], np.int64))
    return pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(data))
