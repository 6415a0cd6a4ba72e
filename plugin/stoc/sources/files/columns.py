"""Which column holds what: the one that the user names, or else the one with a usual title."""

from collections.abc import Sequence
from typing import NamedTuple

from stoc.config.files import ColumnName, ColumnNames, is_title
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import Field, Fits, Header, folded, has_ends, has_key
from stoc_core.graph.selection import USUAL_WEIGHT

KEY_COLUMN = "id"
TYPE_NAMES = ("type", "relationship_type", "rel_type", "edge_type", "relationship", "relation")

ALSO_OF_TIMES = [("start", "end"), ("from", "to")]
"""Titles of ends that are also those of a period."""


class EdgeColumns(NamedTuple):
    source: list[Field]
    """Several are joined, as `neo4j-admin import` does."""
    target: list[Field]
    kind: Field | None = None
    weight: Field | None = None
    identity: Field | None = None

    @property
    def may_be_times(self) -> bool:
        ends = self.source[0], self.target[0]
        return tuple(folded(end.title) for end in ends) in ALSO_OF_TIMES

    @property
    def used(self) -> list[Field]:
        return [*self.source, *self.target, *filter(None, (self.kind, self.weight, self.identity))]


def fits_nodes(names: ColumnNames, key_parts: Sequence[str] = ()) -> Fits:
    return lambda header: _has_titles(header, names.key, *key_parts) or has_key(header)


def fits_edges(names: ColumnNames, key_parts: Sequence[str] = ()) -> Fits:
    last_parts = [f"{end}_{part}" for end in ("source", "target") for part in key_parts[-1:]]
    return lambda header: (
        _has_titles(header, names.source, names.target)
        or _has_titles(header, *last_parts)
        or has_ends(header)
    )


def find_column(sheet: Sheet, name: ColumnName) -> list[Field]:
    fields = sheet.header.fields
    if isinstance(name, str) and ((titled := sheet.header.titled(name)) or not name.isdecimal()):
        return titled
    return [fields[int(name) - 1]] if 1 <= int(name) <= len(fields) else []


def named_column(sheet: Sheet, name: ColumnName, setting: str) -> list[Field]:
    return sheet.require(find_column(sheet, name), str(name), setting)


def key_columns(sheet: Sheet, name: ColumnName | None) -> list[Field]:
    if name is not None:
        return named_column(sheet, name, "key")
    key = sheet.require(sheet.header.key(), KEY_COLUMN, "key")
    if not key[0].role and "id" not in folded(key[0].name):
        sheet.warn(f"no column is named {KEY_COLUMN!r}, so {key[0].title!r} is taken as the key.")
    return key


def edge_columns(sheet: Sheet, names: ColumnNames) -> EdgeColumns:
    """A column has one use. Those that the user names come first."""
    header = sheet.header
    named = {
        setting: named_column(sheet, name, setting)
        for setting, name in names.columns.items()
        if setting != "key" and name != ""
    }
    taken = [field for fields in named.values() for field in fields]
    if twice := [field for field in taken if taken.count(field) > 1]:
        settings = " and ".join(each for each, fields in named.items() if twice[0] in fields)
        raise sheet.header_fault(f"{settings} are both {twice[0].title!r}. Name two columns.")

    def free(fields: list[Field]) -> list[Field]:
        return [field for field in fields if field not in taken]

    def optional(setting: str, usual: list[Field]) -> Field | None:
        if setting in names.columns:
            return sheet.one(named.get(setting, []))
        return sheet.one(free(usual))

    usual_ends = header.lone_ends() if {"source", "target"} & {*named} else header.ends()
    source, target = (
        named.get(end) or sheet.require(free(usual), end, end)
        for end, usual in zip(("source", "target"), usual_ends, strict=True)
    )
    taken += [*source, *target]
    return EdgeColumns(
        source,
        target,
        optional("edge_type", header.marked("TYPE") or header.named(*TYPE_NAMES)),
        optional("weight", header.named(USUAL_WEIGHT)),
        sheet.one(free(header.marked("ID") or header.named("id", "edge_id"))),
    )


def _has_titles(header: Header, *names: ColumnName | None) -> bool:
    titles = [str(name) for name in names if is_title(name)]
    return bool(titles) and all(map(header.titled, titles))
