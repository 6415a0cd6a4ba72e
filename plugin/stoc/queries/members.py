"""Pages of a community's members, in the order of their keys."""

import pyarrow as pa
import pyarrow.compute as pc

from stoc.queries.facts import Fields, check_counts
from stoc.queries.naming import Naming
from stoc.queries.reading import Read, are_still_there, in_slices
from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.labeling import Labeling
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import Ints, indices_of

_FEW = 4096
"""So many members are read in the turn that finds them."""


class MemberPage:
    """Is made in a turn, and lists who was a member then. Use it once that turn has ended."""

    def __init__(
        self,
        graph: Graph,
        level: PublishedPartition,
        group: Ints,
        limit: int | None,
        offset: int,
        naming: Naming,
    ) -> None:
        check_counts(limit=limit, offset=offset)
        self._limit, self._offset = limit, offset
        self._listing = naming.listing(graph, group[:0])
        if limit == 0 or level.sizes[group[0]] <= _FEW:
            self._nodes = level.members(group[:0] if limit == 0 else group)
        else:  # quicker than following a long list through memory
            self._nodes = indices_of(level.group_of == group[0])
        self._hashes = graph.keys.hashes[self._nodes]
        self._parts = [self._read(graph, slice(None))] if len(self._nodes) <= _FEW else []

    def fields(self, read: Read[Labeling]) -> Fields:
        """`members`, and those of `answers.Listing`."""
        parts = self._parts or in_slices(
            read, len(self._nodes), lambda now, some: self._read(now.space.graph, some), _FEW
        )
        table = pa.concat_tables(parts)
        end = len(table) if self._limit is None else self._offset + self._limit
        if end < len(table):
            table = table.take(pc.bottom_k_unstable(table["key"].combine_chunks(), end))
        page = table.sort_by("key").slice(self._offset)
        fields = {"members": page["key"].to_numpy().tolist()} | self._listing
        if self._listing:
            fields["elements"] = page["element"].to_numpy().tolist()
        return fields

    def _read(self, graph: Graph, some: slice) -> pa.Table:
        nodes = self._nodes[some]
        nodes = nodes[are_still_there(graph, nodes, self._hashes[some])]
        return pa.table({"key": graph.keys.strings(nodes), "element": graph.elements[nodes]})
