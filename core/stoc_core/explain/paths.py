"""The members that a member's links lead to, directly or through carriers.

A carrier passes a link's weight on to its other neighbours, in proportion to their weights.
Weight that reaches no other member is dropped. Every path is followed while a node's budget
lasts. Beyond it, some stand for all.
"""

from typing import NamedTuple

import numpy as np

from stoc_core.explain.ranking import Tally, tally
from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import LinkArrays
from stoc_core.runtime.jit import inline, kernel, step, wide
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs
from stoc_core.storage.hashing import mix

SMALL_GRAPH = 20_000
"""Nodes. Their links lie in the processor's cache, so many more can be read in the same time."""
_BUDGET_IF_SMALL, _BUDGET, _BUDGET_WITH_CARRIERS = 1_200_000, 30_000, 10_000
"""The links that may be read for one community, at each step of its paths."""
_FOR_A_LINK_IF_SMALL, _FOR_A_LINK = 8192, 256
"""The same for each link of a member."""
_LEAST_BUDGET, _MOST_FOR_A_NODE = 24, 5000
_FETCH_IF_SMALL, _FETCH = 2, 16
"""What it costs to find a node's list, in links read."""
_FEWEST_BRANCHES = 8
_MOST_SKIPPED = 16
"""To choose by hashes takes a look at each link. From a longer list every nth is taken."""
_USUAL_CROSSINGS, _MOST_CROSSINGS = 3, 8
"""Carriers in a row. More than usual are crossed only for a member that has reached no other."""
_HEAVIEST = 1e30
"""Heavier links count as this, so that no sum overflows."""
CACHE_SIZE = 4096

_TOTAL, _INNER, _DIRECT_INNER, _INNER_LINKS, _DEAD_ENDS, _IS_ESTIMATE = range(6)
_OUTSIDE, _NEXT, _FARTHER, _STOPPED = range(4)
_PREVIOUS, _END, _FIRST, _WEIGHT = range(4)


class Terrain(NamedTuple):
    """What a kernel needs to follow links."""

    links: LinkArrays
    hashes: Longs
    group_of: Ints
    is_member: Bools
    max_degree: int
    """Carriers with more distinct neighbours connect nothing."""

    @staticmethod
    def of(graph: Graph, group_of: Ints, max_degree: int | None) -> "Terrain":
        limit = 2**31 if max_degree is None else min(max_degree, 2**31)
        return Terrain(graph.links.arrays, graph.keys.hashes, group_of, graph.is_member, limit)


class Reach(NamedTuple):
    """Where the links of some nodes lead. Arrays are by their position, and so are owners."""

    totals: Floats
    inner: Floats
    """The weight that reaches the node's own group."""
    direct_inner: Floats
    """The same, without any carrier."""
    inner_links: Floats
    """Its edges, each counted by the share of what it reaches that lies in its group."""
    dead_ends: Floats
    """Its edges that lead to no other member."""
    is_estimate: Bools
    outside: Tally
    """The weight that reaches each other group. Its owners are those that were given."""
    next_members: Tally
    """Only if members were asked for."""
    farther_members: Tally
    stopped: Tally
    """The carriers above `max_degree`."""

    @property
    def shares(self) -> Floats:
        """Of each node's weight, what stays in its group; 0 without links."""
        return self.inner / np.where(self.totals, self.totals, 1)

    @property
    def members(self) -> Tally:
        return tally(*Tally._make(map(np.append, self.next_members, self.farther_members)))


def has_carriers(graph: Graph) -> bool:
    return graph.member_count < graph.node_count


def _budget_if_large(graph: Graph) -> int:
    return _BUDGET_WITH_CARRIERS if has_carriers(graph) else _BUDGET


def lie_in_small_graph(graph: Graph, nodes: Ints) -> Bools:
    """A partition is a graph of its own."""
    if not graph.partitions:
        return np.full(len(nodes), graph.node_count <= SMALL_GRAPH)
    return np.asarray(graph.partitions.sizes[graph.partitions.of[nodes]] <= SMALL_GRAPH)


def community_budgets(graph: Graph, nodes: Ints) -> Longs:
    return np.where(lie_in_small_graph(graph, nodes), _BUDGET_IF_SMALL, _budget_if_large(graph))


def shared_budgets(graph: Graph, nodes: Ints, owners: Longs) -> Longs:
    """The nodes of an owner share a community's budget, by their links."""
    is_small, links = lie_in_small_graph(graph, nodes), graph.links.arrays.degrees[nodes] + 2.0
    for_a_link = np.minimum(
        community_budgets(graph, nodes) / np.bincount(owners, links)[owners],
        np.where(is_small, _FOR_A_LINK_IF_SMALL, _FOR_A_LINK),
    )
    most = np.where(is_small, _BUDGET_IF_SMALL, _MOST_FOR_A_NODE)
    return np.asarray(np.clip(links * for_a_link, _LEAST_BUDGET, most), np.int64)


