"""Building and editing the edge table and the nodes' lists of neighbours."""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.changes import DELETE_EDGE, DELETE_NODE, PUT_EDGE, PUT_EDGE_AND_ENDS, PUT_NODE
from stoc_core.runtime.jit import inline, kernel, outline, prefetch, wide
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs
from stoc_core.storage.index import find_row, home, set_code

ANY_TYPE, NO_TYPE = NONE, 0
EDGES, ROWS, FREE_ROW, LIST_END, FLIPS = range(5)
"""Positions in `LinkArrays.counters`."""
_SLOT_BITS = 31


class LinkArrays(NamedTuple):
    """Every edge is a row, and an entry in the lists of both its ends."""

    # By node: where its list starts, and its length and room.
    starts: Longs
    degrees: Ints
    rooms: Ints
    # The lists. A neighbour appears once for each edge that leads to it.
    neighbours: Ints
    edges: Ints
    # By edge. A free row has NONE as its source, and the next free row as its target.
    ends: Ints
    places: Ints
    """The edge's position in the lists of its source and its target, for removal in O(1).
    It is empty until the first edit, and so is `ids` if no edge has one."""
    types: Ints
    weights: Floats
    ids: Longs
    id_index: Ints
    counters: Longs


@inline
def _append(links: LinkArrays, edge: int, side: int) -> int:
    """Add an edge to the list of one of its ends, and return its place there."""
    node = links.ends[edge, side]
    entry = links.starts[node] + links.degrees[node]
    links.neighbours[entry] = links.ends[edge, 1 - side]
    links.edges[entry] = edge
    links.degrees[node] += 1
    return int(links.degrees[node] - 1)


@inline
def _detach(links: LinkArrays, edge: int) -> None:
    for side in range(2):
        node, place = links.ends[edge, side], links.places[edge, side]
        links.degrees[node] -= 1
        start = links.starts[node]
        last = links.edges[start + links.degrees[node]]
        links.neighbours[start + place] = links.neighbours[start + links.degrees[node]]
        links.edges[start + place] = last
        links.places[last, 0 if links.ends[last, 0] == node else 1] = place


@kernel
def count_ends(ends: Ints, nodes: int) -> Ints:
    counts = np.zeros(nodes, np.int32)
    for edge in range(len(ends)):
        for side in range(2):
            counts[ends[edge, side]] += 1
    return counts


@kernel
def attach_all(links: LinkArrays) -> None:
    """Fill the lists. `places` are left to `place_all`."""
    last = links.counters[ROWS] - 1
    for edge in range(last + 1):
        for side in range(2):
            far = wide(links.ends[min(edge + 16, last), side])
            prefetch(links.starts, far)
            prefetch(links.degrees, far)
            near = links.ends[min(edge + 8, last), side]
            prefetch(links.neighbours, links.starts[near] + links.degrees[near])
            prefetch(links.edges, links.starts[near] + links.degrees[near])
            _append(links, edge, side)


@kernel
def place_all(links: LinkArrays) -> None:
    """Of lists that are still as `attach_all` left them, in the order of the rows."""
    counts = np.zeros(len(links.starts), np.int32)
    for edge in range(links.counters[ROWS]):
        for side in range(2):
            links.places[edge, side] = counts[links.ends[edge, side]]
            counts[links.ends[edge, side]] += 1


@kernel
def move_lists(
    links: LinkArrays, nodes: Ints, starts: Longs, source: LinkArrays, first: int, last: int
) -> None:
    """Copy the nodes' lists from `source`, which may be `links`, to these starts in `links`."""
    for position in range(first, last):
        node = nodes[position]
        old, new = np.uint64(links.starts[node]), np.uint64(starts[position])
        for offset in range(np.uint64(links.degrees[node])):  # unsigned, so that it is vectorised
            links.neighbours[new + offset] = source.neighbours[old + offset]
            links.edges[new + offset] = source.edges[old + offset]
        links.starts[node] = new
        links.rooms[node] = starts[position + 1] - starts[position]


