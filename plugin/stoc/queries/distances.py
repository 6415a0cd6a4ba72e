"""Answers that need distances, and no communities."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import starmap

import numpy as np

from stoc import answers
from stoc.queries.facts import Fields, check_counts
from stoc.queries.naming import BY_KEY, Naming
from stoc.queries.reading import Read, are_still_there, in_slices
from stoc_core.distance import search
from stoc_core.distance.reported import compare_pairs
from stoc_core.distance.space import Space
from stoc_core.errors import InputError
from stoc_core.runtime.pacing import Stride
from stoc_core.storage.arrays import Ints, grown

_FIRST_COMPARISONS = 512


@dataclass(frozen=True)
class Distances:
    """A long search takes several turns. It leaves out the nodes that go meanwhile."""

    read: Read[Space]
    as_paper: bool
    naming: Naming = BY_KEY

    def circle(
        self, name: str, tau: float | None, limit: int | None, enough: int | None = None
    ) -> answers.Circle:
        """The paper's STo-Query."""
        if tau is not None and not 0 <= tau <= 1:
            raise InputError(f"tau is {tau}, but distances lie between 0 and 1.")
        check_counts(limit=limit)
        radius = 0.0

        def begin(space: Space, node: int) -> search.Search:
            nonlocal radius
            radius = space.tuned.tau if tau is None else tau
            return search.around(space, node, radius, enough, as_paper=self.as_paper)

        found = self._search(name, begin).found(limit)
        return answers.Circle(tau=radius, size=found.total, **self._listed(name, found))

    def similar(self, name: str, top: int) -> answers.Similar:
        check_counts(top=top)
        found = self._search(name, partial(search.Scan, as_paper=self.as_paper)).found(top)
        return answers.Similar(**self._listed(name, found))

    def between(self, one: str, other: str) -> answers.Distance:
        with self.read() as space:
            nodes = [self._find(space, name) for name in (one, other)]
            partitions = space.graph.partitions
            if partitions and partitions.of[nodes[0]] != partitions.of[nodes[1]]:
                raise InputError(
                    "The two nodes lie in different partitions, which are never compared. "
                    "Ask a labeling without partition_by."
                )
            row = compare_pairs(space.metric, self.as_paper, *nodes)[0].tolist()
        semantic, topological = (None if math.isnan(half) else half for half in row[1:])
        return answers.Distance(distance=row[0], semantic=semantic, topological=topological)

    def _find(self, space: Space, name: str) -> Ints:
        return self.naming.find(space.graph, name, space.members)

    def _search(self, name: str, begin: Callable[[Space, int], search.Search]) -> search.Search:
        """It begins again after a tuning, or if the node has been replaced or changes partition."""
        stride, basis = Stride(_FIRST_COMPARISONS), None
        while True:
            with self.read() as space:
                node, partitions = int(self._find(space, name)[0]), space.graph.partitions
                now = node, partitions and int(partitions.of[node]), space.tuned
                if now != basis:
                    basis, searching = now, begin(space, node)
                with stride.timed() as comparisons:
                    if searching.step(space, comparisons):
                        return searching

    def _listed(self, name: str, found: search.Found) -> Fields:
        def list_some(space: Space, some: slice) -> Fields:
            graph, node, nodes = space.graph, self._find(space, name), found.nodes[some]
            kept = are_still_there(graph, nodes, found.hashes[some])
            kept &= grown(space.members, graph.capacity)[nodes]
            if graph.partitions:
                kept &= np.equal(graph.partitions.of[nodes], graph.partitions.of[node])
            distances = found.distances[some][kept].tolist()
            rows = zip(graph.keys.texts(nodes[kept]), distances, strict=True)
            listed = {"node": graph.keys.texts(node)[0], "nodes": [*starmap(answers.Nearby, rows)]}
            return listed | self.naming.listing(graph, nodes[kept])

        whole, *rest = in_slices(self.read, len(found.nodes), list_some)
        for part in rest:
            for column in {"nodes", "elements"} & part.keys():
                whole[column] += part[column]
        return whole
