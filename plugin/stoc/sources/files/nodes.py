"""Node files: a key, optional labels, and properties."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnName
from stoc.sources.files.cells.keys import Stack, look_alikes, read_keys, read_names, stacked
from stoc.sources.files.cells.lists import BAR
from stoc.sources.files.cells.properties import read_values
from stoc.sources.files.cells.text import LIST_SEPARATOR, split_lists
from stoc.sources.files.columns import key_columns
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import LABEL_COLUMN, Field
from stoc.sources.files.shown import SpareColumns, read_shown
from stoc.sources.files.totals import ends_with_sums, is_total
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Attribute, Kind
from stoc_core.graph.columns import Column, Columns
from stoc_core.graph.selection import LEFT_OUT_MEMBERS, Selection
from stoc_core.graph.tables import NodeTable
from stoc_core.graph.values import Values
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import Bools, Ints


@dataclass(frozen=True)
class ListedNodes:
    """The selected nodes, and what it takes to tell the others from those that are not listed."""

    table: NodeTable
    all_keys: pa.Array
    selected: Bools
    warnings: list[str] = field(default_factory=list)
    everyone: NodeTable | None = None
    """All nodes, with the properties that `via` attributes use."""
    key: list[Field] = field(default_factory=list)
    """In the first file."""
    row_counts: list[int] = field(default_factory=list)
    """Of each file."""
    totals: list[str] = field(default_factory=list)
    """The keys of the rows of sums that were left out."""


def no_nodes(selection: Selection) -> ListedNodes:
    """What stands in for the file when there is none."""
    if unknown := unknown_names(selection, (), ()):
        raise InputError(f"{unknown[0][0]} Give a node file that has it.")
    keys = pa.array([], pa.large_string())
    return ListedNodes(NodeTable(keys, [], np.zeros(0, np.int32), {}), keys, np.zeros(0, bool))


class _NodeFile:
    """One node file."""

    def __init__(
        self,
        sheet: Sheet,
        key_name: ColumnName | None,
        selection: Selection,
        with_spaces: bool,
        keep_total: bool,
    ) -> None:
        unread = sheet.again()
        self.key = key = key_columns(sheet, key_name)
        label_fields = sheet.header.marked("LABEL")
        offered = offered_properties(sheet, selection)
        self.offered = list(offered)
        self.taken = [
            name
            for name, fields in offered.items()
            if selection.takes_property(name)
            and (fields[0] not in key or name in selection.stored_properties)
        ]
        wanted = [name for name in (*self.taken, *selection.via_properties) if name in offered]
        self._sheet, self._fields = sheet, {name: sheet.one(offered[name]) for name in wanted}
        self._columns = sheet.read([*key, *label_fields, *self._fields.values()])
        self.totals = self._leave_out_sums(unread, keep_total)
        self.keys = read_keys(sheet, key, self._columns, with_spaces)
        self.labels = join_labels(sheet, label_fields, self._columns, len(self.keys))
        others = {name: fields for name, fields in offered.items() if fields[0] not in key}
        self.spare = SpareColumns(unread, others, len(self.keys), selection)
        if not sheet.has_titles:
            sheet.warn("there is no header, so the first row is read as a node.")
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

    def _leave_out_sums(self, unread: Sheet, keep: bool) -> list[str]:
        cells = self._columns[self.key[0]]
        if len(cells) < 2 or not (is_total(last := cells[-1]) or last.as_py() in (None, "")):
            return []
        name = last.as_py() or ""
        if not keep and ends_with_sums(unread, self.key):
            self._sheet.warn(
                f"the last row, {name!r}, holds the sums of the others and is left out."
            )
            self._columns = {each: column[:-1] for each, column in self._columns.items()}
            return [name]
        self._sheet.warn(f"the last row, {name!r}, is read as a node.")
        return []


def join_labels(
    sheet: Sheet, fields: list[Field], columns: Mapping[Field, pa.Array], rows: int
) -> pa.Array:
    separator = pa.scalar(LIST_SEPARATOR, pa.large_string())
    parts = [pa.repeat(separator, rows)]
    for each in fields:
        cells = columns[each]
        if cells.type == pa.large_list(separator.type):
            lists = pa.LargeListArray.from_arrays(cells.offsets, cells.values.fill_null(""))
            cells = pc.binary_join(lists, separator)
        parts.append(read_names(sheet, each, cells))
    return pc.binary_join_element_wise(*parts, separator)


def read_nodes(
    path: Path,
    sheets: list[Sheet],
    key: ColumnName | None,
    selection: Selection,
    with_spaces: bool,
    keep_totals: bool,
) -> ListedNodes:
    parts = [_NodeFile(sheet, key, selection, with_spaces, keep_totals) for sheet in sheets]
    row_counts = [len(part.keys) for part in parts]
    stack = Stack(sheets, row_counts)
    keys = stacked([part.keys for part in parts])
    stack.require_unique(
        keys,
        "If the rows are one node, merge them. If they are two, name the column that tells them "
        f"apart, as in {sheets[0].naming(key='COLUMN')}, or give each its own id.",
    )

    label_sets, labels = read_labels(stacked([part.labels for part in parts]))
    known_labels = {label for label_set in label_sets for label in label_set}
    offered = dict.fromkeys(name for part in parts for name in part.offered)
    unknown = unknown_names(selection, known_labels, offered)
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
    properties.stored |= read_shown([part.spare for part in parts], table, selected, selection)
    warnings += look_alikes(path, "labels", known_labels)
    warnings += dict.fromkeys(warning for sheet in sheets for warning in sheet.warnings)
    everyone = NodeTable(keys, label_sets, labels, far_values)
    totals = [name for part in parts for name in part.totals]
    return ListedNodes(table, keys, selected, warnings, everyone, parts[0].key, row_counts, totals)


def offered_properties(sheet: Sheet, selection: Selection) -> dict[str, list[Field]]:
    """The columns of each name. One that the selection names takes its spelling from there."""
    named = [*selection.stored_properties, *selection.via_properties]
    spellings = {
        each: name
        for name in (*selection.exclude_properties, *selection.keep_properties, *named)
        for each in sheet.header.named(name)
        if each.name not in named
    }
    offered: dict[str, list[Field]] = {}
    for each in sheet.header.fields:
        if each.name and each.role in ("", "ID"):
            offered.setdefault(spellings.get(each, each.name), []).append(each)
    return offered


def read_labels(cells: pa.Array) -> tuple[list[tuple[str, ...]], Ints]:
    encoded = cells.dictionary_encode()
    texts = pc.replace_substring(encoded.dictionary, BAR, LIST_SEPARATOR)
    positions: dict[tuple[str, ...], int] = {}
    merged = [
        positions.setdefault(tuple(sorted(set(labels))), len(positions))
        for labels in split_lists(texts).to_pylist()
    ]
    return list(positions), np.array(merged, np.int32)[np.asarray(encoded.indices)]


def unknown_names(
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
