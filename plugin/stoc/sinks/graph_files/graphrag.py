"""`communities.parquet`, as Microsoft's GraphRAG writes it in its step `create_communities`."""

from datetime import UTC, datetime
from pathlib import Path
from uuid import NAMESPACE_OID, uuid5

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sinks.graph_files.graphrag_ids import Belongings, Links, read_ids
from stoc.sources.files import check_writable, write_columns
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError
from stoc_core.storage.arrays import NONE, Longs, offsets_of


def check_graphrag_output(path: Path) -> None:
    if path.suffix.lower() != ".parquet":
        raise InputError(
            f"Cannot write {path}: GraphRAG reads Parquet. Name it communities.parquet."
        )
    check_writable(path)


def write_graphrag(
    path: Path, engine: Engine, entities: Path | None, relationships: Path | None
) -> list[str]:
    """The two files are those that the graph was read from, if any. Return warnings."""
    check_graphrag_output(path)
    graph = engine.graph
    (name, labeling), *others = engine.labelings.items()
    ids = read_ids(graph, entities, relationships)
    warnings = [f"{path}: {warning}" for warning in ids.warnings]
    if others:
        warnings.append(f"{path} holds only the first labeling, {name!r}.")

    members = graph.members()
    above, first_number, levels = np.full(graph.capacity + 1, NONE, np.int64), 0, []
    for level, communities in enumerate(labeling.levels):
        # GraphRAG takes an entity's highest number for its finest community.
        labels = communities.labels(members)
        numbers = np.full_like(above, NONE)  # by slot; the last is that of NONE
        numbers[members] = np.where(labels == NONE, NONE, labels + first_number)
        table = _level(level, numbers, above, ids.entities, ids.relationships, ids.text_units)
        titles = [
            communities.names.get(number - first_number, f"Community {number}")
            for number in table["community"].to_pylist()
        ]
        levels.append(table.append_column("title", pa.array(titles, pa.string())))
        above, first_number = numbers, max(first_number, int(numbers.max()) + 1)
    write_columns(path, _columns(pa.concat_tables(levels).combine_chunks()))
    return warnings


def _level(
    level: int,
    numbers: Longs,
    above: Longs,
    entities: Belongings,
    relationships: Links,
    text_units: Links,
) -> pa.Table:
    communities, firsts = np.unique(numbers, return_index=True)
    communities, firsts = communities[1:], firsts[1:]  # without NONE

    def inside(links: Links) -> pa.Array:
        ones, others = numbers[links.sources], numbers[links.targets]
        return _lists(communities, np.where(ones == others, ones, NONE), links.ids)

    return pa.table(
        {
            "community": communities,
            "level": np.full(len(communities), level, np.int64),
            "parent": above[firsts],
            "entity_ids": _lists(communities, numbers[entities.nodes], entities.ids),
            "relationship_ids": inside(relationships),
            "text_unit_ids": inside(text_units),
        }
    )


def _lists(communities: Longs, owners: Longs, items: pa.Array) -> pa.Array:
    """Each community's items, sorted and without repeats."""
    pairs = pa.table({"owner": owners, "item": items}).filter(pa.array(owners != NONE))
    pairs = pairs.group_by(["owner", "item"]).aggregate([])
    pairs = pairs.sort_by([("owner", "ascending"), ("item", "ascending")])
    rows = np.searchsorted(communities, np.asarray(pairs["owner"]))
    offsets = offsets_of(np.bincount(rows, minlength=len(communities)))
    return pa.LargeListArray.from_arrays(offsets, pairs["item"].combine_chunks())


def _columns(table: pa.Table) -> dict[str, pa.Array]:
    cells = {name: table[name].combine_chunks() for name in table.column_names}
    numbers = cells["community"]
    names = zip(cells["level"].to_pylist(), cells["entity_ids"].to_pylist(), strict=True)
    words = pa.list_(pa.string())
    children = _lists(np.asarray(numbers), np.asarray(cells["parent"]), numbers)
    return {
        "id": pa.array((str(uuid5(NAMESPACE_OID, repr(name))) for name in names), pa.string()),
        "human_readable_id": numbers,
        "community": numbers,
        "level": cells["level"],
        "parent": cells["parent"],
        "children": children.cast(pa.list_(pa.int64())),
        "title": cells["title"],
        "entity_ids": cells["entity_ids"].cast(words),
        "relationship_ids": cells["relationship_ids"].cast(words),
        "text_unit_ids": cells["text_unit_ids"].cast(words),
        "period": pa.repeat(datetime.now(UTC).date().isoformat(), len(table)),
        "size": pc.list_value_length(cells["entity_ids"]).cast(pa.int64()),
    }
