"""The edges of the graph: typed, directed, weighted, and possibly parallel."""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.changes import PUT_EDGE
from stoc_core.graph.link_kernels import (
    EDGES,
    FLIPS,
    LIST_END,
    ROWS,
    LinkArrays,
    attach_all,
    count_ends,
    cramped_lists,
    edit,
    move_lists,
    net_flips,
    place_all,
    survey,
)
from stoc_core.graph.named_edges import named_edges
from stoc_core.runtime.jit import kernel
from stoc_core.runtime.threads import spread
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, grown, offsets_of, unique
from stoc_core.storage.index import find_rows, fitted, no_index, set_codes

_FIRST_OWN_ID = -(2**63)
"""Far below any that `id_number` gives."""


class Adjacency(NamedTuple):
    """The undirected view: `neighbours[starts[v] : starts[v] + degrees[v]]`, with repeats."""

    starts: Longs
    degrees: Ints
    neighbours: Ints


class Links:
    """Owns the arrays, and makes room in them before the kernels edit them."""

    def __init__(
        self, nodes: int, ends: Ints, types: Ints, weights: Floats, ids: Longs | None
    ) -> None:
        count = len(ends)
        rows = count * 17 // 16 + 1  # more than were given, so the arrays are our own
        rooms = count_ends(ends, nodes)
        self.arrays = LinkArrays(
            starts=offsets_of(rooms)[:-1],
            degrees=np.zeros(nodes, np.int32),
            rooms=rooms,
            neighbours=np.empty(3 * count, np.int32),
            edges=np.empty(3 * count, np.int32),
            ends=grown(ends, rows),
            places=np.empty((0, 2), np.int32),
            types=grown(types, rows),
            weights=grown(weights, rows),
            ids=np.empty(0, np.int64) if ids is None else grown(ids, rows, NONE),
            id_index=no_index(),  # built once a change names an edge by its id
            counters=np.array([count, count, NONE, 2 * count, 0], np.int64),
        )
        attach_all(self.arrays)

    def __len__(self) -> int:
        return int(self.arrays.counters[EDGES])

    @property
    def adjacency(self) -> Adjacency:
        return Adjacency(self.arrays.starts, self.arrays.degrees, self.arrays.neighbours)

    def rows(self) -> Longs:
        """The rows that hold an edge."""
        return np.flatnonzero(self.arrays.ends[: self.arrays.counters[ROWS], 0] != NONE)

    def rows_of_type(self, code: int) -> Longs:
        rows = np.flatnonzero(self.arrays.types[: self.arrays.counters[ROWS]] == code)
        return rows.compress(self.arrays.ends[rows, 0] != NONE)

    def ids_of(self, rows: Longs) -> Longs:
        ids = self.arrays.ids
        return ids[rows] if len(ids) else np.full(len(rows), NONE, np.int64)

    def rows_with_ids(self, ids: Longs) -> Ints:
        """The row of each id, or NONE."""
        self._index_ids()
        return find_rows(self.arrays.id_index, self.arrays.ids, ids)

    def ensure_ids(self, rows: Ints) -> Longs:
        """The ids of these edges. One that has none gets one, which tells it from its parallels."""
        self._allow_edits()
        self._index_ids()
        nameless = rows[self.arrays.ids[rows] == NONE]
        new_ids = _FIRST_OWN_ID + nameless.astype(np.int64)
        set_codes(self.arrays.id_index, self.arrays.ids, nameless, new_ids)
        return self.arrays.ids[rows]

    def named_by(self, operations: Longs) -> tuple[Longs, Longs]:
        """As `named_edges`."""
        self._allow_edits()
        if (operations[:, 4] != NONE).any():
            self._index_ids()
        return named_edges(self.arrays, operations)

    def reserve_nodes(self, capacity: int) -> None:
        old = self.arrays
        if capacity > len(old.starts):
            self.arrays = old._replace(
                starts=grown(old.starts, capacity),
                degrees=grown(old.degrees, capacity),
                rooms=grown(old.rooms, capacity),
            )

    def edit(self, alive: Bools, operations: Longs, weights: Floats) -> tuple[Ints, Ints, Ints]:
        """Carry out the operations. Return `Delta`'s `linked`, `unlinked` and `rewired`."""
        self._allow_edits()
        self._reserve_rows(int(np.count_nonzero(operations[:, 0] >= PUT_EDGE)))
        if len(self.arrays.id_index) or (operations[:, 4] != NONE).any():
            self._index_ids()
        new_ends, named, deleted = survey(self.arrays, operations)
        self._reserve_lists(new_ends)

        # At worst an operation takes an id from one edge, and adds one that a delete then removes.
        flips = np.empty(3 * len(operations) + self.arrays.degrees[unique(deleted)].sum(), np.int64)
        self.arrays.counters[FLIPS] = 0
        edit(self.arrays, alive, operations, weights, flips)
        linked, unlinked, flipped = net_flips(np.sort(flips[: self.arrays.counters[FLIPS]]))
        return linked, unlinked, unique(named, flipped)

    def adjacency_before(self, linked: Ints, unlinked: Ints) -> Adjacency:
        """A private copy of the adjacency as it was before an edit with this result."""
        now = self.adjacency
        gained, lost = (_adjacency_of(pairs, len(now.starts)) for pairs in (linked, unlinked))
        starts = offsets_of(now.degrees + lost.degrees)
        before = Adjacency(starts[:-1], np.empty_like(now.degrees), np.empty(starts[-1], np.int32))
        _undo(now, gained, lost, before)
        return before

    def _allow_edits(self) -> None:
        """A graph that is never edited does without a quarter of the memory."""
        old = self.arrays
        if len(old.places) < len(old.ends):
            ids = old.ids if len(old.ids) else np.full(len(old.ends), NONE, np.int64)
            self.arrays = old._replace(places=np.empty_like(old.ends), ids=ids)
            place_all(self.arrays)

    def _index_ids(self) -> None:
        self.arrays = self.arrays._replace(id_index=fitted(self.arrays.id_index, self.arrays.ids))

    def _reserve_rows(self, extra: int) -> None:
        old, rows = self.arrays, len(self) + extra
        if rows > len(old.ends):
            self.arrays = old._replace(
                ends=grown(old.ends, rows),
                places=grown(old.places, rows),
                types=grown(old.types, rows),
                weights=grown(old.weights, rows),
                ids=grown(old.ids, rows, NONE),
            )

    def _reserve_lists(self, new_ends: Ints) -> None:
        old, ends = self.arrays, np.sort(new_ends)
        nodes, rooms = cramped_lists(old, ends)
        if old.counters[LIST_END] + rooms.sum() <= len(old.neighbours):
            self._move_lists(nodes, rooms, old)
            return
        # Pack all lists anew, which reclaims what moved and shrunken lists left behind.
        nodes, rooms = cramped_lists(old._replace(rooms=np.zeros_like(old.rooms)), ends)
        all_rooms = old.degrees.copy()
        all_rooms[nodes] = rooms
        size = int(all_rooms.sum()) * 3 // 2 + len(all_rooms)
        self.arrays = old._replace(
            neighbours=np.empty(size, np.int32), edges=np.empty(size, np.int32)
        )
        self.arrays.counters[LIST_END] = 0
        self._move_lists(np.arange(len(all_rooms), dtype=np.int32), all_rooms, old)

    def _move_lists(self, nodes: Ints, rooms: Ints, source: LinkArrays) -> None:
        """To the end of ours."""
        offsets, counters = offsets_of(rooms), self.arrays.counters
        spread(offsets, move_lists, self.arrays, nodes, offsets + counters[LIST_END], source)
        counters[LIST_END] += offsets[-1]


def _adjacency_of(pairs: Ints, nodes: int) -> Adjacency:
    count = len(pairs)
    return Links(nodes, pairs, np.zeros(count, np.int32), np.zeros(count), None).adjacency


@kernel
def _undo(now: Adjacency, gained: Adjacency, lost: Adjacency, before: Adjacency) -> None:
    """Fill each list of `before` with that of `now`, less the `gained` and with the `lost`."""
    gained_by = np.full(len(now.starts), NONE, np.int32)
    for node in range(len(now.starts)):
        for entry in range(gained.starts[node], gained.starts[node] + gained.degrees[node]):
            gained_by[gained.neighbours[entry]] = node
        end = before.starts[node]
        for entry in range(now.starts[node], now.starts[node] + now.degrees[node]):
            if not gained.degrees[node] or gained_by[now.neighbours[entry]] != node:
                before.neighbours[end] = now.neighbours[entry]
                end += 1
        for entry in range(lost.starts[node], lost.starts[node] + lost.degrees[node]):
            before.neighbours[end] = lost.neighbours[entry]
            end += 1
        before.degrees[node] = end - before.starts[node]
