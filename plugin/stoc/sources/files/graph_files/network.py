"""What the reader of a format hands over, and how that becomes sheets."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.keys import Stack, read_names
from stoc.sources.files.cells.text import LIST_SEPARATOR, is_filled, matches
from stoc.sources.files.formats.memory import KEY, SOURCE, TARGET, MemorySheet, column_of
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.graph_files.held_back import (
    about_modes,
    derived_names,
    drawing_names,
    two_modes,
)
from stoc.sources.files.graph_files.sheets import GraphSheets
from stoc.sources.files.header import LABEL_COLUMN, Header, folded
from stoc_core.runtime.settings import did_you_mean

Columns = dict[str, pa.Array]
Places = tuple[str, Callable[[int], int]]
"""What a row is called in messages, and its number there."""

_DIRECTIONS = {"directed", "undirected", "mutual"}


@dataclass
class Network:
    ids: pa.Array
    """Text, like `sources` and `targets`."""
    sources: pa.Array
    targets: pa.Array
    node_columns: Columns = field(default_factory=dict)
    edge_columns: Columns = field(default_factory=dict)
    labels: pa.Array | None = None
    edge_ids: pa.Array | None = None
    """Only where changes could name an edge by them."""
    names: Sequence[str] = ()
    """If the ids are the writer's own numbering, the columns that may hold the user's names."""
    end_titles: Sequence[str] = ("", "")
    """What the file calls the ends, if a user may name them."""
    notes: list[str] = field(default_factory=list)
    node_places: Places = ("node", lambda row: row + 1)
    edge_places: Places = ("edge", lambda row: row + 1)

    def set_types(self, types: pa.Array) -> None:
        """The format's own types take the usual column, from any property of that name."""
        self.edge_columns = {
            f"{name} property" if folded(name) == "type" else name: cells
            for name, cells in self.edge_columns.items()
        } | {"type": types}


class PlacedSheet(MemorySheet):
    def __init__(self, path: Path, columns: Sequence[tuple[str, pa.Array]], places: Places) -> None:
        super().__init__(str(path), columns)
        self.unit, self._number = places

    def number(self, row: int) -> int:
        return self._number(row)

    naming = Sheet.naming  # by flags, as for any file


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Columns:
    values: dict[str, list[Any]] = {}
    for position, row in enumerate(rows):
        for name, value in row.items():
            if name not in values:
                values[name] = [None] * len(rows)
            values[name][position] = value
    return {name: column_of(values.pop(name)) for name in list(values)}


def ids_of(values: Iterable[Any]) -> pa.Array:
    """As text, in which 7, 7.0 and "7" are the same. A missing one is empty."""
    texts = [value if type(value) is str else _id_text(value) for value in values]
    return column_of(texts).cast(pa.large_string())


def are_neo4j_labels(cells: pa.Array | None) -> bool:
    """Whether the cells read like `:Person:Admin`."""
    if cells is None or not pa.types.is_large_string(cells.type):
        return False
    filled = is_filled(cells)
    return bool(filled.any() and matches(cells, ":.*")[filled].all())


def neo4j_labels(cells: pa.Array) -> pa.Array:
    return pc.replace_substring(cells, ":", LIST_SEPARATOR)


