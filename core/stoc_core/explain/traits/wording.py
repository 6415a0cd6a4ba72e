"""Numbers and dates as text."""

import numpy as np

from stoc_core.storage.arrays import Floats

DAY = 86_400
_FARTHEST_SECONDS = 1e15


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
