"""A sweep moves vertices and contracts them until the graph fits the driver, which finishes it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

import numpy as np

from stoc.spark.blend import rounds
from stoc.spark.blend.contraction import Parents, contract
from stoc.spark.blend.descent import Places, Result, Sampling, hand_down, result_in
from stoc.spark.blend.level import Borders, Level, Size, Vertices, network_in
from stoc.spark.blend.names import Owners, paired
from stoc.spark.blend.rounds import Rules
from stoc.spark.blend.top import Scope, fetch
from stoc.spark.blend.totals import Fences, Standing, announce
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox
from stoc_core.errors import InputError
from stoc_core.leiden.objective import VOLUME, Recipe, Scopes
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.weights import STEPS

_FIRST_ROUNDS, _ROUNDS, _MENDING_ROUNDS = 6, 4, 2
"""For nodes that start alone, at any higher level, and between two counts of moves."""
_SLOW, _STALLED = 0.6, 0.9
"""Shares of the vertices that a contraction leaves."""
_SETTLED, _UNSETTLED = 0.01, 0.02
"""Shares of the nodes that move in a round: few enough to end with, and too many."""
_MORE_SWEEPS = 3
_SALTS_A_PHASE = 64
_ALL = Sampling(1, 0, 0)


@dataclass(frozen=True)
class Swept:
    result: Mail
    """Kept, for `result_in`."""
    parts: Mail | None
    """The `Parents` of the nodes. None if the driver has had the nodes themselves."""
    mended: Mail | None = None
    """The announcement of groups that have since moved far from those parts."""


@dataclass
class Sweeper:
    job: Job
    owners: Owners
    budget: int
    hub_degree: int
    most_rounds: int
    """For the nodes to settle in their groups."""
    seed: int
    _phases: Iterator[int] = field(default_factory=count)

    def sweep(
        self, nodes: Level, recipe: Recipe, earlier: Swept | None = None, sampling: Sampling = _ALL
    ) -> Swept:
        """From single nodes, or else from an earlier result."""
        job, rules = self.job, self._rules(nodes, recipe)
        levels, scope = [nodes], Scope(rules.dimensions, recipe.group_cost > 0)
        refines, stage = earlier is not None, "Improving" if earlier else "Following the links"
        while _held((level := levels[-1]).size, scope) > self.budget:
            job.progress(stage, len(levels) - 1, len(levels) + 1)
            if level is nodes:
                parts = self._parts_of_nodes(nodes, rules, earlier)
            else:
                parts = self._parts(level, rules, bool(earlier), refines)
            levels.append(contract(job, level, rules, parts, self.hub_degree))
            left = _vertices(levels[-1].size, scope) / _vertices(level.size, scope)
            if left > _STALLED and not refines and _held(levels[-1].size, scope) > self.budget:
                scope = self._after_stall(level.size, levels[-1].size, scope)
            refines &= left <= _SLOW

        start = self._announced(nodes, rules, earlier) if earlier and level is nodes else None
        top = fetch(job, level, scope, start)
        partitioner = Partitioner(top.network, scopes_of(nodes.size)).as_part_of(nodes.size.totals)
        groups = partitioner.find(recipe, top.groups if earlier else None)
        chances = sampling.chances(partitioner, groups)
        found = Result.of(top.network, groups, chances, self._salt())
        result = hand_down(job, levels, top.names, found, sampling)
        kept = job.keep(result, *(each.mail.only(Parents) for each in levels[1:2]))
        job.release(*(each.mail for each in levels[1:]))
        job.progress(stage, len(levels), len(levels))
        return Swept(kept.only(Result, Places), kept.only(Parents) if levels[1:] else None)

    def finished(self, nodes: Level, recipe: Recipe, swept: Swept) -> Mail:
        """A kept announcement of the groups. While many nodes keep moving, another sweep pays."""
        groups, moving = self._mended(nodes, recipe, swept)
        for _ in range(_MORE_SWEEPS):
            if moving <= _UNSETTLED:
                break
            before, swept = swept, self.sweep(nodes, recipe, replace(swept, mended=groups))
            self.job.release(before.result, groups)
            groups, moving = self._mended(nodes, recipe, swept)
        if moving > _UNSETTLED:
            self.job.warnings.append(
                f"The communities have not settled: {moving:.0%} of the nodes still moved in the "
                f"last round. Raise max_rounds, which is {self.most_rounds:,}."
            )
        return groups

    def _mended(self, nodes: Level, recipe: Recipe, swept: Swept) -> tuple[Mail, float]:
        """A kept announcement after the moves that contraction hid, and the share still moving."""
        job, rules, moving = self.job, self._rules(nodes, recipe), 0.0
        mail = self._announced(nodes, rules, swept)
        if not swept.parts:
            return job.keep(mail), moving
        for done in range(0, self.most_rounds, _MENDING_ROUNDS):
            job.progress("Moving nodes", done, None)
            turns, before = min(_MENDING_ROUNDS, self.most_rounds - done), mail
            mail = job.keep(rounds.moved(job, nodes, self._salted(rules), mail, turns))
            job.release(before)
            moving = sum(each.made for each in job.collect(mail, rounds.Moves)) / nodes.size.linked
            if moving <= _SETTLED:
                break
        return mail, moving

    def _parts_of_nodes(self, nodes: Level, rules: Rules, earlier: Swept | None) -> Mail:
        """The nodes are the largest level, so their parts are built anew only if unsettled."""
        job = self.job
        if not earlier or earlier.mended:
            within = earlier.mended if earlier else None
            return rounds.from_singles(job, nodes, self._salted(rules), within, _FIRST_ROUNDS)
        assert earlier.parts  # the same nodes were over the budget then
        groups = self._mended(nodes, rules.recipe, earlier)[0].only(Standing)
        return job.step(
            partial(_intersect, self.owners), nodes.with_lists(0), groups, earlier.parts
        )

    def _parts(self, level: Level, rules: Rules, has_groups: bool, refines: bool) -> Mail:
        """As in Leiden's algorithm, they lie within groups. Unrefined, they are the groups."""
        job, groups = self.job, None
        if has_groups:
            start = rounds.announced(job, level, rules)
            groups = rounds.moved(job, level, self._salted(rules), start, _ROUNDS)
            if not refines:
                return groups
        return rounds.from_singles(job, level, self._salted(rules), groups, _ROUNDS)

    def _announced(self, nodes: Level, rules: Rules, swept: Swept) -> Mail:
        work = partial(_announce_result, self.owners)
        return self.job.step(work, nodes.with_lists(rules.dimensions), swept.result)

    def _rules(self, nodes: Level, recipe: Recipe) -> Rules:
        dimensions = nodes.dimensions if recipe.attribute_weight else 0
        objective = recipe.objective(nodes.size.totals, scopes_of(nodes.size))
        return Rules(self.owners, recipe, objective, dimensions)

    def _after_stall(self, before: Size, size: Size, scope: Scope) -> Scope:
        """Where no link leads to a gain any more, the driver can do without the lightest."""
        if before.frozen > (1 - _STALLED) * 2 * before.links:  # too many were not asked
            if size.frozen < _STALLED * before.frozen:
                return scope
            raise InputError(
                f"Contraction has stalled at {_held(size, scope):,} groups and links, and "
                f"driver_budget allows the driver {self.budget:,}. Many groups are hubs, which "
                f"cannot move. Raise driver_budget, or hub_degree, which is {self.hub_degree:,}."
            )
        vertices = _vertices(size, scope)
        if vertices > self.budget:
            raise InputError(
                f"Contraction has stalled at {vertices:,} groups, and driver_budget allows the "
                f"driver {self.budget:,}. Raise driver_budget to {vertices:,} or more, or get "
                "larger communities from links alone: set attribute_weight = 0, lower resolution."
            )
        heavier = np.append(np.cumsum(size.entries[::-1])[::-1], 0) // 2
        return scope._replace(lightest=int(np.argmax(vertices + heavier <= self.budget)))

    def _salted(self, rules: Rules) -> Rules:
        return replace(rules, salt=self._salt())

    def _salt(self) -> int:
        """Each phase draws its own lots, and makes its own names."""
        return (self.seed % 2**32 << 24) + (next(self._phases) + 1) * _SALTS_A_PHASE


def scopes_of(nodes: Size) -> Scopes:
    unit = nodes.totals[0, VOLUME] / 2 / nodes.links if nodes.links else STEPS
    return Scopes.of_partitions(np.array([unit]))


def _vertices(size: Size, scope: Scope) -> int:
    return size.linked + size.unlinked * scope.has_unlinked


def _held(size: Size, scope: Scope) -> int:
    return _vertices(size, scope) + int(size.entries[scope.lightest :].sum()) // 2


def _announce_result(owners: Owners, block: int, inbox: Inbox) -> Outbox:
    standing = result_in(inbox).standing(inbox.one(Vertices))
    return announce(owners, block, network_in(inbox), inbox.one(Borders), standing)


def _intersect(owners: Owners, block: int, inbox: Inbox) -> Outbox:
    """The parts of an earlier sweep, cut where groups divide them."""
    standing, parents = inbox.one(Standing), inbox.one(Parents)
    parts = standing._replace(groups=paired(standing.groups, parents.names[parents.positions]))
    yield block, Fences(standing, np.empty(0, np.uint8))
    yield from announce(owners, block, network_in(inbox), inbox.one(Borders), parts)