def sheets_of(path: Path, network: Network, key: str | int | None) -> GraphSheets:
    notes, labels = list(network.notes), network.labels
    columns = {_title(name): cells for name, cells in network.node_columns.items()}
    ids, sources, targets = network.ids, network.sources, network.targets
    listing = PlacedSheet(path, [(KEY, ids), *columns.items()], network.node_places)

    name = _given_key(listing, key) if key is not None else _found_key(listing, network, notes)
    if "label" in columns and name != "label" and columns["label"].equals(ids):
        del columns["label"]  # writers repeat the id where a node has no label
    if name:
        Stack([listing], [len(ids)]).require_unique(ids, "Give each node its own.")
        ids = _names_in(listing, name)
        if fault := _why_no_key(listing, network, ids):
            raise listing.header_fault(f"{name!r} cannot be the key, since {fault}. Name another.")
        sources, targets = (ids.take(pc.index_in(end, network.ids)) for end in (sources, targets))
        del columns[name]

    held_back = []
    if labels is None and (modes := two_modes(columns, ids, sources, targets)):
        held_back.append(modes.column)
        labels = modes.labels
        notes.append(f"every edge joins the two values of {modes.column!r}. {about_modes(labels)}")
    for names, what in (
        (drawing_names(columns), "describe a drawing"),
        (derived_names(columns), "are results of an earlier analysis"),
    ):
        if names:
            held_back += names
            notes.append(
                f"these properties {what}, and are not compared: {', '.join(map(repr, names))}. "
                "To compare one, name it in graph.extra_attributes."
            )

    node_columns = [(f"{name}{KEY}", ids), *columns.items()]
    node_columns += [] if labels is None else [(LABEL_COLUMN, labels)]
    source, target = network.end_titles
    edge_columns = [
        (source + SOURCE, sources),
        (target + TARGET, targets),
        *_edge_properties(network),
    ]
    edge_columns += [] if network.edge_ids is None else [(KEY, network.edge_ids)]
    return GraphSheets(
        PlacedSheet(path, node_columns, network.node_places)
        if len(ids) or not len(sources)
        else None,
        PlacedSheet(path, edge_columns, network.edge_places),
        [f"{path}: {note}" for note in notes],
        held_back=tuple(held_back),
    )


def _id_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value) if type(value) is int else json.dumps(value)


def _title(name: str) -> str:
    """A property such as `ref:ID` must not pass for a column of an import header."""
    [read] = Header([name]).fields
    return name.replace(":", "_") if read.role or read.type else read.name


def _given_key(listing: PlacedSheet, key: str | int) -> str:
    """Empty for the file's own ids."""
    fields = listing.header.fields
    if isinstance(key, str) and (found := listing.one(listing.header.named(key))):
        return found.name
    if str(key).isdecimal() and 1 <= int(key) <= len(fields):
        return fields[int(key) - 1].name
    if folded(str(key)) == "id":
        return ""
    hint = did_you_mean(str(key), ["id", *(each.name for each in fields[1:])])
    raise listing.header_fault(f"no node has the property {key!r}, which is to be the key. {hint}")


def _found_key(listing: PlacedSheet, network: Network, notes: list[str]) -> str:
    for candidate in network.names:
        for found in listing.header.named(candidate)[:1]:
            if pa.types.is_nested(network.node_columns[found.name].type):
                continue
            names = _names_in(listing, found.name)
            if fault := _why_no_key(listing, network, names):
                notes.append(f"nodes go by their numbers and not by {found.name!r}, since {fault}.")
                return ""
            return found.name
    return ""


def _names_in(listing: PlacedSheet, name: str) -> pa.Array:
    found = listing.header.named(name)[0]
    return read_names(listing, found, listing.read([found])[found])


def _why_no_key(listing: PlacedSheet, network: Network, names: pa.Array) -> str | None:
    if not (filled := is_filled(names)).all():
        return f"{listing.unit} {listing.number(int(filled.argmin()))} has none"
    counts = pc.value_counts(names)
    if len(counts) < len(names):
        repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
        return f"several nodes have {repeated[0].as_py()!r}"
    for ends in network.sources, network.targets:
        if len(unlisted := ends.filter(pc.invert(pc.is_in(ends, network.ids)))):
            return f"an edge names {unlisted[0].as_py()!r}, which is not listed"
    return None


def _edge_properties(network: Network) -> list[tuple[str, pa.Array]]:
    """Without ids, which need not be unique, and without what only a drawing tool cares for."""
    columns = network.edge_columns
    drawn = drawing_names(columns, is_drawn=bool(drawing_names(network.node_columns)))
    return [
        (_title(name), cells)
        for name, cells in columns.items()
        if name not in drawn
        and folded(name) not in ("id", "edgeid")
        and not (folded(name) == "type" and _are_directions(cells))
    ]


def _are_directions(cells: pa.Array) -> bool:
    """Gephi calls an edge's direction its type."""
    if not pa.types.is_large_string(cells.type):
        return False
    return {each.lower() for each in cells.unique().drop_null().to_pylist()} <= _DIRECTIONS
