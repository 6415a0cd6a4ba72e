"""Text without its case, accents and punctuation, so that `zurich` equals `Zürich`."""

import unicodedata
from functools import cache

from stoc_core.storage.runs import Runs, runs_of_bytes

GAP, JOINT = " ", "\x01"
"""A word begins after either. But a joint, as in `O'Hare` or in Chinese, does not cut a query."""

TABLE_SIZE = 0x10000
"""Later characters, such as emoji, stay as they are."""

_APOSTROPHES = "'`\u00b4\u2018\u2019\u02bb\u02bc"
_UNDECOMPOSED = str.maketrans(
    dict(zip("øłđðħŧ\u0131", "olddhti", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
)
_ACCENTS = ((0x0300, 0x036F), (0x0591, 0x05C7), (0x064B, 0x065F), (0xFE00, 0xFE0F))
"""Other marks, such as the vowels of Hindi, are parts of letters."""
_UNSPACED = ((0x0E00, 0x109F), (0x1780, 0x17FF), (0x3040, 0x9FFF))


def fold(text: str, *, keeps_signs: bool = False) -> str:
    return "".join(_folded(character, keeps_signs) for character in text)


@cache
def folding_table(*, keeps_signs: bool) -> Runs:
    """What each character folds to, in UTF-8. Those of ASCII fold to one byte."""
    return runs_of_bytes([_folded(chr(code), keeps_signs).encode() for code in range(TABLE_SIZE)])


def _folded(character: str, keeps_signs: bool) -> str:
    if ord(character) >= TABLE_SIZE:
        return character
    if character in _APOSTROPHES and not keeps_signs:
        return JOINT
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
    return "".join(_plain(part, keeps_signs) for part in parts.translate(_UNDECOMPOSED))


def _plain(character: str, keeps_signs: bool) -> str:
    category = unicodedata.category(character)
    if category == "Cf" or (category == "Mn" and _is_in(character, _ACCENTS)):
        return ""
    if category[0] not in ("LMNPS" if keeps_signs else "LMN"):
        return GAP
    return JOINT + character if _is_in(character, _UNSPACED) else character


def _is_in(character: str, ranges: tuple[tuple[int, int], ...]) -> bool:
    code = ord(character)
    return any(first <= code <= last for first, last in ranges)
