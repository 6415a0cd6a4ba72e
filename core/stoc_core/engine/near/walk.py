"""Personalised PageRank by pushes (Andersen, Chung and Lang, 2006), within a budget of links.

All nodes that are due push at once, and amounts are whole numbers. So the order of slots and of
lists does not show in the result.
"""

from typing import NamedTuple

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import LinkArrays
from stoc_core.graph.samples import some_neighbours
from stoc_core.methods.blend.weights import on_curve
from stoc_core.methods.model import LinkScale
from stoc_core.runtime.jit import inline, kernel, prefetch, wide
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs
from stoc_core.storage.index import after, home

ONWARD = 0.85
"""The share of what reaches a node that it passes on."""
BUDGET = 20_000
"""Links that are followed, at most."""
_FOR_STARTS = 16_000
_SAMPLED_HUBS, _HUB_SAMPLE = 4, 2048
_WHOLE = 2.0**44
_THRESHOLD, _LOWEST_THRESHOLD = 1e-4, 1e-8
"""A node is due once it holds so much for each of its links. Unless `_ENOUGH` members are reached
that way, as through a chain of carriers, the threshold falls."""
_ENOUGH = 512
_ROUNDS = 32
_STEPS = 2.0**30
_AHEAD = 8
_NO_LIMIT = 2**31


class Visits(NamedTuple):
    nodes: Ints
    amounts: Floats
    """What has reached each node, of 1 that has set out."""