@inline
def _adjacent(links: LinkArrays, one: int, other: int) -> bool:
    if links.degrees[other] < links.degrees[one]:
        one, other = other, one
    for entry in range(links.starts[one], links.starts[one] + links.degrees[one]):
        if links.neighbours[entry] == other:
            return True
    return False


@inline
def _note_flip(links: LinkArrays, flips: Longs, one: int, other: int, is_gain: bool) -> None:
    """Record that two nodes became neighbours or ceased to be, if no edge joins them."""
    if not _adjacent(links, one, other):
        pair = wide(min(one, other)) << _SLOT_BITS | max(one, other)
        flips[links.counters[FLIPS]] = 2 * pair + is_gain
        links.counters[FLIPS] += 1


@outline
def _add_edge(links: LinkArrays, flips: Longs, operation: Longs, weight: float) -> None:
    source, target, edge_type, edge_id = operation[1], operation[2], operation[3], operation[4]
    _note_flip(links, flips, source, target, True)
    edge = links.counters[FREE_ROW]
    if edge == NONE:
        edge = links.counters[ROWS]
        links.counters[ROWS] += 1
    else:
        links.counters[FREE_ROW] = links.ends[edge, 1]
    links.ends[edge, 0], links.ends[edge, 1] = source, target
    links.types[edge] = NO_TYPE if edge_type == ANY_TYPE else edge_type
    links.weights[edge] = weight
    set_code(links.id_index, links.ids, edge, edge_id)
    for side in range(2):
        links.places[edge, side] = _append(links, edge, side)
    links.counters[EDGES] += 1


@outline
def _remove_edge(links: LinkArrays, flips: Longs, edge: int) -> None:
    _detach(links, edge)
    _note_flip(links, flips, links.ends[edge, 0], links.ends[edge, 1], False)
    set_code(links.id_index, links.ids, edge, NONE)
    links.ends[edge, 0], links.ends[edge, 1] = NONE, links.counters[FREE_ROW]
    links.counters[FREE_ROW] = edge
    links.counters[EDGES] -= 1


@inline
def _matches(links: LinkArrays, edge: int, operation: Longs) -> bool:
    source, target, edge_type = operation[1], operation[2], operation[3]
    return bool(
        (source == NONE or links.ends[edge, 0] == source)
        and (target == NONE or links.ends[edge, 1] == target)
        and (edge_type == ANY_TYPE or links.types[edge] == edge_type)
    )


@outline
def _reweigh(links: LinkArrays, flips: Longs, operation: Longs, weight: float) -> bool:
    """Set the weight of the edges that an operation names; 0 removes them. Were there any?"""
    source, target, edge_id = operation[1], operation[2], operation[4]
    if edge_id != NONE:
        edge = find_row(links.id_index, links.ids, edge_id)
        if edge == NONE:
            return False
        found = _matches(links, edge, operation)
        if found and weight > 0:
            links.weights[edge] = weight
        elif found or operation[0] >= PUT_EDGE:  # the id has gone to another edge
            _remove_edge(links, flips, edge)
        return found

    found = False
    node, other = source, target
    if links.degrees[other] < links.degrees[node]:
        node, other = other, node
    start = links.starts[node]
    for entry in range(start + links.degrees[node] - 1, start - 1, -1):
        if links.neighbours[entry] == other and _matches(links, links.edges[entry], operation):
            found = True
            links.weights[links.edges[entry]] = weight
            if weight == 0:
                _remove_edge(links, flips, int(links.edges[entry]))
    return found


@inline
def _prefetch_edge(links: LinkArrays, edge: int) -> None:
    prefetch(links.ids, wide(edge))
    prefetch(links.ends, 2 * wide(edge))
    prefetch(links.places, 2 * wide(edge))
    prefetch(links.types, wide(edge))


