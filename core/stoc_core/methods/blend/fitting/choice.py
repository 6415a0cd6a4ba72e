"""Choosing the objective: how much attributes count, and at which scale communities lie."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stoc_core.leiden.objective import Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import Evidence, Judge, ramp
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.contract import LearnedParameters
from stoc_core.methods.options import BlendOptions
from stoc_core.storage.arrays import Ints

_TIE_BREAKING_WEIGHT, _GENTLE_WEIGHT = 0.001, 0.06
_MERGING_WEIGHTS = {0.25: 0.15, 1.0: 0.5, 8.0: 1.5}
"""Each with the nats that attributes mostly save on the links' partition, where it is the best."""
_GROUP_COST = 0.14
_MOST_NATS = 4.0
"""For each node's attributes under likelihood. More would let them tear nodes from their links."""

_MOST_CUT = 0.03, 0.17
_MOST_MODULARITY_LOST = 0.01, 0.4
"""What a partition may cost the links: a share, and a further one for each nat of credit."""
_THEMES, _RIVALRY = (0.33, 0.75), (1.0, 1.25)
"""Links between communities are this alike, as a share of those within. If they are more alike,
the attributes do not describe the communities, but cut across them."""
_DETAIL_TO_SPARE = 2.5
"""Nats of its score that merging by a clear theme may cost, for each nat of credit."""
_SPLIT_THEMES = 0.3

_CLEAR_FACTOR, _CLEAR_NATS = 1.3, 0.15
"""By how much a limit must be passed before an earlier choice is given up."""


class Trial(NamedTuple):
    recipe: Recipe
    groups: Ints
    evidence: Evidence
    is_finished: bool = False

    @property
    def merging_weight(self) -> float:
        return self.recipe.attribute_weight if self.recipe.group_cost else 0.0


