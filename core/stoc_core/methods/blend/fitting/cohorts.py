"""Partitions differ, so each of the few largest chooses its own objective. The rest share one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stoc_core.leiden.network import renumbered
from stoc_core.leiden.objective import MEMBERS, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.choice import Chooser
from stoc_core.methods.blend.fitting.count import LEADING_WEIGHT
from stoc_core.methods.blend.fitting.links import Choice
from stoc_core.methods.blend.fitting.verdict import Trial
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import LearnedParameters
from stoc_core.storage.arrays import Floats, Ints, indices_of, sums_by

_MOST_APART = 8
_FEWEST_MEMBERS, _LEAST_SHARE = 100, 0.02
"""Of the members with links. Fewer tell too little, or are missing from the samples."""


class Chosen(NamedTuple):
    recipe: Recipe
    """With the highest `strengths` of any cohort."""
    factors: Floats
    """For `Scopes`, and a last row for partitions that have yet to come."""
    groups: Ints
    main: Trial
    """Of the cohort with the most members."""


def choose(
    options: BlendOptions,
    linked: Partitioner,
    selected: SelectedAttributes,
    by_links: Choice,
    earlier: LearnedParameters | None,
    must_lead: bool,
) -> Chosen:
    partitions, count = linked.network.parents, len(linked.scopes.units)
    members = sums_by(partitions, linked.plain_network.rows[:, MEMBERS], count)
    cohorts = _cohorts(members) if selected.samples else np.zeros(count, np.int32)
    main = int(sums_by(cohorts, members).argmax())

    def best_of(chooser: Chooser, theirs: SelectedAttributes, is_main: bool) -> Trial:
        trial = chooser.choose(earlier if is_main else None)
        if must_lead and theirs.samples and not trial.recipe.is_led_by_attributes:
            return chooser.with_weight(LEADING_WEIGHT)
        return trial

    if cohorts.any():
        groups, trials = np.zeros_like(by_links.groups), []
        for cohort in range(cohorts.max() + 1):
            nodes = indices_of(cohorts[partitions] == cohort)
            start = Choice(by_links.recipe, renumbered(by_links.groups[nodes]))
            theirs = selected.among(nodes, cohorts == cohort, start.groups)
            chooser = Chooser(options, linked.among(nodes), theirs, start)
            trials.append(best_of(chooser, theirs, cohort == main))
            groups[nodes] = trials[-1].groups + groups.max(initial=0) + 1
    else:
        trials = [best_of(Chooser(options, linked, selected, by_links), selected, True)]
        groups = trials[0].groups

    strengths = np.array([trial.recipe.strengths for trial in trials])
    odds, weight, cost = highest = strengths.max(axis=0).tolist()
    factors = np.divide(strengths, highest, np.ones_like(strengths), where=np.array(highest) > 0)
    recipe = replace(by_links.recipe, odds=odds, attribute_weight=weight, group_cost=cost)
    return Chosen(recipe, factors[np.append(cohorts, -1)], renumbered(groups), trials[main])


def _cohorts(members: Floats) -> Ints:
    """By partition. The last has the smallest."""
    largest = np.argsort(-members, kind="stable")[:_MOST_APART]
    largest = largest[members[largest] >= max(_FEWEST_MEMBERS, _LEAST_SHARE * members.sum())]
    has_rest = np.count_nonzero(members) > len(largest)
    cohorts = np.full(len(members), max(len(largest) - (not has_rest), 0), np.int32)
    cohorts[largest] = np.arange(len(largest))
    return cohorts
