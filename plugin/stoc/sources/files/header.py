"""What the titles of columns mean: the usual names, and the header of `neo4j-admin import`."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

LABEL_COLUMN = ":LABEL"

INTEGER_TYPES = ("byte", "short", "int", "long")
NUMBER_TYPES = (*INTEGER_TYPES, "float", "double", "vector")
DATE_TYPES = ("date", "datetime", "localdatetime")
TEXT_TYPES = ("string", "char", "time", "localtime", "duration")

_ROLES = ("ID", "START_ID", "END_ID", "LABEL", "TYPE", "IGNORE")
_TYPES = (*NUMBER_TYPES, *DATE_TYPES, *TEXT_TYPES, "boolean", "point")
_MARKED = re.compile(
    rf"(?P<name>.*?): *(?:(?P<role>{'|'.join(_ROLES)})(?:\((?P<space>[^)]*)\))?(?::\w+)?"
    rf"|(?P<type>{'|'.join(_TYPES)})(?P<list>\[\])?) *(?:\{{(?P<options>.*)\}})?",
    re.IGNORECASE,
)
_KEY_NAMES = ("id", "node_id", "node", "vertex_id", "vertex", "key", "name")
_END_NAMES = [
    (source + suffix, target + suffix)
    for source, target in [
        ("source", "target"),
        ("source", "destination"),
        ("src", "dst"),
        ("src", "dest"),
        ("from", "to"),
        ("start", "end"),
    ]
    for suffix in ("", "_id", "_node", "_node_id")
] + [("node1", "node2"), ("vertex1", "vertex2"), ("id1", "id2"), ("u", "v")]
_CYTOSCAPE_STATE = ("suid", "selected", "sharedname", "sharedinteraction")
"""What Cytoscape adds to every table for its own use."""


@dataclass(frozen=True)
class Field:
    """A column, with what its title says after a colon."""

    position: int
    title: str
    name: str
    role: str = ""
    space: str = ""
    """Ids are unique only within their space."""
    type: str = ""
    is_list: bool = False
    options: str = ""

    def option(self, name: str) -> str | None:
        found = re.search(rf"""(?i)\b{name}["']?\s*:\s*["']?([^,"'\s]+)""", self.options)
        return found[1] if found else None


class Header:
    def __init__(self, titles: Sequence[str]) -> None:
        self.fields = [_read_title(position, title) for position, title in enumerate(titles)]
        present = {field.title.lower() for field in self.fields}
        if {"name", "selected"} <= present and present & {"suid", "shared name"}:
            self.fields = [
                replace(field, role="IGNORE") if folded(field.title) in _CYTOSCAPE_STATE else field
                for field in self.fields
            ]
        self._by_spelling: dict[str, list[Field]] = {}
        for field in self.fields:
            if not field.role:
                self._by_spelling.setdefault(folded(field.name), []).append(field)

    def marked(self, role: str) -> list[Field]:
        return [field for field in self.fields if field.role == role]

    def named(self, *names: str) -> list[Field]:
        """The columns with the first of these names that any has. An exact spelling wins."""
        for name in names:
            if alike := self._by_spelling.get(folded(name)):
                return [field for field in alike if field.name == name] or alike
        return []

    def titled(self, title: str) -> list[Field]:
        """The columns that a user means by this, whatever role their title gives them."""
        exact = [field for field in self.fields if field.title == title]
        return exact or self.named(title) or [each for each in self.fields if each.name == title]

    def key(self) -> list[Field]:
        return self.marked("ID") or self.named(*_KEY_NAMES)

    def ends(self) -> tuple[list[Field], list[Field]]:
        """The columns of the source and those of the target, or else as much as there is."""
        marked = self.marked("START_ID"), self.marked("END_ID")
        pairs = [
            (marked[0] or self.named(source), marked[1] or self.named(target))
            for source, target in _END_NAMES
        ]
        return next(filter(all, pairs), pairs[0])

    def lone_ends(self) -> tuple[list[Field], list[Field]]:
        """As `ends`, where the user has named the other end, so that the titles need not pair."""
        sources, targets = zip(*_END_NAMES, strict=True)
        found = self.ends()
        return found[0] or self.named(*sources), found[1] or self.named(*targets)

    def joined_ends(self) -> list[Field]:
        """Cytoscape's column of names like `Ada (knows) Bo`, if the ends have no columns."""
        is_of_edges = self.named("interaction") and not all(self.ends())
        return self.titled("shared name") or self.named("name") if is_of_edges else []


Fits = Callable[[Header], bool]
"""Tells the header from a title above it."""


def has_key(header: Header) -> bool:
    return bool(header.key())


def has_ends(header: Header) -> bool:
    return all(header.ends()) or bool(header.joined_ends())


def folded(name: str) -> str:
    """What is left of a name without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


def _read_title(position: int, title: str) -> Field:
    title = title.strip()
    parts = _MARKED.fullmatch(title)
    if not parts:
        return Field(position, title, title)
    name, role, kind = parts["name"].strip(), parts["role"] or "", (parts["type"] or "").lower()
    if name and role.islower():  # such as osm:id
        return Field(position, title, title)
    is_list = bool(parts["list"]) or kind == "vector"
    space, options = parts["space"] or "", parts["options"] or ""
    return Field(position, title, name, role.upper(), space, kind, is_list, options)
