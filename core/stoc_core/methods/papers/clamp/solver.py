"""CLAMP, by Papadopoulos, Pallis and Dikaiakos: Weighted clustering of attributed multi-graphs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoc_core.methods.papers.clamp import steps
from stoc_core.methods.papers.clamp.members import LocalMembers, Members
from stoc_core.methods.papers.clamp.model import Model, ViewCentres, Weights
from stoc_core.methods.papers.clamp.options import ClampOptions
from stoc_core.methods.papers.clamp.start import informed_start, random_start
from stoc_core.methods.papers.fuzzy.memberships import MOST_MEMBERSHIPS
from stoc_core.methods.papers.fuzzy.results import (
    named_weights,
    nothing_to_compare,
    of_all_vertices,
)
from stoc_core.methods.papers.fuzzy.views import (
    ATTRIBUTE_SPREAD,
    NO_SPREAD,
    Moments,
    View,
    attribute_views,
    link_views,
    squares_of,
)
from stoc_core.methods.papers.problem import Problem
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import Floats

PAPERS_FUZZIFIER = 1.1


class ClampIteration(NamedTuple):
    number: int
    model: Model
    regularization: float
    objective: float
    movement: float
    """Of the centre that moved furthest."""


def solve(problem: Problem, options: ClampOptions) -> Solution:
    views = views_of(problem, options)
    if not views or problem.is_member.sum() < 2:
        return nothing_to_compare(problem)

    members = LocalMembers(views)
    model = first_model(members, problem.size, options, problem.random())
    for last in iterations(members, model, options):
        if last.movement <= options.tolerance:
            break

    groups, memberships = of_all_vertices(problem, members.memberships)
    weights = last.model.weights
    return Solution(
        groups,
        memberships,
        **named_weights(problem, views, weights.within),
        figures={
            "iterations": last.number,
            "converged": float(last.movement <= options.tolerance),
            "objective": last.objective,
            "fuzzifier": last.model.fuzzifier,
            "regularization": last.regularization,
            "link_weight": weights.links,
        },
        warnings=warnings_of(memberships.shape[1], options),
    )


def warnings_of(found: int, options: ClampOptions) -> list[str]:
    if found >= (options.communities or 0):
        return []
    return [
        f"CLAMP told only {found} of the {options.communities} communities apart. "
        "Ask for fewer, or give it more attributes."
    ]


def views_of(problem: Problem, options: ClampOptions) -> list[View]:
    links = link_views(problem, directed=options.directed, unit=not options.as_published)
    return [view for view in links if view.spread > NO_SPREAD] + attribute_views(problem)


def first_model(
    members: Members, vertex_count: int, options: ClampOptions, random: np.random.Generator
) -> Model:
    views, size = members.sample, members.size
    is_link = np.array([view.is_link for view in views])
    weights = Weights.initial(is_link, np.array([view.weight for view in views]))
    spreads = np.array(list(map(_cost_of_one_cluster, views, members.moments)))
    # Unscaled, the highest weight would go to the view that varies least, whatever it tells.
    scales = np.where(is_link, 1, ATTRIBUTE_SPREAD) / spreads
    if options.as_published:
        scales = np.where(is_link, 1 / vertex_count, 1)

    count = options.communities and min(options.communities, size)
    if not (options.as_published and count):
        start = informed_start(size, members.covariance(weights.overall / spreads), count, random)
        count = start.shape[1]
    if options.as_published:
        start = random_start(size, count, random)
    centres = members.centres_of(start)
    model = Model(centres, weights, scales, scales * spreads, options.fuzzifier or PAPERS_FUZZIFIER)
    if options.fuzzifier or options.as_published:
        return model
    return model._replace(fuzzifier=_safe_fuzzifier(views, model))


def iterations(members: Members, model: Model, options: ClampOptions) -> Iterator[ClampIteration]:
    """Algorithm 1, without its test of the movement."""
    regularization = options.regularization
    for number in range(1, options.max_iterations + 1):
        centres = members.first_job(model)
        movement = _movement(model, centres)
        model = model._replace(centres=centres)
        costs = members.second_job(model)
        regularization = regularization or _regularization(model.blanks * members.size, costs)
        if options.learn_weights:
            model = model._replace(weights=model.weights.learned(costs, regularization))
        objective = model.weights.objective(costs, regularization)
        yield ClampIteration(number, model, regularization, objective, movement)


def _cost_of_one_cluster(view: View, moments: Moments) -> float:
    """The mean distance of a value from the mean of all, or from their mode."""
    mean = moments.mean
    return float(1 - mean.max() / mean.sum()) if view.is_category else moments.spread


def _safe_fuzzifier(sample: steps.Block, model: Model) -> float:
    """The paper's, or one low enough that a typical member clearly prefers its nearest cluster.

    In sparse data all clusters are nearly equally far, and at 1.1 would all drift to the mean.
    """
    if model.cluster_count == 1:
        return PAPERS_FUZZIFIER
    logs = np.log(np.sort(steps.unified_distances(sample, model))[:, :MOST_MEMBERSHIPS])
    lead = np.median(logs[:, 1:].mean(axis=1) - logs[:, 0])
    return float(np.clip(1 + lead / 6, 1 + 1e-6, PAPERS_FUZZIFIER))


def _regularization(before: Floats, after: Floats) -> float:
    """Half the most that the first clusters save in any view.

    A view in which they save nothing then weighs about a quarter of the best.
    """
    return float(max((before - after).max() / 2, before.max() * 1e-6))


def _movement(model: Model, centres: list[ViewCentres]) -> float:
    """The root of equation 6, between each centre and what it was."""
    pairs = zip(model.centres, centres, model.weights.overall * model.scales, strict=True)
    squares = [factor * squares_of(new.columns - old.columns, axis=0) for old, new, factor in pairs]
    return float(np.sqrt(np.sum(squares, axis=0).max()))
