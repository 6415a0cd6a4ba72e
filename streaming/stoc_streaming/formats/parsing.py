"""What all formats share: careful JSON parsing, and putting its faults into words."""

import json
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import msgspec

from stoc_core.errors import InputError
from stoc_core.graph.changes import Capture, Change

T = TypeVar("T")
Sifted = tuple[Sequence[Change | Capture], list[str]]
"""What could be read, as `ChangeTable.of` takes it, and what is wrong with the rest."""

MAX_NESTING = 32
"""How deep lists and objects may lie in a property. Those who read values do so by recursion."""

_TOO_DEEP = f"Lists or objects are nested over {MAX_NESTING} deep. Send flat properties."
_HALF_A_CHARACTER = "The text holds a lone surrogate, which is half a character. Send it whole."

_SHORTENER = reprlib.Repr()
_SHORTENER.maxstring = 80
brief = _SHORTENER.repr


def sift_json(raw: bytes, read: Callable[[Any], Sifted]) -> Sifted:
    """Reads one message, or each of a JSON array. A bad one does not spoil the others."""
    try:
        parsed = parse_json(raw)
        if not isinstance(parsed, list):
            return read(parsed)
    except InputError as error:
        return [], [str(error)]
    messages, faults = list[Change | Capture](), list[str]()
    for number, message in enumerate(parsed, 1):
        try:
            good, bad = read(message)
        except InputError as error:
            good, bad = [], [str(error)]
        messages += good
        faults += [f"Message {number} of {len(parsed)}: {fault}" for fault in bad]
    return messages, faults


def is_json(raw: bytes) -> bool:
    try:
        parse_json(raw)
    except InputError:
        return False
    return True


def shaped(message: object, shape: type[T], what: str, cure: str) -> T:
    """`message` as a `shape`, or an InputError that says which field does not fit."""
    try:
        return msgspec.convert(message, shape)
    except msgspec.ValidationError as error:
        raise InputError(f"Bad {what}: {str(error)[:200]}. {cure}") from None


def parse_json(raw: bytes) -> Any:
    """Unlike msgspec, `json` reads the bare NaN and Infinity that it writes."""
    try:
        return json.loads(raw.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise InputError(
            f"Byte {error.start + 1} is not UTF-8. Send JSON in UTF-8; Avro needs a schema "
            "registry's prefix, and Protobuf is not supported."
        ) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"Not valid JSON at character {error.pos + 1} ({error.msg}). "
            "Each line or record must hold one whole JSON object, or an array of them."
        ) from None
    except ValueError:
        raise InputError("A number has thousands of digits. Send it as text.") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def check_value(value: object, levels_left: int) -> None:
    """Refuses what would fail later: deep nesting, and text that cannot be encoded."""
    if isinstance(value, str):
        try:
            value.encode()
        except UnicodeEncodeError:
            raise InputError(_HALF_A_CHARACTER) from None
    elif isinstance(value, list | tuple | set | frozenset | Mapping):
        if not levels_left:
            raise InputError(_TOO_DEEP)
        for item in (*value, *value.values()) if isinstance(value, Mapping) else value:
            if not isinstance(item, int | float):
                check_value(item, levels_left - 1)
