"""Between the keys that the graph uses, which are text, and what Neo4j stores."""

import math
import re
from collections.abc import Sequence
from itertools import product, zip_longest
from typing import Any

import pyarrow as pa

from stoc_core.graph.composite_keys import join_columns, join_parts, split_key
from stoc_core.graph.selection import Selection
from stoc_cypher.syntax import quote

StoredValue = str | int | float

_NUMBER = re.compile(r"-?[0-9]{1,309}(?:\.[0-9]+)?(?:e-[0-9]+)?")
_LINES_OF_INTEGERS = re.compile(r"(?:\n[1-9][0-9]{0,17})+")
_NUMBER_LINE = re.compile(rf"\n{_NUMBER.pattern}$", re.MULTILINE)
_SURROGATE = re.compile("[\ud800-\udfff]")


def text_of_value(value: object) -> str | None:
    """Text and finite numbers can be keys. To Neo4j 7 and 7.0 are equal, so both read `7`."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value) if value.is_integer() else value)
    return str(value) if type(value) is int else None


def values_of_text(text: str) -> list[StoredValue]:
    """Every stored value that reads as `text`."""
    if text.isascii():  # the usual keys, several times quicker
        if text[:1] > "9":
            return [text]
        if text.isdigit() and text[0] != "0" and len(text) < 19:
            return [text, int(text)]
    if not _NUMBER.fullmatch(text):
        return [] if _SURROGATE.search(text) else [text]  # Bolt cannot carry a lone surrogate
    number: int | float = float(text)
    if text.lstrip("-").isdigit() and -(2**63) <= int(text) < 2**63:
        number = int(text)
    return [text, number] if text_of_value(number) == text else [text]


def value_of(node: str, names: Sequence[str]) -> str:
    """Cypher for one property of `node`, or for the list of several. Null if any is."""
    values = [f"{node}.{quote(name)}" for name in names]
    if len(values) == 1:
        return values[0]
    has_all = " AND ".join(f"{each} IS NOT NULL" for each in values)
    return f"CASE WHEN {has_all} THEN [{', '.join(values)}] END"


def _text_of(value: Any, names: Sequence[str]) -> str | None:
    if len(names) < 2 or value is None:
        return text_of_value(value)
    parts = [text for part in value if (text := text_of_value(part)) is not None]
    return join_parts(parts) if len(parts) == len(names) else None


def _values_of(text: str, names: Sequence[str]) -> list[Any]:
    if len(names) < 2:
        return values_of_text(text)
    parts = split_key(text, len(names))
    return list(map(list, product(*map(values_of_text, parts)))) if parts else []


def _texts_of(values: Sequence[Any]) -> pa.Array:
    """In bulk where all are integers or all are text."""
    kinds = set(map(type, values))
    if kinds == {int}:
        return pa.array(values, pa.int64()).cast(pa.large_string())
    return pa.array(values if kinds == {str} else map(text_of_value, values), pa.large_string())


class KeyScheme:
    """The keys of one selection.

    A node's *stored key* is the value of its key property, the list of values if there are several,
    or its element id. With a table of keys it is a pair: the position of the entry, and that value.
    """

    def __init__(self, selection: Selection) -> None:
        self.table = list(selection.key_table.items())
        """Pairs of a label and its properties, where each label has a key of its own."""
        self.names = selection.key_names
        """The key's properties, where all labels share them."""
        self.are_element_ids = not selection.key

    def stored(self, node: str) -> str:
        """Cypher for the stored key of `node`, which is null if it has none."""
        if self.are_element_ids:
            return f"elementId({node})"
        if self.names:
            return value_of(node, self.names)
        cases = " ".join(
            f"WHEN {node}:{quote(label)} THEN CASE WHEN {value_of(node, names)} IS NOT NULL "
            f"THEN [{position}, {value_of(node, names)}] END"
            for position, (label, names) in enumerate(self.table)
        )
        return f"CASE {cases} END"

    def text(self, stored: Any) -> str | None:
        """The key that `stored` reads as, if it can be one."""
        if not self.table or stored is None:
            return _text_of(stored, self.names)
        label, names = self.table[stored[0]]
        value = _text_of(stored[1], names)
        return None if value is None else f"{label}:{value}"

    def texts(self, stored: Sequence[Any]) -> pa.Array:
        """`text` of each."""
        if self.table or not stored:
            return pa.array(map(self.text, stored), pa.large_string())
        if len(self.names) < 2:
            return _texts_of(stored)
        rows = (values or [None] * len(self.names) for values in stored)
        return join_columns([*map(_texts_of, zip(*rows, strict=True))])

    def spellings(self, key: str) -> list[Any]:
        """Every stored key that reads as `key`."""
        if not self.table:
            return _values_of(key, self.names)
        return [
            [position, value]
            for position, (label, names) in enumerate(self.table)
            if key.startswith(f"{label}:")
            for value in _values_of(key[len(label) + 1 :], names)
        ]

    def spelling_columns(self, keys: list[str]) -> list[list[Any]]:
        """The keys' first `spellings`, their second, and so on. None stands where a key has fewer.

        Bolt carries a few long lists much quicker than many short ones.
        """
        is_single = not self.table and len(self.names) < 2
        if is_single and (lines := "\n".join(["", *keys])).count("\n") == len(keys):
            if _LINES_OF_INTEGERS.fullmatch(lines):
                return [keys, list(map(int, keys))]
            if not _NUMBER_LINE.search(lines) and not _SURROGATE.search(lines):
                return [keys]
        return list(map(list, zip_longest(*map(self.spellings, keys))))

    def sharing_warning(self, key: str) -> str:
        """For a key that several nodes have."""
        entries = (names for label, names in self.table if key.startswith(f"{label}:"))
        names = next(entries, self.names)
        return (
            f"The key {key!r} is not unique: several nodes have it in the "
            f"{'properties' if len(names) > 1 else 'property'} {' and '.join(map(repr, names))}. "
            "Only the one with the lowest element id is used. "
            "Give the others keys of their own, or choose another graph.key."
        )
