"""Which of several partitions to take, given the evidence for each."""

from collections.abc import Sequence
from typing import NamedTuple

from stoc_core.leiden.objective import Recipe
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.evidence import ISLANDS, LEAST_MODULARITY, Evidence, ramp
from stoc_core.storage.arrays import Ints

_MOST_CUT = 0.07, 0.15
_MOST_MODULARITY_LOST = 0.01, 0.3
"""What a partition may cost the links: a share, and a further one for each nat of credit."""
_BETTER_FOR_LINKS = 1.02
"""If even modularity prefers a partition, the groups that it cuts were chance."""
_THEMES = 0.1, 0.3
"""From none to clear ones."""
_DETAIL_TO_SPARE = 3.0
"""Nats of its score that merging by a clear theme may cost, for each nat of `spare`."""
_SPLIT_THEMES = 0.12
_FAINT_THEMES, _MUCH_MORE = 0.05, 2.0
_CLEAR_FACTOR, _CLEAR_NATS = 1.3, 0.15
"""By how much a limit must be passed before an earlier choice is given up."""


class Trial(NamedTuple):
    recipe: Recipe
    groups: Ints
    evidence: Evidence
    is_finished: bool = False
    is_close_call: bool = False

    @property
    def merging_weight(self) -> float:
        """Of the attributes, if they may merge what the links keep apart."""
        return self.recipe.attribute_weight if self.recipe.group_cost else 0.0


class Verdict:
    """Of the trials that leave the links enough, the best score wins.

    But links always hold more detail than a theme does. So where linked communities share themes,
    the highest weight wins whose score is close to the best. Plain columns have no themes: to merge
    by one would only repeat it.
    """

    def __init__(self, selected: SelectedAttributes, by_links: Trial) -> None:
        self._selected, self._baseline = selected, by_links.evidence
        self._themes = selected.themes_across(by_links.groups)
        self.clarity = ramp(self._themes, *_THEMES)

    def best(self, trials: Sequence[Trial], held: Recipe | None = None) -> Trial:
        """The recipe that is `held` stays, unless it is clearly wrong."""
        kept = next((trial for trial in trials if trial.recipe == held), None)
        if kept and not self._is_clearly_wrong(kept, trials):
            return kept
        allowed = [trial for trial in trials if self._is_allowed(trial)]
        top = max(allowed, key=lambda trial: trial.evidence.score)
        close = (trial for trial in allowed if self._is_close(trial, top))
        return max([top, *close], key=lambda trial: trial.merging_weight)

    def is_close_call(self, trials: Sequence[Trial]) -> bool:
        """Whether words hint at themes, or save much more on their own groups than on links'."""
        led = (trial.evidence.values for trial in trials if trial.recipe.is_led_by_attributes)
        tell_more = max(led, default=0) > _MUCH_MORE * self._baseline.values
        return self._selected.has_many_values and (self._themes > _FAINT_THEMES or tell_more)

    def _is_clearly_wrong(self, held: Trial, trials: Sequence[Trial]) -> bool:
        """It fails even lenient limits, or a higher weight passes even strict ones."""
        lenient, strict = _CLEAR_FACTOR, 1 / _CLEAR_FACTOR
        allowed = [trial for trial in trials if self._is_allowed(trial, strict)]
        top = max([held, *allowed], key=lambda trial: trial.evidence.score)
        if not self._is_allowed(held, lenient):
            return True
        if not self._is_close(held, top, lenient, _CLEAR_NATS):
            return True
        higher = (trial for trial in allowed if trial.merging_weight > held.merging_weight)
        return any(self._is_close(trial, top, strict, -_CLEAR_NATS) for trial in higher)

    def _is_close(self, trial: Trial, top: Trial, factor: float = 1, nats: float = 0) -> bool:
        may_merge = trial.merging_weight and self._selected.has_many_values
        if may_merge and self._keeps_modularity(trial.evidence, factor):
            nats += factor * _DETAIL_TO_SPARE * self.clarity * trial.evidence.spare
        return top.evidence.score - trial.evidence.score <= nats

    def _is_allowed(self, trial: Trial, factor: float = 1) -> bool:
        """Whether it overrules the links no further than its attributes have earned."""
        evidence = trial.evidence
        by_links = self._baseline.links.modularity
        is_better = evidence.links.modularity > _BETTER_FOR_LINKS * by_links > 0
        if evidence.cut > factor * _limit(_MOST_CUT, evidence) and not is_better:
            return False
        if not trial.recipe.odds:
            # On tiny islands prose earns next to no credit, so there the score alone must decide.
            is_exempt = self._selected.has_many_values and self._baseline.links.modularity > ISLANDS
            return is_exempt or self._keeps_modularity(evidence, factor)
        if evidence.labels > self._baseline.labels:
            # Links would always justify finer groups, since friends have friends in common.
            if evidence.values * factor < self._baseline.values:
                return False
            if self._selected.themes_across(trial.groups) > factor * _SPLIT_THEMES:
                return False
        return self._keeps_modularity(evidence, factor)

    def _keeps_modularity(self, evidence: Evidence, factor: float) -> bool:
        whole = self._baseline.links.modularity
        lost = whole - evidence.links.modularity
        share = min(factor * _limit(_MOST_MODULARITY_LOST, evidence), 1 - LEAST_MODULARITY)
        return lost <= share * abs(whole)


def _limit(shares: tuple[float, float], evidence: Evidence) -> float:
    return shares[0] + shares[1] * evidence.credit
