"""What `apoc.export.csv.all` and `apoc.export.json.all` write: nodes and relationships, mixed."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from stoc.sources.files.cells.text import is_filled
from stoc.sources.files.formats.delimited import DelimitedSheet
from stoc.sources.files.formats.memory import column_of
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.network import (
    Columns,
    Network,
    Places,
    columns_of,
    ids_of,
    neo4j_labels,
)
from stoc.sources.files.header import Field, Header
from stoc_core.errors import InputError
from stoc_core.storage.arrays import Bools

_OWN_TITLES = ("_id", "_labels", "_start", "_end", "_type")
_HEADER_LINES = 22
_NODE_FIELDS = {"type", "id", "labels", "properties"}


def is_apoc_csv(file: PackedFile) -> bool:
    lines = file.head.split("\n", _HEADER_LINES)[:_HEADER_LINES]
    return any(
        set(_OWN_TITLES) <= set(re.findall(r"\w+", line.lower())) and "{" not in line
        for line in lines
        if "_labels" in line.lower()
    )


def read_apoc_csv(file: PackedFile) -> Network:
    sheet = DelimitedSheet(file.path, file.read_utf8(), lambda header: all(_own_fields(header)))
    own = _own_fields(sheet.header)
    if not all(own):
        raise sheet.header_fault(f"APOC's export has the columns {', '.join(_OWN_TITLES)}.")
    columns = sheet.read(sheet.header.fields)
    has_types = ":" in own[0][0].title
    ids, labels, sources, targets, types = (columns.pop(fields[0]) for fields in own)
    is_edge = is_filled(sources) | is_filled(targets)
    if (untyped := is_edge & ~is_filled(types)).any():
        raise sheet.fault(
            int(untyped.argmax()),
            "the row has ends but no _type, as APOC's never do. Export it again.",
        )

    def properties(rows: Bools) -> Columns:
        """A node's property and a relationship's of the same name have a column each."""
        return {
            (field.title.rpartition(":")[0] if has_types else "") or field.title: cells.filter(rows)
            for field, cells in columns.items()
            if is_filled(cells)[rows].any()
        }

    def places(rows: Bools) -> Places:
        return "line", lambda row: sheet.number(int(np.flatnonzero(rows)[row]))

    network = Network(
        ids.filter(~is_edge),
        sources.filter(is_edge),
        targets.filter(is_edge),
        properties(~is_edge),
        properties(is_edge),
        neo4j_labels(labels.filter(~is_edge)),
        notes=[warning.removeprefix(f"{file.path}: ") for warning in sheet.warnings],
        node_places=places(~is_edge),
        edge_places=places(is_edge),
    )
    network.set_types(types.filter(is_edge))
    return network


def is_apoc_record(record: Any) -> bool:
    if not isinstance(record, dict):
        return False
    if record.get("type") == "node":
        return "id" in record and record.keys() <= _NODE_FIELDS
    ends = record.get("start"), record.get("end")
    return record.get("type") == "relationship" and all(isinstance(end, dict) for end in ends)


def network_of_records(file: PackedFile, records: Iterable[tuple[int, Any]], unit: str) -> Network:
    """Each record comes with its number, which counts this `unit`."""
    nodes, edges, node_numbers, edge_numbers = [], [], [], []
    ends: dict[str, tuple[int, dict[str, Any]]] = {}
    for number, record in records:
        if not is_apoc_record(record) or not isinstance(record.get("properties") or {}, dict):
            raise InputError(
                f"{file.path}, {unit} {number}: this is neither a node nor a relationship, as "
                "the others are. Export the graph with apoc.export.json.all."
            )
        if record["type"] == "node":
            nodes.append(record)
            node_numbers.append(number)
            continue
        for side in "start", "end":
            end = record[side]
            record[side] = end.get("id")
            if isinstance(end.get("properties") or {}, dict):
                ends.setdefault(str(record[side]), (number, end))
        edges.append(record)
        edge_numbers.append(number)

    listed = {str(node["id"]) for node in nodes}
    for name, (number, end) in ends.items():  # an export of relationships describes their ends
        if name not in listed:
            nodes.append(end)
            node_numbers.append(number)
    network = Network(
        ids_of(node.get("id") for node in nodes),
        ids_of(edge["start"] for edge in edges),
        ids_of(edge["end"] for edge in edges),
        columns_of([node.get("properties") or {} for node in nodes]),
        columns_of([edge.get("properties") or {} for edge in edges]),
        labels=column_of([node.get("labels") or None for node in nodes]),
        edge_ids=ids_of(edge.get("id") for edge in edges),
        node_places=(unit, node_numbers.__getitem__),
        edge_places=(unit, edge_numbers.__getitem__),
    )
    network.set_types(ids_of(edge.get("label") for edge in edges))
    return network


def _own_fields(header: Header) -> list[list[Field]]:
    """With `useTypes`, a title reads like `_id:id`."""
    return [
        [each for each in header.fields if each.title.lower().partition(":")[0] == title]
        for title in _OWN_TITLES
    ]
