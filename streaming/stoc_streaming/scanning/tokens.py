"""Strict JSON as a list of tokens, each a row of its kind, its place, and the token that follows.

The contents of an array or object come right after it, an object's as name, value, name, value.
"""

from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa

from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import NONE, Bytes, Floats, Ints, Longs
from stoc_core.storage.codes import encode_texts
from stoc_core.storage.runs import Runs, strings_of_runs

KIND, START, END, NEXT = range(4)
"""Columns. `NEXT` is the first token that is not inside this one."""
OBJECT, ARRAY, STRING, ESCAPED, EMPTY, INTEGER, FLOAT, TRUE, FALSE, NULL = (2**n for n in range(10))
"""Kinds, as bits. A STRING has no escape, and is not EMPTY. A number is sure to be finite."""
TEXT = STRING | ESCAPED | EMPTY
NUMBER = INTEGER | FLOAT

_QUOTE, _BACKSLASH, _COMMA, _COLON, _OPEN_OBJECT, _OPEN_ARRAY = b'"\\,:{['
_SPACE, _TAB, _FEED, _RETURN = b" \t\n\r"
MINUS, _PLUS, _POINT, _ZERO, _NINE, _LOWER_E, _LOWER_U = b"-+.09eu"
LOWER_CASE = 0x20
_TO_CLOSING = 2
"""From an opening bracket to its closing one, in ASCII."""
_LONGEST_NUMBER, _LONGEST_EXPONENT = 100, 2
_HIGH_SURROGATE, _LOW_SURROGATE, _AFTER_SURROGATES = 0xD800, 0xDC00, 0xE000

