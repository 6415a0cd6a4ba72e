"""Keeps captions whole where a checkpoint or the plugin's capture lacks them."""

from collections.abc import Callable, Collection

import numpy as np

from stoc.sources.contract import Source
from stoc_core.errors import InputError
from stoc_core.graph.batch import Batch
from stoc_core.graph.changes import DELETE_NODE
from stoc_core.graph.columns import Column, Columns
from stoc_core.graph.graph import Graph
from stoc_core.graph.values import Values
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import runs_of_strings


def complete_captions(
    graph: Graph,
    saved: Collection[str] | None,
    source: Source,
    progress: Progress,
    warn: Callable[[str], None],
) -> None:
    """Read only what a restored graph lacks, so that a new caption costs no rebuild.

    `saved` are the checkpoint's shown properties, or None if its release kept none.
    """
    selection = graph.selection
    if saved is None:
        may_lack = selection.attributes is not None or bool(selection.key_table)
    else:
        may_lack = not set(saved).issuperset(selection.shown_properties)
    if not may_lack:
        return
    try:
        table = source.read_shown(selection, progress)
    except InputError as error:
        warn(f"The checkpoint lacks the nodes' captions, and they cannot be read. {error}")
        return
    nodes = graph.keys.find(runs_of_strings(table.keys))
    columns = Columns.of(len(nodes), table.properties).stored
    for name, column in columns.items():
        if name not in graph.properties and not selection.takes_property(name):
            holders = column.select(nodes)
            rows = np.flatnonzero(holders != NONE)
            graph.properties.assign(name, holders[rows], column.values.take(rows))
    graph.show(columns)


def keep_uncaptured(batch: Batch, graph: Graph, captured: Collection[str]) -> None:
    """A change states all of a node, so what the capture leaves out would count as removed."""
    selection, operations = graph.selection, batch.operations
    names = [
        name
        for name in graph.properties.names
        if name not in captured and selection.may_show(name) and not selection.takes_property(name)
    ]
    if not names or not len(batch.stated):
        return
    nodes = batch.slots[batch.stated]
    stays = (nodes != NONE) & ~np.isin(batch.stated, operations[operations[:, 0] == DELETE_NODE, 1])
    for name in names:
        given = batch.properties[name] if name in batch.properties else Values.missing(len(nodes))
        lacks = stays & (given.forms == 0)
        rows = np.where(lacks, len(nodes) + np.cumsum(lacks) - 1, np.arange(len(nodes)))
        both = Values.join([given, graph.properties.take(name, nodes[lacks])])
        batch.properties.stored[name] = Column(both.take(rows))
