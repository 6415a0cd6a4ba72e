"""Which nodes and edges of a stored graph meet their conditions now."""

from dataclasses import replace

import numpy as np

from stoc_core.graph.incidence import entries_of
from stoc_core.graph.property_graph import Delta, PropertyGraph
from stoc_core.graph.where.schedule import Schedule
from stoc_core.graph.where.spans import Subjects
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown, unique


class Filter:
    """A node that fails stays stored with its edges, so that it brings them when it enters.

    Methods take the graph that owns this, since a cycle would keep a discarded one in memory.
    """

    def __init__(self, graph: PropertyGraph) -> None:
        self.node_spans = Schedule()
        self.fails: Bools = np.zeros(0, np.bool_)
        """By slot: whether a node is there, and fails."""
        self.hidden_edges = 0
        self.is_hidden: Bools = np.zeros(0, np.bool_)
        """By row: whether an edge is there, but has yet to enter or has an end that fails."""
        self._test(graph, nodes := graph.nodes())
        self._review_nodes(graph, nodes)
        self._review_edges(graph, graph.links.rows())

    def follow(self, graph: PropertyGraph, delta: Delta, then: float) -> Delta:
        """Adds the nodes that have entered or left since `then` to those that were restated."""
        nodes = unique(delta.restated, self.node_spans.due(then, graph.moment))
        self._test(graph, delta.restated)
        flipped = self._review_nodes(graph, nodes)
        at_flipped = graph.links.arrays.edges[entries_of(graph.links.adjacency, flipped)]
        self._review_edges(graph, unique(delta.edges, at_flipped.astype(np.int64)))
        return replace(delta, restated=nodes)

    def _test(self, graph: PropertyGraph, nodes: Ints) -> None:
        self.node_spans.forget(nodes)
        nodes = nodes[graph.alive[nodes]]
        spans = subjects_of(graph, nodes).spans(graph.selection.where)
        self.node_spans.assign(nodes, spans, graph.moment)

    def _review_nodes(self, graph: PropertyGraph, nodes: Ints) -> Ints:
        """Returns those that have begun or ceased to fail."""
        self.fails = grown(self.fails, graph.capacity)
        failed, fails = self.fails[nodes], ~self.node_spans.hold_at(nodes, graph.moment)
        self.fails[nodes] = fails
        graph.node_count -= int(fails.sum() - failed.sum())
        graph.enrol(nodes, ~fails)
        return nodes.compress(fails != failed)

    def _review_edges(self, graph: PropertyGraph, rows: Longs) -> None:
        ends = graph.links.arrays.ends
        self.is_hidden = grown(self.is_hidden, len(ends))
        used = rows[ends[rows, 0] != NONE]
        hidden = used[self.fails[ends[used]].any(axis=1) | ~graph.edges_pass(used)]
        self.hidden_edges += len(hidden) - int(self.is_hidden[rows].sum())
        self.is_hidden[rows], self.is_hidden[hidden] = False, True


def subjects_of(graph: PropertyGraph, nodes: Ints) -> Subjects:
    return Subjects.nodes(
        graph.label_sets,
        graph.labels[nodes],
        lambda name, rows: graph.properties.take(name, nodes[rows]),
    )
