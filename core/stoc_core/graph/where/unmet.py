"""Warnings about conditions that nothing meets. They come and go as the graph changes."""

from datetime import datetime

import numpy as np

from stoc_core.graph.literals import Form, Literal
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.tables import Tables
from stoc_core.graph.where.conditions import ALL_EDGES, ALL_NODES, Conditions
from stoc_core.graph.where.filter import Filter, subjects_of
from stoc_core.graph.where.spans import LEAVES, Subjects, hold_at, seconds_of, spans_of
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, indices_of

_SAMPLED, _SHOWN = 1000, 3
_UNKNOWN = "the graph has no such label or relationship type, so nothing is left out."


class UnmetConditions:
    """It remembers a node or an edge that meets each name's conditions, to spare searches."""

    def __init__(self) -> None:
        self._nodes: dict[str, Ints] = {}
        self._edges: dict[str, Longs] = {}

    def review(
        self,
        graph: PropertyGraph,
        behind: PropertyGraph,
        tested: Filter,
        restated: Ints,
        tables: Tables | None = None,
    ) -> None:
        """Bring the graph's warnings up to date. A load has `tables`, with the edges that failed.

        `behind` holds the relationships of `via` attributes.
        """
        labels = {label for labels in graph.label_sets for label in labels}
        for name, conditions in graph.selection.where.items():
            is_via = name in graph.selection.via_types
            owner, read = (behind, tables and tables.via) if is_via else (graph, tables)
            is_label = name == ALL_NODES or name in labels
            is_type = name == ALL_EDGES or name in owner.types
            lacks_node = is_label and not self._has_node(graph, tested, name, restated)
            lacks_edge = is_type and not self._has_edge(owner, name)
            is_known = is_label or is_type

            prefix = f"graph.where.{name}: "
            given = [each for each in graph.warnings if each.startswith(prefix)]
            is_unmet = lacks_node or lacks_edge or not is_known
            if given and is_unmet and (_UNKNOWN in given[0]) != is_known:
                continue
            for warning in given:
                graph.warnings.remove(warning)
            if lacks_node:
                nodes = subjects_of(graph, graph.nodes())
                reason = _why_unmet("node", name, conditions, nodes, graph.as_of)
            elif lacks_edge:
                has_values = read and read.edges.properties is not None
                edges = Subjects.of_table(read.edges) if read and has_values else None
                reason = _why_unmet("relationship", name, conditions, edges, graph.as_of)
            elif is_unmet:
                known = [*labels, *(graph.types.keys() - {""}), ALL_NODES, ALL_EDGES]
                reason = f"{_UNKNOWN} {did_you_mean(name, known)}"
            else:
                continue
            graph.warnings.append(prefix + reason)

    def _has_node(self, graph: PropertyGraph, tested: Filter, name: str, restated: Ints) -> bool:
        is_named = np.array([name in (ALL_NODES, *labels) for labels in graph.label_sets])

        def meeting(nodes: Ints) -> Ints:
            passes = graph.alive[nodes] & ~tested.fails[nodes]
            return nodes.compress(passes & is_named[graph.labels[nodes]])

        known = self._nodes.get(name)
        if known is None or not len(meeting(known)):
            nodes = meeting(graph.nodes() if known is None or len(known) else restated)
            self._nodes[name] = known = nodes[_last_to_leave(tested.node_spans.spans(nodes))]
        return bool(len(known))

    def _has_edge(self, graph: PropertyGraph, name: str) -> bool:
        links, code = graph.links.arrays, graph.types.get(name, NONE)

        def meeting(rows: Longs) -> Longs:
            is_named = (links.types[rows] == code) | (name == ALL_EDGES)
            rows = rows.compress(is_named & (links.ends[rows, 0] != NONE))
            return rows.compress(graph.edges_pass(rows))

        known = self._edges.get(name)
        if known is None or not len(meeting(known)):
            rows = graph.links.rows() if name == ALL_EDGES else graph.links.rows_of_type(code)
            rows = meeting(rows)
            self._edges[name] = known = rows[_last_to_leave(graph.edge_windows.spans(rows))]
        return bool(len(known))


def _last_to_leave(spans: Floats) -> list[int]:
    return [int(spans[:, LEAVES].argmax())] if len(spans) else []


def _why_unmet(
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