def follow(
    graph: Graph,
    terrain: Terrain,
    nodes: Ints,
    owners: Longs | None = None,
    budgets: Longs | int | None = None,
    *,
    lists_members: bool = False,
    is_bounded: bool = False,
) -> Reach:
    """`owners` must not fall. By default each node is its own, with a budget to itself.

    A bounded walk leaves out the later owners, once it has spent much of a community's budget.
    """
    owners = np.arange(len(nodes)) if owners is None else owners
    budgets = shared_budgets(graph, nodes, owners) if budgets is None else budgets
    is_small = graph.node_count <= SMALL_GRAPH
    limit = (
        (_BUDGET_IF_SMALL // 4 if is_small else _budget_if_large(graph) // 2)
        if is_bounded
        else 2**62
    )
    fetch = _FETCH_IF_SMALL if is_small else _FETCH
    sums, each = np.zeros((len(nodes), 6)), np.full(len(nodes), budgets, np.int64)
    rows, done = _follow(terrain, nodes, owners, each, limit, fetch, lists_members, sums)

    def of_kind(kind: int) -> Tally:
        own = rows[rows[:, 1] == kind]
        return tally(own[:, 0], own[:, 2].astype(np.int64), own[:, 3])

    totals, inner, direct, links, dead_ends, is_estimate = sums[:done].T
    kinds = map(of_kind, (_OUTSIDE, _NEXT, _FARTHER, _STOPPED))
    return Reach(totals, inner, direct, links, dead_ends, is_estimate > 0, *kinds)


def link_shares(graph: Graph, group_of: Ints, nodes: Ints, max_degree: int | None) -> Floats:
    """The share of each member's link weight that leads into its own group; 0 without links."""
    budgets = shared_budgets(graph, nodes, np.arange(len(nodes)))
    budgets = np.where(lie_in_small_graph(graph, nodes), budgets, np.minimum(budgets, 1024))
    terrain = Terrain.of(graph, group_of, max_degree)
    return follow(graph, terrain, nodes, np.zeros(len(nodes), np.int64), budgets).shares


@step
def is_open(terrain: Terrain, carrier: int, verdicts: Longs) -> bool:
    """Whether it is within `max_degree`. `verdicts` remembers some, and starts as NONE."""
    links, place = terrain.links, carrier % len(verdicts)
    if links.degrees[carrier] <= terrain.max_degree:
        return True
    if verdicts[place] >> 1 != carrier:
        seen, distinct = np.full(2 * terrain.max_degree + 4, NONE, np.int32), 0
        for entry in range(links.starts[carrier], links.starts[carrier] + links.degrees[carrier]):
            other = links.neighbours[entry]
            slot = mix(wide(other)) % len(seen)
            while seen[slot] != NONE and seen[slot] != other:
                slot = (slot + 1) % len(seen)
            distinct += seen[slot] == NONE
            seen[slot] = other
            if distinct > terrain.max_degree:
                break
        verdicts[place] = 2 * carrier + (distinct <= terrain.max_degree)
    return bool(verdicts[place] & 1)


@step
def with_room(table: Floats, used: int, more: int) -> Floats:
    larger = np.empty((2 * (used + more), table.shape[1]))
    for row in range(used):
        for column in range(table.shape[1]):
            larger[row, column] = table[row, column]
    return larger


@inline
def _chance(number: int) -> float:
    return (mix(number) >> 11) / 2.0**53 + 0.5


@inline
def _pick(
    terrain: Terrain, node: int, wanted: int, salt: int, barred: tuple[int, int], entries: Longs
) -> int:
    """Fill in about so many of the node's entries, but none that leads back. Return how many."""
    links, picked = terrain.links, 0
    start, degree = links.starts[node], wide(links.degrees[node])
    is_hashed = wanted < degree <= _MOST_SKIPPED * wanted
    stride = degree // wanted if degree > _MOST_SKIPPED * wanted else 1
    for entry in range(start + salt % stride, start + degree, stride):
        other = links.neighbours[entry]
        if is_hashed and _chance(salt ^ terrain.hashes[other]) * degree >= wanted:
            continue
        if other != barred[0] and other != barred[1] and picked < len(entries):
            entries[picked] = entry
            picked += 1
    return picked


@inline
def _put(table: Floats, row: int, first: int, second: int, third: int, weight: float) -> None:
    table[row, 0], table[row, 1], table[row, 2], table[row, 3] = first, second, third, weight


@inline
def _add(
    rows: Floats, count: int, recent: Longs, owner: int, kind: int, item: int, weight: float
) -> int:
    """To a recent row of the same three, or as a new one. Return the number of rows."""
    slot = (item + 2477 * owner + 613 * kind) & (CACHE_SIZE - 1)
    row = recent[slot]
    if row < count and rows[row, 2] == item and rows[row, 0] == owner and rows[row, 1] == kind:
        rows[row, 3] += weight
        return count
    _put(rows, count, owner, kind, item, weight)
    recent[slot] = count
    return count + 1


@kernel
def _follow(
    terrain: Terrain,
    nodes: Ints,
    owners: Longs,
    budgets: Longs,
    limit: int,
    fetch: int,
    lists_members: bool,
    sums: Floats,
) -> tuple[Floats, int]:
    """Breadth first from each node. Gives rows of owner, kind, item and weight, and nodes done."""
    links, hashes, group_of, is_member, _ = terrain
    room = 64
    for budget in budgets:
        room = max(room, 2 * budget + 64)
    entries, by_edge = np.empty(room, np.int64), np.empty((room, 2))
    rows, paths, onward = np.empty((256, 4)), np.empty((256, 4)), np.empty((256, 4))
    recent, verdicts = np.zeros(CACHE_SIZE, np.int64), np.full(CACHE_SIZE, NONE, np.int64)
    count = spent = 0
    for source in range(len(nodes)):
        if spent > limit and owners[source] != owners[source - 1]:
            return rows[:count], source
        node, length, edge_count, has_arrived = wide(nodes[source]), 1, 0, False
        home = group_of[node]
        _put(paths, 0, node, node, 0, 1.0)
        for crossed in range(_MOST_CROSSINGS + 1):
            if not length or (has_arrived and crossed > _USUAL_CROSSINGS):
                break
            if count + length > len(rows):
                rows = with_room(rows, count, length)
            cost = 0
            for path in range(length):
                end = wide(paths[path, _END])
                if not crossed:
                    cost = wide(links.degrees[end])
                elif links.degrees[end] <= terrain.max_degree or is_open(terrain, end, verdicts):
                    cost += links.degrees[end] + fetch
                else:
                    count = _add(rows, count, recent, source, _STOPPED, end, 1.0)
                    paths[path, _WEIGHT] = 0
            rate, next_length = min(budgets[source] / max(cost, 1), 1.0), 0
            spent += min(cost, budgets[source]) + fetch
            if rate < 1:
                sums[source, _IS_ESTIMATE] = 1

            for path in range(length):
                previous, end = wide(paths[path, _PREVIOUS]), wide(paths[path, _END])
                degree, carried = wide(links.degrees[end]), paths[path, _WEIGHT]
                wanted = max(wide(rate * degree), min(degree, _FEWEST_BRANCHES))
                kept = min(rate * (degree + fetch) / (wanted + fetch), 1.0) if crossed else 1.0
                salt = mix(hashes[node] ^ mix(hashes[previous] ^ mix(hashes[end])))
                if not carried or not degree or _chance(salt) >= kept:
                    continue
                picked = _pick(terrain, end, wanted, salt, (previous, node), entries)
                if crossed:
                    whole = 0.0
                    for at in range(picked):
                        whole += min(links.weights[links.edges[entries[at]]], _HEAVIEST)
                    factor = carried / kept / whole
                else:
                    factor, edge_count = degree / max(picked, 1), picked
                if count + picked > len(rows):
                    rows = with_room(rows, count, picked)
                if next_length + picked > len(onward):
                    onward = with_room(onward, next_length, picked)

                for at in range(picked):
                    other = wide(links.neighbours[entries[at]])
                    weight = factor * min(links.weights[links.edges[entries[at]]], _HEAVIEST)
                    first, group = wide(paths[path, _FIRST]) if crossed else at, group_of[other]
                    if not crossed:
                        by_edge[at, 0] = by_edge[at, 1] = 0
                    if group == NONE:  # a carrier, or a member whose batch is under way
                        goes_on = crossed < _USUAL_CROSSINGS or not has_arrived
                        if goes_on and not is_member[other]:
                            _put(onward, next_length, end, other, first, weight)
                            next_length += 1
                        continue
                    has_arrived = True
                    by_edge[first, wide(group == home)] += weight
                    if lists_members:
                        kind = _FARTHER if crossed else _NEXT
                        count = _add(rows, count, recent, source, kind, other, weight)
                    elif group != home:
                        owner = owners[source]
                        count = _add(rows, count, recent, owner, _OUTSIDE, wide(group), weight)
            if not crossed:
                for at in range(edge_count):
                    sums[source, _DIRECT_INNER] += by_edge[at, 1]
            paths, onward, length = onward, paths, next_length

        for at in range(edge_count):
            reached = by_edge[at, 0] + by_edge[at, 1]
            sums[source, _TOTAL] += reached
            sums[source, _INNER] += by_edge[at, 1]
            if reached:
                sums[source, _INNER_LINKS] += by_edge[at, 1] / reached
            else:
                sums[source, _DEAD_ENDS] += 1
        sums[source, _INNER_LINKS] *= links.degrees[node] / max(edge_count, 1)
    return rows[:count], len(nodes)