class Chooser:
    """Tries objectives on the partition that the links gave, and compares what each finds.

    Of those that leave the links enough, the best score wins. But links always hold more detail
    than a theme, so where linked communities share themes, attributes may give some of it up.
    """

    def __init__(
        self,
        options: BlendOptions,
        linked: Partitioner,
        selected: SelectedAttributes,
        by_links: Choice,
    ) -> None:
        self._options, self._linked, self._selected = options, linked, selected
        self._plain, self._start = by_links
        self._judge = Judge(linked, selected, by_links.groups)
        self._baseline = self._judge.baseline
        themes = selected.themes_across(by_links.groups)
        self._clarity = ramp(themes, *_THEMES) - ramp(themes, *_RIVALRY)

    def choose(self, earlier: LearnedParameters | None) -> Trial:
        options, linked = self._options, self._linked
        if options.resolution == "auto":
            finest = self._finished(self._by_likelihood(), self._start)
            if linked.count(finest.groups) > 1:
                return finest
        if not self._selected.samples:
            return Trial(self._plain, self._start, self._baseline)
        if options.attribute_weight is not None:
            return self._as_told(options.attribute_weight)

        held = self._recipe_of(earlier) if earlier else None
        trials = self._try_likely(held) if linked.is_large else self._try_all()
        while not (chosen := self._chosen(trials, held)).is_finished:
            # The last sweeps may take a partition much further from the links than the first did.
            finished = self._finished(chosen.recipe, chosen.groups)
            if chosen is trials[0]:
                return finished
            trials = [finished if trial is chosen else trial for trial in trials]
        return chosen

    def _chosen(self, trials: list[Trial], held: Recipe | None) -> Trial:
        kept = next((trial for trial in trials if trial.recipe == held), None)
        return kept if kept and not self._is_clearly_wrong(kept, trials) else self._best(trials)

    def _as_told(self, weight: float) -> Trial:
        choice = self._finished(self._merging(weight), self._start)
        if 2 * choice.evidence.values >= self._baseline.values:
            return choice
        # There are more groups than the cost for each lets stand.
        return self._finished(replace(self._plain, attribute_weight=weight), self._start)

    def _finished(self, recipe: Recipe, start: Ints) -> Trial:
        groups = self._linked.find(recipe, start)
        return Trial(recipe, groups, self._judge(groups), is_finished=True)

    def _candidates(self) -> list[Recipe]:
        """By rising weight, and then likelihood unless a resolution is given."""
        gentle = replace(self._plain, attribute_weight=_GENTLE_WEIGHT)
        finest = [self._by_likelihood()] if self._options.resolution is None else []
        return [gentle, *map(self._merging, _MERGING_WEIGHTS), *finest]

    def _tie_breaking(self) -> Recipe:
        return replace(self._plain, attribute_weight=_TIE_BREAKING_WEIGHT)

    def _merging(self, weight: float) -> Recipe:
        cost = _GROUP_COST / self._plain.resolution**0.5
        return replace(self._plain, attribute_weight=weight, group_cost=cost)

    def _by_likelihood(self) -> Recipe:
        """From single nodes it would shatter a large group, so it has to start coarse."""
        weight = self._options.attribute_weight
        if weight is None or not self._selected.samples:
            weight = min(self._baseline.values, _MOST_NATS)
        return replace(self._plain, odds=self._baseline.links.odds, attribute_weight=weight)

    def _recipe_of(self, earlier: LearnedParameters) -> Recipe | None:
        """The candidate that was chosen then."""
        if earlier.resolution == "auto":
            return self._by_likelihood() if self._options.resolution is None else None
        recipes = (each for each in [self._tie_breaking(), *self._candidates()] if not each.odds)
        return next((r for r in recipes if r.attribute_weight == earlier.attribute_weight), None)

    def _try(self, recipe: Recipe) -> Trial:
        if self._linked.is_large:
            return self._finished(recipe, self._start)
        groups = self._linked.rough(recipe, self._start)
        return Trial(recipe, groups, self._judge(groups))

    def _untried(self) -> Trial:
        return Trial(self._tie_breaking(), self._start, self._baseline)

    def _try_all(self) -> list[Trial]:
        return [self._untried(), *map(self._try, self._candidates())]

    def _try_likely(self, held: Recipe | None) -> list[Trial]:
        """Each trial takes long, so they stop at the first that does better than the links."""
        trials = [self._untried()]
        for recipe in self._likely_first():
            trials.append(self._try(recipe))
            if self._best(trials) is trials[-1]:
                break
        if held and all(trial.recipe != held for trial in trials):
            trials.append(self._try(held))
        return trials

    def _likely_first(self) -> Iterable[Recipe]:
        is_rich = self._selected.has_many_values
        vouched = np.inf if is_rich else self._baseline.values
        recipes = [
            recipe
            for recipe in reversed(self._candidates())
            if recipe.odds or vouched >= _MERGING_WEIGHTS.get(recipe.attribute_weight, 0)
        ]
        if recipes[0].odds and self._clarity > (0 if is_rich else 0.5):
            recipes[:2] = recipes[1::-1]
        return recipes

    def _best(self, trials: list[Trial]) -> Trial:
        best = max((t for t in trials if self._spares_links(t)), key=lambda t: t.evidence.score)
        close = (t for t in trials if self._spares_links(t) and self._is_close(t, best))
        return max([best, *close], key=lambda trial: trial.merging_weight)

    def _is_clearly_wrong(self, held: Trial, trials: list[Trial]) -> bool:
        if not self._spares_links(held, _CLEAR_FACTOR):
            return True
        safe = [trial for trial in trials if self._spares_links(trial, 1 / _CLEAR_FACTOR)]
        best = max([held, *safe], key=lambda trial: trial.evidence.score)
        if not self._is_close(held, best, _CLEAR_FACTOR, _CLEAR_NATS):
            return True
        return any(
            trial.merging_weight > held.merging_weight
            and self._is_close(trial, best, 1 / _CLEAR_FACTOR, -_CLEAR_NATS)
            for trial in safe
        )

    def _is_close(self, trial: Trial, best: Trial, factor: float = 1, nats: float = 0) -> bool:
        spare = (
            _DETAIL_TO_SPARE * self._clarity * trial.evidence.credit * bool(trial.merging_weight)
        )
        return best.evidence.score - trial.evidence.score <= factor * spare + nats

    def _spares_links(self, trial: Trial, factor: float = 1) -> bool:
        """Whether it overrules the links no further than its attributes have earned."""
        evidence, baseline = trial.evidence, self._baseline
        if trial.recipe.odds and evidence.labels > baseline.labels:
            # Links alone would always justify finer groups, as friends have friends in common.
            if evidence.values * factor < baseline.values:
                return False
            if self._selected.themes_across(trial.groups) > _SPLIT_THEMES * factor:
                return False
        most_cut, most_lost = (
            factor * (share + for_a_nat * evidence.credit)
            for share, for_a_nat in (_MOST_CUT, _MOST_MODULARITY_LOST)
        )
        lost = baseline.links.modularity - evidence.links.modularity
        return evidence.cut <= most_cut and lost <= most_lost * abs(baseline.links.modularity)
