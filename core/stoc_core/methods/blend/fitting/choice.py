"""Choosing the objective: how much attributes count, and at which scale communities lie."""

from dataclasses import replace
from functools import partial

import numpy as np

from stoc_core.leiden.objective import Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import Judge
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.blend.fitting.verdict import Trial, Verdict
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import LearnedParameters
from stoc_core.runtime.threads import in_parallel
from stoc_core.storage.arrays import Ints

_TIE_BREAKING_WEIGHT, _GENTLE_WEIGHT = 0.001, 0.06
HIGHEST_WEIGHT = 8.0
_MERGING_WEIGHTS = HIGHEST_WEIGHT, 1.0, 0.25
_NATS_NEEDED = dict(zip(_MERGING_WEIGHTS, (1.5, 0.5, 0.15), strict=True))
"""A weight seldom wins unless columns save this much on the links' own partition."""
_GROUP_COST = 0.14
_MOST_NATS = 4.0
"""For each node's attributes under likelihood. More would let them tear nodes from their links."""
_FEW_GROUPS = 32
"""The cost for each group seldom lets more stand."""


class Chooser:
    """Tries objectives, each starting from the partition that the links gave."""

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

    def choose(self, earlier: LearnedParameters | None) -> Trial:
        if self._options.resolution == "auto":
            finest = self._finished(self._by_likelihood(), self._start)
            if self._linked.counts(finest.groups).max() > 1:
                return finest
        if not self._selected.samples:
            return Trial(self._plain, self._start, self._baseline)
        if self._options.attribute_weight is not None:
            return self.with_weight(self._options.attribute_weight)
        return self._compared(self._recipe_of(earlier) if earlier else None)

    def with_weight(self, weight: float) -> Trial:
        merged = self._finished(self._merging(weight), self._start)
        if 2 * merged.evidence.values >= self._baseline.values:
            return merged
        # There are more groups than the cost for each lets stand.
        return self._finished(replace(self._plain, attribute_weight=weight), self._start)

    def _compared(self, held: Recipe | None) -> Trial:
        by_links = Trial(self._tie_breaking(), self._start, self._baseline)
        verdict, trials = Verdict(self._selected, by_links), [by_links]
        if self._linked.is_large:  # each trial takes long, so the first to beat the links will do
            for recipe in self._likely_first(verdict.clarity):
                trials.append(self._finished(recipe, self._start))
                if verdict.best(trials) is trials[-1]:
                    break
            if held and all(trial.recipe != held for trial in trials):
                trials.append(self._finished(held, self._start))
        else:
            recipes = self._candidates()
            rough = partial(self._linked.rough, start=self._start)
            trials += map(
                self._judged, recipes, in_parallel(rough, recipes, at_once=self._linked.threads)
            )

        while not (best := verdict.best(trials, held)).is_finished:
            finished = self._finished(best.recipe, best.groups)
            if best is by_links:
                best = finished
                break
            # The last sweeps may take a partition much further from the links than the first did.
            trials = [finished if trial is best else trial for trial in trials]
        return best._replace(is_close_call=verdict.is_close_call(trials))

    def _finished(self, recipe: Recipe, start: Ints) -> Trial:
        groups = self._linked.find(recipe, start)
        return self._judged(recipe, groups)._replace(is_finished=True)

    def _judged(self, recipe: Recipe, groups: Ints) -> Trial:
        is_highest = recipe == self._merging(HIGHEST_WEIGHT)
        return Trial(recipe, groups, self._judge(recipe, groups, is_highest=is_highest))

    def _candidates(self) -> list[Recipe]:
        """By falling weight, since the first tells the judge how to count the others.

        Likelihood comes last, unless a resolution is given.
        """
        gentle = replace(self._plain, attribute_weight=_GENTLE_WEIGHT)
        finest = [self._by_likelihood()] if self._options.resolution is None else []
        return [*map(self._merging, _MERGING_WEIGHTS), gentle, *finest]

    def _likely_first(self, clarity: float) -> list[Recipe]:
        has_many = self._selected.has_many_values
        saved = np.inf if has_many else self._baseline.values
        candidates = self._candidates()
        recipes = [
            recipe
            for recipe in candidates
            if not recipe.odds and saved >= _NATS_NEEDED.get(recipe.attribute_weight, 0)
        ]
        are_few = self._baseline.labels < np.log(_FEW_GROUPS)
        merging_first = (clarity > 0 or are_few) if has_many else clarity > 0.5
        if candidates[-1].odds:
            recipes.insert(1 if merging_first else 0, candidates[-1])
        return recipes

    def _recipe_of(self, earlier: LearnedParameters) -> Recipe | None:
        """The candidate that was chosen then."""
        for recipe in self._tie_breaking(), *self._candidates():
            if (earlier.resolution == "auto") == bool(recipe.odds) and (
                recipe.odds or recipe.attribute_weight == earlier.attribute_weight
            ):
                return recipe
        return None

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
