"""Warnings about cells. Many tasks find the same fault, each with an example of its own."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_PLACE_OR_COUNT = re.compile(r" on (?:row|line) [\d,]+| \([\d,]+ in all\)")
_EXAMPLE = re.compile(
    r"cells like .*(?=, which are)|(?:cells like|such as|several spellings) ?.*", re.DOTALL
)


class Remarks(NamedTuple):
    warnings: list[str]


def once_each(remarks: Iterable[Remarks]) -> list[str]:
    """Without rows and counts, which hold only for one batch."""
    texts = {_PLACE_OR_COUNT.sub("", text) for each in remarks for text in each.warnings}
    by_fault = {_EXAMPLE.sub("", text): text for text in sorted(texts, reverse=True)}
    return sorted(by_fault.values())
