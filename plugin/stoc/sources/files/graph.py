"""Node files and edge files, joined by their keys."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from stoc.config.files import ColumnNames, FileSettings
from stoc.sources.files.cells.keys import look_alikes
from stoc.sources.files.cells.text import holds_any, matches
from stoc.sources.files.composite_keys import with_composite_keys
from stoc.sources.files.ends import Ends
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.given_keys import GivenKey
from stoc.sources.files.inputs import Inputs, Part, open_inputs
from stoc.sources.files.meeting import meet
from stoc.sources.files.nodes import ListedNodes
from stoc_core.errors import InputError
from stoc_core.graph.columns import Columns
from stoc_core.graph.schema_edges import how_to_connect, schema_edges_in
from stoc_core.graph.selection import KEY, USUAL_WEIGHT, Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.runtime.heap import give_back
from stoc_core.runtime.progress import Progress, silent
from stoc_core.storage.arrays import NONE, Bools

_STAGE = "Reading files"


def read_graph_files(
    files: FileSettings, selection: Selection, progress: Progress = silent
) -> Tables:
    """Read the selected part of a graph. Without a node file, the nodes are the edges' ends."""
    progress(_STAGE, 0, 3)
    key = GivenKey(files.key, selection.key)
    names = with_weight(ColumnNames(**files.columns), selection)
    inputs = open_inputs(files, names.model_copy(update={"key": key.column}), key.parts)
    tables = _read(inputs, names, key, selection, progress)
    del inputs  # which hold the text of their files
    give_back(len(tables.nodes.keys))
    return tables


def read_tables(
    nodes: Path | None, edges: Path | None, selection: Selection, progress: Progress = silent
) -> Tables:
    """As `read_graph_files`, where no column is named."""
    if nodes is None and edges is None:
        raise InputError("There is nothing to read. Give a node file, an edge file, or both.")
    return read_graph_files(FileSettings(nodes=nodes, edges=edges), selection, progress)


def read_sheets(nodes: Sheet | None, edges: Sheet | None, selection: Selection) -> Tables:
    """As `read_tables`, for columns that are at hand."""
    inputs, names = Inputs(Part.of(nodes), Part.of(edges)), with_weight(ColumnNames(), selection)
    key = GivenKey(None, selection.key if selection.key_parts else None)
    return _read(inputs, names, key, selection, silent)


def with_weight(names: ColumnNames, selection: Selection) -> ColumnNames:
    """Only the usual column may be absent."""
    if not isinstance(selection.weight, str):
        if names.weight:
            raise InputError("The weight is named twice: as a column, and by type. Keep one.")
        return names.model_copy(update={"weight": ""})
    if names.weight is not None or selection.weight == USUAL_WEIGHT:
        return names
    return names.model_copy(update={"weight": selection.weight})


def _read(
    inputs: Inputs, names: ColumnNames, key: GivenKey, selection: Selection, progress: Progress
) -> Tables:
    if key.parts and (keyed := with_composite_keys(inputs, names, key.parts)):
        (inputs, names), key = keyed, GivenKey(None, None)
    names = names.model_copy(update={"key": key.first_column(inputs)})
    selection = selection.excluding(inputs.held_back)
    found = meet(inputs, names, selection, lambda: progress(_STAGE, 1, 3))
    progress(_STAGE, 2, 3)
    listed, ends = found.listed, key.applied(found.ends, found.listed, inputs)
    rows = ends.rows
    nodes, edges = inputs.nodes.path, inputs.edges.path
    tables = _join(listed, ends, selection)
    warnings = [*inputs.notes, *found.notes, *listed.warnings, *rows.warnings, *ends.warnings]
    if nodes:
        warnings += _unlisted_nodes(ends, selection, nodes)
    elif edges:  # no list of nodes shows up a slip
        warnings += look_alikes(edges, "nodes", tables.nodes.keys)
    warnings += _rounded_keys(tables.nodes.keys)
    if selection.may_miss_links and not len(tables.edges.sources):
        schema = schema_edges_in(_among_all_nodes(listed, ends, np.ones_like(rows.taken)))
        warnings += how_to_connect(schema, selection)
    via = _behind_via(listed, ends, selection) if selection.via else None
    progress(_STAGE, 3, 3)
    shown = [name for name in tables.nodes.properties if not selection.stores_property(name)]
    return replace(tables, warnings=warnings, via=via, shown=shown)


