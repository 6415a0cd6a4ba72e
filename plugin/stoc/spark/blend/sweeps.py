"""A sweep moves vertices and contracts them until the graph fits the driver, which finishes it."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from collections.abc import Iterator

import numpy as np

from stoc.spark.blend import rounds
from stoc.spark.blend.contraction import Parents, contract
from stoc.spark.blend.descent import Sampling, hand_down, result_in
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

FIRST, FIRSTUP, MOVES0, MOVES, REFINE, LAST, KNOWN = 6, 4, 2, 4, 4, 4, True
_SLOW, _STALLED = 0.6, 0.9
"""Shares of the vertices that a contraction leaves."""
_SALTS_A_PHASE = 64


@dataclass(frozen=True)
class Swept:
    result: Mail
    """Kept, for `result_in`."""
    parts: Mail | None
    """The `Parents` of the nodes. None if the driver has had the nodes themselves."""


@dataclass
class Sweeper:
    job: Job
    owners: Owners
    budget: int
    hub_degree: int
    sampling: Sampling
    _phases: Iterator[int] = field(default_factory=count)

    def rules(self, nodes: Level, recipe: Recipe) -> Rules:
        dimensions = nodes.dimensions if recipe.attribute_weight else 0
        objective = recipe.objective(nodes.size.totals, scopes_of(nodes.size))
        return Rules(self.owners, recipe, objective, dimensions)

    def sweep(self, nodes: Level, recipe: Recipe, earlier: Swept | None = None) -> Swept:
        """From single nodes, or else from an earlier result."""
        job, rules = self.job, self.rules(nodes, recipe)
        scope = Scope(rules.has_profiles, recipe.group_cost > 0)
        levels, start = [nodes], earlier and self.announced(nodes, rules, earlier)
        refines = earlier is not None
        while _held(levels[-1].size, scope) > self.budget:
            level = levels[-1]
            parts = self._parts(level, rules, start, earlier, len(levels) == 1, refines)
            levels.append(contract(job, level, rules, parts, self.hub_degree))
            start = earlier and rounds.announced(job, levels[-1], rules, levels[-1].mail)
            left = _vertices(levels[-1].size, scope) / _vertices(level.size, scope)
            if left > _STALLED and not refines:
                scope = self._thinned(levels[-1].size, scope)
            refines &= left <= _SLOW

        top = fetch(job, levels[-1], scope, start if len(levels) == 1 else None)
        partitioner = Partitioner(top.network, scopes_of(nodes.size)).as_part_of(nodes.size.totals)
        groups = partitioner.find(recipe, top.groups if earlier else None)
        result = job.keep(hand_down(job, levels, top, groups, self.sampling, self._salt()))
        parts = job.keep(levels[1].mail.only(Parents)) if levels[1:] and not earlier else None
        job.release(*(level.mail for level in levels[1:]))
        self.log = [(l.size.linked, l.size.links) for l in levels]; DEBUG and print(self.log)
        return Swept(result, parts)

    def announced(self, nodes: Level, rules: Rules, swept: Swept) -> Mail:
        work = partial(_announce_result, self.owners)
        return self.job.step(work, nodes.with_lists(rules.has_profiles), swept.result)

    def polished(self, nodes: Level, recipe: Recipe, swept: Swept) -> Mail:
        """An announcement of the groups, after the moves of single nodes that contraction hid."""
        rules = self._salted(self.rules(nodes, recipe))
        mail = self.announced(nodes, rules, swept)
        is_contracted = nodes.size.linked + nodes.size.links > self.budget
        return rounds.moved(self.job, nodes, rules, mail, LAST if is_contracted else 0)

    def _parts(self, level, rules, start, earlier, is_first, refines) -> Mail:
        job = self.job
        if not start:
            return rounds.from_singles(job, level, self._salted(rules), None, FIRST if is_first else FIRSTUP)
        groups = rounds.moved(job, level, self._salted(rules), start, MOVES0 if is_first else MOVES)
        if is_first and earlier.parts and KNOWN:
            work = partial(_intersect, self.owners)
            return job.step(work, level.with_lists(False), groups.only(Standing), earlier.parts)
        if not refines:
            return groups
        return rounds.from_singles(job, level, self._salted(rules), groups, REFINE)

    def _thinned(self, size: Size, scope: Scope) -> Scope:
        """No link leads to a gain any more, so the driver can do without the lightest."""
        vertices = _vertices(size, scope)
        if vertices > self.budget:
            raise InputError(
                f"Contraction has stalled at {vertices:,} groups, and driver_budget allows the "
                f"driver {self.budget:,}. Raise driver_budget to at least {vertices + size.links:,}, "
                "or ask for larger communities with a lower resolution."
            )
        heavier = np.append(np.cumsum(size.entries[::-1])[::-1], 0) // 2
        return scope._replace(lightest=int(np.argmax(vertices + heavier <= self.budget)))

    def _salted(self, rules: Rules) -> Rules:
        return replace(rules, salt=self._salt())

    def _salt(self) -> int:
        """Each phase draws its own lots, and makes its own names."""
        return self.sampling.seed ^ (next(self._phases) + 1) * _SALTS_A_PHASE << 32

DEBUG = False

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
