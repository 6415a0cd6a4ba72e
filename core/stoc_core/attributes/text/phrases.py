"""Tells titles and sentences from names, addresses and dates, by their form alone."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

from stoc_core.attributes.text.words import HAN_AND_KANA, THAI_LAO_MYANMAR_KHMER

FEWEST_WORDS = 3
_LONGEST_WORD, _LONGEST_NAME, _LONGEST_ADDRESS = 40, 4, 16
_LONGEST_ABBREVIATION = 3
_WORDS_OF_A_SENTENCE = 6
"""So many in lower case are more than an address has."""


def _any_of(ranges: Sequence[tuple[int, int]]) -> str:
    return "[" + "".join(f"{chr(first)}-{chr(last)}" for first, last in ranges) + "]"


@cache
def _pattern(source: str) -> re.Pattern[str]:
    """Compiled when first needed, since wide ranges are slow to compile."""
    return re.compile(source)


_HAN, _THAI = _any_of(HAN_AND_KANA), _any_of(THAI_LAO_MYANMAR_KHMER)
_UNSPACED = _any_of([*HAN_AND_KANA, *THAI_LAO_MYANMAR_KHMER])
_HANGUL = _any_of([(0xAC00, 0xD7A3)])
_DATA = r"""^(?:\[?\{["']|(?:\w+://|www\.|/|[A-Z]:\\)\S*$|\S+@[a-z0-9.-]+$)"""
"""JSON, a URL, a path or an e-mail address."""
_PARTICLES = "al|bin|binti|da|das|de|del|della|den|der|di|do|dos|du|e|el|ibn|la|le|van|von|y|zu"
_GRAMMAR = "(?i)a|an|at|by|for|from|how|in|into|is|on|the|to|why|with|without|your"
_CAPITALISED = rf"[^\Wa-z\d][^\s,]*(?: (?:[^\Wa-z\d][^\s,]*|{_PARTICLES})){{0,2}}"
_NAMES = (
    rf"^{_CAPITALISED}(?:, {_CAPITALISED})+(?:,? (?:and|&) {_CAPITALISED})?$"
    r"|^[^\Wa-z\d]\S* (?:and|&) [^\Wa-z\d]\S*$"
    rf"|^{_HAN}{{1,8}}(?:[ ・·=]{_HAN}{{1,8}}){{1,2}}$|^{_THAI}{{2,20}}(?: {_THAI}{{2,20}}){{1,2}}$"
    r"|<\S+@\S+>$"
)
_ORGANISATION = (
    r"(?i:\b(?:ab|ag|bv|co|company|corp|corporation|gbr|gmbh|inc|incorporated|kg|kgaa|limited|llc"
    r"|llp|ltd|ltda|nv|ohg|oy|plc|pty|sa|sarl|sas|sl|spa|srl|associates|group|holdings|partners"
    r"|sons)$|^(?:cv|pt|зао|оао|ооо|пао) |^(?:bank|college|institute|university) of )"  # noqa: RUF001
    r"|(?:公司|集团|集團|银行|銀行|大学|大學|医院|醫院|会社)$|^(?:..会社|บริษัท|ห้างหุ้นส่วน)"
    r"|จ.{1,2}กัด|(?i:công ty)"
)
_STREET = (
    r"(?i)\b(?:apt|av|ave|avenida|avenue|blvd|boulevard|calle|drive|jalan|lane|piazza|plaza|rd|road"
    r"|rua|rue|st|street|suite|ul|via|viale|way)\b"
    r"|(?:gasse|platz|straat|strasse|straße|str\.|weg) [0-9]"
)


class Phrase:
    def __init__(self, text: str) -> None:
        self._text = text = " ".join(unicodedata.normalize("NFKC", text).split())
        parts = _pattern(f"{_UNSPACED}+").sub(" ", text).split()
        parts = [*filter(None, map(_without_punctuation, parts))]
        self._others = [part for part in parts if not _is_word(part)]
        self.words = [*filter(_is_word, parts)]
        """Of scripts with spaces."""
        han, thai = (len(_pattern(script).findall(text)) for script in (_HAN, _THAI))
        self._unspaced_words = han / 2 + thai / 4.5
        self.length = len(self.words) + self._unspaced_words
        """Roughly how many words it has."""

    def has_words(self) -> bool:
        is_data = _pattern(_DATA).search(self._text)
        return self.length >= max(FEWEST_WORDS, 1.5 * len(self._others)) and not is_data

    def is_address_or_date(self) -> bool:
        if self._is_sentence() or self.length > _LONGEST_ADDRESS:
            return False
        has_street = bool(_pattern(_STREET).search(self._text))
        plain = sum(word.islower() and len(word) > _LONGEST_ABBREVIATION for word in self.words)
        is_mostly_plain = plain >= max(FEWEST_WORDS, len(self.words) / 2)
        if is_mostly_plain and not has_street and not self._text[0].isdigit():
            return False
        text = re.sub(r" \([0-9]{4}\)$", "", self._text)  # the year of a film
        if not (numbers := len(re.findall(r"(?<![A-Za-z\d])\d+", text))):
            return False
        if numbers > 1 or text[0].isdigit() or "," in text or self._unspaced_words:
            return True
        return self.length <= FEWEST_WORDS or has_street

    def is_name(self) -> bool:
        """By a form that titles seldom have."""
        if self._is_sentence():
            return False
        undotted = self._text.replace(".", "").rstrip(")")
        return bool(_pattern(_NAMES).search(self._text) or _pattern(_ORGANISATION).search(undotted))

    def is_title(self) -> bool:
        """By a form that names seldom have."""
        words = [word for word in self.words if not re.fullmatch(_PARTICLES, word.lower())]
        if self._unspaced_words or _pattern(_HANGUL).search(self._text):
            return True  # there a name is not written as three words
        if sum(len(word.encode()) > _LONGEST_ABBREVIATION for word in words) > _LONGEST_NAME:
            return True
        return any(
            (word.islower() and word not in ("and", "of"))
            or (re.fullmatch(_GRAMMAR, word) and f"{word}." not in self._text)
            for word in words
        )

    def _is_sentence(self) -> bool:
        has_full_stop = "。" in self._text
        return has_full_stop or sum(map(str.islower, self.words)) >= _WORDS_OF_A_SENTENCE


def reads_as_prose(phrases: Sequence[Phrase]) -> bool:
    """Of distinct phrases from one column."""

    def share(test: Callable[[Phrase], bool]) -> float:
        return sum(map(test, phrases)) / len(phrases)

    if share(Phrase.has_words) < 0.6:
        return False
    if share(lambda phrase: phrase.is_address_or_date() or phrase.is_name()) > 0.5:
        return False
    return share(Phrase.is_title) > 0.25 or _words_change_places(phrases)


def _words_change_places(phrases: Sequence[Phrase]) -> bool:
    """Whether words that begin one phrase end others. Given names and surnames seldom do."""
    firsts, lasts = (
        Counter(phrase.words[end].lower() for phrase in phrases if phrase.words) for end in (0, -1)
    )
    across = sum(count * lasts[word] for word, count in firsts.items())
    within = sum(count * (count - 1) for count in (*firsts.values(), *lasts.values())) / 2
    return across > max(0.6 * within, 2)


def _without_punctuation(part: str) -> str:
    while part and unicodedata.category(part[0])[0] in "PS":
        part = part[1:]
    while part and unicodedata.category(part[-1])[0] in "PS":
        part = part[:-1]
    return part


def _is_word(part: str) -> bool:
    """Unlike a number, a code in capitals, or an address on the internet."""
    if len(part) > _LONGEST_WORD or not part[0].isalpha():
        return False
    if part.isalpha():  # as most are, which spares them the searches
        return True
    if re.search(r"[@=\\]|:/|\w\.\w\w", part):
        return False
    digits = len(re.findall(r"\d+", part))
    return not digits or (digits <= 2 and not part.isupper())
