"""What a single value means. A file's `30`, JSON's `"30"` and Neo4j's 30.0 all read alike."""

import math
import numbers
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np


class Form(IntEnum):
    MISSING = 0
    UNUSABLE = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4
    LIST = 5
    POINT = 6
    GEO_POINT = 7


class Literal(NamedTuple):
    """A value as numbers and text.

    A scalar has both where the number alone would lose its identity: `007`, or an integer too
    large for a float. A list has each item in one of the two. Every text ends with a NUL byte.
    """

    form: Form
    numbers: tuple[float, ...] = ()
    text: bytes = b""


MISSING = Literal(Form.MISSING)
UNUSABLE = Literal(Form.UNUSABLE)

LARGEST_EXACT = 2**53
PLAIN_NUMBER = r"-?(?:0|(?:0\.[0-9]+|[1-9][0-9]{0,14}(?:\.[0-9]+)?)(?:[eE][-+]?[0-9]{1,2})?)"
"""Text that is a finite number and nothing more."""
MAY_BE_SPECIAL = r"(?i)^(?:[-+.0-9{]|[^!-~]|point|(?:true|false|nan|inf|infinity)?$)|[^!-~]$|\x00"
"""Text that does not match is plain text, which spares bulk readers a call for each value."""

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PADDED = re.compile(r"(?:[-+]?0[0-9]+|\+[0-9]+)")
_HEX_CODE = re.compile(r"[0-9]+[eE][0-9]+")
"""Such as `12e45678`. No program prints zero, or a number that it cannot hold, in this way."""
_NOT_FINITE = re.compile(r"(?!Nan)[-+]?(?i:nan|inf|infinity)")
"""`Nan` is a name: no program prints a number so."""
_DATE = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9:.+Z-]+)?)(?:\[[^\]]+\])?")
_POINT = re.compile(r"(?:point\s*\(?\s*)?\{(.*)\}\s*\)?", re.IGNORECASE)
_COORDINATE = re.compile(r"""(\w+)["']?\s*:\s*["']?([^,"'\s]+)""")
_GEOGRAPHIC_SYSTEMS = {"4326", "4979", "wgs-84", "wgs-84-3d"}


def read_literal(value: Any) -> Literal:
    """Read any value that a file, a message or a database may hold."""
    if value is None:
        return MISSING
    if isinstance(value, str):
        return _read_short_text(value) if len(value) < 64 else _read_text(value)
    if isinstance(value, float):
        return Literal(Form.NUMBER, (value,)) if math.isfinite(value) else UNUSABLE
    if isinstance(value, bool):
        return _plain_text("true" if value else "false")
    if isinstance(value, int):
        return _read_integer(value)
    if isinstance(value, Literal):
        return value
    if isinstance(value, list | tuple):
        return _read_list(value)
    if isinstance(value, set | frozenset):
        return _read_list(sorted(value, key=str))
    if isinstance(value, np.datetime64):
        return read_literal(value.astype("datetime64[us]").item())
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, np.longdouble):
        return read_literal(value.tolist())
    if isinstance(value, date):
        return _read_date(value)
    if isinstance(value, Mapping):
        return _read_point(value)
    if isinstance(value, numbers.Number):
        return _read_text(str(value))
    return UNUSABLE


def _plain_text(text: str) -> Literal:
    return Literal(Form.TEXT, (), text.replace("\0", "\ufffd").encode(errors="replace") + b"\0")


def _read_integer(value: int) -> Literal:
    if abs(value) <= LARGEST_EXACT:
        return Literal(Form.NUMBER, (float(value),))
    if value.bit_length() > 1000:
        return UNUSABLE
    return Literal(Form.NUMBER, (float(value),), b"%d\0" % value)


def _read_text(text: str) -> Literal:
    text = text.strip()
    if not text:
        return MISSING
    if len(text) < 300 and _NUMBER.fullmatch(text):
        if _PADDED.fullmatch(text):  # a postcode or phone number, unless declared numeric
            return _plain_text(text)._replace(numbers=(float(text),))
        if _HEX_CODE.fullmatch(text) and float(text) in (0, math.inf):
            return _plain_text(text)
        return read_literal(int(text) if text.lstrip("-").isdigit() else float(text))
    if _NOT_FINITE.fullmatch(text):
        return UNUSABLE
    if (lower := text.lower()) in ("true", "false"):
        return _plain_text(lower)
    if moment := _DATE.fullmatch(text):
        try:
            return _read_date(datetime.fromisoformat(moment[1]))
        except ValueError:
            return _plain_text(text)
    if len(text) < 300 and (braces := _POINT.fullmatch(text)):
        point = _read_point(dict(_COORDINATE.findall(braces[1])))
        if point.form != Form.UNUSABLE:
            return point
    return _plain_text(text)


_read_short_text = lru_cache(maxsize=4096)(_read_text)


def _read_date(value: date) -> Literal:
    moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return Literal(Form.DATE, (seconds,))


def _read_list(items: Any) -> Literal:
    values: list[float] = []
    texts: list[bytes] = []
    for item in map(read_literal, items):
        if item.form not in (Form.MISSING, Form.NUMBER, Form.DATE, Form.TEXT):
            return UNUSABLE
        if item.text:
            texts.append(item.text)
        else:
            values += item.numbers
    return Literal(Form.LIST, tuple(values), b"".join(texts)) if values or texts else MISSING


def _read_point(fields: Mapping[str, Any]) -> Literal:
    """A point as (x, y, z), or on the Earth as (latitude, longitude)."""
    system = str(fields.get("srid", fields.get("crs"))).lower()
    if "latitude" in fields:
        form, parts = Form.GEO_POINT, [fields["latitude"], fields.get("longitude")]
    elif system in _GEOGRAPHIC_SYSTEMS:
        form, parts = Form.GEO_POINT, [fields.get("y"), fields.get("x")]
    else:
        form, parts = Form.POINT, [fields.get("x"), fields.get("y"), fields.get("z") or 0]
    coordinates = [read_literal(part) for part in parts]
    if any(coordinate.form != Form.NUMBER for coordinate in coordinates):
        return UNUSABLE
    return Literal(form, tuple(coordinate.numbers[0] for coordinate in coordinates))
