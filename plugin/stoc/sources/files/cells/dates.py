"""Dates as other countries write them."""

import re
from datetime import datetime

import numpy as np
import pyarrow as pa

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import is_filled, matches

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*[.]?"
_DAY, _YEAR = "[0-9]{1,2}", "[0-9]{4}"
_ORDERS = {  # each spelling, and the orders that its parts may be in
    rf"{_DAY}\. ?{_DAY}\. ?{_YEAR}": ("dmy", "dmy"),
    rf"{_DAY}(?:/{_DAY}/(?:[0-9]{{2}})?|-{_DAY}-[0-9]{{2}})[0-9]{{2}}": ("dmy", "mdy"),
    rf"{_YEAR}(?:/{_DAY}/|\.{_DAY}\.){_DAY}": ("ymd", "ymd"),
    rf"{_DAY}\.?[- ]{_MONTH}[- ](?:[0-9]{{2}}){{1,2}}": ("dmy", "dmy"),
    rf"{_MONTH} {_DAY},? {_YEAR}": ("mdy", "mdy"),
}
_TIME = r"(?:,? ([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(\.[0-9]+)?)? ?([ap]m)?)?"
_LOCAL_DATE = f"(?i:({'|'.join(_ORDERS)}){_TIME})"
_ISO_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}.*"


def are_dates(cells: pa.Array) -> bool:
    """Whether most cells are dates, months or times of the day, in any spelling."""
    times = f"{_ISO_DATE}|{_LOCAL_DATE}|{_YEAR}-[01][0-9]|{_DAY}:[0-9]{{2}}.*"
    return bool(2 * matches(cells, times).sum() > len(cells))


def iso_dates(column: CellColumn) -> CellColumn:
    """Spell a column of dates like 2024-01-31. All its cells together tell day from month."""
    cells = column.cells
    local = matches(cells, _LOCAL_DATE)
    if not local.any() or 2 * (local | matches(cells, _ISO_DATE)).sum() <= is_filled(cells).sum():
        return column
    cure = f"Write dates like 2024-01-31{column.other_cure}."
    distinct = cells.dictionary_encode()
    texts, rows = distinct.dictionary.to_pylist(), np.asarray(distinct.indices)
    day_first, month_first = np.array([_readings(text) for text in texts], object).T
    no_day_first, no_month_first = (local & (each == "")[rows] for each in (day_first, month_first))
    if (neither := no_day_first & no_month_first).any():
        raise column.fault(neither, f"is no day of the calendar, or lacks its century. {cure}")
    if no_day_first.any() and no_month_first.any():
        other = column.first(no_month_first)
        raise column.fault(no_day_first, f"has the month first, unlike {other}. {cure}")
    differs = (day_first != month_first)[rows]
    if differs.any() and not (no_day_first | no_month_first).any():
        raise column.fault(differs, f"may have the day or the month first. {cure}")
    spelled = pa.array(month_first if no_day_first.any() else day_first, cells.type).take(rows)
    column.warn_of_change(local, spelled)
    return column.holding(spelled)


def _readings(text: str) -> list[str]:
    """A date with the day first and with the month first, each empty if there is no such day."""
    found = re.fullmatch(_LOCAL_DATE, text, re.ASCII)
    if not found:
        return [text, text]
    date, *time = found.groups("")
    orders = next(each for form, each in _ORDERS.items() if re.fullmatch(form, date.lower()))
    parts = re.findall("[0-9]+|[a-z]+", date.lower())
    return [_iso(dict(zip(order, parts, strict=True)), *time) for order in orders]


def _iso(date: dict[str, str], hour: str, minute: str, second: str, rest: str, half: str) -> str:
    if len(date["y"]) < 4:
        return ""
    month = int(date["m"]) if date["m"].isdigit() else 1 + _MONTHS.index(date["m"][:3])
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    try:
        day = datetime(int(date["y"]), month, int(date["d"]))
        moment = day.replace(hour=hours, minute=int(minute or 0), second=int(second or 0))
    except ValueError:
        return ""
    return moment.isoformat() + rest if hour else day.date().isoformat()
