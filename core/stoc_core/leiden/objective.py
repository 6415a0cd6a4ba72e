"""The score of a partition: a sum over its groups, each scored from one row of totals.

A node has a row of the same shape, so a move adds it to one group and subtracts it from another,
and a group can stand in for its nodes.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stoc_core.runtime.jit import inline
from stoc_core.storage.arrays import Floats

INNER, VOLUME, NODES, MEMBERS, PROFILED, SQUARE, SCORE, TIE, PROFILE = range(9)
"""A row's columns: link weight inside, weight of all link ends, nodes, members among them, members
with a profile, the summed profile's squared length, the score, link weight to the node being
placed, and from there on the summed profile. The columns before it fill one cache line."""

_NO_LIMIT = 2.0**62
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


class Objective(NamedTuple):
    """A recipe in the units of one graph."""

    terms: Floats
    """By parent, the first four of `Terms`. Each parent is scored as a graph of its own."""
    unit: float
    max_size: float
    worth: float
    """What one node can add to a score, roughly."""
    inertia: float
    """The least gain, for each node, for which it leaves a group."""
    keeps_count: bool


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

    def sharpened(self, factor: float) -> "Recipe":
        """For smaller communities, by links and by attributes alike."""
        return replace(
            self, resolution=self.resolution * factor, group_cost=self.group_cost / factor**0.5
        )

    def objective(self, parents: Floats, unit: float, *, live: bool = False) -> Objective:
        """`parents` has the totals of each. The first level has one: the whole graph."""
        nodes, profiled = np.maximum(parents[:, [NODES, PROFILED]], 1).T
        volume = np.where(parents[:, VOLUME] > 0, parents[:, VOLUME], unit * nodes)
        worth = float(volume.sum() / 2 / nodes.sum())
        if self.odds:
            pull = np.full(len(parents), self.attribute_weight * unit)
            worth *= math.log1p(self.odds * math.sqrt(nodes.sum()))
        else:
            pull = self.attribute_weight * volume / 2 / profiled
        worth += min(float(pull @ profiled / nodes.sum()), _MOST_FOR_ATTRIBUTES * worth)
        cost = (0 if self.count else self.group_cost) * pull * np.sqrt(profiled)
        return Objective(
            np.stack([self.resolution / volume / 2, self.odds * volume, pull, cost], axis=1),
            unit=float(unit),
            max_size=float(self.max_size or _NO_LIMIT),
            worth=worth,
            inertia=_INERTIA * worth if live else 0.0,
            keeps_count=self.count is not None,
        )


@inline
def terms_of(objective: Objective, parent: int) -> Terms:
    row = objective.terms[parent]
    return Terms(row[0], row[1], row[2], row[3], objective.unit)


@inline
def score(
    terms: Terms, inner: float, volume: float, nodes: float, profiled: float, square: float
) -> float:
    if not nodes:
        return 0.0
    if terms.affinity:
        # Nats that the group saves in naming the far ends of its links, and in naming itself.
        total = terms.unit * nodes * math.log(nodes)
        if inner > 0:
            total += inner * math.log(1 + terms.affinity / volume)
    else:
        total = inner - terms.chance * volume * volume
    if profiled and terms.pull:
        total += terms.pull * square / profiled - terms.cost * math.sqrt(profiled)
    return total