@inline
def _look_ahead(links: LinkArrays, operations: Longs, position: int) -> None:
    """Fetch the lists of the nodes that coming operations name."""
    last = len(operations) - 1
    if len(links.id_index):
        prefetch(links.id_index, home(links.id_index, operations[min(position + 8, last), 4]))
        _prefetch_edge(
            links, links.id_index[home(links.id_index, operations[min(position + 4, last), 4])]
        )
    for side in range(1, 3):
        far = wide(operations[min(position + 8, last), side])
        prefetch(links.starts, far)
        prefetch(links.degrees, far)
        near = wide(operations[min(position + 4, last), side])
        if near != NONE:
            start = wide(links.starts[near])
            prefetch(links.neighbours, start)
            prefetch(links.edges, start)


@kernel
def edit(links: LinkArrays, alive: Bools, operations: Longs, weights: Floats, flips: Longs) -> None:
    """Carry out rows of (operation, node or source, target, type, edge id), in order."""
    for position in range(len(operations)):
        _look_ahead(links, operations, position)
        operation, weight = operations[position], weights[position]
        node, target = operation[1], operation[2]
        if operation[0] == PUT_NODE:
            alive[node] = True
        elif operation[0] == DELETE_NODE:
            alive[node] = False
            for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
                _prefetch_edge(links, links.edges[entry])
                prefetch(links.starts, wide(links.neighbours[entry]))
                prefetch(links.degrees, wide(links.neighbours[entry]))
            while links.degrees[node]:
                _remove_edge(links, flips, int(links.edges[links.starts[node]]))
        else:
            if operation[0] == PUT_EDGE_AND_ENDS:
                alive[node] = alive[target] = True
            is_new = not _reweigh(links, flips, operation, weight)
            if is_new and weight > 0 and node != target and alive[node] and alive[target]:
                _add_edge(links, flips, operation, weight)


@kernel
def survey(links: LinkArrays, operations: Longs) -> tuple[Ints, Ints, Longs]:
    """Before an edit: the ends of puts, all ends of the edges named, and the nodes deleted."""
    put, named = np.empty(2 * len(operations), np.int32), np.empty(4 * len(operations), np.int32)
    deleted = np.empty(len(operations), np.int64)
    puts = names = deletes = 0
    for position in range(len(operations)):
        op, edge_id = operations[position, 0], operations[position, 4]
        if op == DELETE_NODE:
            deleted[deletes] = operations[position, 1]
            deletes += 1
        edge = NONE if edge_id == NONE else find_row(links.id_index, links.ids, edge_id)
        for side in range(2 if op >= DELETE_EDGE else 0):
            put[puts] = named[names] = operations[position, 1 + side]
            puts, names = puts + (op >= PUT_EDGE), names + (named[names] != NONE)
            if edge != NONE:
                named[names] = links.ends[edge, side]
                names += 1
    return put[:puts], named[:names], deleted[:deletes]


@kernel
def cramped_lists(links: LinkArrays, ends: Ints) -> tuple[Ints, Ints]:
    """Given the sorted ends of new edges, the nodes whose lists lack room, and the room to give."""
    nodes, rooms = np.empty(len(ends), np.int32), np.empty(len(ends), np.int32)
    count = first = 0
    for position, node in enumerate(ends):
        if position + 1 == len(ends) or ends[position + 1] != node:
            needed, first = links.degrees[node] + position + 1 - first, position + 1
            nodes[count], rooms[count] = node, needed * 3 // 2 + 1
            count += needed > links.rooms[node]
    return nodes[:count], rooms[:count]


@kernel
def net_flips(flips: Longs) -> tuple[Ints, Ints, Ints]:
    """Of sorted flips, the pairs that became neighbours, those that ceased to be, and all."""
    pairs = np.empty((3, len(flips), 2), np.int32)
    gained = lost = count = net = 0
    for position, flip in enumerate(flips):
        net += 1 if flip & 1 else -1
        if position + 1 == len(flips) or flips[position + 1] >> 1 != flip >> 1:
            for side, node in enumerate((flip >> _SLOT_BITS + 1, flip >> 1 & 2**_SLOT_BITS - 1)):
                pairs[0, gained, side] = pairs[1, lost, side] = pairs[2, count, side] = node
            gained, lost, count, net = gained + (net > 0), lost + (net < 0), count + 1, 0
    return pairs[0, :gained], pairs[1, :lost], pairs[2, :count]
