"""Graphs from pandas."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from stoc.api.names import Names
from stoc.api.readers.columns import graph_of, suggesting
from stoc.operation.extras import require
from stoc.sources.files.formats.memory import (
    KEY,
    SOURCE,
    TARGET,
    TYPE,
    Cells,
    MemorySheet,
    column_of,
)
from stoc.sources.files.header import LABEL_COLUMN, Header, has_ends, has_key
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.runtime.settings import did_you_mean

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_ENDS_TRIED = 1000


def from_pandas(
    nodes: "DataFrame | None" = None,
    edges: "DataFrame | None" = None,
    *,
    key: Hashable | list[str] | None = None,
    labels: Hashable | None = None,
    source: Hashable | None = None,
    target: Hashable | None = None,
    edge_type: Hashable | None = None,
    **selection: Any,
) -> Graph:
    """Read a graph from data frames, whose columns mean what they do in files.

    Args:
        nodes: A row for each node, and a column for each property.
        edges: Has the columns `source` and `target`, and perhaps `type`, `weight` and `id`.
        key: The column of node ids. By default `id`, or the index if the edges name that. A list
            names several columns or index levels that identify a node together.
        labels, source, target, edge_type: Columns, where their names are not the usual ones.
        selection: Settings of the `[graph]` table, such as `weight` or `attributes`.

    >>> import pandas as pd, stoc
    >>> people = pd.DataFrame({"age": [36, 37, 70, None]}, index=["ada", "bo", "cy", "di"])
    >>> calls = pd.DataFrame({"caller": ["ada", "cy"], "called": ["bo", "di"]})
    >>> graph = stoc.from_pandas(people, calls, source="caller", target="called")
    >>> stoc.cluster(graph).members("cy")
    ['cy', 'di']
    """
    pandas = require("pandas", "from_pandas")
    if isinstance(key, list):
        key, selection = (None, selection | {"key": key}) if len(key) != 1 else (key[0], selection)
    selected = Selection.parse(selection, "from_pandas")
    if nodes is None and edges is None:
        raise InputError("There is nothing to read. Give a frame of nodes, of edges, or both.")
    for name, frame in ("nodes", nodes), ("edges", edges):
        if frame is not None and not isinstance(frame, pandas.DataFrame):
            raise InputError(f"{name} is a {type(frame).__name__}. Give a pandas DataFrame.")

    node_table = None if nodes is None else _Table("nodes", nodes)
    if (
        node_table
        and edges is None
        and key is None
        and not selected.key
        and node_table.is_of_edges()
    ):
        raise InputError("The frame of nodes looks like one of edges. Pass it as edges=.")
    edge_table = None if edges is None else _Table("edges", edges)
    if edge_table:
        edge_table.retitle(edge_type, TYPE)
    ids: list[Series] = []
    if not selected.key_parts:
        ids += edge_table.take_ends(source, target) if edge_table else []
        ids[:0] = [node_table.take_key(key, ids)] if node_table else []
    if node_table:
        node_table.retitle(labels, LABEL_COLUMN)
        coded = [title for title, column in node_table.columns if is_coded(column)]
        selected = suggesting(selected, {each: "categorical" for each in coded if ":" not in each})

    if selected.key_parts:  # the rules for files find the key and the ends
        names = Names(selected)
        edge_sheet = edge_table.with_plain_ends(source, target, names) if edge_table else None
        return graph_of(node_table.sheet({}) if node_table else None, edge_sheet, selected, names)
    names = Names(integers=bool(ids) and _are_whole(ids[0]))
    keys = [_keys(each, names) for each in ids]
    node_sheet = node_table.sheet({KEY: keys.pop(0)}) if node_table else None
    edge_sheet = edge_table.sheet({SOURCE: keys[0], TARGET: keys[1]}) if edge_table else None
    return graph_of(node_sheet, edge_sheet, selected, names)


class _Table:
    """A frame's columns by title, from which those that identify nodes are taken out."""

    def __init__(self, name: str, frame: "DataFrame") -> None:
        self._name, self._index = name, frame.index
        self.columns = [(str(title), column) for title, column in frame.items()]
        self._levels = {
            str(title): frame.index.get_level_values(level).to_series()
            for level, title in enumerate(frame.index.names)
            if title is not None and title not in frame.columns
        }
        self.columns += self._levels.items()

    def is_of_edges(self) -> bool:
        return (
            has_ends(header := self._header())
            and not has_key(header)
            and self._index.dtype.kind == "i"
        )

    def take_ends(self, source: Hashable | None, target: Hashable | None) -> "list[Series]":
        ends = zip((source, target), self._header().ends(), ("source", "target"), strict=True)
        titles = []
        for given, fields, side in ends:
            if given is None and not fields:
                raise InputError(
                    f"edges has no column {side!r}. Name one with {side}=. "
                    + did_you_mean(side, self._titles())
                )
            titles.append(self._titles()[fields[0].position] if given is None else str(given))
        return [*map(self._take, titles)]

    def take_key(self, key: Hashable | None, ends: "list[Series]") -> "Series":
        """Of an id column and the index, the one that the edges name."""
        if key is not None:
            return self._take(str(key))
        usual = [self._titles()[field.position] for field in self._header().key()]
        if usual and (usual[0].strip().lower() == "id" or KEY in usual[0]):
            return self._take(usual[0])
        samples = [side.iloc[:_ENDS_TRIED].drop_duplicates() for side in ends]

        def named(column: "Series") -> int:
            return sum(int(sample.isin(column).sum()) for sample in samples)

        columns, index = dict(self.columns), self._index.to_flat_index().to_series()
        level = [*self._levels] if self._index.nlevels == 1 else []
        best = max([*level, *usual], key=lambda title: named(columns[title]), default=None)
        is_tie_lost = not _are_whole(index)  # to an index that is more than row numbers
        if best is not None and (level or named(columns[best]) >= named(index) + is_tie_lost):
            return self._take(best)
        for title, column in self.columns:
            if (
                _may_be_ids(column)
                and column.is_unique
                and named(column) >= max(named(index), 1)
                and column.tolist() != index.tolist()
            ):
                raise InputError(
                    f"The edges may name nodes by the column {title!r}. Pass key={title!r}, or "
                    "for the index, nodes.rename_axis('id')."
                )
        return index

    def with_plain_ends(
        self, source: Hashable | None, target: Hashable | None, names: Names
    ) -> MemorySheet:
        """For a composite key. A tuple gives all of its parts."""
        if source is None and target is None and not has_ends(self._header()):
            return self.sheet({})
        ends = [
            pa.array(map(names.key, end), pa.large_string())
            if len(end) and isinstance(end.iloc[0], tuple)
            else cells_of(end)
            for end in self.take_ends(source, target)
        ]
        return self.sheet({"source": ends[0], "target": ends[1]})

    def retitle(self, column: Hashable | None, title: str) -> None:
        if column is not None:
            self.columns.append((title, self._take(str(column))))

    def sheet(self, keys: Mapping[str, Cells]) -> MemorySheet:
        others = [(title, partial(cells_of, column)) for title, column in self.columns]
        return MemorySheet(self._name, [*keys.items(), *others])

    def _titles(self) -> list[str]:
        return [title for title, _ in self.columns]

    def _header(self) -> Header:
        return Header(self._titles())

    def _take(self, title: str) -> "Series":
        titles = self._titles()
        if title not in titles:
            raise InputError(f"{self._name} has no column {title!r}. {did_you_mean(title, titles)}")
        if (count := titles.count(title)) > 1:
            raise InputError(f"{self._name}: {count} columns are named {title!r}. Keep one.")
        return self.columns.pop(titles.index(title))[1]


