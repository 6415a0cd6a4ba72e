"""Events that give only the changed properties of an edge, where there is no Neo4j to read."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_EDGE, PUT_EDGE, Change, read_weight
from stoc_core.graph.graph import Graph
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.values import Values
from stoc_core.graph.where.conditions import Condition
from stoc_core.graph.where.periods import moment_at
from stoc_core.graph.where.spans import ENTERS, LEAVES, spans_of
from stoc_core.storage.arrays import NONE

_UNKNOWN = (
    "An event gave only the changed properties of a relationship, and stoc does not keep the "
    "others. A weight that it could not know counts as 1, and such a condition as failed. Set the "
    "database's txLogEnrichment to FULL."
)


def with_whole_edges(changes: ChangeTable, graph: Graph) -> ChangeTable:
    """The rest comes from an earlier change to the same edge, or from the edge in the graph."""
    if not (is_patch := np.isnan(changes.weights)).any():
        return changes
    concerned = (changes.ops >= DELETE_EDGE) & np.isin(changes.ids, changes.ids[is_patch])
    states: dict[int, Change | None] = {}
    completed = []
    for row in np.flatnonzero(concerned).tolist():
        change = changes.change(row)
        if is_patch[row]:
            before = states[change.id] if change.id in states else _stored(change, graph)
            completed.append(change := _patched(before, change, graph))
        states[change.id] = change if change.op == PUT_EDGE else None
    order = np.arange(len(changes))
    order[is_patch] = len(changes) + np.arange(len(completed))
    joined = ChangeTable.join([replace(changes, captures=()), ChangeTable.of(completed)])
    return joined[order]


def _stored(patch: Change, graph: Graph) -> Change | None:
    """An edge is stored only if it meets its conditions, so any values that do will serve."""
    is_via = patch.type in graph.selection.via_types
    owner: PropertyGraph = graph.via.behind if graph.via and is_via else graph
    rows = owner.links.rows_with_ids(np.array([patch.id]))
    if rows[0] == NONE:
        return None
    enters = float(owner.edge_windows.spans(rows)[0, ENTERS])
    conditions = owner.selection.edge_fields.conditions_of(patch.type)
    has_one_window = len({name for name, condition in conditions if condition.last}) == 1
    properties = {
        name: value
        for name, condition in conditions
        for value in _values_that_meet(condition, enters if has_one_window else None)
    }
    return patch._replace(weight=float(owner.links.arrays.weights[rows[0]]), properties=properties)


def _values_that_meet(condition: Condition, enters: float | None) -> Iterator[object]:
    """One, or none if it cannot be known."""
    if not condition.last:
        limits = (each for each in (condition.min, condition.max) if each is not None)
        yield next(chain(condition.one_of or (), limits))
    elif enters is not None:
        yield moment_at(enters)


def _patched(before: Change | None, patch: Change, graph: Graph) -> Change:
    is_via = patch.type in graph.selection.via_types
    fields = (graph.selection.behind_via() if is_via else graph.selection).edge_fields
    properties = {**(before.properties if before else {}), **patch.properties}
    conditions, name = fields.conditions_of(patch.type), fields.weight_of(patch.type)
    weight = before.weight if before else 1.0
    if name in patch.properties:
        weight = read_weight(patch.properties[name]) or 0.0
    is_known = all(tested in properties for tested, _ in conditions)
    is_known &= bool(before or is_via or not name or name in patch.properties)
    fails = any(
        spans_of(condition, Values.from_objects([properties[tested]]))[0, LEAVES] <= graph.moment
        for tested, condition in conditions
        if tested in properties
    )
    if not (is_known or fails) and _UNKNOWN not in graph.warnings:
        graph.warnings.append(_UNKNOWN)
    return patch._replace(weight=weight, properties=properties)
