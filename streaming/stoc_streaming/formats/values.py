"""Property values of the connector and of Streams, in the form that a snapshot gives them."""

import base64
import re
from array import array
from collections.abc import Mapping
from typing import Any

from stoc_core.errors import InputError
from stoc_streaming.formats.parsing import brief

_DURATION_PARTS = ("months", "days", "seconds", "nanoseconds")
_BILLION = 10**9
_TIME = re.compile(r"(\d\d:\d\d)(:\d\d)?(?:\.(\d{1,9}))?(Z|[-+][\d:]+)?")


def read_properties(given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Leaves out nulls, with which the connector pads. Neo4j stores none."""
    values = ((name, read_value(value)) for name, value in (given or {}).items())
    return {name: value for name, value in values if value is not None}


def read_value(value: Any) -> Any:
    """No property is a map, so a map is a point, a duration or the wrapper of EXTENDED."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list):
        return [read_value(item) for item in value]
    if isinstance(value, bytes | bytearray):
        return array("b", value).tolist()
    if not isinstance(value, Mapping):
        return _read_driver_value(value)
    if isinstance(slot := value.get("type"), str) and slot in value:
        return read_base64(value[slot]) if slot == "BA" else read_value(value[slot])
    if all(type(value.get(part)) is int for part in _DURATION_PARTS):
        return _duration_text(*(value[part] for part in _DURATION_PARTS))
    return {name: part for name, part in value.items() if part is not None}


def read_base64(value: Any) -> Any:
    """A byte array, which JSON holds as text."""
    try:
        return read_value(base64.b64decode(value) if isinstance(value, str) else value)
    except ValueError:
        raise InputError(f"The byte array {brief(value)} is not base64. Send it so.") from None


def _read_driver_value(value: Any) -> Any:
    """A row of `db.cdc.query` that is passed on in Python holds the driver's own types."""
    if hasattr(value, "srid"):
        return {"srid": value.srid, **dict(zip("xyz", value, strict=False))}
    if hasattr(value, "months"):
        return _duration_text(*(getattr(value, part) for part in _DURATION_PARTS))
    if hasattr(value, "iso_format"):
        return time_text(value.iso_format())
    return value.to_native() if hasattr(value, "to_native") else value


def time_text(text: str) -> str:
    """A time of day as Cypher's `toString` writes it. Unlike dates, times are compared as text."""
    if not (time := _TIME.fullmatch(text)):
        return text
    minutes, seconds, digits, zone = time.groups("")
    fraction = f".{digits}".rstrip("0").rstrip(".")
    return f"{minutes}{seconds or ':00'}{fraction}{'Z' if zone == '+00:00' else zone}"


def _duration_text(months: int, days: int, seconds: int, nanoseconds: int) -> str:
    """As Cypher's `toString` writes it, where each part has its own sign."""
    years, months = _split(months, 12)
    hours, rest = _split(seconds * _BILLION + nanoseconds, 3600 * _BILLION)
    minutes, rest = _split(rest, 60 * _BILLION)
    date, time = _parts(Y=years, M=months, D=days), _parts(H=hours, M=minutes)
    if rest:
        whole, fraction = divmod(abs(rest), _BILLION)
        digits = f"{whole}.{fraction:09}".rstrip("0").rstrip(".")
        time += f"{'-' if rest < 0 else ''}{digits}S"
    return f"P{date}T{time}" if time else f"P{date or 'T0S'}"


def _split(amount: int, unit: int) -> tuple[int, int]:
    """Like `divmod`, but towards zero."""
    whole, rest = divmod(abs(amount), unit)
    return (-whole, -rest) if amount < 0 else (whole, rest)


def _parts(**amounts: int) -> str:
    return "".join(f"{amount}{unit}" for unit, amount in amounts.items() if amount)
