"""Reading the graph behind `via` attributes in bulk."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from stoc_core.graph.selection import KEY, Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.graph.via.names import names_of
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE, Longs, unique
from stoc_core.storage.codes import Codes
from stoc_cypher.database import Database
from stoc_cypher.properties import collected_values, to_collect, values_of
from stoc_cypher.snapshot.nodes import NodeColumns
from stoc_cypher.snapshot.relationships import RelationshipReader
from stoc_cypher.snapshot.rows import Rows, longs
from stoc_cypher.syntax import NOT_OURS, via_types
from stoc_cypher.via import ViaLookup

_PAGE = 5_000
_STAGE = "Reading neighbours"


def read_via(
    database: Database, selection: Selection, nodes: NodeColumns, progress: Progress
) -> Tables:
    """The members' `via` relationships, with their ends and all selected nodes."""
    is_member = np.array([selection.takes_member(labels) for labels in nodes.label_sets], bool)
    types: Codes[str] = Codes()
    tested = selection.behind_via().edge_fields.tested_properties

    def convert(
        edge_type: str, near: Longs, far: Longs, *columns: Sequence[Any]
    ) -> tuple[Longs, list[Values]]:
        ids, sources = map(longs, columns[:2])
        targets, codes = np.where(sources == near, far, near), np.full_like(ids, types[edge_type])
        return np.stack([ids, sources, targets, codes]), list(map(collected_values, columns[2:]))

    fields = ["id(r)", "id(startNode(r))"]
    fields += (to_collect("r", name) for name in tested)
    pattern = f"(n)-[r{via_types(selection)}]-(b{NOT_OURS})"
    reader = RelationshipReader(database, pattern, fields, convert)
    parts = reader.read(nodes.elements[is_member[nodes.labels]], progress)
    edges = np.concatenate([np.empty((4, 0), np.int64), *(part[0] for part in parts)], axis=1)
    # An edge is read from both its ends, and its id may be reused meanwhile: the last read counts.
    rows = edges.shape[1] - 1 - np.unique(edges[0, ::-1], return_index=True)[1]
    edges = edges[:, rows]

    table = _read_ends(database, selection, unique(nodes.elements, edges[1:3]), progress)
    assert table.elements is not None
    sources, targets = Rows(table.elements).of(edges[1:3])
    kept = (sources != NONE) & (targets != NONE)
    ids, codes = edges[0, kept], edges[3, kept].astype(np.int32)
    properties = {
        name: Values.join([part[1][place] for part in parts]).take(rows[kept])
        for place, name in enumerate(tested)
    }
    ends, weights = (sources[kept], targets[kept]), np.ones(len(ids))
    return Tables(table, EdgeTable(*ends, list(types), codes, weights, ids, properties))


def _read_ends(
    database: Database, selection: Selection, wanted: Longs, progress: Progress
) -> NodeTable:
    lookup = ViaLookup(database, selection)
    label_sets: Codes[tuple[str, ...]] = Codes()
    elements, labels = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
    columns: dict[str, list[Values]] = {name: [] for name in (KEY, *selection.via_properties)}
    for number, page in enumerate(_pages(wanted)):
        progress(_STAGE, number * _PAGE, len(wanted))
        ends = lookup.ends(page)
        elements.append(np.array(ends.elements, np.int64))
        labels.append(np.array([label_sets[tuple(each)] for each in ends.labels], np.int32))
        columns[KEY].append(Values.verbatim(pa.array(ends.keys, pa.large_string())))
        for name, column in ends.properties.items():
            columns[name].append(values_of(column))
    progress(_STAGE, len(wanted), len(wanted))
    found = np.concatenate(elements)
    properties = {name: Values.join(parts) for name, parts in columns.items()}
    return NodeTable(names_of(found), list(label_sets), np.concatenate(labels), properties, found)


def _pages(elements: Longs) -> Iterator[list[int]]:
    return (elements[start : start + _PAGE].tolist() for start in range(0, len(elements), _PAGE))
