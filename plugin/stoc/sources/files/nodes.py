"""Node files: a key, optional labels, and properties."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.keys import Stack, look_alikes, read_keys, read_names, stacked
from stoc.sources.files.cells.properties import read_values
from stoc.sources.files.cells.text import LIST_SEPARATOR, split_lists
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import LABEL_COLUMN, Field, folded
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Attribute, Kind
from stoc_core.graph.columns import Column, Columns
from stoc_core.graph.selection import LEFT_OUT_MEMBERS, Selection
from stoc_core.graph.tables import NodeTable
from stoc_core.graph.values import Values
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import Bools, Ints

KEY_COLUMN = "id"

_TOTALS = ("total", "totals", "grand total", "sum")


@dataclass(frozen=True)
class ListedNodes:
    """The selected nodes, and what it takes to tell the others from those that are not listed."""

    table: NodeTable
    all_keys: pa.Array
    selected: Bools
    warnings: list[str] = field(default_factory=list)
    everyone: NodeTable | None = None
    """All nodes, with the properties that `via` attributes use."""


def no_nodes(selection: Selection) -> ListedNodes:
    """What stands in for the file when there is none."""
    if unknown := _unknown_names(selection, (), ()):
        raise InputError(f"{unknown[0][0]} Give a node file that has it.")
    keys = pa.array([], pa.large_string())
    return ListedNodes(NodeTable(keys, [], np.zeros(0, np.int32), {}), keys, np.zeros(0, bool))


def find_key(sheet: Sheet) -> list[Field]:
    key = sheet.require(sheet.header.key(), KEY_COLUMN)
    if not key[0].role and "id" not in folded(key[0].name):
        sheet.warn(f"no column is named {KEY_COLUMN!r}, so {key[0].title!r} is taken as the key.")
    return key


class _NodeFile:
    """One node file."""

    def __init__(self, sheet: Sheet, selection: Selection, with_spaces: bool) -> None:
        key, label_fields = find_key(sheet), sheet.header.marked("LABEL")
        offered = _offered_properties(sheet, selection)
        self.offered = list(offered)
        self.taken = [
            name
            for name, fields in offered.items()
            if selection.takes_property(name)
            and (fields[0] not in key or name in selection.declared)
        ]
        wanted = [name for name in (*self.taken, *selection.via_properties) if name in offered]
        self._sheet, self._fields = sheet, {name: sheet.one(offered[name]) for name in wanted}
        self._columns = sheet.read([*key, *label_fields, *self._fields.values()])
        self.keys = read_keys(sheet, key, self._columns, with_spaces)
        self.labels = self._join_labels(label_fields)
        if len(self.keys) and (last := self.keys[-1].as_py()).casefold() in _TOTALS:
            sheet.warn(f"the last row, {last!r}, is read as a node.")
        if any(not each.name and not each.role for each in sheet.header.fields):
            sheet.warn("columns without a name are ignored.")

    def values(self, name: str, kind: Kind, rows: Bools) -> Values:
        """Only these rows have a say in how the column is read."""
        if not (source := self._fields.get(name)):
            return Values.missing(int(rows.sum()))
        cells = self._columns[source]
        if rows.all():
            return read_values(self._sheet, source, cells, kind)
        cells = cells.take(pa.array(np.arange(len(rows)), mask=~rows))
        return read_values(self._sheet, source, cells, kind).take(np.flatnonzero(rows))

    def _join_labels(self, fields: list[Field]) -> pa.Array:
        separator = pa.scalar(LIST_SEPARATOR, pa.large_string())
        parts = [pa.repeat(separator, len(self.keys))]
        for each in fields:
            cells = self._columns[each]
            if cells.type == pa.large_list(separator.type):
                lists = pa.LargeListArray.from_arrays(cells.offsets, cells.values.fill_null(""))
                cells = pc.binary_join(lists, separator)
            parts.append(read_names(self._sheet, each, cells))
        return pc.binary_join_element_wise(*parts, separator)


def read_nodes(
    path: Path, sheets: list[Sheet], selection: Selection, with_spaces: bool
) -> ListedNodes:
    parts = [_NodeFile(sheet, selection, with_spaces) for sheet in sheets]
    stack = Stack(sheets, [part.keys for part in parts])
    keys = stacked([part.keys for part in parts])
    stack.require_unique(keys)

    label_sets, labels = _read_labels(stacked([part.labels for part in parts]))
    known_labels = {label for label_set in label_sets for label in label_set}
    offered = dict.fromkeys(name for part in parts for name in part.offered)
    unknown = _unknown_names(selection, known_labels, offered)
    if unknown and len(keys):
        raise InputError(f"{path}: {' '.join(unknown[0])}")
    # An empty file is the start of a graph that changes will fill.
    warnings = [f"{path}: {fault}" for fault, _ in unknown]

    chosen = np.array([selection.takes_node(label_set) for label_set in label_sets], bool)
    selected = chosen[labels]
    for label in known_labels.intersection(selection.members):
        if not any(label in label_set for label_set in compress(label_sets, chosen)):
            raise InputError(f"{path}: {LEFT_OUT_MEMBERS.format(label=label)}")

    def values(name: str, kind: Kind, rows: Bools) -> Values:
        shares = zip(parts, np.split(rows, stack.starts[1:-1]), strict=True)
        found = [part.values(name, kind, share) for part, share in shares]
        return found[0] if len(found) == 1 else Values.join(found)

    def column(name: str) -> tuple[str, Column]:
        kind = selection.declared.get(name, Attribute()).kind
        return name, Column.compact(values(name, kind, selected))

    taken = dict.fromkeys(name for part in parts for name in part.taken)
    properties = Columns(int(selected.sum()), map(column, taken))
    far_values = {
        each.property: values(each.property, each.kind, np.ones_like(selected))
        for each in selection.via.values()
        if each.property and each.property in offered
    }
    table = NodeTable(
        keys.filter(selected),
        [label_sets[position] for position in np.flatnonzero(chosen)],
        (np.cumsum(chosen, dtype=np.int32) - 1)[labels[selected]],
        properties,
    )
    warnings += look_alikes(path, "labels", known_labels)
    warnings += dict.fromkeys(warning for sheet in sheets for warning in sheet.warnings)
    return ListedNodes(
        table, keys, selected, warnings, NodeTable(keys, label_sets, labels, far_values)
    )


def _offered_properties(sheet: Sheet, selection: Selection) -> dict[str, list[Field]]:
    """The columns of each name. One that the selection names takes its spelling from there."""
    named = [*selection.declared_properties, *selection.via_properties]
    spellings = {
        each: name
        for name in (*selection.exclude_properties, *named)
        for each in sheet.header.named(name)
        if each.name not in named
    }
    offered: dict[str, list[Field]] = {}
    for each in sheet.header.fields:
        if each.name and each.role in ("", "ID"):
            offered.setdefault(spellings.get(each, each.name), []).append(each)
    return offered


def _read_labels(cells: pa.Array) -> tuple[list[tuple[str, ...]], Ints]:
    encoded = cells.dictionary_encode()
    positions: dict[tuple[str, ...], int] = {}
    merged = [
        positions.setdefault(tuple(sorted(set(labels))), len(positions))
        for labels in split_lists(encoded.dictionary).to_pylist()
    ]
    return list(positions), np.array(merged, np.int32)[np.asarray(encoded.indices)]


def _unknown_names(
    selection: Selection, labels: Collection[str], columns: Collection[str]
) -> list[tuple[str, str]]:
    """What the selection names in vain, each with a suggestion."""
    no_labels = f"Labels go in a column named {LABEL_COLUMN!r}."
    return [
        (f"No node has the label {name!r}.", did_you_mean(name, [*labels]) if labels else no_labels)
        for name in (*selection.node_labels, *selection.exclude_labels, *selection.members)
        if name not in labels
    ] + [
        (f"No column holds the attribute {name!r}.", did_you_mean(name, [*columns]))
        for name in (*selection.declared_properties, *selection.via_properties)
        if name not in columns
    ]
