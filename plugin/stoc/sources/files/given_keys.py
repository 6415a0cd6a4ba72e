"""The key that a user asks for, which need not be the column by which edges name their ends."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnName
from stoc.sources.files.cells.keys import Stack, read_names, stacked
from stoc.sources.files.cells.text import emptied, is_filled, joined
from stoc.sources.files.columns import find_column
from stoc.sources.files.composite_keys import are_joined, single_key_column
from stoc.sources.files.ends import Ends
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.inputs import Inputs
from stoc.sources.files.nodes import ListedNodes
from stoc_core.graph.composite_keys import KeyNames, join_columns, names_in


@dataclass(frozen=True)
class GivenKey:
    of_files: ColumnName | None
    of_graph: KeyNames | Mapping[str, KeyNames] | None
    """This may be meant for a database from which the files were exported."""

    @property
    def column(self) -> ColumnName | None:
        if self.of_files is None and isinstance(self.of_graph, str):
            return self.of_graph or None
        return self.of_files

    @property
    def parts(self) -> tuple[str, ...]:
        """The columns of a key that has several."""
        return self.of_graph if self.of_files is None and isinstance(self.of_graph, tuple) else ()

    def first_column(self, inputs: Inputs) -> ColumnName | None:
        """Where the ends are sought first. None for the usual column."""
        if self.parts and inputs.nodes.sheets and not inputs.is_declared:
            return single_key_column(inputs.nodes.sheets[0], self.parts)
        headers = [sheet.header for sheet in inputs.edges.sheets]
        is_marked = bool(headers) and all(each.marked("START_ID") for each in headers)
        is_marked &= all(sheet.header.marked("ID") for sheet in inputs.nodes.sheets)
        return None if inputs.is_declared or is_marked or self._is_absent(inputs) else self.column

    def applied(self, ends: Ends, listed: ListedNodes, inputs: Inputs) -> Ends:
        """The nodes get this key, whichever column the edges name them by."""
        sheets, key = inputs.nodes.sheets, self.of_graph if self.column is None else self.column
        if key is None or key in ("", {}) or (not sheets and self.of_files is None):
            return ends
        if not sheets:
            return ends.warning(f"The key {key!r} is not used, since there is no node file.")
        if inputs.is_declared and self.column is not None:
            return ends
        if self._is_absent(inputs):
            if self.parts and are_joined(ends.listed, self.parts).all():
                return ends
            return ends.warning(
                f"{inputs.nodes.path} has no column for graph.key, {key!r}, so the keys are "
                f"those of {listed.key[0].title!r}. Correct the setting, or leave it out."
            )
        if isinstance(key, str | int):
            if not any(find_column(sheet, key) for sheet in sheets):
                raise sheets[0].lack(str(key), "key")
            if find_column(sheets[0], key) == listed.key:
                return ends
        return _with_keys(ends, listed, sheets, key)

    def _is_absent(self, inputs: Inputs) -> bool:
        """Whether the files lack `graph.key`, and have the usual column in its place."""
        key, sheets = self.of_graph, inputs.nodes.sheets
        if self.of_files is not None or not key or not all(each.header.key() for each in sheets):
            return False
        entries = key.values() if isinstance(key, Mapping) else [key]
        names = [name for entry in entries for name in names_in(entry)]
        return not all(any(find_column(sheet, name) for sheet in sheets) for name in names)


def _with_keys(
    ends: Ends,
    listed: ListedNodes,
    sheets: list[Sheet],
    key: int | KeyNames | Mapping[str, KeyNames],
) -> Ends:
    """As in Neo4j, a key for each label reads `Movie:42`, by the first entry that applies."""
    keys = pa.repeat(pa.scalar("", pa.large_string()), ends.listed_count)
    stack = Stack(sheets, listed.row_counts)
    if isinstance(key, Mapping):
        assert listed.everyone is not None
        label_sets, labels = listed.everyone.label_sets, listed.everyone.labels
        for label, name in reversed([*key.items()]):
            cells = _cells(sheets, listed.row_counts, name)
            prefix = pa.scalar(f"{label}:", cells.type)
            has_label = np.array([label in each for each in label_sets], bool)[labels]
            cells = pc.if_else(is_filled(cells), joined([prefix, cells]), cells)
            keys = pc.if_else(has_label, cells, keys)
    else:
        keys = _cells(sheets, listed.row_counts, key)
    has_key, warning = is_filled(keys), ""
    keys = pc.if_else(has_key, keys, ends.listed)
    stack.require_unique(keys, "Choose a key that tells all nodes apart.")
    if not has_key.all():
        warning = (
            f"Nodes without a value for the key keep the id that they have in the file "
            f"({(~has_key).sum():,} in all), such as that of {stack.place(int(has_key.argmin()))}."
        )
    return ends.renamed(pa.concat_arrays([keys, ends.unlisted]), warning)


def _cells(sheets: list[Sheet], counts: list[int], name: int | KeyNames) -> pa.Array:
    """Empty where a part is."""
    if isinstance(name, tuple):
        parts = [_cells(sheets, counts, each) for each in name]
        return emptied(join_columns(parts), ~np.all([*map(is_filled, parts)], axis=0))

    def of_sheet(sheet: Sheet, count: int) -> pa.Array:
        if field := sheet.one(find_column(sheet, name)):
            return read_names(sheet, field, sheet.again().read([field])[field])[:count]
        return pa.repeat(pa.scalar("", pa.large_string()), count)

    return stacked([*map(of_sheet, sheets, counts)])
