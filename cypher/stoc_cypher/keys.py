"""Between the keys that the graph uses, which are text, and what Neo4j stores."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import pyarrow as pa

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


class KeyScheme:
    """The keys of one selection.

    A node's *stored key* is the value of its key property, or its element id. With a table of
    keys it is a pair: the position of the entry, and the value.
    """

    def __init__(self, selection: Selection) -> None:
        self.table = list(selection.key.items()) if isinstance(selection.key, dict) else []
        """Pairs of label and property, where each label has a key of its own."""
        self.property = selection.key if isinstance(selection.key, str) else ""
        """The key property, where all labels share one."""
        self.are_element_ids = not selection.key

    def stored(self, node: str) -> str:
        """Cypher for the stored key of `node`, which is null if it has none."""
        if self.are_element_ids:
            return f"elementId({node})"
        if self.property:
            return f"{node}.{quote(self.property)}"
        cases = " ".join(
            f"WHEN {node}:{quote(label)} THEN CASE WHEN {node}.{quote(name)} IS NOT NULL "
            f"THEN [{position}, {node}.{quote(name)}] END"
            for position, (label, name) in enumerate(self.table)
        )
        return f"CASE {cases} END"

    def text(self, stored: Any) -> str | None:
        """The key that `stored` reads as, if it can be one."""
        if not self.table or stored is None:
            return text_of_value(stored)
        value = text_of_value(stored[1])
        return None if value is None else f"{self.table[stored[0]][0]}:{value}"

    def texts(self, stored: Sequence[Any]) -> pa.Array:
        """`text` of each, in bulk where all are integers or all are text."""
        kinds = set(map(type, stored))
        if kinds == {int}:
            return pa.array(stored, pa.int64()).cast(pa.large_string())
        return pa.array(stored if kinds == {str} else map(self.text, stored), pa.large_string())

    def of_node(self, labels: Collection[str], properties: Mapping[str, object]) -> str | None:
        """The key of a node in this state, if it has one. Not for element ids."""
        if not self.table:
            return text_of_value(properties.get(self.property))
        for position, (label, name) in enumerate(self.table):
            if label in labels:
                return self.text([position, properties.get(name)])
        return None

    def spellings(self, key: str) -> list[Any]:
        """Every stored key that reads as `key`."""
        if not self.table:
            return values_of_text(key)
        return [
            [position, value]
            for position, (label, _) in enumerate(self.table)
            if key.startswith(f"{label}:")
            for value in values_of_text(key[len(label) + 1 :])
        ]

    def spelling_columns(self, keys: list[str]) -> list[list[Any]]:
        """The keys' first `spellings`, their second, and so on. None stands where a key has fewer.

        Bolt carries a few long lists much quicker than many short ones.
        """
        if not self.table and (lines := "\n".join(["", *keys])).count("\n") == len(keys):
            if _LINES_OF_INTEGERS.fullmatch(lines):
                return [keys, list(map(int, keys))]
            if not _NUMBER_LINE.search(lines) and not _SURROGATE.search(lines):
                return [keys]
        return list(map(list, zip_longest(*map(self.spellings, keys))))

    def sharing_warning(self, key: str) -> str:
        """For a key that several nodes have."""
        names = (name for label, name in self.table if key.startswith(f"{label}:"))
        return (
            f"The key {key!r} is not unique: several nodes have it in the property "
            f"{next(names, self.property)!r}. Only the one with the lowest element id is used. "
            "Give the others keys of their own, or choose another graph.key."
        )
