"""The attribute-augmented graph, and what depends on it but not on the walks."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from stoc_core.methods.papers.problem import Problem
from stoc_core.methods.papers.sa_cluster.nominal import nominal_attributes
from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.methods.papers.sa_cluster.walk import Walk, transitions
from stoc_core.storage.arrays import NONE, Floats, Longs

_WEIGHT_RANGE = 1e-100, 1e100  # so that sums neither overflow nor vanish


class AugmentedGraph:
    def __init__(self, problem: Problem, options: SaClusterOptions) -> None:
        self.options = options
        self.size = problem.size
        self.is_member = problem.is_member
        self.members = np.flatnonzero(problem.is_member)
        self.links = problem.adjacency()
        self.links.eliminate_zeros()
        uses_values = options.variant != "s-cluster" and options.attribute_weight != 0
        self.attributes = nominal_attributes(problem, options) if uses_values else []
        self.tokens = [attribute.tokens for attribute in self.attributes]
        self.given_weights = np.clip([each.weight for each in self.attributes], *_WEIGHT_RANGE)
        if self.links.nnz:
            self.links.data = np.clip(self.links.data, *_WEIGHT_RANGE)
            self.links.data /= self.links.data.mean()  # whatever their unit

    def walk(self, attribute_weight: float) -> Walk:
        """With the weights that the user gave to the attributes, times this."""
        return Walk(self.links, self.tokens, self.given_weights * attribute_weight, self.options)

    def votes(self, groups: Longs, centroids: Longs) -> Floats:
        """Equation 23, summed for each attribute. Two sets vote by their Jaccard index."""
        voters = np.flatnonzero(groups != NONE)
        theirs = centroids[groups[voters]]
        votes = np.zeros(len(self.tokens))
        for attribute, tokens in enumerate(self.tokens):
            held, sizes = tokens[voters].tocoo(), np.diff(tokens.indptr)
            if held.nnz:
                shared = np.bincount(held.row, tokens[theirs[held.row], held.col], len(voters))
                either = sizes[voters] + sizes[theirs] - shared
                votes[attribute] = (shared / np.maximum(either, 1)).sum()
        return votes

    def fit(self, groups: Longs) -> float:
        """The modularity of the links, plus the mean of that of each attribute's edges."""
        groups = self.completed(groups)
        fit = 0.0
        if self.links.nnz:
            inside = np.repeat(groups, np.diff(self.links.indptr)) == groups[self.links.indices]
            volumes = np.bincount(groups, self.links.sum(axis=1)).astype(np.float64)
            fit += _modularity(self.links.data[inside].sum(), volumes)
        clusters = sparse.csr_array((np.ones(self.size), (groups, np.arange(self.size))))
        for tokens, weight in zip(self.tokens, self.given_weights, strict=True):
            # A vertex has one edge for each value, spread over the others that hold it.
            counts = clusters @ tokens
            others = counts.sum(axis=0) - 1
            pairs = counts.data * (counts.data - 1) / np.maximum(others, 1)[counts.indices]
            if others.any():
                share = weight / self.given_weights.sum()
                fit += share * _modularity(pairs.sum(), counts @ np.sign(others))
        return round(float(fit), 9)

    def extended(self, groups: Longs) -> Longs:
        """Those that no walk takes to a centroid join the nearest vertex that has a cluster."""
        placed = groups != NONE
        if placed.all() or not np.isin(self._components[~placed], self._components[placed]).any():
            return groups
        *_, nearest = dijkstra(
            self._edges,
            indices=np.flatnonzero(placed),
            return_predecessors=True,
            unweighted=True,
            min_only=True,
        )
        nearest = nearest[: self.size]
        return np.where(nearest < 0, NONE, groups[np.maximum(nearest, 0)])

    def completed(self, groups: Longs) -> Longs:
        """A component with no centroid is a cluster, or with a given count joins the smallest."""
        groups, stranded = groups.copy(), groups == NONE
        if not stranded.any():
            return groups
        if self.options.communities is None:
            own = np.unique(self._components[stranded], return_inverse=True)[1]
            groups[stranded] = groups.max() + 1 + own
        else:
            groups[stranded] = np.bincount(groups[~stranded & self.is_member]).argmin()
        return groups

    @cached_property
    def _components(self) -> Longs:
        return np.asarray(connected_components(self._edges)[1][: self.size], np.int64)

    @cached_property
    def _edges(self) -> sparse.csr_array:
        return transitions(self.links, self.tokens, self.given_weights)


def _modularity(inside: float, volumes: Floats) -> float:
    return float(inside / volumes.sum() - np.square(volumes / volumes.sum()).sum())
