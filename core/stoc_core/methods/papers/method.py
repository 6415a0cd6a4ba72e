"""A solver as a labeling's method: it runs on the whole graph, and places nodes between runs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc_core.distance.space import Space
from stoc_core.graph.graph import Delta, Graph
from stoc_core.graph.partitions import by_code
from stoc_core.methods.contract import Method, Partition
from stoc_core.methods.findings import Findings, Shares
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.papers.centres import Centres
from stoc_core.methods.papers.fingerprints import fingerprints
from stoc_core.methods.papers.joining import joined
from stoc_core.methods.papers.model import SolvedModel
from stoc_core.methods.papers.placement import link_weights_of, place
from stoc_core.methods.papers.problem import Problem, problem_from
from stoc_core.methods.papers.rows import one_each, strongest, without_negligible
from stoc_core.methods.papers.saving import restore_solution, save_solution
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, Tree, grown, indices_of, unique
from stoc_core.storage.hashing import Purpose, draw

Solver = Callable[[Problem, Any], Solution]
"""Takes the method's own options. There is at least one member, and one for each community."""


class Solved(Method):
    """Nodes that the last run saw stay where it put them. Others follow their links and values."""

    model: SolvedModel

    def __init__(self, space: Space, nodes: Ints, solution: Solution) -> None:
        graph, features = space.graph, space.features
        self._findings = Findings(
            _shares_of(nodes, solution.memberships),
            _shares_of(nodes, solution.overlaps),
            solution.attribute_weights,
            solution.type_weights,
            solution.figures,
            solution.warnings,
        )
        members, weights = graph.is_member[nodes], solution.attribute_weights
        self._centres = None
        """Those of partitions are worked out when a node needs them."""
        if not graph.partitions:
            self._centres = Centres(features, nodes[members], solution.groups[members], weights)

        self._groups: Ints = np.empty(0, np.int32)
        """Also of carriers."""
        self._shown: Ints = np.empty(0, np.int32)
        self._priority: Longs = np.empty(0, np.int64)
        self._is_loose: Bools = np.empty(0, np.bool_)
        """Whether the last run saw no link of the node, so that a change places it anew."""
        self._prints: Longs = np.empty(0, np.int64)
        self._codes: Ints = np.empty(0, np.int32)
        """Each node's partition, as of the last batch."""
        self._spare: Ints = np.empty(0, np.int32)
        self._unpublished: list[tuple[Shares, Ints, sparse.csr_array]] = []
        self._reserve(graph.capacity)
        self._groups[nodes] = solution.groups
        self._is_loose[nodes] = graph.links.adjacency.degrees[nodes] == 0
        self._prints[nodes] = fingerprints(graph, features, nodes)
        self._note_partitions(graph, nodes)
        self._show(graph, nodes)
        self._counts = np.maximum([graph.node_count, graph.edge_count], 1)
        self._changes = np.zeros(2)
        self.model = SolvedModel(self._findings, self._centres)
        self._unshown = [nodes]
        """The nodes whose group `model` has yet to take."""

    @staticmethod
    def restore(space: Space, saved: Tree) -> "Solved":
        nodes = space.graph.nodes()
        solved = Solved(space, nodes, restore_solution(saved["solution"]))
        solved._is_loose[nodes] = saved["is_loose"]
        solved._counts, solved._changes = saved["counts"], saved["changes"]
        return solved

    def save(self, nodes: Ints) -> Tree:
        return {
            "solution": save_solution(nodes, self._groups[nodes], self._findings),
            "is_loose": self._is_loose[nodes],
            "counts": self._counts,
            "changes": self._changes.copy(),
        }

    @property
    def partitions(self) -> list[Partition]:
        return [Partition(self._shown, self._priority)]

    @property
    def lag(self) -> float:
        return float((self._changes / self._counts).max())

    def publish(self) -> Findings:
        for shares, nodes, rows in self._unpublished:
            shares.put(nodes, rows)
        for nodes in self._unshown:
            self.model.put(nodes, self._groups[nodes])
        self._unpublished, self._unshown = [], []
        return self._findings

    def repair(self, space: Space, delta: Delta, changed: Ints | None) -> Ints:
        graph = space.graph
        self._reserve(graph.capacity)
        prints = fingerprints(graph, space.features, delta.restated)
        altered = delta.restated[prints != self._prints[delta.restated]]
        arrived = unique(delta.born, self._note_partitions(graph, delta.restated))
        altered = unique(altered, arrived, delta.died)
        self._prints[delta.restated] = prints
        flips = len(delta.linked) + len(delta.unlinked)
        self._changes += len(altered), max(flips, len(delta.rewired) / 2)

        self._is_loose[arrived] = True
        self._groups[arrived] = self._groups[delta.died] = NONE
        touched = unique(altered, delta.rewired)
        if len(loose := touched[self._is_loose[touched] & graph.alive[touched]]):
            lots = draw(graph.keys.hashes[loose], space.seed, Purpose.VISITING_ORDER)
            self._place(space, loose[np.argsort(lots)])
        moved = unique(altered, loose)
        self._show(graph, moved)
        self._unshown.append(moved)
        return moved

    def _place(self, space: Space, nodes: Ints) -> None:
        memberships, overlaps = self._findings.memberships, self._findings.overlaps
        linked = link_weights_of(space.graph, nodes, self._findings.type_weights)
        known = (
            memberships.of(linked.others) if memberships else one_each(self._groups[linked.others])
        )
        rows = place(linked, known, lambda some: self._by_values(space, nodes[some]))
        self._groups[nodes] = groups = strongest(rows)
        if len(unplaced := indices_of(groups == NONE)):  # those that are linked stay together
            count, parts = connected_components(linked.among[unplaced][:, unplaced], directed=False)
            founded = np.full(len(nodes), NONE, np.int32)
            founded[unplaced] = self._new_groups(count)[parts]
            rows += one_each(founded)
            self._groups[nodes] = groups = np.maximum(groups, founded)
        if memberships:
            self._unpublished.append((memberships, nodes, rows))
        if overlaps:
            self._unpublished.append((overlaps, nodes, one_each(groups)))

    def _by_values(self, space: Space, nodes: Ints) -> sparse.csr_array:
        if self._centres:
            return self._centres.shares(space.features, nodes)
        graph, weights, blocks = space.graph, self._findings.attribute_weights, []
        assert graph.partitions
        places = by_code(np.arange(len(nodes), dtype=np.int32), self._codes[nodes])
        for code, own in places.items():
            known = graph.partitions.nodes(code)
            known = known[graph.is_member[known] & (self._groups[known] != NONE)]
            known = np.setdiff1d(known, nodes[own])
            centres = Centres(space.features, known, self._groups[known], weights)
            blocks.append(centres.shares(space.features, nodes[own]))
        return sparse.vstack(blocks, format="csr")[np.argsort(np.concatenate([*places.values()]))]

    def _note_partitions(self, graph: Graph, nodes: Ints) -> Ints:
        """Returns those that lie in another than before."""
        if not graph.partitions:
            return nodes[:0]
        moved = nodes[self._codes[nodes] != graph.partitions.of[nodes]]
        self._codes[moved] = graph.partitions.of[moved]
        return np.asarray(moved)

    def _new_groups(self, count: int) -> Ints:
        """Numbers that no node has. The highest go first, as a run's clusters are the lowest."""
        if len(self._spare) < count:
            is_free = np.ones(len(self._groups) + 1, np.bool_)  # NONE indexes the extra entry
            is_free[self._groups] = False
            self._spare = indices_of(is_free[: len(self._priority)])[::-1]
        new, self._spare = self._spare[:count], self._spare[count:]
        return new

    def _show(self, graph: Graph, nodes: Ints) -> None:
        self._shown[nodes] = np.where(graph.is_member[nodes], self._groups[nodes], NONE)

    def _reserve(self, capacity: int) -> None:
        if capacity > len(self._priority):
            self._priority = np.arange(capacity)  # a run numbers its clusters by their keys alone
            self._groups = grown(self._groups, capacity, NONE)
            self._shown = grown(self._shown, capacity, NONE)
            self._is_loose = grown(self._is_loose, capacity)
            self._prints = grown(self._prints, capacity)
            self._codes = grown(self._codes, capacity, NONE)


