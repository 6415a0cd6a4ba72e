"""What a member adds to the objective, in its own group and in others.

It reads totals of its own, which step from batch to batch with the labels, so queries may use it
while a repair is under way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import entries_of
from stoc_core.graph.link_kernels import LinkArrays
from stoc_core.leiden.moves import ALIKE, SMALLEST_CLIQUE, STANDS_ALONE, WEAK_TIE, rescore
from stoc_core.leiden.network import add_rows
from stoc_core.leiden.objective import (
    INNER,
    MEMBERS,
    NODES,
    PROFILE,
    PROFILED,
    SCORE,
    VOLUME,
    Objective,
    Recipe,
    Scopes,
    Terms,
)
from stoc_core.leiden.search import uses_anchors
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.attributes.projection import Embedding
from stoc_core.methods.blend.fitting.model import FittedModel
from stoc_core.methods.blend.weights import STEPS, on_curve
from stoc_core.runtime.jit import kernel, wide
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, sums_by, unique

_MOST_LINKS = 20_000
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
    """In ordinary links, and against standing alone."""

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


@dataclass
class ScoredLevel:
    recipe: Recipe
    group_of: Ints
    """By slot, also for carriers."""
    totals: Floats


class _Mover(NamedTuple):
    """A member with its companions."""

    row: Floats
    groups: Ints
    """Those that its links lead to, rising."""
    ties: Floats
    is_bound: bool
    is_estimate: bool


@dataclass
class Scoring:
    scale: Scale
    profiles: Embedding
    """By slot. Like the links, those that a batch touches may be ahead of the labels."""
    partitions: Ints
    """By slot, a row of `wholes` and `scopes`."""
    wholes: Floats
    scopes: Scopes
    levels: list[ScoredLevel]

    @staticmethod
    def of_model(graph: Graph, model: FittedModel) -> "Scoring":
        order, network, levels = model.order, model.network, []
        profiles = np.zeros((graph.capacity, model.own.shape[1]), np.float32)
        partitions = np.zeros(graph.capacity, np.int32)
        profiles[order], partitions[order] = network.rows[:, PROFILE:], network.parents
        wholes = np.zeros((len(model.units), PROFILE))
        add_rows(wholes, network.parents, network.rows, 1)
        for depth, (recipe, groups) in enumerate(model.levels):
            network = network.within(model.levels[depth - 1].groups) if depth else network
            group_of = np.full(graph.capacity, NONE, np.int32)
            group_of[order] = groups
            levels.append(ScoredLevel(recipe, group_of, network.totals(groups)))
        scopes = Scopes.of_partitions(model.units)._replace(factors=model.factors[:-1])
        return Scoring(model.scale, profiles, partitions, wholes, scopes, levels)

    def claims(
        self, graph: Graph, depth: int, node: int, suggested: Ints, ids_of: Callable[[Ints], Longs]
    ) -> Claims:
        """The rival has an id. It is linked to the node, or holds one of the `suggested` nodes."""
        level, objective = self.levels[depth], self._objective(depth, node)
        terms, home = Terms(*objective.terms[0]), int(level.group_of[node])
        mover = self._mover(graph, depth, node)
        groups = mover.groups[ids_of(mover.groups) != NONE]
        strongest = np.lexsort((ids_of(groups), -_ties_to(mover, groups)))
        groups = groups[strongest[:_MOST_RIVALS]]
        if _may_leap(level.recipe, mover):
            hosts = unique(level.group_of[self._among_siblings(depth, node, suggested)])
            groups = unique(groups, hosts[ids_of(hosts) != NONE])
        groups = np.append(np.int32(home), groups[groups != home])

        ties, rests = _ties_to(mover, groups), level.totals[groups]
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
            "max_size": rests[best, MEMBERS] + 1 > objective.max_size,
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

    def _objective(self, depth: int, node: int) -> Objective:
        """Of the node's parent alone."""
        partition = self.partitions[[node]]
        scopes = Scopes.of_partitions(self.scopes.units[partition])
        if depth:
            above = self.levels[depth - 1]
            totals = above.totals[above.group_of[[node]]]
            totals[:, VOLUME] = 2 * totals[:, INNER]
        else:
            totals = self.wholes[partition]
            scopes = scopes._replace(factors=self.scopes.factors[partition])
        return self.levels[depth].recipe.objective(totals, scopes, live=True)

    def _among_siblings(self, depth: int, node: int, others: Ints) -> Ints:
        return others[self._are_siblings(depth, node, others)]

    def _are_siblings(self, depth: int, node: int, others: Ints) -> Bools:
        """Nodes that the batch under way has brought are not."""
        group_of = self.levels[depth].group_of
        parents = self.levels[depth - 1].group_of if depth else self.partitions
        is_known = others < min(len(group_of), len(parents))
        known = others * is_known
        return np.asarray(is_known & (group_of[known] != NONE) & (parents[known] == parents[node]))

    def _mover(self, graph: Graph, depth: int, node: int) -> _Mover:
        links, group_of = graph.links.arrays, self.levels[depth].group_of
        start, degree = int(links.starts[node]), int(links.degrees[node])
        stride = degree // _MOST_LINKS + 1
        entries = np.arange(start, start + degree, stride)
        companions = self._companions(graph, depth, node, links.neighbours[entries])
        ends = np.repeat(np.append(node, companions), [len(entries), *links.degrees[companions]])
        entries = np.append(entries, entries_of(graph.links.adjacency, companions))
        others = links.neighbours[entries]

        ignored = self.scale.ignored_type
        is_rule = links.types[links.edges[entries]] == (graph.types.get(ignored, NONE) if ignored else NONE)
        counts = self._are_siblings(depth, node, others) & ~is_rule
        entries, ends, others = entries[counts], ends[counts], others[counts]
        weights = _weights(links, self.scale.curves, self.scale.by_type, entries) * stride
        if len(excess := self.scale.excess):
            divisors = np.maximum(excess.take(ends, mode="clip"), excess.take(others, mode="clip"))
            weights = np.maximum(np.rint(weights / divisors), 1)

        is_within = (others == node) | np.isin(others, companions)
        row = np.zeros(self.levels[depth].totals.shape[1])
        row[INNER], row[VOLUME] = weights[is_within].sum() / 2, weights.sum()
        row[NODES], row[MEMBERS] = 1 + len(companions), 1
        row[PROFILE:] = self.profiles[node]
        row[PROFILED] = row[PROFILE:].any()
        groups, places = np.unique(group_of[others[~is_within]], return_inverse=True)
        ties = sums_by(places, weights[~is_within])
        return _Mover(row, groups, ties, bool(is_rule.any()), stride > 1)

    def _companions(self, graph: Graph, depth: int, node: int, neighbours: Ints) -> Ints:
        """None if they are too many to read."""
        links, group_of = graph.links.arrays, self.levels[depth].group_of
        carriers = self._among_siblings(depth, node, unique(neighbours[~graph.is_member[neighbours]]))
        is_near = group_of[carriers] == group_of[node]
        carriers = carriers[is_near & (links.degrees[carriers] <= _WIDEST_COMPANION)]
        degrees = links.degrees[carriers]
        if max(degrees.sum(), links.degrees[node] + 1) > _MOST_LINKS:
            return carriers[:0]
        others = links.neighbours[entries_of(graph.links.adjacency, carriers)]
        shared = np.repeat(carriers, degrees)[graph.is_member[others] & (others != node)]
        return carriers[~np.isin(carriers, shared)]


def _ties_to(mover: _Mover, groups: Ints) -> Floats:
    places = np.searchsorted(mover.groups, groups)
    is_linked = np.append(mover.groups, NONE)[places] == groups
    return np.append(mover.ties, 0)[places] * is_linked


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
    rows[len(rows) // 2 :, PROFILED] = rows[:, SCORE] = 0
    rescore(objective, rows, np.zeros(len(rows), np.int32))
    scores, count = rows[:, SCORE].reshape(2, -1), len(rests)
    return np.asarray(scores[:, :count] - scores[:, count:-1] - scores[:, -1:])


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


@kernel
def _weights(links: LinkArrays, curves: Floats, by_type: Floats, entries: Longs) -> Floats:
    """As in `Scale.adjacency`, which takes whole lists."""
    weights = np.empty(len(entries))
    for position, entry in enumerate(entries):
        edge = links.edges[entry]
        edge_type = wide(links.types[edge])
        factor = by_type[edge_type] if edge_type < len(by_type) else 1.0
        steps = np.rint(on_curve(curves, edge_type, links.weights[edge]) * factor * STEPS)
        weights[position] = max(steps, 1.0)
    return weights
