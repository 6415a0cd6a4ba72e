"""Node files and edge files, joined by their keys."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.keys import look_alikes
from stoc.sources.files.cells.text import matches
from stoc.sources.files.edges import EdgeRows, read_edges
from stoc.sources.files.formats.opening import open_sheets
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.header import has_ends, has_key
from stoc.sources.files.nodes import ListedNodes, no_nodes, read_nodes
from stoc_core.errors import InputError
from stoc_core.graph.columns import Columns
from stoc_core.graph.schema_edges import how_to_connect, schema_edges_in
from stoc_core.graph.selection import KEY, Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.runtime.heap import give_back
from stoc_core.runtime.progress import Progress, silent
from stoc_core.storage.arrays import NONE, Bools, Ints

_STAGE = "Reading files"


def read_tables(
    nodes: Path | None, edges: Path | None, selection: Selection, progress: Progress = silent
) -> Tables:
    """Read the selected part of a graph. Without a node file, the nodes are the edges' ends."""
    if nodes is None and edges is None:
        raise InputError("There is nothing to read. Give a node file, an edge file, or both.")
    progress(_STAGE, 0, 3)
    node_sheets = open_sheets(nodes, has_key) if nodes else []
    edge_sheets = open_sheets(edges, has_ends) if edges else []
    tables = _read(nodes, node_sheets, edges, edge_sheets, selection, progress)
    del edge_sheets
    give_back(len(tables.nodes.keys))
    return tables


def read_sheets(nodes: Sheet | None, edges: Sheet | None, selection: Selection) -> Tables:
    """As `read_tables`, for columns that are at hand."""
    node_sheets, edge_sheets = ([sheet] if sheet else [] for sheet in (nodes, edges))
    node_path, edge_path = (sheet.path if sheet else None for sheet in (nodes, edges))
    return _read(node_path, node_sheets, edge_path, edge_sheets, selection, silent)


def _read(
    nodes: Path | None,
    node_sheets: list[Sheet],
    edges: Path | None,
    edge_sheets: list[Sheet],
    selection: Selection,
    progress: Progress,
) -> Tables:
    with_spaces = _has_several_spaces(node_sheets, edge_sheets)
    listed = (
        read_nodes(nodes, node_sheets, selection, with_spaces) if nodes else no_nodes(selection)
    )
    progress(_STAGE, 1, 3)
    node_sheets.clear()  # which hold the text of their files
    give_back(len(listed.all_keys))
    rows = read_edges(edges, edge_sheets, selection, with_spaces)
    give_back(len(rows.sources))
    progress(_STAGE, 2, 3)
    tables = _join(listed, rows, selection, nodes)
    warnings = [*tables.warnings, *_rounded_keys(tables.nodes.keys)]
    if edges and not nodes:  # no list of nodes shows up a slip
        warnings += look_alikes(edges, "nodes", tables.nodes.keys)
    if selection.may_miss_links and not len(tables.edges.sources):
        schema = schema_edges_in(_among_all_nodes(listed, rows, np.ones_like(rows.taken)))
        warnings += how_to_connect(schema, selection)
    via = _behind_via(listed, rows, selection) if selection.via else None
    progress(_STAGE, 3, 3)
    return replace(tables, warnings=warnings, via=via)


def _has_several_spaces(node_sheets: list[Sheet], edge_sheets: list[Sheet]) -> bool:
    """Whether an id needs its space to be a key, as in `Movie:42`."""
    listed = {key.space for sheet in node_sheets for key in sheet.header.key()}
    ends = [(sheet, end) for sheet in edge_sheets for side in sheet.header.ends() for end in side]
    if len(listed) < 2 and len({*listed, *(end.space for _, end in ends)} - {""}) < 2:
        return False
    for sheet, end in ends:
        if listed and end.space not in listed:
            raise sheet.header_fault(
                f"no node file has the id space of {end.title!r}. Name one of theirs, "
                "or give all node files, as a folder or a pattern like 'nodes-*.csv'."
            )
    return True


