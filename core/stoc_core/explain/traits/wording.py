"""Values as text."""

import numpy as np

from stoc_core.storage.arrays import Floats

DAY = 86_400
_FARTHEST_SECONDS = 1e15
_LONGEST_PHRASE = 40
_ANSWERS = {"yes", "no", "none", "other", "unknown"}
"""Words that mean nothing without their question."""


def is_wordy(text: str) -> bool:
    """Whether it holds a word, as `Oslo` and `Route 66` do, but not `E`, `007` or `Order:17`."""
    return text.casefold() not in _ANSWERS and any(
        sum(map(str.isalpha, part)) > 1 and not any(map(str.isdigit, part))
        for part in text[:200].split()
    )


def phrase_of(attribute: str, value: str) -> str:
    """A value as part of a name: short, and with its attribute unless it speaks for itself."""
    short = cut(value, _LONGEST_PHRASE)
    speaks = sum(map(str.isalpha, short)) > 1 and short.casefold() not in _ANSWERS
    return short if speaks else f"{attribute} {short}"


def cut(text: str, length: int) -> str:
    """On one line, and at the end of a word if one is near."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    end = text.rfind(" ", 2 * length // 3, length)
    return f"{text[: end if end > 0 else length - 1].rstrip(',;:')}…"


def number_text(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < 1e16 else repr(number)


def date_text(seconds: float) -> str:
    """ISO text in UTC, with no time at midnight."""
    moment = np.datetime64(int(min(max(seconds, -_FARTHEST_SECONDS), _FARTHEST_SECONDS)), "s")
    return str(moment).removesuffix("T00:00:00")


def rounded_up(numbers: Floats, scales: Floats) -> Floats:
    """Up to the second digit of `scales`, in decimals that print short. Unchanged where it is 0."""
    with np.errstate(all="ignore"):
        digits = np.floor(np.log10(scales)) - 1
        above, below = 10.0 ** np.maximum(digits, 0), 10.0 ** np.maximum(-digits, 0)
        rounded = np.ceil(numbers * below / above - 1e-6) * above / below
    return np.where(np.isfinite(rounded), np.maximum(rounded, numbers), numbers) + 0.0
