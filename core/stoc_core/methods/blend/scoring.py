"""What a member adds to the objective, in its own group and in others."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.link_kernels import LinkArrays
from stoc_core.leiden.choice import ALIKE, SMALLEST_CLIQUE, STANDS_ALONE, WEAK_TIE
from stoc_core.leiden.objective import (
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    VOLUME,
    Objective,
    Recipe,
    Scopes,
    Terms,
)
from stoc_core.leiden.search import uses_anchors
from stoc_core.leiden.tally import Tally
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.published import PublishedBlend
from stoc_core.methods.blend.weights import STEPS, on_curves
from stoc_core.methods.model import of_slots
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, sums_by, unique

_MOST_LINKS = 5000
"""Of a hub, every nth link stands for the others."""
_WIDEST_COMPANION = 256
_MOST_RIVALS = 256

Obstacle = Literal[
    "together",
    "max_size",
    "count",
    "clique",
    "unrelated",
    "margin",
    "connected",
    "carriers",
    "search",
]


class Claim(NamedTuple):
    """What a group's score gains by the node, in ordinary links."""

    group: int
    link_weight: float
    by_links: float
    by_attributes: float

    @property
    def gain(self) -> float:
        return self.by_links + self.by_attributes


class Claims(NamedTuple):
    own: Claim
    rival: Claim | None
    worth: float
    """About the most by which two gains can differ."""
    companions: int
    """The carriers in its group that no other member links to. They count as part of it."""
    obstacle: Obstacle
    """What keeps it from the rival, should that gain more."""
    is_estimate: bool


class _Mover(NamedTuple):
    """A member with its companions."""

    row: Floats
    groups: Ints
    """Those that its links lead to, rising."""
    ties: Floats
    is_bound: bool
    is_estimate: bool


class Scoring:
    """Of one level, as it is published."""

    def __init__(
        self, graph: Graph, model: PublishedBlend, depth: int, places_isolated: bool
    ) -> None:
        self._graph, self._model, self._depth = graph, model, depth
        self._level, self._places_isolated = model.levels[depth], places_isolated

    def claims(self, node: int, suggested: Ints, ids_of: Callable[[Ints], Longs]) -> Claims:
        """The rival has an id. It is linked to the node, or holds one of the `suggested` nodes."""
        level, objective = self._level, self._objective(node)
        terms, home = Terms(*objective.terms[0]), int(level.of[node])
        mover = self._mover(node)
        groups = mover.groups[ids_of(mover.groups) != NONE]
        strongest = np.lexsort((ids_of(groups), -_ties_to(mover, groups)))
        groups = groups[strongest[:_MOST_RIVALS]]
        if _may_leap(level.recipe, mover):
            hosts = unique(self._groups_beside(node, suggested))
            groups = unique(groups, hosts[ids_of(hosts) != NONE])
        groups = np.append(np.int32(home), groups[groups != home])

        ties, rests = _ties_to(mover, groups), level.totals[groups].astype(np.float64)
        is_clique = _are_cliques(rests, terms)
        rests[0] -= mover.row
        rests[0, INNER] -= ties[0]
        whole, by_links = _gains(objective, rests, mover.row, ties) / terms.unit
        is_unrelated = _are_unrelated(rests, mover.row, ties) & (terms.cost > 0)
        is_apart = (is_clique | is_unrelated) if terms.cost else rests[:, VOLUME] == 0

        def claim(at: int) -> Claim:
            figures = ties[at] / terms.unit, by_links[at], whole[at] - by_links[at]
            return Claim(int(groups[at]), *(round(float(each), 9) + 0.0 for each in figures))

        rivals = 1 + np.flatnonzero(((ties > 0) | ~is_apart)[1:])
        order = np.lexsort((ids_of(groups[rivals]), -whole[rivals].round(9), is_unrelated[rivals]))
        best = int(rivals[order[0]]) if len(rivals) else 0
        lead, companions = (whole[best] - whole[0]) * terms.unit, int(mover.row[NODES]) - 1
        obstacles: dict[Obstacle, object] = {
            "together": mover.is_bound,
            "max_size": rests[best, MEMBERS] + 1 > terms.max_size,
            "count": terms.keeps_count and rests[0, MEMBERS] < 1,
            "clique": terms.cost and is_clique[0],
            "unrelated": is_unrelated[best],
            "margin": lead <= terms.inertia * mover.row[NODES],
            "carriers": companions,
            "connected": level.recipe.connected,
            "search": True,
        }
        return Claims(
            claim(0),
            claim(best) if best else None,
            _worth(terms, mover, float(level.totals[home, VOLUME])),
            companions,
            next(obstacle for obstacle, holds in obstacles.items() if holds),
            mover.is_estimate,
        )

    def _objective(self, node: int) -> Objective:
        """Of the node's parent alone."""
        levels, (wholes, units, factors) = self._model.levels, self._model.by_partition
        partition, parent = (each.parents[each.of[[node]]] for each in (levels[0], self._level))
        scopes = Scopes.of_partitions(units[partition])
        if self._depth:
            totals = levels[self._depth - 1].totals[parent].astype(np.float64)
            totals[:, VOLUME] = 2 * totals[:, INNER]
        else:
            totals, scopes = wholes[partition], scopes._replace(factors=factors[partition])
        return self._level.recipe.objective(totals, scopes, live=True)

    def _groups_beside(self, node: int, others: Ints) -> Ints:
        """NONE for those of another parent, and for those that a batch under way has brought."""
        level = self._level
        groups = of_slots(level.of, others, NONE)
        return np.where(level.parents[groups] == level.parents[level.of[node]], groups, NONE)

    def _mover(self, node: int) -> _Mover:
        graph, scale, links = self._graph, self._model.scale, self._graph.links.arrays
        start, degree = int(links.starts[node]), int(links.degrees[node])
        stride = degree // _MOST_LINKS + 1
        entries = np.arange(start, start + degree, stride)
        companions = self._companions(node, links.neighbours[entries[: degree * (stride == 1)]])
        entries = np.append(entries, entries_of(graph.links.adjacency, companions))
        others, edges = links.neighbours[entries], links.edges[entries]

        weights = _weights(scale, links, edges) * stride
        rule = graph.types.get(scale.ignored_type, NONE) if scale.ignored_type else NONE
        groups, is_rule = self._groups_beside(node, others), links.types[edges] == rule
        weights[is_rule | (groups == NONE)] = 0
        is_within = (others == node) | np.isin(others, companions)

        row = np.zeros(self._level.totals.shape[1])
        row[INNER], row[VOLUME] = weights[is_within].sum() / 2, weights.sum()
        row[NODES], row[MEMBERS] = 1 + len(companions), 1
        if self._places_isolated or not is_rule.all():
            row[PROFILE:] = self._model.profiles.rows[node]
            row[PROFILED] = row[PROFILE:].any()
        is_tie = ~is_within & (weights > 0)
        linked, places = np.unique(groups[is_tie], return_inverse=True)
        return _Mover(
            row, linked, sums_by(places, weights[is_tie]), bool(is_rule.any()), stride > 1
        )

    def _companions(self, node: int, neighbours: Ints) -> Ints:
        """None if they are too many to read."""
        graph, links = self._graph, self._graph.links.adjacency
        carriers = unique(neighbours[~graph.is_member[neighbours]])
        is_near = self._groups_beside(node, carriers) == self._level.of[node]
        carriers = carriers[is_near & (links.degrees[carriers] <= _WIDEST_COMPANION)]
        if (degrees := links.degrees[carriers]).sum() > _MOST_LINKS:
            return np.empty(0, np.int32)
        others = links.neighbours[entries_of(links, carriers)]
        shared = np.repeat(carriers, degrees)[graph.is_member[others] & (others != node)]
        return np.asarray(carriers[~np.isin(carriers, shared)])


