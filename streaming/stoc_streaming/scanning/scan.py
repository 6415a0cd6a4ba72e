"""The table of many records' changes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.graph.changes import (
    CREATE_NODE,
    DELETE_EDGE,
    PUT_EDGE,
    Capture,
    Change,
    id_number,
)
from stoc_core.graph.edge_fields import EdgeFields
from stoc_core.graph.literals import Form
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, offsets_of
from stoc_core.storage.runs import runs_of_bytes
from stoc_streaming.scanning.messages import (
    CREATED,
    DATABASE,
    ELEMENT,
    FIRST,
    ID,
    LABELS,
    PROPERTIES,
    SOURCE,
    STOC,
    TARGET,
    TYPE,
    WEIGHT,
    Fields,
    find_fields,
)
from stoc_streaming.scanning.properties import read_cells
from stoc_streaming.scanning.tokens import TRUE, Document, tokenize


class Scan:
    """Reads the usual records at once. A record is usual or not as a whole."""

    def __init__(self, records: Sequence[bytes | None], edge_fields: EdgeFields) -> None:
        document, roots = tokenize(runs_of_bytes([_if_utf8(record) for record in records]))
        fields, self._table = _read(document, roots, edge_fields)
        if (is_odd := np.isnan(self._table.weights)).any():
            owners = np.repeat(np.arange(len(roots)), np.maximum(fields.counts, 0))
            roots[owners[is_odd]] = NONE
            fields, self._table = _read(document, roots, edge_fields)
        self.unusual: list[int] = np.flatnonzero(fields.counts == NONE).tolist()
        """The positions of the records that were not read."""
        self._counts = np.maximum(fields.counts, 0)
        self._captures = _captures_of(document, fields)

    def table(
        self, examined: Mapping[int, Sequence[Change | Capture]], count: int | None = None
    ) -> ChangeTable:
        """The changes of the first `count` records, given those of the unusual ones among them."""
        counts, captures, table = self._counts[:count], list(self._captures), self._table
        positions = np.arange(len(counts))
        if examined or len(counts) < len(self._counts):
            added = np.zeros_like(counts)
            for position, messages in examined.items():
                rows = 0
                for message in messages:
                    if isinstance(message, Capture):
                        captures.append((position, message._replace(row=rows)))
                    else:
                        rows += 1
                added[position] = rows
            others = ChangeTable.of(chain.from_iterable(examined[at] for at in sorted(examined)))
            owners = np.concatenate([np.repeat(positions, counts), np.repeat(positions, added)])
            table = ChangeTable.join([table[: counts.sum()], others])
            table, counts = table[np.argsort(owners, kind="stable")], counts + added
        if not captures:
            return table
        starts = offsets_of(counts).tolist()
        placed = [
            capture._replace(row=starts[position] + capture.row)
            for position, capture in sorted(captures, key=lambda each: each[0])
            if position < len(counts)
        ]
        return replace(table, captures=placed)


def _read(document: Document, roots: Ints, edge_fields: EdgeFields) -> tuple[Fields, ChangeTable]:
    """The kernel finds one weight for all types. Those by type are NaN where they are unusual."""
    name = edge_fields.weight if isinstance(edge_fields.weight, str) else ""
    weight = np.frombuffer(bytearray(name.encode(errors="replace")), np.uint8)
    fields = find_fields(document, roots, weight)
    if not len(fields.ops):
        return fields, NO_CHANGES
    table = _table_of(document, fields, edge_fields)
    if not isinstance(edge_fields.weight, str):
        for code, edge_type in [*enumerate(table.type_names), (NONE, "")]:
            if name := edge_fields.weight_of(edge_type):
                _weigh(table, np.flatnonzero((table.ops == PUT_EDGE) & (table.types == code)), name)
    return fields, table


def _weigh(table: ChangeTable, rows: Longs, name: str) -> None:
    cells, values = table.cells.find(name, table.properties[rows]), table.cells.values
    rows, cells = rows[cells != NONE], cells[cells != NONE]
    weights, is_number = np.full(len(rows), np.nan), values.forms[cells] == Form.NUMBER
    weights[is_number] = values.numbers.items[values.numbers.offsets[cells[is_number]]]
    table.weights[rows] = np.where((weights >= 0) & (weights < np.inf), weights, np.nan)


def _if_utf8(record: bytes | None) -> bytes:
    if record and not record.isascii():
        try:
            record.decode()
        except UnicodeDecodeError:
            return b""
    return record or b""


def _captures_of(document: Document, fields: Fields) -> list[tuple[int, Capture]]:
    """Each with the position of its record."""
    if not len(positions := np.flatnonzero(fields.records[:, STOC] != NONE)):
        return []
    values = document.values(fields.records[positions, DATABASE : FIRST + 1].ravel())
    heads = zip(values[::3], values[1::3], values[2::3], strict=True)
    return [
        (position, Capture(database, stream, first, first + int(fields.counts[position])))
        for position, (database, stream, first) in zip(positions.tolist(), heads, strict=True)
    ]


def _table_of(document: Document, fields: Fields, edge_fields: EdgeFields) -> ChangeTable:
    tokens, numbers, ops = fields.changes, fields.numbers, fields.ops.copy()
    is_event, on_edge = tokens[:, ELEMENT] != NONE, ops >= DELETE_EDGE
    ops[document.kinds(tokens[:, CREATED]) == TRUE] = CREATE_NODE

    names, elements = tokens[:, SOURCE : TARGET + 1].copy(), numbers[:, 1:].copy()
    names[:, 0] = np.where(on_edge, names[:, 0], np.maximum(tokens[:, ELEMENT], tokens[:, ID]))
    elements[:, 0] = np.where(is_event & ~on_edge, numbers[:, 0], elements[:, 0])
    weights, is_weighted = np.ones(len(ops)), tokens[:, WEIGHT] != NONE
    weights[is_weighted] = document.numbers(tokens[is_weighted, WEIGHT])
    # An event's id names the edge, whatever its type.
    is_typed = ~(is_event & (ops == DELETE_EDGE))
    type_names, types = document.vocabulary(np.where(is_typed, tokens[:, TYPE], np.int32(NONE)))
    are_used = ~on_edge
    if any(by_type := [*map(edge_fields.needs_properties, [*type_names, ""])]):
        are_used |= np.array(by_type)[types]
    has_properties = are_used & (tokens[:, PROPERTIES] != NONE)
    label_sets, labels = document.vocabulary(tokens[:, LABELS])
    nothing = np.full((len(ops), 2), NONE, np.int32)
    return ChangeTable(
        ops=ops,
        is_event=is_event,
        elements=elements,
        names=_positions(names != NONE),
        ids=_ids(
            document, tokens[:, ID], np.where(on_edge | is_event, numbers[:, 0], NONE), on_edge
        ),
        weights=weights,
        types=types,
        labels=labels,
        removed_labels=nothing[:, 0],
        properties=_positions(has_properties),
        hint_labels=nothing,
        hint_properties=nothing,
        texts=document.texts(names[names != NONE]),
        type_names=type_names,
        label_sets=list(map(tuple, label_sets)),
        cells=read_cells(document, tokens[has_properties, PROPERTIES]),
    )


def _ids(document: Document, tokens: Ints, numbers: Longs, on_edge: Bools) -> Longs:
    """With the hashes of plain edges' ids that are no element ids."""
    if len(rows := np.flatnonzero(on_edge & (tokens != NONE) & (numbers == NONE))):
        numbers[rows] = [id_number(str(given)) for given in document.values(tokens[rows])]
    return numbers


def _positions(is_given: Bools) -> Ints:
    """Numbers the true entries, and leaves NONE in the others."""
    counted = np.cumsum(is_given, dtype=np.int32).reshape(is_given.shape)
    return counted * is_given - np.int32(1)
