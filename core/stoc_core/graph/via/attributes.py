"""Keeps the values of `via` attributes among the properties of a graph's members."""

from collections.abc import Iterator

import numpy as np

from stoc_core.graph.batch import Batch
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.property_graph import PropertyGraph
from stoc_core.graph.selection import KEY
from stoc_core.graph.values import Values
from stoc_core.graph.via.names import KeyHolders, counterparts
from stoc_core.graph.via.union import united
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, unique

_FEW_NEIGHBOURS = 16


class ViaAttributes:
    """Only members get a value, so a city that is none never holds the set of its inhabitants.

    A member that fails a condition keeps its values, so that it has them when it enters.
    Methods take the graph that owns this, since a cycle would keep a discarded one in memory.
    """

    def __init__(self, graph: PropertyGraph, behind: PropertyGraph) -> None:
        self.behind = behind
        self.holders = KeyHolders(behind)
        members = graph.members()  # no condition has been tested yet
        for name, values in self._values_of(graph, members):
            graph.properties.assign(name, members, values)

    def follow(self, graph: PropertyGraph, batch: Batch | None, restated: Ints) -> Ints:
        """Apply changes behind the graph. Return `restated`, and the nodes whose value changed."""
        nodes = restated
        if batch is not None and (batch or self.behind.is_due(batch.as_of)):
            nodes = unique(restated, self._apply(graph, batch))
        if not len(nodes):
            return restated
        properties, changed = graph.properties, [restated]
        for name, values in self._values_of(graph, nodes):
            rows = np.flatnonzero(values.differs_from(properties.take(name, nodes)))
            properties.assign(name, nodes[rows], values.take(rows))
            changed.append(nodes[rows])
        return unique(*changed)

    def members_at(self, graph: PropertyGraph, ends: Ints) -> Ints:
        """For each node behind the graph, the member that it is, or NONE."""
        nodes = counterparts(self.behind, ends, graph)
        rows = np.flatnonzero(nodes != NONE)
        nodes[rows[~graph.may_be_members(nodes[rows])]] = NONE
        return nodes

    def may_be_values(self, graph: PropertyGraph, ends: Ints) -> Bools:
        """Whether nodes behind the graph may have a member next to them. A hub is not searched."""
        may: Bools = self.behind.links.arrays.degrees[ends] > _FEW_NEIGHBOURS
        rows = np.flatnonzero(~may)
        links = self.behind.links
        owners = np.repeat(np.arange(len(rows)), links.arrays.degrees[ends[rows]])
        others = links.arrays.neighbours[entries_of(links.adjacency, ends[rows])]
        may[rows[owners[self.members_at(graph, others) != NONE]]] = True
        return may

    def _apply(self, graph: PropertyGraph, batch: Batch) -> Ints:
        """Return the members that gained or lost a neighbour, or whose neighbour has changed."""
        behind = self.behind
        put = batch.slots[batch.stated]
        put = put[put != NONE]
        used = {each.property or KEY for each in graph.selection.via.values()}
        before = {name: behind.properties.take(name, put) for name in used}
        delta = behind.apply(batch)
        renamed = np.zeros(len(put), np.bool_)
        for name, values in before.items():
            renamed |= values.differs_from(behind.properties.take(name, put))
        ends = unique(delta.rewired, self._edges_at(put[renamed])[1])
        members = self.members_at(graph, ends)
        behind.settle(delta)
        self.holders.update(delta.restated)
        return members.compress(members != NONE)

    def _values_of(self, graph: PropertyGraph, nodes: Ints) -> Iterator[tuple[str, Values]]:
        behind = self.behind
        ends = counterparts(graph, nodes, behind)
        rows = np.flatnonzero((ends != NONE) & graph.may_be_members(nodes))
        owners, others, types = self._edges_at(ends[rows])
        pairs = rows[owners] * 2**32 + others
        for name, attribute in graph.selection.via.items():
            of_type = types == behind.types.get(attribute.via or "", NONE)
            owners, distinct = np.divmod(unique(pairs[of_type]), 2**32)
            values = behind.properties.take(attribute.property or KEY, distinct.astype(np.int32))
            yield name, united(values, owners, len(nodes), attribute.kind)

    def _edges_at(self, ends: Ints) -> tuple[Longs, Ints, Ints]:
        """For each current edge of these nodes: the node's position, the other end, the type."""
        links = self.behind.links.arrays
        owners = np.repeat(np.arange(len(ends)), links.degrees[ends])
        entries = entries_of(self.behind.links.adjacency, ends)
        if self.behind.as_of:
            is_in_window = self.behind.edges_pass(links.edges[entries])
            owners, entries = owners[is_in_window], entries[is_in_window]
        return owners, links.neighbours[entries], links.types[links.edges[entries]]