def _rounded_keys(keys: pa.Array) -> list[str]:
    if not holds_any(keys, "+"):
        return []
    rounded = keys.filter(matches(keys, r"[1-9](?:[.,][0-9]+)?[eE]\+[1-9][0-9]"))
    return [
        f"Keys like {key!r} look like long numbers that were rounded ({len(rounded):,} in all), "
        "so different nodes may have become one. Export the keys as text."
        for key in rounded[:1].to_pylist()
    ]


def _unlisted_nodes(ends: Ends, selection: Selection, nodes: Path) -> list[str]:
    strays = _unlisted_in_use(ends)
    if not strays.any():
        return []
    example = ends.example(strays, ends.rows.selected)[1]
    if selection.filters_nodes:
        count = (ends.rows_naming(strays) & ends.rows.selected).sum()
        return [
            f"Edges to nodes that {nodes} does not list, such as {example}, were skipped "
            f"({count:,} in all), since nodes are selected by label."
        ]
    return [
        f"Edges name nodes that {nodes} does not list, such as {example}. These were added "
        f"without labels or properties ({strays.sum():,} in all)."
    ]


def _unlisted_in_use(ends: Ends) -> Bools:
    """Of all keys. An edge that is skipped for its weight still names its nodes."""
    in_use = np.ones(len(ends.keys) + 1, bool)
    if len(ends.unlisted) and not ends.rows.selected.all():
        in_use[:] = False
        in_use[ends.positions[:, ends.rows.selected]] = True
    in_use[: ends.listed_count] = False
    return in_use[:-1]


def _behind_via(listed: ListedNodes, ends: Ends, selection: Selection) -> Tables:
    rows = ends.rows
    taken = np.array([name in selection.via_types for name in rows.type_names], bool)[rows.types]
    tables = _among_all_nodes(listed, ends, taken)
    properties = {**tables.nodes.properties, KEY: Values.verbatim(tables.nodes.keys)}
    return Tables(replace(tables.nodes, properties=properties), tables.edges)


def _among_all_nodes(listed: ListedNodes, ends: Ends, taken: Bools) -> Tables:
    """Every node, selected or not, and these edges whatever their weight."""
    table = listed.everyone or listed.table
    everyone = ListedNodes(table, listed.all_keys, np.ones_like(listed.selected))
    rows = replace(ends.rows, selected=taken, taken=taken, weights=np.ones(len(taken)))
    return _join(everyone, replace(ends, rows=rows), Selection())


def _join(listed: ListedNodes, found: Ends, selection: Selection) -> Tables:
    rows, ends, taken = found.rows, found.positions, found.rows.taken
    is_node = _unlisted_in_use(found) & (not selection.filters_nodes)
    table = replace(listed.table, keys=found.listed.filter(listed.selected))
    if is_node.any():
        table = _with_bare_nodes(table, found.keys.filter(is_node))
    is_node[: found.listed_count] = listed.selected
    if not is_node.all():
        places = np.where(is_node, np.cumsum(is_node) - 1, NONE)
        ends = np.append(places, NONE).astype(np.int32)[ends]
    taken = taken & (ends != NONE).all(axis=0)
    types, weights, ids = rows.types, rows.weights, rows.ids
    properties = rows.properties
    if not taken.all():
        properties = {name: each.take(np.flatnonzero(taken)) for name, each in properties.items()}
        ends, types, weights = ends.compress(taken, axis=1), types[taken], weights[taken]
        ids = None if ids is None else ids[taken]
    in_use = np.bincount(types, minlength=len(rows.type_names)) > 0
    edges = EdgeTable(
        ends[0],
        ends[1],
        [rows.type_names[position] for position in np.flatnonzero(in_use)],
        (np.cumsum(in_use, dtype=np.int32) - 1)[types],
        weights,
        ids,
        properties,
    )
    return Tables(table, edges)


def _with_bare_nodes(table: NodeTable, keys: pa.Array) -> NodeTable:
    label_sets = list(dict.fromkeys([*table.label_sets, ()]))
    labels = np.full(len(keys), label_sets.index(()), np.int32)
    listed = Columns.of(len(table.keys), table.properties)
    return NodeTable(
        pa.concat_arrays([table.keys, keys]),
        label_sets,
        np.concatenate([table.labels, labels]),
        Columns.join([listed, Columns(len(keys))]),
    )
