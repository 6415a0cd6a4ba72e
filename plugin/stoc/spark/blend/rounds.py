"""Synchronous moves: some of the vertices each choose their best group, all at the same time.

Each round ends with an announcement of where the vertices stand. None sees a move of the same
round, so it is of no account in which block it lies.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Borders, Level, Vertices, network_in
from stoc.spark.blend.names import Owners, fresh, lots, positions_of
from stoc.spark.blend.packing import Packed
from stoc.spark.blend.totals import (
    Fences,
    GhostGroups,
    Standing,
    announce,
    answered,
    ghost_groups,
    largest_of,
    totals_in,
)
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.leiden.choice import Anchors
from stoc_core.leiden.grouping import NEW, Grouping
from stoc_core.leiden.moves import propose
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import INNER, Objective, Recipe
from stoc_core.leiden.tally import Tally
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.storage.arrays import NONE, Floats, Ints, indices_of

_ANCHORS = 32
"""The largest groups, which attributes may lead a vertex to without a link."""
_ACTIVE, _ACTIVE_SINGLES = 0.75, 0.65
"""The share of the vertices that may move in a round. If all did, pairs would swap for ever."""


@dataclass(frozen=True)
class Rules:
    """What all blocks know of some rounds."""

    owners: Owners
    recipe: Recipe
    objective: Objective
    dimensions: int
    """Of the profiles, or 0 if the recipe has no use for them."""
    salt: int = 0


class _Round(NamedTuple):
    turn: int
    active: float
    anchors: int


class Moves(NamedTuple):
    """Of one block, in the last round."""

    made: int


def moved(job: Job, level: Level, rules: Rules, start: Mail, rounds: int) -> Mail:
    """From one announcement to another."""
    anchors = _ANCHORS if rules.recipe.group_cost else 0
    turns = [_Round(turn, _ACTIVE, anchors) for turn in range(rounds)]
    return _after(job, level, rules, start, turns)


def from_singles(job: Job, level: Level, rules: Rules, groups: Mail | None, rounds: int) -> Mail:
    """Every vertex starts alone. Given announced `groups`, it looks no further than its own."""
    inputs = [groups.only(Standing, GhostGroups)] if groups else []
    start = job.step(partial(_alone, rules.owners), level.with_lists(rules.dimensions), *inputs)
    turns = [_Round(turn, _ACTIVE_SINGLES, 0) for turn in range(rounds)]
    return _after(job, level, rules, start, turns)


def announced(job: Job, level: Level, rules: Rules) -> Mail:
    """The groups with which a level was built."""
    return job.step(partial(_announce, rules.owners), level.with_lists(rules.dimensions, Standing))


def best_groups(
    network: Network, objective: Objective, groups: Ints, totals: Floats, anchors: Ints, nodes: Ints
) -> Ints:
    """For some nodes a position in `totals`, NEW or NONE. The last row of those is empty."""
    parents = np.zeros(len(totals), np.int32)
    tally, no_surplus = Tally.of(objective, totals, parents), np.zeros(1, np.int64)
    grouping, targets = Grouping(groups, tally, parents, parents, no_surplus), np.empty_like(nodes)
    reachable = Anchors(np.array([0, len(anchors)]), anchors, len(anchors))
    propose(network, objective, grouping, reachable, nodes, targets, 0, len(nodes))
    return targets


def _after(job: Job, level: Level, rules: Rules, mail: Mail, rounds: list[_Round]) -> Mail:
    for each in rounds:
        mail = answered(job, mail, each.anchors)
        mail = job.step(partial(_move, rules, each), level.with_lists(rules.dimensions), mail)
    return mail


def _announce(owners: Owners, block: int, inbox: Inbox) -> Outbox:
    return announce(owners, block, network_in(inbox), inbox.one(Borders), inbox.one(Standing))


def _alone(owners: Owners, block: int, inbox: Inbox) -> Outbox:
    vertices, network = inbox.one(Vertices), network_in(inbox)
    for standing in inbox.each(Standing):
        groups = np.append(standing.groups, ghost_groups(inbox))
        is_inside = groups[network.neighbours] == np.repeat(groups, np.diff(network.offsets))
        yield block, Fences(standing, np.packbits(is_inside))
    alone = Standing(vertices.wholes, vertices.columns[INNER])
    yield from announce(owners, block, network, inbox.one(Borders), alone)


def _move(rules: Rules, now: _Round, block: int, inbox: Inbox) -> Outbox:
    vertices, standing, is_inside = inbox.one(Vertices), inbox.one(Standing), None
    for fences in inbox.each(Fences):
        is_inside = np.unpackbits(fences.is_inside).view(np.bool_)
        yield block, fences
    network = network_in(inbox, is_inside)
    names, totals = totals_in(inbox, rules.dimensions)
    groups = positions_of(np.append(standing.groups, ghost_groups(inbox)), names)
    anchors = largest_of(names, totals, now.anchors)

    # Two rounds in a row draw the same lots, and between them take every vertex.
    drawn = lots(vertices.names, rules.salt + now.turn // 2)
    is_active = (1 - drawn if now.turn % 2 else drawn) <= now.active
    is_active[vertices.twins] = False
    nodes = indices_of(is_active)
    targets = best_groups(network, rules.objective, groups, totals, anchors, nodes)
    yield DRIVER, Moves(int(np.count_nonzero(targets != NONE)))
    founders, joins = nodes[targets == NEW], targets >= 0
    chosen = groups[: len(vertices.names)].copy()
    chosen[nodes[joins]], chosen[founders] = targets[joins], len(names) + np.arange(len(founders))
    names = np.append(names, fresh(vertices.names[founders], rules.salt + now.turn))

    inner = vertices.columns[INNER]
    if rules.recipe.odds or rules.recipe.group_cost:  # modularity's gains do not depend on it
        inner = Packed.of(inner.numbers + _ties(network, groups, chosen) / 2)
    standing = Standing(names[chosen], inner)
    yield from announce(rules.owners, block, network, inbox.one(Borders), standing)


def _ties(network: Network, before: Ints, chosen: Ints) -> Floats:
    """Of each own vertex to its chosen group. No neighbour's move counts, as a ghost's cannot."""
    ties, movers = network.inner(before)[: len(chosen)], indices_of(chosen != before[: len(chosen)])
    lists = WeightedAdjacency(network.offsets, network.neighbours, network.weights).of(movers)
    is_inside = before[lists.neighbours] == chosen[movers][lists.sources]
    ties[movers] = lists.sums(lists.weights * is_inside)
    return ties
