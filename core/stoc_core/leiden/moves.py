"""Moving one node at a time to the group where it scores best."""

import math
from typing import NamedTuple

import numpy as np

from stoc_core.leiden.network import Network, look_ahead, look_along, prefetch_row
from stoc_core.leiden.objective import (
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    SCORE,
    SQUARE,
    TIE,
    VOLUME,
    Objective,
    Terms,
    score,
    terms_of,
)
from stoc_core.runtime.jit import inline, kernel, prefetch, reordering, wide
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

_ROUNDING = 1e-7
"""Gains below this share of a link are noise, which could move a node to and fro for ever."""
_WEAK_TIE, _ALIKE = 0.05, 0.4
"""A share of a node's link weight, and a cosine of profiles."""
SMALLEST_CLIQUE = 20
_STANDS_ALONE = 30
"""Nodes. A smaller component has a noisier profile, and less claim to be a community."""


class Anchors(NamedTuple):
    """The groups that a node may join without a link to them: by parent, largest first."""

    offsets: Longs
    groups: Ints
    reach: int
    """How many of them a node tries if it has links. One that has none tries all."""


@reordering
def _dot(totals: Floats, group: int, rows: Floats, node: int) -> float:
    total = 0.0
    for column in range(totals.shape[1] - PROFILE):
        total += totals[group, PROFILE + column] * rows[node, PROFILE + column]
    return total


@inline
def _score_with(
    terms: Terms, totals: Floats, group: int, rows: Floats, node: int, sign: float
) -> float:
    """The group's score once the node has joined (1) or left (-1)."""
    return score(
        terms,
        totals[group, INNER] + sign * (rows[node, INNER] + totals[group, TIE]),
        totals[group, VOLUME] + sign * rows[node, VOLUME],
        totals[group, NODES] + sign * rows[node, NODES],
        totals[group, PROFILED] + sign * rows[node, PROFILED],
        totals[group, SQUARE] + sign * 2 * _dot(totals, group, rows, node) + rows[node, SQUARE],
    )


@inline
def _is_unrelated(totals: Floats, group: int, rows: Floats, node: int) -> bool:
    """Whether a node has next to no link to the group, and is not like it either."""
    if totals[group, TIE] > _WEAK_TIE * (rows[node, VOLUME] - rows[node, INNER]):
        return False
    least = _ALIKE
    if rows[node, VOLUME] == 2 * rows[node, INNER]:  # it leaves no neighbour behind
        least *= min(rows[node, NODES] / _STANDS_ALONE, 1.0)
    lengths = math.sqrt(totals[group, SQUARE] * rows[node, SQUARE])
    return _dot(totals, group, rows, node) < least * lengths


@inline
def _is_clique(totals: Floats, group: int, unit: float) -> bool:
    """Whether no link leaves a sizeable group, and most pairs in it have one."""
    nodes, inner = totals[group, NODES], totals[group, INNER]
    is_closed: bool = totals[group, VOLUME] == 2 * inner
    is_dense: bool = nodes >= SMALLEST_CLIQUE and 4 * inner >= unit * nodes * (nodes - 1)
    return is_dense and is_closed


@inline
def _rescore(terms: Terms, rows: Floats, row: int) -> None:
    rows[row, SQUARE] = square = _dot(rows, row, rows, row)
    rows[row, SCORE] = score(
        terms,
        rows[row, INNER],
        rows[row, VOLUME],
        rows[row, NODES],
        rows[row, PROFILED],
        square,
    )


@inline
def _shift(terms: Terms, totals: Floats, group: int, rows: Floats, node: int, sign: float) -> None:
    for column in range(totals.shape[1]):
        totals[group, column] += sign * rows[node, column]
    totals[group, INNER] += sign * totals[group, TIE]
    _rescore(terms, totals, group)


@kernel
def rescore(objective: Objective, rows: Floats, parents: Ints) -> None:
    """Fill in the columns that are no sums."""
    for row in range(len(rows)):
        if rows[row, NODES]:
            _rescore(terms_of(objective, parents[row]), rows, row)


@inline
def _look_down(network: Network, groups: Ints, totals: Floats, queue: Ints, head: int) -> None:
    """Fetch what the next nodes in the queue will need. Past its end stand harmless old ones."""
    last = len(queue) - 1
    far, middle = wide(queue[min(head + 14, last)]), wide(queue[min(head + 10, last)])
    look_ahead(network, groups, far, middle, wide(queue[min(head + 5, last)]))
    prefetch(groups, middle)
    prefetch(network.parents, middle)
    node = queue[min(head + 2, last)]
    prefetch_row(totals, wide(groups[node]))
    for entry in range(network.offsets[node], network.offsets[node + 1]):
        prefetch(totals, wide(groups[network.neighbours[entry]]) * totals.shape[1])


