"""Lengths of time, and the moment at which windows end."""

import re
from datetime import UTC, date, datetime, timedelta
from time import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.storage.arrays import Floats

DAY = 86_400

_PERIOD = re.compile(
    "P(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?".replace("#", "([0-9]{1,10})"),
    re.IGNORECASE,
)


class Period(NamedTuple):
    months: int
    seconds: int

    @staticmethod
    def parse(text: str) -> "Period":
        parts = _PERIOD.fullmatch(text.strip())
        amounts = [int(each) for each in parts.groups("0")] if parts else []
        if not any(amounts):
            raise ValueError(
                f'{text!r} is no period. Write it like "P12M" for 12 months, "P30D" for 30 days, '
                'or "PT6H" for 6 hours'
            )
        years, months, weeks, days, hours, minutes, seconds = amounts
        seconds += 60 * minutes + 3600 * hours + DAY * (days + 7 * weeks)
        return Period(12 * years + months, seconds)

    def after(self, times: Floats) -> Floats:
        """By the calendar in UTC. A month after 31 January is the last day of February."""
        if self.months:
            days, time_of_day = np.divmod(times, DAY)
            month = days.astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
            later = month + self.months
            days += _first_day(later) - _first_day(month)
            times = np.minimum(days, _first_day(later + 1) - 1) * DAY + time_of_day
        return times + self.seconds


def _first_day(months: NDArray[Any]) -> NDArray[Any]:
    return months.astype("datetime64[D]").astype(np.int64)


def utc_now() -> datetime:
    return moment_at(time())


def moment_at(seconds: float) -> datetime:
    """So many seconds after the start of 1970, or before."""
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)


def read_moment(given: object) -> datetime:
    """A date stands for its start, and a time without a zone is in UTC."""
    try:
        text = given.isoformat() if isinstance(given, date) else str(given)
        moment = datetime.fromisoformat(text.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(f"{given!r} is no time. Write it like 2026-01-01T00:00:00Z") from None
