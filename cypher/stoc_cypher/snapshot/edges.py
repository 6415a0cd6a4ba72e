"""The links of the graph: the relationships that leave the selected nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stoc_core.graph.changes import read_weight
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable
from stoc_core.graph.values import Values
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, unique
from stoc_cypher.database import Database
from stoc_cypher.inspection.contents import properties_ever_used, types_in_use
from stoc_cypher.properties import collected_values, to_collect
from stoc_cypher.snapshot.nodes import NodeColumns
from stoc_cypher.snapshot.relationships import RelationshipReader
from stoc_cypher.snapshot.rows import Rows, longs
from stoc_cypher.syntax import is_selected, selected_types, weight_of

_NAMED_FAULTS = 3


@dataclass(frozen=True)
class _Batch:
    """Relationships of one type between rows of the node table. A bad weight is NaN."""

    type: str
    sources: Ints
    targets: Ints
    ids: Longs
    weights: Floats
    properties: dict[str, Values]


def read_edges(
    database: Database,
    selection: Selection,
    nodes: NodeColumns,
    progress: Progress,
    warn: Callable[[str], None],
    also: Sequence[str] = (),
) -> EdgeTable:
    """The table has the properties that conditions test, and `also` these if they are in use."""
    pattern = f"(n)-[r{selected_types(selection)}]->(b)"
    # This spares sending edges that would be dropped here.
    condition = is_selected(selection, "b") if selection.filters_nodes else None
    fields = ["id(r)"]
    in_use, wanted = set(properties_ever_used(database)), selection.edge_fields
    types = types_in_use(database) if selection.where else []
    needed = {name for each in types for name, _ in wanted.conditions_of(each)}.union(also)
    tested = sorted(in_use & needed)
    fields += (to_collect("r", name) for name in tested)
    if in_use.intersection(wanted.weight_properties):
        fields.append(weight_of(selection, "r"))
    convert = partial(_batch, Rows(nodes.elements), tested)
    reader = RelationshipReader(database, pattern, fields, convert, condition)
    return _table(reader.read(nodes.elements, progress), nodes, selection, warn)


def _batch(
    rows: Rows,
    tested: list[str],
    edge_type: str,
    sources: Longs,
    targets: Longs,
    ids: Sequence[int],
    *columns: Sequence[Any],
) -> _Batch:
    """The `columns` are the `tested` properties, and then perhaps the weights."""
    weights = columns[-1] if len(columns) > len(tested) else None
    source_rows, target_rows = rows.of(sources), rows.of(targets)
    is_known = target_rows != NONE
    known = slice(None) if is_known.all() else is_known
    return _Batch(
        edge_type,
        source_rows[known],
        target_rows[known],
        longs(ids)[known],
        (np.ones(len(ids)) if weights is None else _read_weights(weights))[known],
        {
            name: collected_values(column).take(np.flatnonzero(is_known))
            for name, column in zip(tested, columns, strict=False)
        },
    )


def _read_weights(stored: Sequence[Any]) -> Floats:
    all_numbers = set(map(type, stored)) <= {int, float}
    weights = np.array(stored if all_numbers else list(map(read_weight, stored)), np.float64)
    return np.where(np.isfinite(weights) & (weights >= 0), weights, np.nan)


def _table(
    batches: list[_Batch], nodes: NodeColumns, selection: Selection, warn: Callable[[str], None]
) -> EdgeTable:
    def joined(field: str, kind: type) -> Any:
        return np.concatenate([np.empty(0, kind), *(getattr(batch, field) for batch in batches)])

    type_names = sorted({batch.type for batch in batches})
    types = np.repeat(
        np.array([type_names.index(batch.type) for batch in batches], np.int32),
        np.array([len(batch.ids) for batch in batches], np.int64),
    )
    sources, targets = joined("sources", np.int32), joined("targets", np.int32)
    ids, weights = joined("ids", np.int64), joined("weights", np.float64)

    kept = ~np.isnan(weights)
    if len(faulty := np.flatnonzero(~kept)):
        named = ", ".join(
            f"({nodes.keys[sources[edge]]})-[:{type_names[types[edge]]}]->"
            f"({nodes.keys[targets[edge]]})"
            for edge in faulty[:_NAMED_FAULTS]
        )
        names = {
            selection.edge_fields.weight_of(type_names[code]) for code in unique(types[faulty])
        }
        whose = " or ".join(map(repr, sorted(names)))
        warn(
            f"Skipped {len(faulty):,} of {len(ids):,} relationships whose {whose} is "
            f"not a finite number of at least 0, such as {named}."
        )
    kept[_superseded(ids)] = False
    rows = slice(None) if kept.all() else kept
    properties = {
        name: Values.join([batch.properties[name] for batch in batches]).take(np.flatnonzero(kept))
        for name in (batches[0].properties if batches else ())
    }
    return EdgeTable(
        sources[rows], targets[rows], type_names, types[rows], weights[rows], ids[rows], properties
    )


def _superseded(ids: Longs) -> Longs:
    """Relationships that were deleted during the read, and whose id a later one took."""
    ordered = np.sort(ids)
    repeated: Longs = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return repeated
    rows = np.flatnonzero(np.isin(ids, repeated))
    rows = rows[np.argsort(ids[rows], kind="stable")]
    earlier: Longs = rows[:-1][ids[rows[:-1]] == ids[rows[1:]]]
    return earlier