def walk(
    graph: Graph, scale: LinkScale, starts: Ints, shares: Floats, max_degree: int | None
) -> Visits:
    """From distinct nodes. A carrier above `max_degree` passes nothing on, unless it is a start."""
    degrees = graph.links.arrays.degrees[starts]
    order = np.lexsort((graph.keys.hashes[starts], degrees))
    starts, shares = starts[order], shares[order]
    affordable = int(np.searchsorted(np.cumsum(degrees[order]), _FOR_STARTS, side="right"))
    nodes, amounts = [starts], [shares]
    hubs = starts[affordable:][:_SAMPLED_HUBS].tolist()
    for hub, share in zip(hubs, shares[affordable:], strict=False):
        nodes.append(some_neighbours(graph, hub, _HUB_SAMPLE // len(hubs)))
        amounts.append(np.full(len(nodes[-1]), ONWARD * share / max(len(nodes[-1]), 1)))

    first, limit = np.concatenate(nodes), max_degree or _NO_LIMIT
    whole = (np.concatenate(amounts) * _WHOLE).astype(np.int64)
    reached, visits = _push(
        *(graph.links.arrays, graph.is_member, scale, limit, _room_for(min(limit, BUDGET))),
        *(first, whole, affordable, _room_for(BUDGET + len(first))),
    )
    return Visits(reached, visits / _WHOLE)


def distinct_degrees(graph: Graph, nodes: Ints, most: int) -> Ints:
    """How many distinct neighbours each node has, counted no further than `most`."""
    links = graph.links.arrays
    room = _room_for(min(most, int(links.degrees[nodes].max(initial=0))))
    return _distinct_degrees(links, nodes, most, room)


def _room_for(count: int) -> Ints:
    return np.full(1 << (count * 3 // 2 + 1).bit_length(), NONE, np.int32)


@inline
def _count_distinct(links: LinkArrays, node: int, most: int, seen: Ints) -> int:
    seen[:] = NONE
    count = 0
    for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
        other = links.neighbours[entry]
        place = home(seen, wide(other))
        while seen[place] != NONE and seen[place] != other:
            place = after(seen, place)
        count += seen[place] == NONE
        seen[place] = other
        if count == most:
            break
    return count


@kernel
def _distinct_degrees(links: LinkArrays, nodes: Ints, most: int, seen: Ints) -> Ints:
    counts = np.empty(len(nodes), np.int32)
    for position in range(len(nodes)):
        counts[position] = _count_distinct(links, wide(nodes[position]), most, seen)
    return counts


@inline
def _position(index: Ints, nodes: Ints, count: int, node: int) -> int:
    """Among the first `count` nodes. One that is not yet there is put after them."""
    place = home(index, node)
    while index[place] != NONE and nodes[index[place]] != node:
        place = after(index, place)
    if index[place] == NONE:
        index[place], nodes[count] = count, node
    return wide(index[place])


@inline
def _gather(links: LinkArrays, nodes: Ints, due: Ints, others: Ints, edges: Ints) -> None:
    """The lists of the nodes that are due, end to end."""
    end = 0
    for turn in range(len(due)):
        prefetch(links.starts, wide(nodes[due[min(turn + 2 * _AHEAD, len(due) - 1)]]))
        coming = links.starts[nodes[due[min(turn + _AHEAD, len(due) - 1)]]]
        prefetch(links.neighbours, coming)
        prefetch(links.edges, coming)
        node = nodes[due[turn]]
        for entry in range(links.starts[node], links.starts[node] + links.degrees[node]):
            others[end], edges[end] = links.neighbours[entry], links.edges[entry]
            end += 1


@inline
def _weigh(links: LinkArrays, scale: LinkScale, edges: Ints, weights: Floats) -> None:
    for entry in range(len(edges)):
        coming = wide(edges[min(entry + 3 * _AHEAD, len(edges) - 1)])
        prefetch(links.weights, coming)
        prefetch(links.types, coming)
        edge_type, weight = wide(links.types[edges[entry]]), links.weights[edges[entry]]
        if len(scale.curves):
            weight = on_curve(scale.curves, edge_type, weight)
        factor = scale.by_type[edge_type] if edge_type < len(scale.by_type) else 1.0
        weights[entry] = min(max(weight * factor, 1e-300), 1e300)


@inline
def _divide(amount: float, weights: Floats) -> None:
    """Replace each weight with its part of the amount."""
    heaviest = total = 0.0
    for weight in weights:
        heaviest = max(heaviest, weight)
    for entry in range(len(weights)):
        weights[entry] = max(np.rint(weights[entry] / heaviest * _STEPS), 1.0)
        total += weights[entry]
    for entry in range(len(weights)):
        weights[entry] *= amount / total


@kernel
def _push(
    links: LinkArrays,
    is_member: Bools,
    scale: LinkScale,
    max_degree: int,
    seen: Ints,
    starts: Ints,
    amounts: Longs,
    forced: int,
    index: Ints,
) -> tuple[Ints, Longs]:
    """The first `forced` of the starts push in the first round, whatever they hold."""
    room = BUDGET + len(starts)
    nodes, due, costs = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int32)
    held, visits = np.empty(room, np.int64), np.empty(room, np.int64)
    others, edges, parts = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    arrivals = len(starts)
    for entry in range(arrivals):
        others[entry], parts[entry] = starts[entry], amounts[entry]

    count = members = 0
    left, threshold, may_fall = BUDGET, _THRESHOLD * _WHOLE, True
    for turn in range(_ROUNDS + 1):
        known = count
        for entry in range(arrivals):
            position = _position(index, nodes, count, wide(others[entry]))
            if position == count:
                prefetch(links.degrees, wide(others[entry]))
                prefetch(is_member, wide(others[entry]))
                held[position], visits[position], count = 0, 0, count + 1
            held[position] += wide(parts[entry])
            visits[position] += wide(parts[entry])
        for position in range(known, count):
            node = wide(nodes[position])
            costs[position], members = links.degrees[node], members + is_member[node]
            is_suspect = max_degree < costs[position] <= left and not is_member[node]
            if is_suspect and position >= forced:
                costs[position] *= _count_distinct(links, node, max_degree + 1, seen) <= max_degree

        waiting = arrivals = 0
        for position in range(count if turn else forced):
            if 0 < costs[position] <= left and (
                not turn or held[position] >= threshold * costs[position]
            ):
                due[waiting] = position
                waiting, arrivals = waiting + 1, arrivals + costs[position]
        if arrivals > left:
            threshold, may_fall, arrivals = 2 * threshold, False, 0
        elif waiting:
            left -= arrivals
            _gather(links, nodes, due[:waiting], others, edges)
            _weigh(links, scale, edges[:arrivals], parts)
            start = 0
            for position in due[:waiting]:
                _divide(ONWARD * held[position], parts[start : start + costs[position]])
                held[position], start = 0, start + costs[position]
        elif turn:
            threshold /= 4
            if not may_fall or members >= _ENOUGH or threshold < _LOWEST_THRESHOLD * _WHOLE:
                break
    return nodes[:count], visits[:count]
