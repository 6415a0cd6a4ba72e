r"""Keys made of several properties, as one text: `acme/Ada`.

Within a part, `/` is written `\/` and `\` is written `\\`, so the text tells the parts.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import AfterValidator

_PART = r"(?:[^\\/]|\\[\\/])*"
_PART_AND_SLASH = re.compile(f"({_PART})/")
_ESCAPE = re.compile(r"\\([\\/])")


def _checked(names: str | tuple[str, ...]) -> str | tuple[str, ...]:
    if isinstance(names, str):
        return names
    if not names or not all(names) or len(set(names)) < len(names):
        raise ValueError('list each property of the key once, as in ["group_id", "name"]')
    return names if len(names) > 1 else names[0]


KeyNames = Annotated[str | tuple[str, ...], AfterValidator(_checked)]
"""The key property, or at least two."""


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
