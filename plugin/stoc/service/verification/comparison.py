"""Where an engine's graph and labels differ from a graph that was just read."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pyarrow as pa

from stoc.answers import DifferenceKind
from stoc_core.engine.engine import Engine
from stoc_core.graph.comparing import differing_properties, labels_differ
from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.where.spans import ENTERS, LEAVES
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, grown

PAGE = 2048
"""Nodes compared under one hold of the lock, for which changes wait, and queries behind them."""

Differences = dict[tuple[DifferenceKind, str], Longs]
"""By kind and by property or type: a row of two elements each, a node's twice or an edge's ends."""


class Comparison:
    """A node is the same on both sides if element and key are. The engine may change meanwhile."""

    def __init__(
        self, engine: Engine, truth: Graph, held: Mapping[str, Longs], properties: Collection[str]
    ) -> None:
        self._engine, self._truth, self._held, self._properties = engine, truth, held, properties
        self._found: defaultdict[tuple[DifferenceKind, str], list[Longs]] = defaultdict(list)

    def differences(self, among: Longs | None, progress: Progress) -> Differences:
        """`among` are the elements that were read, unless all were."""
        engine = self._engine
        with engine.lock.reading():
            unmatched = engine.graph.alive.copy()
            elements = engine.graph.elements.copy()
        for page in _pages(self._truth.nodes(), progress):
            with engine.lock.reading():
                ours = _same_nodes(self._truth, page, engine.graph)
                self._note_nodes("missingNodes", "", page[ours == NONE])
                ours, theirs = ours[ours != NONE], page[ours != NONE]
                self._compare_nodes(ours, theirs)
                edges = self._edges(ours, theirs)
            self._compare_edges(edges)
            unmatched = grown(unmatched, int(ours.max(initial=0)) + 1)
            unmatched[ours] = False
        extra = elements[np.flatnonzero(unmatched)]
        extra = extra if among is None else extra[np.isin(extra, among)]
        self._note("extraNodes", "", np.stack([extra, extra], axis=1))
        return {subject: np.concatenate(parts) for subject, parts in self._found.items()}

    def _compare_nodes(self, ours: Ints, theirs: Ints) -> None:
        graph, truth = self._engine.graph, self._truth
        self._note_nodes("nodeLabels", "", theirs[labels_differ(graph, ours, truth, theirs)])
        for name, rows in differing_properties(graph, ours, truth, theirs, self._properties):
            kind: DifferenceKind = "viaAttributes" if name in truth.selection.via else "properties"
            self._note_nodes(kind, name, theirs[rows])
        # What a carrier holds is not ours.
        are_members: Bools = graph.is_member[ours] & truth.is_member[theirs]
        ours, theirs = ours[are_members], theirs[are_members]
        for name, communities in self._engine.outputs.items():
            differs = communities.labels(ours) != self._held[name][theirs]
            self._note_nodes("communityLabels", name, theirs[differs])

    def _edges(self, ours: Ints, theirs: Ints) -> pa.Table:
        """Those that leave these nodes: with a surplus of 1 if ours, and of -1 if Neo4j's."""
        graph, truth = self._engine.graph, self._truth
        return pa.concat_tables(
            [_edges_from(graph, ours, truth, 1), _edges_from(truth, theirs, graph, -1)]
        )

    def _compare_edges(self, edges: pa.Table) -> None:
        unequal = _net(edges, ["source", "target", "type", "weight", "enters", "leaves"])
        unequal = unequal.filter(np.asarray(unequal["surplus"]) != 0)
        if not len(unequal):
            return
        net = _net(unequal, ["source", "target", "type"])
        ends = np.stack([np.asarray(net["source"]), np.asarray(net["target"])], axis=1)
        surplus, types = np.asarray(net["surplus"]), net["type"].combine_chunks()
        for code, name in enumerate(types.dictionary.to_pylist()):
            rows = np.asarray(types.indices) == code
            pairs, more = ends[rows], surplus[rows]
            self._note("missingRelationships", name, np.repeat(pairs, (-more).clip(0), axis=0))
            self._note("extraRelationships", name, np.repeat(pairs, more.clip(0), axis=0))
            self._note("weights", name, pairs[more == 0])

    def _note_nodes(self, kind: DifferenceKind, name: str, theirs: Ints) -> None:
        elements = self._truth.elements[theirs]
        self._note(kind, name, np.stack([elements, elements], axis=1))

    def _note(self, kind: DifferenceKind, name: str, rows: Longs) -> None:
        if len(rows):
            self._found[kind, name].append(rows)


def _pages(nodes: Ints, progress: Progress) -> Iterator[Ints]:
    for start in range(0, len(nodes), PAGE):
        progress("Comparing", start, len(nodes))
        yield nodes[start : start + PAGE]


def _same_nodes(graph: Graph, nodes: Ints, other: Graph) -> Ints:
    """For each of these nodes its slot in the other graph, or NONE."""
    found = other.find_elements(graph.elements[nodes])
    rows = np.flatnonzero(found != NONE)
    same = other.alive[found[rows]] & (
        other.keys.hashes[found[rows]] == graph.keys.hashes[nodes[rows]]
    )
    found[rows[~same]] = NONE
    return found


def _edges_from(graph: Graph, nodes: Ints, other: Graph, surplus: int) -> pa.Table:
    """Without edges to nodes that the other graph lacks, which are a difference already.

    Nor with those that have left their window by the other's `as_of`.
    """
    links = graph.links.arrays
    rows = links.edges[entries_of(graph.links.adjacency, nodes)]
    rows = rows[links.ends[rows, 0] == np.repeat(nodes, links.degrees[nodes])]
    rows = rows[_same_nodes(graph, links.ends[rows, 1], other) != NONE]
    rows = rows[graph.edge_windows.spans(rows)[:, LEAVES] > other.moment]
    spans = graph.edge_windows.spans(rows)
    return pa.table(
        {
            "source": graph.elements[links.ends[rows, 0]],
            "target": graph.elements[links.ends[rows, 1]],
            "type": pa.DictionaryArray.from_arrays(links.types[rows], list(graph.types)),
            "weight": links.weights[rows],
            "enters": spans[:, ENTERS],
            "leaves": spans[:, LEAVES],
            "surplus": np.full(len(rows), surplus),
        }
    )


def _net(edges: pa.Table, by: list[str]) -> pa.Table:
    groups = edges.unify_dictionaries().group_by(by, use_threads=False)
    return groups.aggregate([("surplus", "sum")]).rename_columns({"surplus_sum": "surplus"})
