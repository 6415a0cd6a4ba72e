"""Node properties in a checkpoint."""

from itertools import pairwise

import numpy as np
from msgspec import UNSET, UnsetType

from stoc_core.graph.columns import FEW_RARE, Column, Columns, is_rare
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.values import Values
from stoc_core.saving.records import SavedNodes, SavedRareProperties, SavedRuns, SavedValues
from stoc_core.storage.arrays import Ints, offsets_of


def save_properties(
    graph: PropertyGraph, nodes: Ints
) -> tuple[dict[str, SavedValues | None], SavedRareProperties | UnsetType]:
    """Many rare properties share one table. A few do not, so that release 0.1 can read them."""
    properties = graph.properties
    names = [name for name in properties.names if name not in graph.selection.via]
    rare = {name for name in names if is_rare(properties.holders(name), len(nodes))}
    if len(rare) <= FEW_RARE:
        rare = set()
    by_name = {
        name: None if name in rare else _save_values(properties.take(name, nodes)) for name in names
    }
    if not rare:
        return by_name, UNSET
    held = {name: column.present() for name, column in properties.columns(nodes, rare)}
    values, rows = zip(*held.values(), strict=True)
    offsets = offsets_of(np.array([len(each) for each in rows]))
    joined = _save_values(Values.join(values))
    return by_name, SavedRareProperties(list(held), offsets, np.concatenate(rows), joined)


def restore_properties(nodes: SavedNodes) -> Columns:
    columns = {
        name: Column(_restore_values(saved)) for name, saved in nodes.properties.items() if saved
    }
    if rare := nodes.rare_properties:
        values = _restore_values(rare.values)
        for name, (start, end) in zip(rare.names, pairwise(rare.offsets), strict=True):
            columns[name] = Column(values.take(np.arange(start, end)), rare.rows[start:end])
    return Columns(len(nodes.labels), columns.items())


def _save_values(values: Values) -> SavedValues:
    return SavedValues(values.forms, SavedRuns(*values.numbers), SavedRuns(*values.texts))


def _restore_values(saved: SavedValues) -> Values:
    return Values(saved.forms, saved.numbers.runs(), saved.texts.runs())
