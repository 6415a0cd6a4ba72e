"""How well texts match a query. Every word of the query must be found, in any order."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from stoc_core.graph.search.folding import GAP, JOINT, fold, folding_table
from stoc_core.graph.search.signatures import LANES
from stoc_core.runtime.jit import inline, kernel, wide
from stoc_core.storage.arrays import Bytes, Ints, Longs
from stoc_core.storage.runs import Runs, runs_of_bytes


class Rank(IntEnum):
    """The best first. A *name* is a key or a caption, and a *code* has no small letters."""

    SAME_KEY = 0
    SAME_NAME = 1
    SAME_CODE = 2
    EQUAL_NAME = 3
    """Once both are folded, and in any order of the words."""
    EQUAL_CODE = 4
    EQUAL_VALUE = 5
    NAME_BEGINS = 6
    WORDS_OF_NAME = 7
    WORDS = 8
    """Each word of the query begins a word somewhere."""
    INSIDE = 9
    """Some lie inside a word, which counts only in a name."""
    NO_MATCH = 10


KEY, HIDDEN_KEY, CAPTION, PROPERTY = range(4)
"""What a text is to its node. A key is hidden if there is a caption to show in its place."""

_MOST_WORDS = 62
_GAP, _JOINT, _COLON = ord(GAP), ord(JOINT), ord(":")
_ABSENT, _INSIDE, _AT_START, _WHOLE = range(4)
_LONGEST_FOLDING = 12
"""In bytes, for one byte."""


class Query(NamedTuple):
    given: Bytes
    joined: Bytes
    """All its words, with nothing between."""
    words: Runs
    table: Runs
    keeps_signs: bool

    @staticmethod
    def of(text: str) -> "Query":
        """Punctuation counts only in a text that has nothing else."""
        keeps_signs = not fold(text).strip(GAP + JOINT)
        words = fold(text, keeps_signs=keeps_signs).replace(JOINT, "").encode().split()
        longest = sorted(words, key=len, reverse=True)[:_MOST_WORDS]
        given, joined = (
            runs_of_bytes([each]).items for each in (text.encode(errors="replace"), b"".join(words))
        )
        table = folding_table(keeps_signs=keeps_signs)
        return Query(given, joined, runs_of_bytes(longest), table, keeps_signs)

    @property
    def word_count(self) -> int:
        return len(self.words.offsets) - 1

    def signature(self) -> Longs:
        """The bits that every match has. Signatures know nothing of punctuation."""
        bits = np.zeros((1, LANES), np.int64)
        if not self.keeps_signs:
            _sign_words(self.words, bits)
        return np.asarray(bits[0])


def warm_up_search() -> None:
    """Compile the kernels, or load them, before the first user waits for that."""
    word = runs_of_bytes([b"a"])
    query = Query(word.items, word.items, word, runs_of_bytes([b"a"] * 128), keeps_signs=False)
    query.signature()
    Matcher(query, 1).read(np.zeros(1, np.int32), word, KEY)


class Matcher:
    """Ranks some nodes, from their texts."""

    def __init__(self, query: Query, count: int) -> None:
        self._query = query
        self._ranks = np.full(count, Rank.NO_MATCH, np.uint8)
        # For each node, a bit for each word of the query.
        self.found: Longs = np.zeros(count, np.int64)
        self._at_starts: Longs = np.zeros(count, np.int64)
        self.signatures: Longs = np.zeros((count, LANES), np.int64)

    def read(self, rows: Ints, texts: Runs, roles: Bytes | int) -> None:
        """A text for each of these nodes. A NUL ends an item of a list."""
        if len(texts.items) and self._query.word_count:
            roles = np.full(len(rows), roles, np.uint8)
            room = np.empty((2, _LONGEST_FOLDING * int(texts.lengths.max()) + 1), np.uint8)
            state = self._ranks, self.found, self._at_starts, self.signatures
            _match(self._query, texts, rows, roles, room[0], room[1], state)

    def note_equal(self, rows: Ints, rank: Rank) -> None:
        self._ranks[rows] = np.minimum(self._ranks[rows], rank)

    def ranks(self) -> Bytes:
        every = (1 << self._query.word_count) - 1 or -1
        spread = np.where(self.found == every, Rank.INSIDE, Rank.NO_MATCH)
        spread[self._at_starts == every] = Rank.WORDS
        return np.minimum(self._ranks, spread.astype(np.uint8))


@kernel
def _match(
    query: Query,
    texts: Runs,
    rows: Ints,
    roles: Bytes,
    folded: Bytes,
    breaks: Bytes,
    state: tuple[Bytes, Longs, Longs, Longs],
) -> None:
    _match_all(query, texts, rows, roles, folded, breaks, state)


@inline
def _match_all(
    query: Query,
    texts: Runs,
    rows: Ints,
    roles: Bytes,
    folded: Bytes,
    breaks: Bytes,
    state: tuple[Bytes, Longs, Longs, Longs],
) -> None:
    (offsets, text), (bounds, words) = texts, query.words
    ranks, found, at_starts, signatures = state
    every = (1 << (len(bounds) - 1)) - 1
    for position in range(len(rows)):
        row, role, start, limit = (
            rows[position],
            roles[position],
            offsets[position],
            offsets[position + 1],
        )
        while start < limit:
            end, length, label = _fold(query.table, text, start, limit, folded, breaks)
            _sign(folded, 0, length, signatures, row)
            anywhere = at_start = whole = 0
            is_first = False
            for word in range(len(bounds) - 1):
                fit, place = _find(words, bounds[word], bounds[word + 1], folded, breaks, length)
                anywhere |= wide(fit >= (_AT_START if role == PROPERTY else _INSIDE)) << word
                at_start |= wide(fit >= _AT_START) << word
                whole |= wide(fit == _WHOLE) << word
                is_first |= place == 0
            found[row] |= anywhere
            at_starts[row] |= 0 if role == HIDDEN_KEY else at_start

            rank = Rank.NO_MATCH.value
            is_equal = _equals(query.joined, folded, 0, length)
            if is_equal or (whole == every and length == len(query.joined)):
                rank = _rank_of_equal(query.given, text, start, end, role)
            elif role <= HIDDEN_KEY and _equals(query.joined, folded, label, length):
                is_same = _equals(query.given, text, max(start, end - len(query.given)), end)
                rank = Rank.SAME_NAME.value if is_same else Rank.EQUAL_NAME.value
            elif role != PROPERTY and at_start == every and is_first:
                rank = Rank.NAME_BEGINS.value
            elif role in (KEY, CAPTION) and at_start == every:
                rank = Rank.WORDS_OF_NAME.value
            ranks[row] = min(ranks[row], rank)
            start = end + 1


@kernel
def _sign_words(words: Runs, bits: Longs) -> None:
    for word in range(len(words.offsets) - 1):
        _sign(words.items, words.offsets[word], words.offsets[word + 1], bits, 0)


@inline
def _sign(text: Bytes, start: int, end: int, signatures: Longs, row: int) -> None:
    for place in range(start, end - 2):
        three = wide(text[place]) << 16 | wide(text[place + 1]) << 8 | text[place + 2]
        bit = (three * 0x9E3779B1 >> 24) % (64 * LANES)
        signatures[row, bit >> 6] |= 1 << (bit & 63)


@inline
def _fold(
    table: Runs, text: Bytes, start: int, limit: int, folded: Bytes, breaks: Bytes
) -> tuple[int, int, int]:
    """Folds one item, and notes the gap or joint before each byte.

    Returns where it ends, its new length, and that of the part before its first colon.
    """
    places, entries = table
    length = label = 0
    pending = _GAP
    while start < limit and text[start] != 0:
        code, size = wide(text[start]), 1
        if code < 0x80 and entries[code] > _GAP:  # most are
            folded[length], breaks[length] = entries[code], pending
            start, length, pending = start + 1, length + 1, 0
            continue
        if code == _COLON and not label:
            label = length
        if 0xC0 <= code < 0xE0:
            code, size = (code & 31) << 6 | text[start + 1] & 63, 2
        elif 0xE0 <= code < 0xF0:
            code, size = (code & 15) << 12 | (text[start + 1] & 63) << 6 | text[start + 2] & 63, 3
        elif code >= 0x80:  # a byte of a character beyond the table
            folded[length], breaks[length] = code, pending
            start, length, pending = start + 1, length + 1, 0
            continue
        for place in range(places[code], places[code + 1]):
            if entries[place] <= _GAP:
                pending = max(pending, wide(entries[place]))
            else:
                folded[length], breaks[length] = entries[place], pending
                length, pending = length + 1, 0
        start += size
    breaks[length] = _GAP
    return start, length, label


@inline
def _find(
    words: Bytes, first: int, last: int, folded: Bytes, breaks: Bytes, length: int
) -> tuple[int, int]:
    """How well a word fits at best, and the first place where it begins a word."""
    best, earliest, size = _ABSENT, -1, last - first
    for place in range(length - size + 1):
        if folded[place] != words[first]:
            continue
        same, has_gap = 1, False
        while same < size and folded[place + same] == words[first + same]:
            has_gap |= breaks[place + same] == _GAP
            same += 1
        if same < size:
            continue
        # `newyork` is in `New York`, but `ord` is not in `Victor Diaz`, nor `e` in every name.
        if breaks[place] and (breaks[place + size] or not has_gap):
            best = max(best, _WHOLE if breaks[place + size] else _AT_START)
            earliest = place if earliest < 0 else earliest
        elif not has_gap and not (size == 1 and ord("a") <= words[first] <= ord("z")):
            best = max(best, _INSIDE)
    return best, earliest


@inline
def _equals(wanted: Bytes, text: Bytes, start: int, end: int) -> bool:
    if end - start != len(wanted):
        return False
    same = 0
    while same < len(wanted) and text[start + same] == wanted[same]:
        same += 1
    return same == len(wanted)


@inline
def _rank_of_equal(given: Bytes, text: Bytes, start: int, end: int, role: int) -> int:
    is_same = _equals(given, text, start, end)
    if role != PROPERTY and not is_same:
        return Rank.EQUAL_NAME.value
    if role != PROPERTY:
        return Rank.SAME_NAME.value if role == CAPTION else Rank.SAME_KEY.value
    for place in range(start, end):
        if text[place] >= ord("a"):
            return Rank.EQUAL_VALUE.value
    return Rank.SAME_CODE.value if is_same else Rank.EQUAL_CODE.value
