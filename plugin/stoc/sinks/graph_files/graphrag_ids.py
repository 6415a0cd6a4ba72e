"""The ids by which GraphRAG's tables refer to each other. The graph keeps only its keys."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.keys import read_names, stacked
from stoc.sources.files.cells.text import LIST_SEPARATOR, is_filled, split_lists
from stoc.sources.files.formats.opening import open_sheets
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.graph_files import open_graph
from stoc.sources.files.header import Fits, has_ends, has_key
from stoc_core.graph.composite_keys import join_columns
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Ints
from stoc_core.storage.runs import runs_of_strings

_TEXT = pa.large_string()
_ENTITY_NAMES = ("id", "title", "name", "human_readable_id")
_RELATIONSHIP_NAMES = ("id", "source", "target", "text_unit_ids")
_ENDS = ("source", "target")


class Belongings(NamedTuple):
    """Ids, each with its node. That is NONE if the graph lacks it."""

    ids: pa.Array
    nodes: Ints


class Links(NamedTuple):
    """Ids, each with the two ends of a relationship."""

    ids: pa.Array
    sources: Ints
    targets: Ints


class Ids(NamedTuple):
    entities: Belongings
    relationships: Links
    text_units: Links
    warnings: list[str]


def read_ids(graph: Graph, entities: Path | None, relationships: Path | None) -> Ids:
    nodes, warnings = graph.nodes(), []
    keys = Belongings(graph.keys.strings(nodes), nodes)
    parts = graph.selection.key_names if graph.selection.key_parts else ()
    listed = _read(entities, has_key, (*_ENTITY_NAMES, *parts))
    namings = [listed[name] for name in _ENTITY_NAMES if name in listed]
    if parts and listed.keys() >= {*parts}:
        # A name that repeats between tenants would lead to the wrong one.
        namings = [cells for cells in namings if len(cells.unique()) == len(cells)]
        namings.insert(0, join_columns([listed[part] for part in parts]))
    slots = _most_found([graph.keys.find(runs_of_strings(cells)) for cells in namings])
    if "id" in listed and (slots != NONE).any():
        unlisted = ~np.isin(nodes, slots)
        ids = Belongings(
            pa.concat_arrays([listed["id"], keys.ids.filter(unlisted)]),
            np.concatenate([slots, nodes[unlisted]]),
        )
    else:
        ids = keys
        warnings.append(
            "entity_ids holds the nodes' keys, which GraphRAG finds only if they are the ids of "
            "its entities. To be sure, read the nodes from its entities.parquet."
        )

    of_ends = (f"{end}_{part}" for end in _ENDS for part in parts[:-1])
    rows = _read(relationships, has_ends, (*_RELATIONSHIP_NAMES, *parts[:-1], *of_ends))
    if not {"id", "source", "target"} <= rows.keys():
        warnings.append(
            "relationship_ids and text_unit_ids are empty. To fill them, read the edges from "
            "GraphRAG's relationships.parquet."
        )
        none = Links(pa.array([], _TEXT), nodes[:0], nodes[:0])
        return Ids(ids, none, none, warnings)
    ends = pa.concat_arrays([rows["source"], rows["target"]])
    readings = [_find(each, keys) for each in (*_whole_keys(rows, parts), ends)]
    readings += [_find(ends, Belongings(cells, slots)) for cells in namings]
    sources, targets = np.split(_most_found(readings), 2)
    has_id = is_filled(rows["id"])
    units = split_lists(rows.get("text_unit_ids", pa.array([], _TEXT)))
    owners = np.asarray(pc.list_parent_indices(units))
    return Ids(
        ids,
        Links(rows["id"].filter(has_id), sources[has_id], targets[has_id]),
        Links(units.flatten(), sources[owners], targets[owners]),
        warnings,
    )


def _whole_keys(rows: dict[str, pa.Array], parts: tuple[str, ...]) -> list[pa.Array]:
    """The sources and then the targets, if they are last parts and columns hold the others."""
    sides = [
        [*(rows.get(f"{end}_{part}", rows.get(part)) for part in parts[:-1]), rows[end]]
        for end in _ENDS
    ]
    if not parts or any(cells is None for side in sides for cells in side):
        return []
    return [pa.concat_arrays([*map(join_columns, sides)])]


def _read(path: Path | None, fits: Fits, names: tuple[str, ...]) -> dict[str, pa.Array]:
    """Those of these columns that every file has. A pipe cannot be read again."""
    if path is None or path.is_fifo() or path.is_char_device() or open_graph(path):
        return {}
    parts = [_columns(sheet, names) for sheet in open_sheets(path, fits)]
    shared = [name for name in names if all(name in part for part in parts)]
    return {name: stacked([part[name] for part in parts]) for name in shared}


def _columns(sheet: Sheet, names: tuple[str, ...]) -> dict[str, pa.Array]:
    fields = {name: found[0] for name in names if (found := sheet.header.named(name))}
    read, columns = sheet.read(dict.fromkeys(fields.values())), {}
    for name, field in fields.items():
        cells = read[field]
        if pa.types.is_large_list(cells.type):
            cells = pc.binary_join(
                cells.cast(pa.large_list(_TEXT)), pa.scalar(LIST_SEPARATOR, _TEXT)
            )
        columns[name] = read_names(sheet, field, cells)
    return columns


def _find(names: pa.Array, among: Belongings) -> Ints:
    rows = np.asarray(pc.index_in(names, among.ids).fill_null(NONE))
    return np.append(among.nodes, np.int32(NONE)).take(rows)


def _most_found(readings: list[Ints]) -> Ints:
    return max(
        readings, key=lambda slots: int((slots != NONE).sum()), default=np.zeros(0, np.int32)
    )
