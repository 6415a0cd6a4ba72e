"""The cells of properties, from tokens."""

import numpy as np

from stoc_core.graph.cells import Cells
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.runtime.jit import inline, kernel
from stoc_core.storage.arrays import NONE, Bytes, Ints, Longs
from stoc_core.storage.runs import Runs
from stoc_streaming.scanning.tokens import (
    ARRAY,
    END,
    FALSE,
    FLOAT,
    INTEGER,
    KIND,
    LOWER_CASE,
    NEXT,
    NULL,
    START,
    STRING,
    TEXT,
    TRUE,
    Document,
    copy_bytes,
    word_table,
)

_MISSING, _NUMBER, _TEXT, _LIST = map(int, (Form.MISSING, Form.NUMBER, Form.TEXT, Form.LIST))
_LEFT_TO_PYTHON = 255
_EXACT_DIGITS = 15
_LOWER_A, _LOWER_Z, _FIRST_VISIBLE, _LAST_VISIBLE = b"az!~"
_SPECIAL_STARTS = word_table("true", "false", "nan", "inf", "point")


def read_cells(document: Document, objects: Ints) -> Cells:
    """A set for each of these objects."""
    offsets = np.empty(len(objects) + 1, np.int64)
    values = _list_values(document.tokens, objects, offsets)
    names, name_codes = document.vocabulary(values - np.int32(1))
    is_spelled = document.tokens[:, KIND][values] & (TEXT | INTEGER) != 0
    spellings = document.texts(np.where(is_spelled, values, np.int32(NONE)))
    return Cells(offsets, names, name_codes, _read_values(document, values), is_spelled, spellings)


def _read_values(document: Document, tokens: Ints) -> Values:
    """As `read_literal` would. It is asked about all but plain numbers, texts and their lists."""
    forms = np.empty(len(tokens), np.uint8)
    number_offsets, text_offsets = np.zeros((2, len(tokens) + 1), np.int64)
    numbers, text = _sort_items(*document, tokens, forms, number_offsets, text_offsets)
    values = Values(
        forms, Runs(number_offsets, document.numbers(numbers)), Runs(text_offsets, text)
    )
    if not len(left := np.flatnonzero(forms == _LEFT_TO_PYTHON)):
        return values
    others = Values.from_objects(document.values(tokens[left]))
    rows = np.arange(len(tokens))
    rows[left] = len(tokens) + np.arange(len(left))
    return Values.join([values, others]).take(rows)


@kernel
def _list_values(tokens: Longs, objects: Ints, offsets: Longs) -> Ints:
    values = np.empty(len(tokens) // 2, np.int32)
    count = offsets[0] = 0
    for position, outer in enumerate(objects):
        name = outer + 1
        while name < tokens[outer, NEXT]:
            values[count] = name + 1
            name, count = tokens[name + 1, NEXT], count + 1
        offsets[position + 1] = count
    return values[:count]


@inline
def _is_plain_text(data: Bytes, start: int, end: int) -> bool:
    """Whether it is surely no number, date, point or truth value, and has no space to strip."""
    if not _LOWER_A <= data[start] | LOWER_CASE <= _LOWER_Z:
        return False
    for word in range(len(_SPECIAL_STARTS)):
        length, same = _SPECIAL_STARTS[word, 0], 0
        while (
            same < min(length, end - start)
            and data[start + same] | LOWER_CASE == _SPECIAL_STARTS[word, 1 + same]
        ):
            same += 1
        if same == length:
            return False
    return bool(_FIRST_VISIBLE <= data[end - 1] <= _LAST_VISIBLE)


@kernel
def _sort_items(
    data: Bytes,
    tokens: Longs,
    values: Ints,
    forms: Bytes,
    number_offsets: Longs,
    text_offsets: Longs,
) -> tuple[Ints, Bytes]:
    """Return the tokens of the values' numbers, and their texts."""
    room = 0
    for value in values:
        room += tokens[value, END] - tokens[value, START] + 1
    numbers, text = np.empty(room // 2, np.int32), np.empty(room, np.uint8)
    for cell, value in enumerate(values):
        count, length = number_offsets[cell], text_offsets[cell]
        form, is_list = _MISSING, tokens[value, KIND] == ARRAY
        for item in range(value + is_list, tokens[value, NEXT]):
            kind, start, end = tokens[item, KIND], tokens[item, START], tokens[item, END]
            if kind == FLOAT or (kind == INTEGER and end - start <= _EXACT_DIGITS):
                numbers[count] = item
                form, count = _LIST if is_list else _NUMBER, count + 1
            elif kind & (TRUE | FALSE) or (
                kind == STRING and _is_plain_text(data, start + 1, end - 1)
            ):
                quotes = 1 if kind == STRING else 0
                length = copy_bytes(data, start + quotes, end - quotes, text, length)
                text[length] = 0
                form, length = _LIST if is_list else _TEXT, length + 1
            elif kind != NULL:
                form, count, length = _LEFT_TO_PYTHON, number_offsets[cell], text_offsets[cell]
                break
        forms[cell], number_offsets[cell + 1], text_offsets[cell + 1] = form, count, length
    return numbers[: number_offsets[-1]], text[: text_offsets[-1]]
