"""Works out what to read from Neo4j, so that `via` attributes follow a batch.

No message is taken at its word here. It only says where to look, so its order does not matter,
nor whether it can name the other end.
"""

import numpy as np

from stoc.ingest.mentions import Mentions
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_EDGE, DELETE_NODE, PUT_NODE, element_numbers
from stoc_core.graph.edits import Edits
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, unique


class ViaReads:
    """`edits` are what the changes come to for the graph, which has not taken them yet."""

    def __init__(
        self, table: ChangeTable, mentions: Mentions, edits: Edits, via: ViaAttributes
    ) -> None:
        self._table, self._mentions, self._via = table, mentions, via
        self._graph = graph = mentions.graph
        ops, via_types = table.ops, graph.selection.via_types
        may_be_via = np.array([*(name in via_types for name in table.type_names), True])
        is_by_id = (ops == DELETE_EDGE) & (table.ids > NONE)
        is_by_ends = (ops >= DELETE_EDGE) & ~is_by_id & may_be_via[table.types]

        members = unique(self._nodes(is_by_ends), self._members_at_edges(table.ids[is_by_id]))
        members = members[members != NONE]
        self.whole: list[int] = unique(
            graph.elements[members[graph.may_be_members(members)]],
            via.behind.elements[self._nodes_behind(ops == DELETE_NODE)],
            self._new_members(edits),
        ).tolist()
        """Elements to read with their relationships."""
        values = self._nodes_behind(ops < DELETE_NODE)
        self.stated: list[int] = via.behind.elements[
            values[via.may_be_values(graph, values)]
        ].tolist()
        """Elements to read without."""

    def _named(self, rows: Bools) -> tuple[Ints, Longs]:
        """Codes and elements. A plain message names a node without a key by its element id."""
        codes = unique(self._mentions.keys[rows])
        codes = codes[codes != NONE]
        numbers = element_numbers(*self._mentions.nodes.keys(codes))
        return codes, unique(numbers, self._table.elements[rows])

    def _nodes(self, rows: Bools) -> Ints:
        codes, numbers = self._named(rows)
        return unique(self._mentions.nodes.slots[codes], self._graph.find_elements(numbers))

    def _nodes_behind(self, rows: Bools) -> Ints:
        codes, numbers = self._named(rows)
        numbered = self._via.behind.find_elements(numbers)
        keyed = self._via.holders.find(self._mentions.nodes.keys(codes))[1]
        return unique(keyed, numbered[numbered != NONE])

    def _members_at_edges(self, edge_ids: Longs) -> Ints:
        links = self._via.behind.links
        rows = links.rows_with_ids(edge_ids)
        return self._via.members_at(self._graph, links.arrays.ends[rows[rows != NONE]].ravel())

    def _new_members(self, edits: Edits) -> Longs:
        """Nobody kept track of their relationships while they were none."""
        graph, table = self._graph, edits.table
        takes = np.array([*map(graph.selection.takes_member, table.label_sets), False])
        puts = edits[(edits.ops == PUT_NODE) & takes[table.labels[edits.rows]]]
        slots, given = edits.nodes.slots[puts.ends[:, 0]], table.ids[puts.rows]
        held, was_member = np.full(len(slots), NONE, np.int64), slots != NONE
        held[was_member] = graph.elements[slots[was_member]]
        was_member[was_member] = graph.may_be_members(slots[was_member])
        elements = np.where(given == NONE, held, given)
        is_deleted = np.isin(puts.ends[:, 0], edits.ends[edits.ops == DELETE_NODE, 0])
        new: Longs = elements[~was_member | (elements != held) | is_deleted]
        return new
