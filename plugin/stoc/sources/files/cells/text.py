"""Questions about a column of text, answered for all cells at once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.storage.arrays import Bools, offsets_of
from stoc_core.storage.runs import runs_of_strings

LIST_SEPARATOR = ";"
NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def as_mask(flags: pa.Array) -> Bools:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False))


def is_filled(cells: pa.Array) -> Bools:
    return np.asarray(pc.binary_length(cells).fill_null(0)) > 0


def matches(cells: pa.Array, pattern: str) -> Bools:
    return as_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def holds(cells: pa.Array, text: str) -> Bools:
    return as_mask(pc.match_substring(cells, text))


def is_made_of(cells: pa.Array, characters: str) -> bool:
    """Whether the cells hold nothing else. Far quicker than a pattern, which it often spares."""
    return not runs_of_strings(cells).items.tobytes().translate(None, characters.encode())


def holds_any(cells: pa.Array, characters: str) -> bool:
    """Whether any cell has one of these ASCII characters. As quick as `is_made_of`."""
    text = runs_of_strings(cells).items.tobytes()
    return any(character in text for character in characters.encode())


def is_among(cells: pa.Array, words: list[str]) -> Bools:
    return as_mask(pc.is_in(cells, pa.array(words, cells.type)))


def emptied(cells: pa.Array, rows: Bools) -> pa.Array:
    return pc.if_else(rows, pa.scalar("", cells.type), cells)


def joined(parts: list[pa.Array | pa.Scalar]) -> pa.Array:
    return pc.binary_join_element_wise(*parts, pa.scalar("", pa.large_string()))


def split_lists(cells: pa.Array, separator: str = LIST_SEPARATOR) -> pa.Array:
    """Each cell's items, without spaces round them and without empty ones."""
    lists = pc.split_pattern(cells, separator)
    items = pc.utf8_trim_whitespace(lists.flatten())
    filled = is_filled(items)
    offsets = offsets_of(filled)[np.asarray(lists.offsets)]
    return pa.LargeListArray.from_arrays(offsets, items.filter(filled))
