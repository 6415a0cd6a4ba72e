"""Whether a column holds prose: titles, sentences or more.

It goes by phrases: the texts, a list's items, and the parts between semicolons. So a text is judged
alike whether or not its source has split it.
"""

import numpy as np

from stoc_core.arrays import Bytes, Longs
from stoc_core.distance.phrases import FEWEST_WORDS, Phrase, reads_as_prose
from stoc_core.jit import inline, kernel
from stoc_core.storage.hashing import hash_bytes
from stoc_core.storage.runs import Runs

_SAMPLE_SIZE, _MOST_BYTES = 400, 600
_FEWEST_UNIQUE, _FEWEST_REPEATED = 5, 20
_ITEMS_OF_A_LIST = 1.5
_UNIQUE_TEXTS, _UNIQUE_ITEMS = 1 / 3, 2 / 3
"""The share of the phrases that occur once. Categories and tags repeat, though tags less."""
_LONGEST_CATEGORY, _LONGEST_TAG = 12, 5
"""In words. Longer phrases are prose even if they repeat."""
_SPACE, _SEMICOLON, _FIRST_OF_THREE_BYTES = ord(" "), ord(";"), 0xE0


def is_prose(texts: Runs) -> bool:
    """Of the `texts` of some `Values`."""
    text = texts.items
    phrases, wordy_bytes = _count_phrases(text)
    if 2 * wordy_bytes <= len(text):  # most columns end here, and nothing was allocated for them
        return False
    hashes = np.empty(phrases, np.int64)
    _hash_phrases(text, hashes)
    hashes.sort()
    differs = np.concatenate([[True], hashes[1:] != hashes[:-1], [True]])
    unique, distinct = np.count_nonzero(differs[1:] & differs[:-1]), hashes[differs[:-1]]
    sample = [
        Phrase(text[start:end][:_MOST_BYTES].tobytes().decode(errors="ignore"))
        for start, end in _find_phrases(text, distinct[:_SAMPLE_SIZE])
    ]

    are_lists = phrases > _ITEMS_OF_A_LIST * np.count_nonzero(texts.lengths)
    least_unique = phrases * (_UNIQUE_ITEMS if are_lists else _UNIQUE_TEXTS)
    if unique > least_unique and unique >= min(_FEWEST_UNIQUE, max(phrases, 2)):
        return reads_as_prose(sample)
    length = np.median([phrase.length for phrase in sample])
    are_long = length > (_LONGEST_TAG if are_lists else _LONGEST_CATEGORY)
    return bool(are_long) and len(distinct) >= _FEWEST_REPEATED and reads_as_prose(sample)


@inline
def _next_phrase(text: Bytes, start: int) -> tuple[int, int]:
    """Its start and end, without the spaces round it. They are equal if there is none."""
    while start < len(text) and (text[start] <= _SPACE or text[start] == _SEMICOLON):
        start += 1
    end = start
    while end < len(text) and text[end] != 0 and text[end] != _SEMICOLON:
        end += 1
    while end > start and text[end - 1] <= _SPACE:
        end -= 1
    return start, end


@kernel
def _count_phrases(text: Bytes) -> tuple[int, int]:
    """Their number, and the bytes of those that may have enough words."""
    phrases = wordy_bytes = 0
    start, end = _next_phrase(text, 0)
    while start < end:
        gaps = wide_characters = 0
        for position in range(start, end):
            gaps += text[position] <= _SPACE
            wide_characters += text[position] >= _FIRST_OF_THREE_BYTES
        phrases += 1
        if gaps + max(wide_characters // 2, 1) >= FEWEST_WORDS:
            wordy_bytes += end - start
        start, end = _next_phrase(text, end)
    return phrases, wordy_bytes


@kernel
def _hash_phrases(text: Bytes, hashes: Longs) -> None:
    end = 0
    for phrase in range(len(hashes)):
        start, end = _next_phrase(text, end)
        hashes[phrase] = hash_bytes(text[start:end])


@kernel
def _find_phrases(text: Bytes, hashes: Longs) -> Longs:
    """The start and end of a phrase for each of these sorted hashes."""
    spans = np.zeros((len(hashes), 2), np.int64)
    start, end = _next_phrase(text, 0)
    while start < end:
        found = hash_bytes(text[start:end])
        if found <= hashes[-1]:
            place = np.searchsorted(hashes, found)
            spans[place, 0], spans[place, 1] = start, end
        start, end = _next_phrase(text, end)
    return spans