def _ties_to(mover: _Mover, groups: Ints) -> Floats:
    places = np.searchsorted(mover.groups, groups)
    is_linked = np.append(mover.groups, NONE)[places] == groups
    return np.asarray(np.append(mover.ties, 0)[places] * is_linked)


def _may_leap(recipe: Recipe, mover: _Mover) -> bool:
    """Whether the search offers it groups that it has no link to."""
    is_drawn = recipe.group_cost or recipe.count or not mover.row[VOLUME]
    return bool(uses_anchors(recipe) and mover.row[PROFILED] and is_drawn)


def _gains(objective: Objective, rests: Floats, row: Floats, ties: Floats) -> Floats:
    """Two rows: what joining each of the rests gains, and what it would without attributes."""
    joined = rests + row
    joined[:, INNER] += ties
    rows = np.vstack([joined, rests, row])
    # The node's links may be ahead of the totals, or estimated.
    rows[:, :PROFILE] = np.maximum(rows[:, :PROFILE], 0)
    rows[:, INNER] = np.minimum(rows[:, INNER], rows[:, VOLUME] / 2)
    rows = np.vstack([rows, rows])
    rows[len(rows) // 2 :, PROFILED] = 0
    tally = Tally.of(objective, rows, np.zeros(len(rows), np.int32))
    scores, count = tally.scores.reshape(2, -1), len(rests)
    return np.asarray(scores[:, :count] - scores[:, count:-1] - scores[1, -1])


def _worth(terms: Terms, mover: _Mover, volume: float) -> float:
    for_a_link = np.log1p(terms.affinity / max(volume, terms.unit)) if terms.affinity else 1
    worth = mover.ties.sum() * for_a_link + terms.pull * mover.row[PROFILED]
    return float(worth / terms.unit) or 1.0


def _are_cliques(totals: Floats, terms: Terms) -> Bools:
    """As a move judges it, like the next."""
    nodes, inner = totals[:, NODES], totals[:, INNER]
    is_dense = (nodes >= SMALLEST_CLIQUE) & (4 * inner >= terms.unit * nodes * (nodes - 1))
    return np.asarray(is_dense & (totals[:, VOLUME] == 2 * inner))


def _are_unrelated(totals: Floats, row: Floats, ties: Floats) -> Bools:
    least = ALIKE * (min(row[NODES] / STANDS_ALONE, 1) if row[VOLUME] == 2 * row[INNER] else 1)
    sums, profile = totals[:, PROFILE:], row[PROFILE:]
    is_unlike = sums @ profile < least * np.linalg.norm(sums, axis=1) * np.linalg.norm(profile)
    return np.asarray(is_unlike & (ties <= WEAK_TIE * (row[VOLUME] - row[INNER])))


def _weights(scale: Scale, links: LinkArrays, edges: Ints) -> Floats:
    """As `Scale.adjacency` gives them, which takes whole lists."""
    if unit := scale.linear_unit:
        return np.rint(np.minimum(links.weights[edges], unit * STEPS) / unit * STEPS).clip(1)
    types = links.types[edges]
    counted = on_curves(scale.curves, types, links.weights[edges])
    steps = np.maximum(np.rint(counted * of_slots(scale.by_type, types, 1) * STEPS), 1)
    excess = np.maximum(*(of_slots(scale.excess, ends, 1) for ends in links.ends[edges].T))
    return np.asarray(np.maximum(np.rint(steps / excess), 1))
