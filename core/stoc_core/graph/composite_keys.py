r"""Keys made of several properties, as one text: `acme/Ada`.

Within a part, `/` is written `\/` and `\` is written `\\`, so the text tells the parts.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

_PART = r"(?:[^\\/]|\\[\\/])*"
_PART_AND_SLASH = re.compile(f"({_PART})/")
_ESCAPE = re.compile(r"\\([\\/])")

KeyNames = str | tuple[str, ...]
"""The key property, or at least two."""


def read_key_setting(given: object) -> object:
    """A list of one property is that property."""
    if isinstance(given, Mapping):
        return {label: _read_names(names) for label, names in given.items()}
    return None if given is None else _read_names(given)


def _read_names(given: object) -> KeyNames:
    if isinstance(given, str):
        return given
    names = tuple(given) if isinstance(given, list | tuple) else ()
    are_names = all(isinstance(name, str) and name for name in names)
    if not (names and are_names and len(set(names)) == len(names)):
        raise ValueError(
            'name a property, or list each of several once, as in ["group_id", "name"]'
        )
    return names if len(names) > 1 else names[0]


def names_in(key: KeyNames) -> tuple[str, ...]:
    return (key,) if isinstance(key, str) else key


def join_parts(parts: Iterable[str]) -> str:
    return "/".join(part.replace("\\", "\\\\").replace("/", "\\/") for part in parts)


def join_columns(parts: Sequence[pa.Array]) -> pa.Array:
    """`join_parts` of each row, or null if a part is. One column is a key as it stands."""
    if len(parts) == 1:
        return parts[0]
    escaped = (
        pc.replace_substring(pc.replace_substring(part, "\\", "\\\\"), "/", "\\/") for part in parts
    )
    return pc.binary_join_element_wise(*escaped, pa.scalar("/", parts[0].type))


def split_key(key: str, count: int) -> list[str] | None:
    """The parts, if the text is that of so many."""
    if count == 1:
        return [key]
    if "\\" not in key:
        parts = key.split("/")
        return parts if len(parts) == count else None
    parts = [_ESCAPE.sub(r"\1", part) for part in _PART_AND_SLASH.findall(f"{key}/")]
    return parts if len(parts) == count and join_parts(parts) == key else None


def key_pattern(count: int) -> str:
    """What the texts of so many parts match."""
    return "/".join([_PART] * count)
