"""The parts of a solution that both methods fill alike."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc_core.methods.papers.fuzzy.memberships import largest, only, rows_of, shares, strongest
from stoc_core.methods.papers.fuzzy.views import View, one_hot
from stoc_core.methods.papers.problem import Problem
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import Floats, Ints, unique

NEGLIGIBLE = 0.01
_CARRIER_HOPS = 3


def nothing_to_compare(problem: Problem) -> Solution:
    """Where members differ in nothing, as in a clique, each connected part is a cluster."""
    count, groups = connected_components(problem.adjacency(), directed=False)
    return Solution(groups, one_hot(groups, count), **named_weights(problem, [], np.ones(0)))


def named_weights(problem: Problem, views: list[View], weights: Floats) -> dict[str, Any]:
    """What has no view has the weight 0."""
    types = dict.fromkeys(problem.type_names, 0.0)
    attributes = {column.name: 0.0 for column in problem.columns}
    for view, weight in zip(views, weights.tolist(), strict=True):
        (types if view.is_link else attributes)[view.name] = weight
    return {"type_weights": types, "attribute_weights": attributes}


def of_all_vertices(
    problem: Problem, memberships: sparse.csr_array
) -> tuple[Ints, sparse.csr_array]:
    """Groups and memberships, less the negligible, and less clusters that are nobody's strongest.

    A carrier takes after its neighbours. One far from any member is in the first cluster.
    """
    memberships = memberships[:, unique(strongest(memberships))]
    memberships = shares(only(memberships, memberships.data >= NEGLIGIBLE))
    if not problem.is_member.all():
        memberships = one_hot(np.flatnonzero(problem.is_member), problem.size).T @ memberships
        memberships, links = sparse.csr_array(memberships), problem.adjacency()
        for _ in range(_CARRIER_HOPS):
            is_open = np.diff(memberships.indptr) == 0
            votes = only(links, is_open[rows_of(links)]) @ memberships
            memberships = memberships + shares(largest(votes, 1))
        is_open = np.diff(memberships.indptr) == 0
        first = one_hot(np.zeros(problem.size, np.int32), memberships.shape[1])
        memberships = memberships + only(first, is_open)
    return strongest(memberships), memberships.sorted_indices()