@kernel
def move(
    network: Network,
    objective: Objective,
    groups: Ints,
    totals: Floats,
    anchors: Anchors,
    queue: Ints,
    surplus: Longs,
) -> None:
    """Visit the free nodes in `queue`, then the neighbours of those that move, until none does.

    `totals` has a row for each node, and one to spare. For each parent that keeps a count of
    groups, `surplus` is by how many that is passed. It follows the moves.
    """
    rows, free = network.rows, len(queue)
    vacant = np.empty(len(totals), np.int32)
    vacancies = 0
    for group in range(len(totals) - 1, groups.max(), -1):
        vacant[vacancies] = group
        vacancies += 1
    candidates = np.empty(len(totals) + 1, np.int64)
    queued = np.ones(len(groups), np.bool_)
    anchored = np.ones(len(totals), np.bool_)
    head, tail, waiting = 0, 0, free
    while waiting:
        _look_down(network, groups, totals, queue, head)
        node = wide(queue[head])
        head, waiting, queued[node] = head + 1 if head + 1 < free else 0, waiting - 1, False
        home, members = wide(groups[node]), rows[node, MEMBERS]
        alone = totals[home, NODES] == rows[node, NODES]
        parent = network.parents[node]
        terms = terms_of(objective, parent)
        counted = terms.keeps_count and members > 0
        empties = counted and totals[home, MEMBERS] == members
        if empties and surplus[parent] <= 0:
            continue

        if terms.cost and _is_clique(totals, home, terms.unit):
            continue  # it is a community, whatever it is like
        found = 0
        for entry in range(network.offsets[node], network.offsets[node + 1]):
            group = groups[network.neighbours[entry]]
            candidates[found] = group
            found += not totals[group, TIE]
            totals[group, TIE] += network.weights[entry]
        for place in range(found if totals.shape[1] > PROFILE else 0):
            prefetch_row(totals, candidates[place])
        is_adrift = not (found or rows[node, PROFILED] or counted)
        if len(anchors.groups) and (rows[node, PROFILED] or empties):
            start, end = anchors.offsets[parent], anchors.offsets[parent + 1]
            for place in range(start, min(end, start + anchors.reach) if found else end):
                group = anchors.groups[place]
                if not totals[group, TIE] and anchored[group]:
                    candidates[found] = group
                    found += 1
        # A cost for each group would put any small one into the nearest large one. Without a
        # cost, a member that has only attributes would never join any.
        seeks_host = rows[node, PROFILED] > 0 and not (rows[node, VOLUME] or counted or terms.cost)
        if not alone and not seeks_host:
            candidates[found] = vacant[vacancies - 1]
            found += 1

        best = wide(NONE)
        bar = totals[home, SCORE] - _score_with(terms, totals, home, rows, node, -1.0)
        bar += _ROUNDING * terms.unit
        if totals[home, NODES] > 1:
            bar += terms.inertia * rows[node, NODES]
        if empties or is_adrift or (seeks_host and alone):
            bar = -math.inf
        for place in range(found):
            group = candidates[place]
            founds = counted and not totals[group, MEMBERS]
            fits = totals[group, MEMBERS] + members <= objective.max_size
            if group != home and fits and not (founds and surplus[parent] >= 0):
                if terms.cost and _is_unrelated(totals, group, rows, node):
                    continue
                if terms.cost and not totals[group, TIE] and _is_clique(totals, group, terms.unit):
                    continue
                if seeks_host and not totals[group, VOLUME]:
                    continue
                joined = _score_with(terms, totals, group, rows, node, 1.0)
                if joined - totals[group, SCORE] > bar:
                    best, bar = group, joined - totals[group, SCORE]

        if best != NONE:
            surplus[parent] += (counted and not totals[best, MEMBERS]) - empties
            vacancies -= not totals[best, NODES]
            _shift(terms, totals, home, rows, node, -1.0)
            _shift(terms, totals, best, rows, node, 1.0)
            groups[node] = best
            if alone:
                totals[home] = 0  # what rounding has left
                anchored[home] = False  # its number may go to a group of another parent
                vacant[vacancies] = home
                vacancies += 1
            for entry in range(network.offsets[node], network.offsets[node + 1]):
                other = network.neighbours[entry]
                if not queued[other] and groups[other] != best:
                    queue[tail], queued[other] = other, True
                    tail, waiting = tail + 1 if tail + 1 < free else 0, waiting + 1
        for place in range(found):
            totals[candidates[place], TIE] = 0


@kernel
def refine(
    network: Network,
    objective: Objective,
    bounds: Longs,
    order: Ints,
    places: Ints,
    parts: Ints,
    first: int,
    last: int,
) -> None:
    """Find the parts of these groups that hold together by themselves.

    `bounds` and `order` list the free nodes by group, and `places` is the inverse. `parts` gets,
    for each place, the place of the part's founder.
    """
    rows, largest = network.rows, 0
    for group in range(first, last):
        largest = max(largest, bounds[group + 1] - bounds[group])
    totals, candidates = np.empty((largest, rows.shape[1])), np.empty(largest + 1, np.int64)
    for group in range(first, last):
        start, end = bounds[group], bounds[group + 1]
        for place in range(start, end):
            prefetch_row(rows, wide(order[min(place + 8, end - 1)]))
            parts[place] = place
            for column in range(rows.shape[1]):
                totals[place - start, column] = rows[order[place], column]

        for place in range(start, end):
            look_along(network, places, order, place)
            node = wide(order[place])
            if totals[place - start, NODES] != rows[node, NODES]:
                continue  # others have joined it
            found = 0
            for entry in range(network.offsets[node], network.offsets[node + 1]):
                other = places[network.neighbours[entry]]
                if start <= other < end:
                    candidates[found] = part = parts[other] - start
                    found += not totals[part, TIE]
                    totals[part, TIE] += network.weights[entry]

            terms = terms_of(objective, network.parents[node])
            best, bar = wide(NONE), rows[node, SCORE]
            for each in range(found):
                part = candidates[each]
                gain = _score_with(terms, totals, part, rows, node, 1.0) - totals[part, SCORE]
                if gain > bar:
                    best, bar = part, gain
            if best != NONE:
                parts[place] = start + best
                _shift(terms, totals, best, rows, node, 1.0)
            for each in range(found):
                totals[candidates[each], TIE] = 0
