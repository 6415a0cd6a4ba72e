"""Reads nodes and edges so that the ends meet the nodes, or says why they cannot."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from stoc.config.files import ColumnNames
from stoc.sources.files.cells.text import is_among
from stoc.sources.files.edges import EdgeRows, read_edges
from stoc.sources.files.ends import (
    Ends,
    number_ends,
    with_integer_keys,
    with_listed_spellings,
    without_missing_ends,
)
from stoc.sources.files.inputs import Inputs
from stoc.sources.files.nodes import ListedNodes, no_nodes, read_nodes
from stoc.sources.files.readings import Reading, Search
from stoc_core.graph.selection import Selection
from stoc_core.runtime.heap import give_back


@dataclass(frozen=True)
class Meeting:
    names: ColumnNames
    listed: ListedNodes
    ends: Ends
    notes: tuple[str, ...] = ()


def meet(
    inputs: Inputs, names: ColumnNames, selection: Selection, nodes_done: Callable[[], None]
) -> Meeting:
    """The usual reading costs nothing more if it leaves no end unlisted."""
    reader = _Reader(inputs, selection)
    listed = reader.nodes(names)
    nodes_done()
    found = reader.join(names, listed, reader.edges(names))
    if not inputs.is_declared and len(found.ends.rows.sources):
        found = _mended(reader, found)
    if found.ends.rows.gap:
        raise found.ends.rows.gap
    return found


def _mended(reader: "_Reader", found: Meeting) -> Meeting:
    if reading := reader.search(found).columns_for_times():
        found = reader.read_as(reading, found)
    if not found.ends.listed_count or not len(found.ends.unlisted):
        return found

    if reading := reader.search(found).better_columns(found.listed.key):
        found = reader.read_as(reading, found)
    respelled = replace(found, ends=with_listed_spellings(found.ends))
    if any(respelled.ends.shares):
        return respelled
    found = reader.read_as(reader.search(found).last_resort(found.listed.key), found)
    return replace(found, ends=with_listed_spellings(found.ends))


class _Reader:
    def __init__(self, inputs: Inputs, selection: Selection) -> None:
        self._inputs, self._selection = inputs, selection
        self._with_spaces = inputs.has_several_spaces()

    def nodes(self, names: ColumnNames, keep_totals: bool = False) -> ListedNodes:
        path, sheets = self._inputs.nodes
        if not path:
            return no_nodes(self._selection)
        sheets = [sheet.again() for sheet in sheets]
        listed = read_nodes(
            path, sheets, names.key, self._selection, self._with_spaces, keep_totals
        )
        give_back(len(listed.all_keys))
        return listed

    def edges(self, names: ColumnNames) -> EdgeRows:
        path, sheets = self._inputs.edges
        sheets = [sheet.again() for sheet in sheets]
        rows = read_edges(path, sheets, names, self._selection, self._with_spaces)
        give_back(len(rows.sources))
        return rows

    def join(self, names: ColumnNames, listed: ListedNodes, rows: EdgeRows) -> Meeting:
        ends = number_ends(listed.all_keys, rows)
        if listed.totals and is_among(ends.unlisted, listed.totals).any():
            return self.join(names, self.nodes(names, keep_totals=True), rows)
        give_back(len(rows.sources))
        are_declared = any(each.source[0].role for each in rows.columns)
        ends = without_missing_ends(ends, are_declared)
        if not are_declared and not any(field.role for field in listed.key):
            ends = with_integer_keys(ends)
        return Meeting(names, listed, ends)

    def search(self, found: Meeting) -> Search:
        return Search(self._inputs.nodes.sheets, self._inputs.edges.sheets, found.names, found.ends)

    def read_as(self, reading: Reading, found: Meeting) -> Meeting:
        search = self.search(found)
        names = search.names_for(reading)
        listed = self.nodes(names) if reading.key else found.listed
        rows = self.edges(names) if reading.pair else found.ends.rows
        notes = (*found.notes, search.explain(found.listed.key, reading))
        return replace(self.join(names, listed, rows), notes=notes)
