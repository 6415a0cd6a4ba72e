"""The score of a partition: a sum over its groups, each scored from one row of totals.

A node has a row of the same shape, so a move adds it to one group and subtracts it from another,
and a group can stand in for its nodes.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stoc_core.runtime.jit import inline
from stoc_core.storage.arrays import Bools, Floats, Ints, sums_by

INNER, VOLUME, NODES, MEMBERS, PROFILED, PROFILE = range(6)
"""A row's columns: link weight inside, weight of all link ends, nodes, members among them, members
with a profile, and from there on the summed profile. All are whole numbers, so sums are exact."""
FULL_PROFILE = 127
"""The length of one member's profile."""

_INERTIA = 0.007
"""What a live move must gain, as a share of what the moving nodes are worth."""
_MOST_FOR_ATTRIBUTES = 4
"""Times what a node's links are worth. Beyond that, links could no longer move it at all."""


class Terms(NamedTuple):
    """What scores the groups of one parent."""

    chance: float
    """Modularity's expected inner weight, for each squared unit of volume."""
    affinity: float
    """If positive, links are scored by likelihood instead."""
    pull: float
    cost: float
    unit: float
    """The weight of an ordinary link."""
    inertia: float
    """The least gain, for each node, for which it leaves a group."""
    most_for_a_name: float
    """The most that likelihood pays for naming the group of one node."""
    max_size: float
    keeps_count: bool


class Scopes(NamedTuple):
    """By parent, what holds in it. A parent is a partition, or a group of the level above."""

    partitions: Ints
    units: Floats
    keeps_count: Bools
    """Whether it has to meet the count of a recipe that has one."""
    factors: Floats
    """A row by which it multiplies a recipe's `strengths`."""

    @staticmethod
    def of_partitions(units: Floats) -> "Scopes":
        partitions, count = np.arange(len(units), dtype=np.int32), len(units)
        return Scopes(partitions, units, np.ones(count, np.bool_), np.ones((count, 3)))

    def within(self, parents: Ints) -> "Scopes":
        """For groups that lie in these parents. All follow the same recipe."""
        plain = Scopes.of_partitions(self.units[parents])
        return plain._replace(partitions=self.partitions[parents])

    def pooled(self, values: Floats) -> Floats:
        """For each parent, the sum over those of its partition."""
        return sums_by(self.partitions, values)[self.partitions]


class Objective(NamedTuple):
    """A recipe in the units of one graph."""

    terms: Floats
    """By parent, its `Terms`. Each parent is scored as a graph of its own."""
    worth: Floats
    """By parent, what one node can add to a score, roughly."""


@dataclass(frozen=True)
class Recipe:
    """What to optimise, in terms that stay valid while a graph grows."""

    resolution: float = 1.0
    odds: float = 0.0
    """If positive, the odds of a link staying in its community. Likelihood replaces modularity."""
    attribute_weight: float = 0.0
    group_cost: float = 0.0
    """The share of the profiles' variance that a group of all members would have to explain."""
    max_size: int | None = None
    count: int | None = None
    connected: bool = False

    @property
    def is_led_by_attributes(self) -> bool:
        return self.group_cost > 0 and self.attribute_weight >= 1

    @property
    def strengths(self) -> tuple[float, float, float]:
        """What a fit chooses, and so may differ between partitions."""
        return self.odds, self.attribute_weight, self.group_cost

    def sharpened(self, factor: float) -> "Recipe":
        """For smaller communities, by links and by attributes alike."""
        return replace(
            self, resolution=self.resolution * factor, group_cost=self.group_cost / factor**0.5
        )

    def objective(self, totals: Floats, scopes: Scopes, *, live: bool = False) -> Objective:
        """`totals` has a row for each parent."""
        nodes, profiled = np.maximum(totals[:, [NODES, PROFILED]], 1).T
        units, all_nodes = scopes.units, scopes.pooled(nodes)
        volume = np.where(totals[:, VOLUME] > 0, totals[:, VOLUME], units * nodes)
        worth = scopes.pooled(volume) / 2 / all_nodes
        odds, weight, group_cost = (scopes.factors * self.strengths).T
        pull = np.where(odds > 0, weight * units, weight * volume / 2 / profiled)
        worth *= np.where(odds > 0, np.log1p(odds * np.sqrt(all_nodes)), 1)
        worth += np.minimum(
            scopes.pooled(pull * profiled) / all_nodes, _MOST_FOR_ATTRIBUTES * worth
        )
        keeps_count = scopes.keeps_count & (self.count is not None)
        cost = group_cost * ~keeps_count * pull * np.sqrt(profiled)
        chance, affinity = self.resolution / volume / 2, odds * volume
        for_a_name = units * (1 + np.log(nodes))
        inertia, max_size = _INERTIA * live * worth, np.full(len(units), self.max_size or np.inf)
        terms = chance, affinity, pull, cost, units, inertia, for_a_name, max_size, keeps_count
        return Objective(np.stack(terms, axis=1), worth)


@inline
def terms_of(objective: Objective, parent: int) -> Terms:
    row = objective.terms[parent]
    return Terms(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7], row[8] > 0)


@inline
def base_score(terms: Terms, inner: float, volume: float, nodes: float, profiled: float) -> float:
    """What a group scores by its links, less its cost. Its `cohesion` comes on top."""
    if not nodes:
        return 0.0
    if terms.affinity:
        # Nats that the group saves in naming the far ends of its links, and in naming itself.
        total = terms.unit * nodes * math.log(nodes)
        if inner > 0:
            total += inner * math.log(1 + terms.affinity / volume)
    else:
        total = inner - terms.chance * volume * volume
    return total - terms.cost * math.sqrt(profiled) if terms.cost else total


@inline
def cohesion(terms: Terms, profiled: float, square: float) -> float:
    """Given the summed profile's squared length. Two groups never have more once united."""
    return terms.pull * square / (profiled * FULL_PROFILE**2) if profiled else 0.0