def run(space: Space, options: LabelingOptions, solve: Solver) -> Solved:
    def solved(nodes: Ints | None) -> tuple[Ints, Solution]:
        problem, order = problem_from(space.graph, space.features, options.seed, nodes)
        return order, _solution_of(problem, options, solve)

    if not (partitions := space.graph.partitions):
        return Solved(space, *solved(None))
    codes = partitions.codes()
    found = [solved(partitions.nodes(code)) for code in codes.tolist()]
    nodes = np.concatenate([codes[:0], *(order for order, _ in found)])
    return Solved(space, nodes, joined([each for _, each in found], partitions.names(codes)))


restore = Solved.restore


def _solution_of(problem: Problem, options: LabelingOptions, solve: Solver) -> Solution:
    members, warnings = int(problem.is_member.sum()), []
    if not members:
        return Solution(np.arange(problem.size, dtype=np.int32))
    if (asked := getattr(options, "communities", None) or 0) > members:
        options = options.model_copy(update={"communities": members})
        warnings.append(
            f"communities is {asked:,}, but the graph has only {members:,} "
            f"{'member' if members == 1 else 'members'}, so there are no more than that."
        )
    solution = solve(problem, options)
    return replace(solution, warnings=[*warnings, *solution.warnings])


def _shares_of(nodes: Ints, rows: sparse.csr_array | None) -> Shares | None:
    if rows is None:
        return None
    shares = Shares()
    shares.put(nodes, without_negligible(rows))
    return shares
