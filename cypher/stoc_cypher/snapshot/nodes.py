"""Reading nodes a page at a time. Each page comes as one record, and at once becomes columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from stoc_core.graph.columns import FEW_RARE, Column, Columns, is_rare
from stoc_core.graph.literals import LARGEST_EXACT
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import NodeTable
from stoc_core.graph.values import Values
from stoc_core.runtime.progress import Progress
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import NONE, Ints, Longs, indices_of
from stoc_core.storage.codes import Codes
from stoc_cypher.database import AT_ONCE, Database
from stoc_cypher.inspection.contents import all_labels, properties_ever_used
from stoc_cypher.keys import KeyScheme
from stoc_cypher.properties import plain_value, portable, portable_column, values_of
from stoc_cypher.snapshot.census import Census, take_census
from stoc_cypher.snapshot.rows import longs
from stoc_cypher.syntax import NODES_BY_ID, is_selected, quote

FOREIGN = -2
"""An output property holds something that cannot be a community id."""

FIRST_PAGE = 500
LARGEST_PAGE = 20_000
PAGE_BYTES = 4 << 20
"""Pages shrink to about this size in columns, since nodes may carry embeddings or long texts."""

_WAVE = 4 * AT_ONCE
"""Pages of one size, once that has settled."""
_FEW_NAMES = 16
"""To try so many properties on each node takes no longer than to ask which it has."""
_STAGE = "Reading nodes"
_COLUMN = (
    "CASE WHEN any(n IN nodes WHERE n[name] IS NOT NULL) THEN [n IN nodes | n[name]] ELSE [] END"
)
_RARE_VALUES = (
    "[held IN [row IN range(0, size(nodes) - 1) | "
    "[row, [name IN keys(nodes[row]) WHERE name IN $rare | "
    f"[name, [value IN [nodes[row][name]] | {portable('value')}][0]]]]] WHERE size(held[1]) > 0]"
)
"""For each node that has any: its row, and pairs of a name and a value."""


@dataclass(frozen=True)
class NodeColumns:
    """Columns with a row for each node."""

    elements: Longs
    keys: pa.Array
    label_sets: Sequence[tuple[str, ...]]
    labels: Ints
    held: dict[str, Longs]
    properties: Columns

    def __len__(self) -> int:
        return len(self.elements)

    def take(self, rows: Ints) -> "NodeColumns":
        return NodeColumns(
            self.elements[rows],
            self.keys.take(rows),
            self.label_sets,
            self.labels[rows],
            {name: column[rows] for name, column in self.held.items()},
            self.properties.take(rows),
        )

    def table(self) -> NodeTable:
        return NodeTable(self.keys, self.label_sets, self.labels, self.properties, self.elements)


def read_nodes(
    database: Database,
    selection: Selection,
    outputs: Sequence[str],
    progress: Progress,
    warn: Callable[[str], None],
    among: Longs | None = None,
) -> NodeColumns:
    """The selected nodes that have a key, by rising element."""
    progress(_STAGE, 0, None)
    census = take_census(database, selection) if among is None else Census(len(among), among)
    reader = _PageReader(database, selection, outputs)
    pages: list[NodeColumns] = []
    unread, size, count = census.candidates, FIRST_PAGE, 1
    seen = keyless = 0
    while len(unread):
        wave, unread = unread[: size * count], unread[size * count :]
        lists = [wave[block].tolist() for block in blocks_of(len(wave), size)]
        fitting = min(4 * size, LARGEST_PAGE)
        for page, skipped in in_parallel(reader.read, lists, at_once=AT_ONCE):
            pages.append(page)
            seen, keyless = seen + len(page) + skipped, keyless + skipped
            if len(page):
                fitting = max(1, min(fitting, PAGE_BYTES * len(page) // _bytes_in(page)))
            progress(_STAGE, min(seen, census.count), census.count)
        size, count = fitting, _WAVE if size / 2 < fitting < 2 * size else AT_ONCE
    progress(_STAGE, census.count, census.count)

    if keyless:
        names = " or ".join(map(repr, sorted(selection.key_properties)))
        warn(f"Skipped {keyless:,} of {seen:,} nodes with no text or number as key {names}.")
    return _join(pages, outputs)


class _PageReader:
    def __init__(self, database: Database, selection: Selection, outputs: Sequence[str]) -> None:
        self._database = database
        self._selection = selection
        self._keys = KeyScheme(selection)
        known = properties_ever_used(database)
        self._outputs, self._written = outputs, [name for name in outputs if name in known]
        self._is_declared = selection.attributes is not None
        if self._is_declared:
            known = [*selection.shown_properties, *(known if selection.infers_captions else ())]
        declared = selection.stored_properties if self._is_declared else ()
        self._names = list(dict.fromkeys([*declared, *filter(selection.stores_property, known)]))
        """All that a page may have."""
        self._match = f"{NODES_BY_ID} WHERE {is_selected(selection, 'n', all_labels(database))}"

    def read(self, ids: list[int]) -> tuple[NodeColumns, int]:
        """The nodes that have a key, and the count of the others. Any thread may call it."""
        names, rare = self._property_names(ids)
        statement = self._statement(has_rare=bool(rare))
        [record] = self._database.rows(statement, ids=ids, names=names, rare=rare)
        stored_keys, elements, labels, columns, rare_values, *held = record
        properties = _rare_columns(rare_values, len(elements))
        for name, column in zip(names, columns, strict=True):
            if column or self._is_declared:
                values = values_of(column) if column else Values.missing(len(elements))
                properties.stored[name] = Column.compact(values)
        unwritten = dict.fromkeys(self._outputs, np.full(len(elements), NONE, np.int64))
        page = NodeColumns(
            longs(elements),
            self._keys.texts(stored_keys),
            *_numbered(labels, len(elements)),
            unwritten | dict(zip(self._written, map(longs, held), strict=True)),
            properties,
        )
        is_taken = np.array([*map(self._selection.takes_node, page.label_sets)], np.bool_)
        if not is_taken.all():  # a label has come into use since the read began
            page = page.take(indices_of(is_taken[page.labels]))
        if not page.keys.null_count:
            return page, 0
        keyed = np.asarray(page.keys.is_valid())
        return page.take(indices_of(keyed)), self._count_keyless(page.elements[~keyed].tolist())

    def _count_keyless(self, ids: list[int]) -> int:
        """Ask again, since a node that is deleted while it is read also seems to have no key."""
        statement = f"{self._match} RETURN collect([{self._keys.stored('n')}])"
        [rows] = self._database.column(statement, ids=ids)
        return sum(self._keys.text(stored) is None for (stored,) in rows)

    def _property_names(self, ids: list[int]) -> tuple[list[str], list[str]]:
        """Those to read as columns, and those so rare that columns would hold mostly nulls."""
        if len(self._names) <= _FEW_NAMES:
            return self._names, []
        in_use = (
            f"{self._match} WITH keys(n) AS names, count(*) AS holders UNWIND names AS name "
            "RETURN name, sum(holders) AS holders"
        )
        holders = {row[0]: row[1] for row in self._database.rows(in_use, ids=ids)}
        stored = filter(self._selection.stores_property, holders)
        names = self._names if self._is_declared else list(stored)
        rare = {name for name in names if is_rare(holders.get(name, 0), len(ids))}
        if len(rare) <= FEW_RARE:
            return names, []
        return [name for name in names if name not in rare], sorted(rare)

    def _statement(self, *, has_rare: bool) -> str:
        """Columns, since a list for each node would keep Python's garbage collector busy."""
        columns = [
            f"[n IN nodes | {self._keys.stored('n')}]",
            "[n IN nodes | id(n)]",
            "CASE WHEN size(sets) = 1 THEN sets ELSE [n IN nodes | labels(n)] END",
            f"[column IN [name IN $names | {_COLUMN}] | {portable_column('column')}]",
            _RARE_VALUES if has_rare else "[]",
            *(f"[n IN nodes | {held_value(f'n.{quote(name)}')}]" for name in self._written),
        ]
        return (
            f"{self._match} WITH collect(n) AS nodes, collect(DISTINCT labels(n)) AS sets "
            f"RETURN {', '.join(f'{column} AS c{i}' for i, column in enumerate(columns))}"
        )


