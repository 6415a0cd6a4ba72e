"""Synchronous moves: some of the vertices each choose their best group, all at the same time.

A round takes two steps. The owners add up the totals of groups, and then the blocks move their
vertices against those. No vertex sees a move of the same round, so it is of no account where it lies.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stoc.spark.blend.level import Borders, Level, Vertices, network_in
from stoc.spark.blend.names import Owners, fresh, lots, positions_of
from stoc.spark.blend.packing import Packed
from stoc.spark.blend.totals import (
    Fences,
    GhostGroups,
    Standing,
    Totals,
    announce,
    answer,
    ghost_groups,
    largest_of,
)
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, joined
from stoc_core.leiden.choice import Anchors
from stoc_core.leiden.grouping import NEW, Grouping
from stoc_core.leiden.moves import propose
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import INNER, NODES, PROFILE, Objective, Recipe
from stoc_core.leiden.tally import Tally
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs, indices_of

_ANCHORS = 32
ACTIVE = 0.5
GUARD = False


@dataclass(frozen=True)
class Rules:
    """What all blocks know of a round."""

    owners: Owners
    recipe: Recipe
    objective: Objective
    dimensions: int
    """Of the profiles, or 0 if the recipe has no use for them."""
    salt: int = 0
    turn: int = 0
    active: float = 0.5
    anchors: int = 0

    @property
    def has_profiles(self) -> bool:
        return self.dimensions > 0

    def is_active(self, names: Longs) -> Floats:
        """Two rounds in a row draw the same lots, and between them take every vertex."""
        drawn = lots(names, self.salt + self.turn // 2)
        return (1 - drawn if self.turn % 2 else drawn) <= self.active


def moved(job: Job, level: Level, rules: Rules, start: Mail, rounds: int) -> Mail:
    """From one announcement to another."""
    anchors = _ANCHORS if rules.recipe.group_cost else 0
    return _rounds(job, level, replace(rules, anchors=anchors, active=ACTIVE), start, rounds)


def from_singles(job: Job, level: Level, rules: Rules, groups: Mail | None, rounds: int) -> Mail:
    """Every vertex starts alone. Given announced `groups`, it looks no further than its own."""
    inputs = [groups.only(Standing, GhostGroups)] if groups else []
    start = job.step(partial(_alone, rules.owners), level.with_lists(rules.has_profiles), *inputs)
    return _rounds(job, level, replace(rules, active=SINGLES), start, rounds)

SINGLES = 0.5

def announced(job: Job, level: Level, rules: Rules, standing: Mail) -> Mail:
    work = partial(_announce, rules.owners)
    return job.step(work, level.with_lists(rules.has_profiles), standing.only(Standing))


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


def _rounds(job: Job, level: Level, rules: Rules, mail: Mail, rounds: int) -> Mail:
    for turn in range(rounds):
        mail = job.step(partial(answer, job.blocks, rules.anchors), mail)
        work = partial(_move, replace(rules, turn=turn))
        mail = job.step(work, level.with_lists(rules.has_profiles), mail)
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


def _move(rules: Rules, block: int, inbox: Inbox) -> Outbox:
    vertices, standing, is_inside = inbox.one(Vertices), inbox.one(Standing), None
    for fences in inbox.each(Fences):
        is_inside = np.unpackbits(fences.is_inside).view(np.bool_)
        yield block, fences
    network = network_in(inbox, is_inside)
    names, totals = _known_groups(inbox, network)
    groups = positions_of(np.append(standing.groups, ghost_groups(inbox)), names)
    anchors = largest_of(names, totals[:-1], rules.anchors) if rules.anchors else groups[:0]

    is_active = rules.is_active(vertices.names)
    is_active[vertices.twins] = False
    nodes = indices_of(is_active)
    targets = best_groups(network, rules.objective, groups, totals, anchors, nodes)
    if GUARD:
        t = np.maximum(targets, 0)
        swap = (targets >= 0) & (totals[groups[nodes], NODES] == network.rows[nodes, NODES]) & (names[t] > names[groups[nodes]]) & rules.is_active(names[t])
        if GUARD == 2: swap &= totals[t, NODES] == 1
        targets[swap] = NONE
    founders, joins = nodes[targets == NEW], targets >= 0
    groups[nodes[joins]] = targets[joins]
    groups[founders] = len(names) + np.arange(len(founders))
    names = np.append(names, fresh(vertices.names[founders], rules.salt + rules.turn))

    own, inner = len(vertices.names), vertices.columns[INNER]
    if rules.recipe.odds or rules.recipe.group_cost:  # modularity's gains do not depend on it
        inner = Packed.of(inner.numbers + network.inner(groups)[:own] / 2)
    standing = Standing(names[groups[:own]], inner)
    yield from announce(rules.owners, block, network, inbox.one(Borders), standing)


def _known_groups(inbox: Inbox, network: Network) -> tuple[Longs, Floats]:
    """Their names, and their rows with an empty one to follow."""
    parts = inbox.all(Totals)
    names = joined((part.groups for part in parts), np.int64)
    rows = [*(part.rows for part in parts), np.zeros((1, PROFILE + network.profiles.shape[1]))]
    return names, np.concatenate(rows)