def _rounded_keys(keys: pa.Array) -> list[str]:
    rounded = keys.filter(matches(keys, r"[1-9](?:[.,][0-9]+)?[eE]\+[1-9][0-9]"))
    return [
        f"Keys like {key!r} look like long numbers that were rounded ({len(rounded):,} in all), "
        "so different nodes may have become one. Export the keys as text."
        for key in rounded[:1].to_pylist()
    ]


def _behind_via(listed: ListedNodes, rows: EdgeRows, selection: Selection) -> Tables:
    taken = np.array([name in selection.via_types for name in rows.type_names], bool)[rows.types]
    tables = _among_all_nodes(listed, rows, taken)
    properties = {**tables.nodes.properties, KEY: Values.verbatim(tables.nodes.keys)}
    return Tables(replace(tables.nodes, properties=properties), tables.edges)


def _among_all_nodes(listed: ListedNodes, rows: EdgeRows, taken: Bools) -> Tables:
    """Every node, selected or not, and these edges whatever their weight."""
    table = listed.everyone or listed.table
    everyone = ListedNodes(table, listed.all_keys, np.ones_like(listed.selected))
    rows = replace(rows, taken=taken, weights=np.ones(len(taken)))
    return _join(everyone, rows, Selection(), None)


def _join(listed: ListedNodes, rows: EdgeRows, selection: Selection, nodes: Path | None) -> Tables:
    ends, unlisted = _number_ends(listed.all_keys, rows)
    give_back(len(rows.sources))
    table, warnings = listed.table, [*listed.warnings, *rows.warnings]
    is_node = np.concatenate([listed.selected, np.full(len(unlisted), not selection.filters_nodes)])
    if len(unlisted) and not selection.filters_nodes:
        table = _with_bare_nodes(table, unlisted)
    if len(unlisted) and nodes:
        strays = (ends >= len(listed.all_keys)).any(axis=0)
        first = int(strays.argmax())
        key = unlisted[int(ends[:, first].max()) - len(listed.all_keys)].as_py()
        example = f"such as {key!r} ({rows.stack.place(np.flatnonzero(rows.taken)[first])})"
        warnings.append(
            f"Edges to nodes that {nodes} does not list, {example}, were skipped "
            f"({strays.sum():,} in all), since nodes are selected by label."
            if selection.filters_nodes
            else f"Edges name nodes that {nodes} does not list, {example}. These were added "
            f"without labels or properties ({len(unlisted):,} in all)."
        )

    taken = rows.taken
    if not is_node.all():
        ends = np.where(is_node, np.cumsum(is_node) - 1, NONE).astype(np.int32)[ends]
        inside = (ends != NONE).all(axis=0)
        ends, taken = ends.compress(inside, axis=1), taken.copy()
        taken[rows.taken] = inside
    types = rows.types[taken]
    in_use = np.bincount(types, minlength=len(rows.type_names)) > 0
    edges = EdgeTable(
        ends[0],
        ends[1],
        [rows.type_names[position] for position in np.flatnonzero(in_use)],
        (np.cumsum(in_use, dtype=np.int32) - 1)[types],
        rows.weights[taken],
        None if rows.ids is None else rows.ids[taken],
    )
    return Tables(table, edges, warnings)


def _number_ends(keys: pa.Array, rows: EdgeRows) -> tuple[Ints, pa.Array]:
    """Sources and targets as positions in `keys` followed by the other keys, which are returned."""
    sides = [rows.sources, rows.targets]
    if not rows.taken.all():
        sides = [side.filter(rows.taken) for side in sides]
    with ThreadPoolExecutor(len(sides)) as pool:  # the slowest step, and Arrow gives it one core
        found = pool.map(lambda side: pc.index_in(side, keys).fill_null(NONE), sides)
        ends = np.stack([np.asarray(positions) for positions in found])
    absent = ends == NONE
    others = [side.filter(mask) for side, mask in zip(sides, absent, strict=True)]
    unlisted = pa.concat_arrays(others).dictionary_encode()
    ends[absent] = len(keys) + np.asarray(unlisted.indices)
    return ends, unlisted.dictionary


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