def _rare_columns(rare_values: list[Any], row_count: int) -> Columns:
    records: list[dict[str, object]] = [{}] * row_count
    for row, pairs in rare_values:
        records[row] = {name: plain_value(value) for name, value in pairs}
    return Columns.from_records(records, lambda _: True) if rare_values else Columns(row_count)


def _numbered(labels: Sequence[list[str]], count: int) -> tuple[list[tuple[str, ...]], Ints]:
    """The distinct sets of labels, and each node's position among them.

    Where all `count` nodes have the same, only the first one's are given.
    """
    codes = Codes[tuple[str, ...]]()
    positions = np.fromiter(map(codes.__getitem__, map(tuple, labels)), np.int32, len(labels))
    return [tuple(sorted(names)) for names in codes], np.broadcast_to(positions, count)


def held_value(value: str) -> str:
    return (
        f"CASE WHEN {value} IS NULL THEN {NONE} "
        f"WHEN {value} IS :: INTEGER AND 0 <= {value} <= {LARGEST_EXACT} THEN {value} "
        f"ELSE {FOREIGN} END"
    )


def _bytes_in(page: NodeColumns) -> int:
    columns = page.properties.stored.values()
    runs = [run for values, _ in columns for run in (values.numbers, values.texts)]
    return int(page.keys.nbytes) + sum(run.items.nbytes + run.offsets.nbytes for run in runs)


def _join(pages: list[NodeColumns], outputs: Sequence[str]) -> NodeColumns:
    codes = Codes[tuple[str, ...]]()
    labels = [
        np.array([codes[names] for names in page.label_sets], np.int32)[page.labels]
        for page in pages
    ]

    def joined(parts: list[Longs]) -> Longs:
        return np.concatenate([np.empty(0, np.int64), *parts])

    return NodeColumns(
        joined([page.elements for page in pages]),
        pa.chunked_array([page.keys for page in pages], pa.large_string()).combine_chunks(),
        list(codes),
        np.concatenate([np.empty(0, np.int32), *labels]),
        {name: joined([page.held[name] for page in pages]) for name in outputs},
        Columns.join([page.properties for page in pages]),
    )
