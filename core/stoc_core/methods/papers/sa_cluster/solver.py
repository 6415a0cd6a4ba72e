"""SA-Cluster from a problem to its solution: which counts and starts are tried, and which wins."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stoc_core.methods.papers.problem import Problem
from stoc_core.methods.papers.sa_cluster.augmented import AugmentedGraph
from stoc_core.methods.papers.sa_cluster.balance import attribute_weights_to_try
from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.methods.papers.sa_cluster.rounds import Round, rounds
from stoc_core.methods.papers.sa_cluster.starts import densest, spread_out
from stoc_core.methods.papers.sa_cluster.walk import SMALL_LIMIT, Walk
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import NONE, Longs

_COUNTS = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64
_COUNTS_WITHOUT_GAIN = 3
_ROUNDS_WITHOUT_GAIN = 2


class _Outcome(NamedTuple):
    fit: float
    round: Round

    @property
    def clusters(self) -> int:
        return int(self.round.groups.max()) + 1


def solve(problem: Problem, options: SaClusterOptions) -> Solution:
    graph, random = AugmentedGraph(problem, options), problem.random()
    walks = {weight: graph.walk(weight) for weight in attribute_weights_to_try(graph, random)}
    outcomes = {weight: _search(graph, walk, random) for weight, walk in walks.items()}
    attribute_weight = max(outcomes, key=lambda weight: outcomes[weight].fit)
    found = outcomes[attribute_weight].round

    weights = dict.fromkeys((column.name for column in problem.columns), 0.0)
    learned = found.weights * graph.given_weights
    for attribute, weight in zip(graph.attributes, learned.tolist(), strict=True):
        for name, share in attribute.origins.items():
            weights[name] += share * weight
    return Solution(
        graph.completed(found.groups).astype(np.int32),
        attribute_weights=weights,
        figures={
            "attribute_weight": attribute_weight if graph.attributes else 0,
            "centroids": outcomes[attribute_weight].clusters,
            "iterations": found.number,
            "objective": found.objective,
        },
        warnings=_warnings(graph, walks[attribute_weight], found),
    )


def _search(graph: AugmentedGraph, walk: Walk, random: np.random.Generator) -> _Outcome:
    options, members = graph.options, graph.members
    count = min(options.communities or _COUNTS[-1], len(members))
    outcomes = []
    if options.communities is None:
        outcomes.append(_best_count(graph, walk, spread_out(walk, members, count, random)))
        count = outcomes[0].clusters
    elif not options.as_published:
        outcomes.append(_best_round(graph, walk, spread_out(walk, members, count, random)))
    centroids = densest(walk, members, count, options.sigma, random)
    if options.as_published:
        *_, last = rounds(graph, walk, centroids)
        return _Outcome(graph.fit(last.groups), last)
    return max([*outcomes, _best_round(graph, walk, centroids)], key=attrgetter("fit"))


def _best_count(graph: AugmentedGraph, walk: Walk, centroids: Longs) -> _Outcome:
    outcomes: list[_Outcome] = []
    for count in sorted({min(count, len(centroids)) for count in _COUNTS}):
        outcomes.append(_best_round(graph, walk, centroids[:count]))
        if _has_stalled(outcomes, _COUNTS_WITHOUT_GAIN):
            break
    return max(outcomes, key=attrgetter("fit"))


def _best_round(graph: AugmentedGraph, walk: Walk, centroids: Longs) -> _Outcome:
    """A round can be far worse than the one before it, and the objective does not show that."""
    outcomes: list[_Outcome] = []
    for each in rounds(graph, walk, centroids):
        outcomes.append(_Outcome(graph.fit(each.groups), each))
        if _has_stalled(outcomes, _ROUNDS_WITHOUT_GAIN):
            break
    return max(reversed(outcomes), key=attrgetter("fit"))  # later weights have settled further


def _has_stalled(outcomes: list[_Outcome], patience: int) -> bool:
    return len(outcomes) - 1 - int(np.argmax([each.fit for each in outcomes])) >= patience


def _warnings(graph: AugmentedGraph, walk: Walk, found: Round) -> list[str]:
    options, warnings = graph.options, []
    if options.communities and (stranded := (found.groups[graph.members] == NONE).sum()):
        warnings.append(
            f"No link or value leads from {stranded:,} of the nodes to a centroid, so they joined "
            "the smallest community. Raise communities, or leave it out."
        )
    if options.as_published and not found.converged:
        warnings.append(
            f"The objective had not converged at round {found.number}. Raise max_iterations."
        )
    if options.neumann and not walk.is_small:
        warnings.append(
            f"neumann takes at most {SMALL_LIMIT:,} nodes and values, so the walks were summed "
            "one by one, to the same effect."
        )
    return warnings
