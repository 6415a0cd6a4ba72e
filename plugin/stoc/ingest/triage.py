"""Sorts edits into those to trust, and things to read from Neo4j in their place."""

import numpy as np

from stoc.ingest.deleted_edges import DeletedEdges, pair_hashes
from stoc.ingest.presence import Presence
from stoc_core.graph.changes import DELETE_EDGE, DELETE_NODE, PUT_EDGE, PUT_NODE
from stoc_core.graph.edits import Edits
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, Bools, Ints, unique
from stoc_core.storage.codes import encode_numbers


def _say_all(edits: Edits, graph: Graph) -> Bools:
    """Whether a put of an edge gives its type, its weight, and all that its conditions test."""
    table, rows = edits.table, edits.rows
    types = table.types[rows]
    says_all: Bools = (types != NONE) & ~np.isnan(table.weights[rows])
    for code, edge_type in enumerate(table.type_names if graph.selection.where else ()):
        for name, _ in graph.selection.edge_fields.conditions_of(edge_type):
            of_type = np.flatnonzero(types == code)
            says_all[of_type] &= table.cells.find(name, table.properties[rows[of_type]]) != NONE
    return says_all


class Triage:
    """It adds the edges that the edits delete to `deleted`."""

    def __init__(self, edits: Edits, graph: Graph, ordered: bool, deleted: DeletedEdges) -> None:
        self._edits, self._nodes = edits, edits.nodes
        ops, table = edits.ops, edits.table
        # A node with an element comes from an event that the translation has vouched for.
        has_id = table.ids[edits.rows] != NONE
        self.presence = Presence(edits.nodes)
        """After the trusted edits."""
        found = self.presence.follow(edits, makes=has_id)
        has_node, has_ends = found[:, 0], found[:, 0] & found[:, 1]
        ends, is_as_stored = self._ends_of_edges(graph, (ops == DELETE_EDGE) & has_id)

        is_plain_put = (ops == PUT_NODE) & ~has_id
        is_delete = (ops == DELETE_NODE) & has_node
        is_link = (ops == PUT_EDGE) & has_ends
        is_unlink = (ops == DELETE_EDGE) & (ends[:, 0] != NONE)
        follows_a_delete = self._note_deletes(ends, is_link, is_unlink, deleted)
        is_sure_link = is_link & _say_all(edits, graph) & ~follows_a_delete & ordered

        is_trusted = ((ops == PUT_NODE) & has_id) | is_delete | is_sure_link
        is_absent = ~found & (ops == PUT_EDGE)[:, None]
        is_absent[:, 0] |= is_plain_put & ~has_node
        if ordered:
            is_trusted |= (is_plain_put & has_node) | (ops == DELETE_EDGE)
            # An id that we do not know may belong to an edge that was announced without one.
            is_unlink &= has_id & ~is_as_stored
        else:
            is_absent[:, 0] |= is_delete  # it may have been made again already
        self.trusted = edits if is_trusted.all() else edits[is_trusted]
        self.absent = self._keys(edits.ends[is_absent])
        """To read with their edges."""
        self.to_fetch = self._keys(edits.ends[is_plain_put & ~is_trusted & has_node, 0])
        """To read without."""
        keys = self._nodes.texts(ends[(is_link & ~is_sure_link) | is_unlink].ravel())
        self.pairs = set(zip(keys[::2], keys[1::2], strict=True))
        """Sources and targets whose edges to read."""

    def _keys(self, codes: Ints) -> set[str]:
        return set(self._nodes.texts(unique(codes)))

    def _ends_of_edges(self, graph: Graph, is_by_id: Bools) -> tuple[Ints, Bools]:
        """The ends as given, or else as the graph has them, and whether the two agree."""
        edits = self._edits
        ends, is_as_stored = edits.ends.copy(), np.zeros(len(edits), np.bool_)
        is_named = np.minimum(*ends.T) != NONE
        ends[~is_named] = NONE
        if len(positions := np.flatnonzero(is_by_id)):
            rows = graph.links.rows_with_ids(edits.table.ids[edits.rows[positions]])
            positions, rows = positions[rows != NONE], rows[rows != NONE]
            stored = self._nodes.of_slots(graph.links.arrays.ends[rows])
            ends[positions] = np.where(is_named[positions, None], ends[positions], stored)
            is_as_stored[positions] = np.logical_and(*(ends[positions] == stored).T)
        return ends, is_as_stored

    def _note_deletes(
        self, ends: Ints, is_link: Bools, is_unlink: Bools, deleted: DeletedEdges
    ) -> Bools:
        """Whether each edit's pair has lost an edge before, in this batch or lately."""
        positions = np.flatnonzero(is_link | is_unlink)
        pairs, hashes = encode_numbers(pair_hashes(*self._nodes.hashes()[ends[positions].T]))
        never, deletes = len(ends), np.flatnonzero(is_unlink[positions])[::-1]
        first_delete = np.full(len(hashes), never)
        first_delete[pairs[deletes]] = positions[deletes]  # the last to be written is the first
        first_delete[deleted.has(hashes)] = NONE
        new = np.sort(first_delete[(first_delete != NONE) & (first_delete != never)])
        if len(new):
            deleted.add(*map(self._nodes.keys, ends[new[-deleted.size :]].T))
        follows = np.zeros(len(ends), np.bool_)
        follows[positions] = first_delete[pairs] < positions
        return follows
