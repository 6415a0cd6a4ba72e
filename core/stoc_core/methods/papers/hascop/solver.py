"""HASCOP, by Papadopoulos, Pallis and Dikaiakos.

Identifying Clusters with Attribute Homogeneity and Similar Connectivity in Information Networks.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.fuzzy.results import named_weights, of_all_vertices
from stoc_core.methods.papers.fuzzy.views import (
    ATTRIBUTE_SPREAD,
    View,
    attribute_views,
    link_views,
    one_hot,
)
from stoc_core.methods.papers.hascop.candidates import CandidateSampler
from stoc_core.methods.papers.hascop.distances import Pairs
from stoc_core.methods.papers.hascop.duplicates import without_duplicates
from stoc_core.methods.papers.hascop.options import HascopOptions
from stoc_core.methods.papers.hascop.similarity import (
    Weighted,
    aggregated,
    memberships_from,
    similarities_of,
)
from stoc_core.methods.papers.hascop.votes import VoteScorer, attribute_score, link_score, voted
from stoc_core.methods.papers.problem import Problem
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import Bools, indices_of


class HascopIteration(NamedTuple):
    memberships: sparse.csr_array
    types: Weighted
    attributes: Weighted


def solve(problem: Problem, options: HascopOptions) -> Solution:
    counts = [int(problem.is_member.sum())]
    for last in islice(iterations(problem, options), options.max_iterations):
        counts.append(last.memberships.shape[1])
        if counts[-1] == counts[-2]:
            break
    views = last.types.views + last.attributes.views
    weights = np.concatenate([last.types.weights, last.attributes.weights])
    return Solution(
        *of_all_vertices(problem, last.memberships),
        **named_weights(problem, views, weights),
        figures={
            "iterations": len(counts) - 1,
            "converged": float(counts[-1] == counts[-2]),
        },
    )


def iterations(problem: Problem, options: HascopOptions) -> Iterator[HascopIteration]:
    """Algorithm 1, without its end."""
    unit, members = not options.as_published, indices_of(problem.is_member)
    types = _evenly(link_views(problem, directed=options.directed, unit=unit))
    attributes = _evenly([_scaled(view, unit) for view in attribute_views(problem)])
    views, size = types.views + attributes.views, len(members)
    sampler = CandidateSampler(views, problem.random())
    no_links = View("", sparse.csr_array((size, 1)), np.ones(size, bool))
    is_blank = _is_blank(problem, attributes.views)
    memberships = one_hot(np.arange(size), size)
    while True:
        links = aggregated(types, unit=unit) if types.views else no_links
        links = replace(links, present=~is_blank)
        candidates = sampler.candidates(memberships, np.append(types.weights, attributes.weights))
        similarities = similarities_of(Pairs(candidates.clusters, memberships), links, attributes)
        overall = similarities.overall
        found = memberships_from(overall, candidates, memberships)

        if options.learn_weights and options.as_published:
            types = voted(types, [link_score(view, members, found) for view in types.views])
            attributes = voted(attributes, [attribute_score(v, found) for v in attributes.views])
        elif options.learn_weights:
            scorer = VoteScorer(candidates, similarities, memberships)
            types, attributes = (
                voted(side, list(map(scorer.score, *side))) if len(side.views) > 1 else side
                for side in (types, attributes)
            )
        memberships = without_duplicates(found)
        yield HascopIteration(memberships, types, attributes)


def _evenly(views: list[View]) -> Weighted:
    given = np.array([view.weight for view in views])
    return Weighted(views, given / given.sum())


def _scaled(view: View, to_spread: bool) -> View:
    factor = np.sqrt(ATTRIBUTE_SPREAD / view.spread) if to_spread else 1.0
    return replace(view, rows=sparse.csr_array(view.rows * factor))


def _is_blank(problem: Problem, attributes: list[View]) -> Bools:
    """The members with no link and no value. They are like nobody, and stay alone."""
    is_linked = np.zeros(problem.size, bool)
    is_linked[problem.edges.sources] = is_linked[problem.edges.targets] = True
    signs = [is_linked[problem.is_member], *(view.present for view in attributes)]
    return np.asarray(~np.any(signs, axis=0))