def _are_whole(ids: "Series") -> bool:
    """A gap turns a column of integers into floats, which they stay once it is dropped."""
    kind = ids.dtype.kind
    return kind in "iu" or (kind == "f" and bool((ids.dropna() % 1 == 0).all()))


def _may_be_ids(column: "Series") -> bool:
    return _are_whole(column) or all(isinstance(each, str) for each in column.iloc[:_ENDS_TRIED])


def _keys(ids: "Series", names: Names) -> pa.Array:
    if (gaps := ids.isna().to_numpy()).any():
        where = "The index" if ids.name is None else f"The column {ids.name!r}"
        raise InputError(f"{where} names no node in row {gaps.argmax()}. Fill it in, or drop it.")
    if _are_whole(ids):
        return cells_of(ids)
    try:
        codes, distinct = ids.factorize()
    except TypeError:
        raise InputError(f"The column {ids.name!r} holds lists. Give one id in each row.") from None
    keys = pa.array(map(names.add, distinct.tolist()), pa.large_string())
    return keys.take(codes)


def cells_of(column: "Series") -> pa.Array:
    kind = column.dtype.name.partition("[")[0].lower()
    if kind == "category":
        codes = column.cat.codes.to_numpy()
        return cells_of(column.cat.categories.to_series()).take(pa.array(codes, mask=codes < 0))
    if kind == "sparse":
        return cells_of(column.sparse.to_dense())
    if kind == "period":
        column = column.dt.to_timestamp()
    elif kind in ("object", "interval") or column.dtype.kind == "c":
        return column_of(column.tolist())
    try:
        cells = pa.array(column, from_pandas=True)
    except pa.ArrowException:  # another library's own type
        return column_of(column.tolist())
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def is_coded(column: "Series") -> bool:
    """Whether these are unordered categories that would be taken for a quantity."""
    if column.dtype.name != "category" or column.cat.ordered:
        return False
    return column.cat.categories.dtype.kind in "iufM"
