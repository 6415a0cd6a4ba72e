"""Warnings about conditions that nothing meets. They come and go as the graph changes."""

from collections.abc import Iterable
from datetime import datetime

import numpy as np

from stoc_core.graph.literals import Form, Literal
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.where.conditions import ALL_EDGES, ALL_NODES, Conditions
from stoc_core.graph.where.spans import LEAVES, Subjects, hold_at, seconds_of, spans_of
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, indices_of

_SAMPLED, _SHOWN = 1000, 3


class Examples:
    """Remembers a node or an edge that meets the conditions of each name, to spare searches."""

    def __init__(self) -> None:
        self._nodes: dict[str, Ints] = {}
        self._edges: dict[str, Longs] = {}

    def has_node(self, graph: PropertyGraph, name: str, restated: Ints) -> bool:
        """Whether some node with this label passes. Since the last call, only these changed."""
        is_named = np.array([name in (ALL_NODES, *labels) for labels in graph.label_sets])

        def meeting(nodes: Ints) -> Ints:
            nodes = nodes[graph.alive[nodes] & is_named[graph.labels[nodes]]]
            return nodes[graph.node_spans.hold_at(nodes, graph.moment)]

        known = self._nodes.get(name)
        if known is None or not len(meeting(known)):
            nodes = meeting(graph.nodes() if known is None or len(known) else restated)
            self._nodes[name] = known = nodes[_last_to_leave(graph.node_spans.spans(nodes))]
        return bool(len(known))

    def has_edge(self, graph: PropertyGraph, name: str) -> bool:
        links, code = graph.links.arrays, graph.types.get(name, NONE)

        def meeting(rows: Longs) -> Longs:
            is_named = (links.types[rows] == code) | (name == ALL_EDGES)
            rows = rows[is_named & (links.ends[rows, 0] != NONE)]
            return rows[graph.edge_spans.hold_at(rows, graph.moment)]

        known = self._edges.get(name)
        if known is None or not len(meeting(known)):
            rows = meeting(graph.links.rows(None if name == ALL_EDGES else code))
            self._edges[name] = known = rows[_last_to_leave(graph.edge_spans.spans(rows))]
        return bool(len(known))


def _last_to_leave(spans: Floats) -> list[int]:
    return [int(spans[:, LEAVES].argmax())] if len(spans) else []


def prefix_of(name: str) -> str:
    """By which the warning about this name is known again, also in a checkpoint."""
    return f"graph.where.{name}: "


def unknown_name(name: str, known: Iterable[str]) -> str:
    hint = did_you_mean(name, [*filter(None, known), ALL_NODES, ALL_EDGES])
    return f"the graph has no such label or relationship type, so this leaves nothing out. {hint}"


def why_unmet(
    noun: str, name: str, conditions: Conditions, subjects: Subjects | None, as_of: datetime | None
) -> str:
    """Without `subjects` it cannot tell which condition is to blame."""
    rows = subjects.rows_of(name) if subjects else np.empty(0, np.int32)
    nothing = f"no {noun}" if name in (ALL_NODES, ALL_EDGES) else f"no {name} {noun}"
    for tested, condition in conditions.items() if len(rows) else ():
        assert subjects is not None
        values = subjects.values(tested, rows)
        if not len(held := indices_of(values.forms)):
            return f"{nothing} has the property {tested!r}, so all are left out."
        if not hold_at(spans_of(condition, values), seconds_of(as_of)).any():
            samples = dict.fromkeys(_shown(values.literal(row)) for row in held[:_SAMPLED])
            when = f" as of {_moment(seconds_of(as_of))}" if condition.last else ""
            return (
                f"{nothing} meets the condition on {tested!r}{when}, so all are left out. "
                f"It has values like {', '.join(list(samples)[:_SHOWN])}."
            )
    return f"{nothing} meets all of its conditions, so all are left out."


def _shown(value: Literal) -> str:
    if value.text:
        return repr(value.text.split(b"\0")[0].decode(errors="replace")[:40])
    if value.form == Form.DATE:
        return _moment(value.numbers[0])
    return f"{value.numbers[0]:.15g}" if value.numbers else "one that cannot be used"


def _moment(seconds: float) -> str:
    return f"{np.datetime64(int(seconds), 's')}Z"
