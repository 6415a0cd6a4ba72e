"""Where a node that the last run has not seen would go, as `placement` decides it."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from stoc_core.distance.space import Space
from stoc_core.graph.graph import Graph
from stoc_core.graph.samples import in_key_order, some_members
from stoc_core.methods.findings import Findings
from stoc_core.methods.likeness import most_comparisons
from stoc_core.methods.model import LinkScale, Model, Newcomer, of_slots
from stoc_core.methods.papers.centres import Centres
from stoc_core.methods.papers.placement import type_factors
from stoc_core.methods.papers.rows import mixed, one_each, strongest
from stoc_core.storage.arrays import NONE, Ints, grown


class SolvedModel(Model):
    def __init__(self, findings: Findings, centres: Centres | None) -> None:
        self._findings, self._centres = findings, centres
        self.attribute_weights = findings.attribute_weights
        self._groups: Ints = np.empty(0, np.int32)
        """Also of carriers."""

    def put(self, nodes: Ints, groups: Ints) -> None:
        self._groups = grown(self._groups, int(nodes.max(initial=0)) + 1, NONE)
        self._groups[nodes] = groups

    def link_scale(self, graph: Graph) -> LinkScale:
        """The average type has 1, like one that is not known."""
        factors = type_factors(graph, self._findings.type_weights)
        usual = np.mean([*self._findings.type_weights.values()] or [1.0])
        return LinkScale(np.empty((0, 4)), factors / (usual or 1))

    def place(self, space: Space, levels: Sequence[Ints], newcomer: Newcomer) -> list[int]:
        memberships, neighbours = self._findings.memberships, newcomer.neighbours
        group = NONE
        if len(neighbours):
            weights = self.link_weights(space.graph, newcomer)
            weights = np.maximum(weights / (weights.max() or 1), 1e-100)
            groups = of_slots(self._groups, neighbours, NONE)
            known = memberships.of(neighbours) if memberships else one_each(groups)
            [group] = strongest(mixed(sparse.csr_array(weights[None]), known)).tolist()
        if group == NONE:
            centres = self._centres or self._centres_of(space, levels[0], newcomer)
            [group] = strongest(centres.shares(newcomer.features, np.zeros(1, np.int32))).tolist()
        return [] if group == NONE else [group]

    def _centres_of(self, space: Space, groups: Ints, newcomer: Newcomer) -> Centres:
        """Those of its partition."""
        graph, most = space.graph, most_comparisons(newcomer.features, np.zeros(1, np.int32))
        members = in_key_order(graph, some_members(graph, newcomer.partition, most))
        members = members[groups[members] != NONE]
        return Centres(space.features, members, groups[members], self.attribute_weights)
