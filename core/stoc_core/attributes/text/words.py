"""From text to words. Scripts that are written without spaces give character n-grams."""

import unicodedata
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.attributes.encoding import sort_distinct
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Bytes, Ints, Longs
from stoc_core.storage.hashing import mix
from stoc_core.storage.runs import Runs, join_runs, runs_of_strings, strings_of_runs

MOST_WORDS, MOST_CHARACTERS = 2**11, 2**15
"""Only so much of each text is read."""
FULL_WEIGHT = 2**6 - 1
"""A word's token has 52 bits like any other. The lowest hold its weight, from 1 to this."""

HAN_AND_KANA = (0x3005, 0x3007), (0x3040, 0x30FF), (0x31F0, 0x31FF), (0x3400, 0x9FFF)
THAI_LAO_MYANMAR_KHMER = (0x0E00, 0x0EFF), (0x1000, 0x109F), (0x1780, 0x17FF)

_GAP, _LETTER, _IN_BIGRAMS, _IN_TRIGRAMS, _MARK, _INVISIBLE = range(6)
"""Classes of code points. Those of n-grams equal their n."""
_RARE_HAN, _TAGS = 0x20000, 0xE0000
_ZERO_WIDTH_SPACE, _DOT_ABOVE, _SMALL_I = 0x200B, 0x0307, ord("i")
_VOWELS_AM = {"\u0e4d\u0e32": "\u0e33", "\u0ecd\u0eb2": "\u0eb3"}
"""Of Thai and Lao. No normal form puts them together again."""
_ROWS_AT_ONCE = 1024


class Occurrences(NamedTuple):
    """The words of some texts in their order, with repeats."""

    offsets: Longs
    tokens: Longs
    spans: Longs
    """Where each starts and ends in `text`."""
    text: Bytes

    def spelling(self, start: int, end: int) -> str:
        """In lower case. It gives the same tokens again."""
        written = self.text[start:end].tobytes().decode(errors="ignore")
        return unicodedata.normalize("NFC", written.lower())


def words_of(values: Values) -> Runs:
    """Each value as a sorted set of tokens, all of full weight."""
    sets = []
    for block in blocks_of(len(values), _ROWS_AT_ONCE) or [slice(0, 0)]:
        offsets, tokens, _, _ = occurrences_in(values.take(np.arange(block.start, block.stop)))
        _to_sets(offsets, tokens)
        sets.append(Runs(offsets, tokens[: offsets[-1]].astype(np.float64)))
    return join_runs(sets)


def occurrences_in(values: Values) -> Occurrences:
    bounds, text = _normalised(values)
    room = int(np.minimum(np.diff(bounds), MOST_WORDS).sum())
    offsets = np.zeros(len(bounds), np.int64)
    tokens, spans = np.empty(room, np.int64), np.empty((room, 2), np.int64)
    _split(bounds, text, *_code_points(), offsets, tokens, spans)
    return Occurrences(offsets, tokens[: offsets[-1]], spans[: offsets[-1]], text)


def is_unspaced(character: str) -> bool:
    """Whether it is a letter or mark of a script that gives n-grams."""
    code, ranges = ord(character), (*HAN_AND_KANA, *THAI_LAO_MYANMAR_KHMER, (_RARE_HAN, _TAGS - 1))
    is_of_script = any(first <= code <= last for first, last in ranges)
    return is_of_script and unicodedata.category(character)[0] in "LMN"


def _normalised(values: Values) -> Runs:
    """In NFKD, since older releases of Arrow do not compose."""
    texts = strings_of_runs(values.texts)
    if (is_number := (values.forms == Form.NUMBER) & (values.texts.lengths == 0)).any():
        numbers = values.numbers.items[values.numbers.offsets[:-1][is_number]]  # a title like 1984
        texts = pc.replace_with_mask(texts, is_number, pa.array(numbers).cast(texts.type))
    if values.texts.lengths.max(initial=0) > MOST_CHARACTERS:
        texts = pc.utf8_slice_codeunits(texts, 0, MOST_CHARACTERS)
    if values.texts.items.max(initial=0) >= 0x80:
        accented = pc.invert(pc.string_is_ascii(texts))
        decomposed = pc.utf8_normalize(texts.filter(accented), "NFKD")
        for parts, vowel in _VOWELS_AM.items():
            decomposed = pc.replace_substring(decomposed, parts, vowel)
        texts = pc.replace_with_mask(texts, accented, decomposed)
    return runs_of_strings(texts)


