"""Whether a column holds prose: titles, sentences or more.

It goes by phrases: the texts, a list's items, and the parts between semicolons. So a text is judged
alike whether or not its source has split it.
"""

import re

import numpy as np

from stoc_core.attributes.text.phrases import FEWEST_WORDS, Phrase, reads_as_prose
from stoc_core.runtime.jit import inline, kernel
from stoc_core.storage.arrays import Bytes, Longs
from stoc_core.storage.hashing import hash_bytes
from stoc_core.storage.runs import Runs

_SAMPLE_SIZE = 400
_MOST_PHRASES, _MOST_BYTES = 8, 600
"""Of one value and of one phrase, so that a huge one cannot decide for its column."""
_FEWEST_UNIQUE, _FEWEST_REPEATED = 5, 20
_ITEMS_OF_A_LIST = 1.5
_UNIQUE_TEXTS, _UNIQUE_ITEMS = 1 / 3, 2 / 3
"""The share of the phrases that occur once. Categories and tags repeat, though tags less."""
_LONGEST_CATEGORY, _LONGEST_TAG = 12, 5
"""In words. Longer phrases are prose even if they repeat."""
_SPACE, _SEMICOLON, _FIRST_OF_THREE_BYTES = ord(" "), ord(";"), 0xE0


def is_prose(texts: Runs) -> bool:
    """Of the `texts` of some `Values`."""
    if not _may_have_gaps(texts.items):
        return False
    phrases, wordy_share = _count_phrases(*texts)
    if wordy_share <= 0.5:  # most columns end here, and nothing was allocated for them
        return False
    hashes, starts = np.empty((2, phrases), np.int64)
    _list_phrases(*texts, hashes, starts)
    ordered = np.sort(hashes)
    differs = np.concatenate([[True], ordered[1:] != ordered[:-1], [True]])
    unique, distinct = np.count_nonzero(differs[1:] & differs[:-1]), ordered[differs[:-1]]
    are_lists = phrases > _ITEMS_OF_A_LIST * np.count_nonzero(texts.lengths)
    least_unique = phrases * (_UNIQUE_ITEMS if are_lists else _UNIQUE_TEXTS)
    are_varied = unique > least_unique and unique >= min(_FEWEST_UNIQUE, max(phrases, 2))
    if not are_varied and len(distinct) < _FEWEST_REPEATED:
        return False

    drawn = distinct[:_SAMPLE_SIZE]
    is_drawn, places = hashes <= drawn[-1], np.empty(len(drawn), np.int64)
    places[np.searchsorted(drawn, hashes[is_drawn])] = starts[is_drawn]
    sample = [_phrase_at(texts.items, start) for start in places.tolist()]
    length = np.median([phrase.length for phrase in sample])
    are_long = length > (_LONGEST_TAG if are_lists else _LONGEST_CATEGORY)
    return bool(are_varied or are_long) and reads_as_prose(sample)


def _may_have_gaps(text: Bytes) -> bool:
    """Between words: spaces, or a script that does without them. It is quick to tell."""
    are_wide = text.max(initial=0) >= _FIRST_OF_THREE_BYTES
    return bool(are_wide or np.count_nonzero(text) > np.count_nonzero(text > _SPACE))


def _phrase_at(text: Bytes, start: int) -> Phrase:
    beginning = re.split(b"[;\0]", text[start : start + _MOST_BYTES].tobytes())[0]
    return Phrase(beginning.decode(errors="ignore"))


@inline
def _next_phrase(text: Bytes, start: int, limit: int) -> tuple[int, int]:
    """Its start and end, without the spaces round it. They are equal if there is none."""
    while start < limit and (text[start] <= _SPACE or text[start] == _SEMICOLON):
        start += 1
    end = start
    while end < limit and text[end] != 0 and text[end] != _SEMICOLON:
        end += 1
    while end > start and text[end - 1] <= _SPACE:
        end -= 1
    return start, end


@inline
def _find_phrases(text: Bytes, start: int, limit: int, spans: Longs) -> int:
    """The start and end of one value's first phrases. Returns their number."""
    for count in range(_MOST_PHRASES):
        first, start = _next_phrase(text, start, limit)
        if first == start:
            return count
        spans[count, 0], spans[count, 1] = first, start
    return _MOST_PHRASES


@kernel
def _count_phrases(offsets: Longs, text: Bytes) -> tuple[int, float]:
    """Their number, and the share of their bytes in those that may have enough words."""
    spans = np.empty((_MOST_PHRASES, 2), np.int64)
    phrases = all_bytes = wordy_bytes = 0
    for row in range(len(offsets) - 1):
        for phrase in range(_find_phrases(text, offsets[row], offsets[row + 1], spans)):
            start, end = spans[phrase, 0], min(spans[phrase, 1], spans[phrase, 0] + _MOST_BYTES)
            gaps = wide_characters = 0
            for position in range(start, end):
                gaps += text[position] <= _SPACE
                wide_characters += text[position] >= _FIRST_OF_THREE_BYTES
            phrases += 1
            all_bytes += end - start
            if gaps + max(wide_characters // 2, 1) >= FEWEST_WORDS:
                wordy_bytes += end - start
    return phrases, wordy_bytes / max(all_bytes, 1)


@kernel
def _list_phrases(offsets: Longs, text: Bytes, hashes: Longs, starts: Longs) -> None:
    spans = np.empty((_MOST_PHRASES, 2), np.int64)
    found = 0
    for row in range(len(offsets) - 1):
        for phrase in range(_find_phrases(text, offsets[row], offsets[row + 1], spans)):
            starts[found] = spans[phrase, 0]
            hashes[found] = hash_bytes(text[spans[phrase, 0] : spans[phrase, 1]])
            found += 1