_UNESCAPED = np.zeros(256, np.uint8)
_UNESCAPED[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX = np.full(256, NONE, np.int64)
_HEX[list(b"0123456789abcdef")] = _HEX[list(b"0123456789ABCDEF")] = range(16)
_ENDS_PLAIN_TEXT = np.arange(256) < _SPACE
_ENDS_PLAIN_TEXT[[_QUOTE, _BACKSLASH]] = True


def word_table(*words: str) -> Bytes:
    """A row for each word: its length, and then its letters."""
    width = max(map(len, words))
    return np.array([[len(word), *word.encode().ljust(width)] for word in words], np.uint8)


_CONSTANTS = word_table("true", "false", "null")


class Document(NamedTuple):
    data: Bytes
    tokens: Longs

    def kinds(self, tokens: Ints) -> Longs:
        """0 for NONE."""
        return np.where(tokens == NONE, 0, self.tokens[:, KIND][tokens])

    def texts(self, tokens: Ints) -> Runs:
        """What strings say, and other tokens as they are written. NONE is empty."""
        offsets = np.empty(len(tokens) + 1, np.int64)
        text = _texts(self.data, self.tokens, np.ascontiguousarray(tokens), offsets)
        return Runs(offsets, text)

    def numbers(self, tokens: Ints) -> Floats:
        if not len(tokens):
            return np.empty(0)
        return np.array(strings_of_runs(self.texts(tokens)).cast(pa.float64()))

    def values(self, tokens: Ints) -> list[Any]:
        """As Python objects."""
        view, spans = self.data.data, self.tokens[tokens, START : END + 1].tolist()
        source = b"[%b]" % b",".join([view[start:end] for start, end in spans])
        return msgspec.json.decode(source, type=list)

    def vocabulary(self, tokens: Ints) -> tuple[list[Any], Ints]:
        """The distinct values among these strings or arrays, and the position of each, or NONE."""
        codes, is_given = np.full(len(tokens), NONE, np.int32), tokens != NONE
        if not len(given := tokens[is_given]):
            return [], codes
        codes[is_given], firsts = encode_texts(self.texts(given))
        return self.values(given[firsts]), codes


def tokenize(records: Runs) -> tuple[Document, Ints]:
    """Also each record's first token, or NONE if it is not accepted. They must be valid UTF-8."""
    roots = np.empty(len(records.offsets) - 1, np.int32)
    tokens = np.empty((len(records.items) // 2 + len(roots), 4), np.int64)
    count = _tokenize_all(*records, tokens, roots)
    return Document(records.items, tokens[:count]), roots


@inline
def find_word(data: Bytes, start: int, end: int, words: Bytes) -> int:
    """The row of a `word_table` that holds `data[start:end]`, or NONE."""
    for row in range(len(words)):
        if words[row, 0] == end - start:
            at = start
            while at < end and data[at] == words[row, 1 + at - start]:
                at += 1
            if at == end:
                return row
    return NONE


@inline
def _after_space(data: Bytes, at: int, end: int) -> int:
    while at < end and data[at] <= _SPACE and wide(data[at]) in (_SPACE, _TAB, _FEED, _RETURN):
        at += 1
    return at


@inline
def _after_digits(data: Bytes, at: int, end: int) -> int:
    while at < end and _ZERO <= data[at] <= _NINE:
        at += 1
    return at


@inline
def _code_unit(data: Bytes, at: int, end: int) -> int:
    """What the escape of the form u0000 at this backslash stands for. Negative if it is none."""
    if at + 6 > end or data[at] != _BACKSLASH or data[at + 1] != _LOWER_U:
        return NONE
    unit = 0
    for place in range(at + 2, at + 6):
        unit = unit << 4 | _HEX[data[place]]
    return unit


@inline
def _escape(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """The character for the escape at this backslash, or NONE, and where the escape ends."""
    if at + 1 < end and _UNESCAPED[data[at + 1]]:
        return wide(_UNESCAPED[data[at + 1]]), at + 2
    unit = _code_unit(data, at, end)
    if not _HIGH_SURROGATE <= unit < _AFTER_SURROGATES:
        return max(unit, NONE), at + 6
    low = _code_unit(data, at + 6, end)
    if unit < _LOW_SURROGATE <= low < _AFTER_SURROGATES:
        return 0x10000 + ((unit - _HIGH_SURROGATE) << 10) + low - _LOW_SURROGATE, at + 12
    return NONE, end


@inline
def _string(data: Bytes, start: int, end: int) -> tuple[int, int]:
    """The kind of the token that starts here, or 0, and where it ends. So do the next two."""
    kind, at = STRING, start + 1
    while at < end:
        byte = data[np.uint64(at)]
        if not _ENDS_PLAIN_TEXT[byte]:
            at += 1
        elif byte == _QUOTE:
            return EMPTY if at == start + 1 else kind, at + 1
        else:
            character, at = _escape(data, at, end)
            if byte != _BACKSLASH or character == NONE:
                break
            kind = ESCAPED
    return 0, end


@inline
def _number(data: Bytes, start: int, end: int) -> tuple[int, int]:
    first = start + (data[start] == MINUS)
    at = _after_digits(data, first, end)
    if at == first or (data[first] == _ZERO and at > first + 1):
        return 0, end
    kind = FLOAT if data[first] == _ZERO and first > start else INTEGER  # -0 is no integer's text
    if at < end and data[at] == _POINT:
        kind, first, at = FLOAT, at + 1, _after_digits(data, at + 1, end)
        if at == first:
            return 0, end
    if at + 1 < end and data[at] | LOWER_CASE == _LOWER_E:
        first = at + 1 + (data[at + 1] == MINUS or data[at + 1] == _PLUS)
        kind, at = FLOAT, _after_digits(data, first, end)
        if not 0 < at - first <= _LONGEST_EXPONENT:
            return 0, end
    return kind if at - start <= _LONGEST_NUMBER else 0, at


@inline
def _scalar(data: Bytes, start: int, end: int) -> tuple[int, int]:
    if data[start] == _QUOTE:
        return _string(data, start, end)
    if data[start] <= _NINE:
        return _number(data, start, end)
    for stop in range(start + 4, min(start + 5, end) + 1):
        row = find_word(data, start, stop, _CONSTANTS)
        if row != NONE:
            return TRUE << row, stop
    return 0, end


@inline
def _tokenize(data: Bytes, at: int, end: int, tokens: Longs, count: int) -> int:
    """Add the tokens of one value to the `count` that there are. Return their number, or NONE.

    While an array or object is open, its `NEXT` is the one that it lies in.
    """
    parent, expects_name = NONE, False
    while True:
        at = _after_space(data, at, end)
        if at == end or count == len(tokens):
            return NONE
        byte, token = data[at], count
        tokens[token, START] = at
        count += 1
        if (byte == _OPEN_OBJECT or byte == _OPEN_ARRAY) and not expects_name:  # noqa: SIM109
            tokens[token, KIND] = OBJECT if byte == _OPEN_OBJECT else ARRAY
            tokens[token, NEXT], parent = parent, token
            at = _after_space(data, at + 1, end)
            if at == end or data[at] != byte + _TO_CLOSING:
                expects_name = byte == _OPEN_OBJECT
                continue
        else:
            kind, at = _scalar(data, at, end)
            tokens[token, KIND], tokens[token, END], tokens[token, NEXT] = kind, at, count
            at = _after_space(data, at, end)
            if not kind or (expects_name and (not kind & TEXT or at == end or data[at] != _COLON)):
                return NONE
            if expects_name:
                at, expects_name = at + 1, False
                continue

        while parent != NONE and at < end and data[at] == data[tokens[parent, START]] + _TO_CLOSING:
            closed, parent = parent, tokens[parent, NEXT]
            tokens[closed, END], tokens[closed, NEXT] = at + 1, count
            at = _after_space(data, at + 1, end)
        if parent == NONE:
            return count if at == end else NONE
        if at == end or data[at] != _COMMA:
            return NONE
        at, expects_name = at + 1, tokens[parent, KIND] == OBJECT


@kernel
def _tokenize_all(offsets: Longs, data: Bytes, tokens: Longs, roots: Ints) -> int:
    count = 0
    for record in range(len(roots)):
        reached = _tokenize(data, offsets[record], offsets[record + 1], tokens, count)
        roots[record] = NONE if reached == NONE else count
        count = max(count, reached)
    return count


@inline
def copy_bytes(data: Bytes, start: int, end: int, text: Bytes, length: int) -> int:
    """Add to the `length` bytes that `text` has. Return its new length."""
    for offset in range(end - start):
        text[np.uint64(length + offset)] = data[np.uint64(start + offset)]
    return length + end - start


@inline
def _unescape(data: Bytes, at: int, end: int, text: Bytes, length: int) -> int:
    while at < end:
        if data[at] != _BACKSLASH:
            text[length] = data[at]
            at, length = at + 1, length + 1
            continue
        character, at = _escape(data, at, end)
        more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000)  # UTF-8
        text[length] = (0xFF80 >> more & 0xFF if more else 0) | character >> 6 * more
        for place in range(1, more + 1):
            text[length + place] = 0x80 | character >> 6 * (more - place) & 0x3F
        length += 1 + more
    return length


@kernel
def _texts(data: Bytes, tokens: Longs, wanted: Ints, offsets: Longs) -> Bytes:
    room = 0
    for token in wanted:
        room += 0 if token == NONE else tokens[token, END] - tokens[token, START]
    text = np.empty(room, np.uint8)
    length = offsets[0] = 0
    for position, token in enumerate(wanted):
        if token != NONE:
            quotes = wide(tokens[token, KIND] & TEXT != 0)
            start, end = tokens[token, START] + quotes, tokens[token, END] - quotes
            if tokens[token, KIND] == ESCAPED:
                length = _unescape(data, start, end, text, length)
            else:
                length = copy_bytes(data, start, end, text, length)
        offsets[position + 1] = length
    return text[:length]