@cache
def _code_points() -> tuple[Bytes, Ints]:
    """The class of each, and the one or two that it is without case."""
    codes = np.arange(_RARE_HAN, dtype=np.int32)
    characters = list(map(chr, range(_RARE_HAN)))
    categories = np.array(list(map(unicodedata.category, characters)), "U2")
    is_letter = np.isin(categories.astype("U1"), ["L", "N"])
    classes = np.where(is_letter, _LETTER, _GAP).astype(np.uint8)
    for ranges, length in (HAN_AND_KANA, _IN_BIGRAMS), (THAI_LAO_MYANMAR_KHMER, _IN_TRIGRAMS):
        for first, last in ranges:
            classes[first : last + 1] *= length
    classes[categories.astype("U1") == "M"] = _MARK
    classes[(categories == "Cf") & (codes != _ZERO_WIDTH_SPACE)] = _INVISIBLE
    classes[0xFE00:0xFE10] = _INVISIBLE  # variation selectors

    folded = np.stack([codes, np.zeros_like(codes)], axis=1)
    cased = np.flatnonzero(np.isin(categories, ["Lu", "Ll"]))
    # By way of capitals, so that the Turkish dotless i meets its own.
    letters = np.array([characters[code].upper().casefold() for code in cased], "U2")
    folded[cased] = letters.view(np.int32).reshape(-1, 2)
    return classes, folded


@inline
def _read_characters(
    text: Bytes, classes: Bytes, folded: Ints, codes: Longs, kinds: Bytes, starts: Longs
) -> int:
    """A code, a class and a start for each character with its marks. Returns their number."""
    count = position = 0
    while position < len(text):
        start, code = position, wide(text[position])
        position += 1
        if code >= 0xC0:
            code &= 0x1F if code < 0xE0 else 0x0F if code < 0xF0 else 0x07
            while position < min(len(text), start + 4) and text[position] & 0xC0 == 0x80:
                code = code << 6 | text[position] & 0x3F
                position += 1
        first, second, kind = code, 0, _IN_BIGRAMS if code < _TAGS else _INVISIBLE
        if code < _RARE_HAN:
            first, second, kind = wide(folded[code, 0]), wide(folded[code, 1]), wide(classes[code])
        if kind < _MARK:
            codes[count], kinds[count], starts[count] = first, kind, start
            count += 1
            if second:
                codes[count], kinds[count], starts[count] = second, kind, start
                count += 1
        elif kind == _MARK and count and (code != _DOT_ABOVE or codes[count - 1] != _SMALL_I):
            codes[count - 1] = mix(codes[count - 1]) ^ code
    starts[count] = len(text)
    return count


@kernel
def _split(
    bounds: Longs,
    text: Bytes,
    classes: Bytes,
    folded: Ints,
    offsets: Longs,
    tokens: Longs,
    spans: Longs,
) -> None:
    room = 1
    for row in range(len(bounds) - 1):
        room = max(room, bounds[row + 1] - bounds[row] + 1)
    codes, starts = np.empty(room, np.int64), np.empty(room, np.int64)
    kinds = np.empty(room, np.uint8)
    for row in range(len(bounds) - 1):
        own = text[bounds[row] : bounds[row + 1]]
        count = _read_characters(own, classes, folded, codes, kinds, starts)
        found, last = offsets[row], 0
        while last < count:
            first, kind = last, wide(kinds[last])
            while last < count and kinds[last] == kind:
                last += 1
            if kind == _GAP:
                continue
            width = last - first if kind == _LETTER else min(kind, last - first)
            left = offsets[row] + MOST_WORDS - found
            for start in range(first, min(last - width + 1, first + left)):
                state = 0
                for position in range(start, start + width):
                    state = mix(state ^ codes[position])
                tokens[found] = state >> 12 | FULL_WEIGHT
                spans[found, 0] = bounds[row] + starts[start]
                spans[found, 1] = bounds[row] + starts[start + width]
                found += 1
        offsets[row + 1] = found


@kernel
def _to_sets(offsets: Longs, tokens: Longs) -> None:
    """In place."""
    start = 0
    for row in range(len(offsets) - 1):
        end = offsets[row + 1]
        count = sort_distinct(tokens[start:end])
        for position in range(count):
            tokens[offsets[row] + position] = tokens[start + position]
        start, offsets[row + 1] = end, offsets[row] + count
