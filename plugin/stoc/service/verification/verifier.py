"""Tells lasting differences from changes on their way, and mends them."""

import threading
import time
from concurrent.futures import wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc import answers
from stoc.answers import DifferenceKind
from stoc.operation.footprint import graph_bytes
from stoc.operation.logs import event, log
from stoc.pipeline.requests import Request
from stoc.pipeline.watch import Touched
from stoc.service.service import Service
from stoc.service.verification.comparison import Comparison, Differences
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError, UnreachableError
from stoc_core.graph.attributes import Attribute
from stoc_core.graph.change_table import NO_CHANGES, ChangeTable
from stoc_core.graph.changes import DELETE_NODE, READ_NODE, Change, Element
from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import links_from
from stoc_core.graph.selection import Selection
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import NONE, Bools, Longs, unique
from stoc_cypher.snapshot import read_snapshot

ROUNDS = 5
"""The first reads all. Each further one reads what differed, but was being changed."""
EXAMPLES = 5
_MENDED_AT_ONCE = 1000
_POLL_SECONDS = 0.1
_IN_PLACE = ("properties", "communityLabels")
"""The kinds that are mended without reading a node's edges."""


class _Verdict(NamedTuple):
    lasting: Differences
    examples: dict[tuple[DifferenceKind, str], list[answers.Example]]
    unsettled: Longs
    node_count: int
    relationship_count: int


class Verifier:
    """Any thread may call it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._turn = threading.Lock()

    def verify(self, repair: bool, grace: float, progress: Progress) -> answers.Verification:
        """`grace` is how many seconds a commit's message may take. `progress` may raise."""
        service = self._service
        if not service.config.neo4j:
            raise InputError("The source is files, so there is no Neo4j to compare with.")
        if problem := service.problem:
            raise UnreachableError(f"The service is not ready to be compared. {problem}")
        if not self._turn.acquire(blocking=False):
            raise UnreachableError("A comparison is under way. Try again when it has ended.")
        try:
            job = _Check(service, grace, service.instance.memory.watching(progress))
            found = left = job.settle(None)
            if repair and found.lasting:
                job.mend(found.lasting)
                left = job.settle(_elements_of(found.lasting))
        finally:
            self._turn.release()
        answer = answers.Verification(
            node_count=found.node_count,
            relationship_count=found.relationship_count,
            differences=[
                answers.Difference(
                    kind=kind,
                    name=name or None,
                    count=len(rows),
                    examples=found.examples[kind, name],
                )
                for (kind, name), rows in sorted(found.lasting.items())
            ],
            difference_count=_count(found.lasting),
            remaining_count=_count(left.lasting),
            unsettled_node_count=len(unique(found.unsettled, left.unsettled)),
        )
        counts = answer.difference_count, answer.remaining_count
        facts = event("verified", differences=counts[0], remaining=counts[1])
        log.info("Compared with Neo4j: %d differences, of which %d remain", *counts, extra=facts)
        return answer


class _Check:
    def __init__(self, service: Service, grace: float, progress: Progress) -> None:
        self._service, self._grace, self._progress = service, grace, progress

    def settle(self, among: Longs | None) -> _Verdict:
        outcome = self._round(among)
        for _ in range(ROUNDS - 1):
            if not len(outcome.unsettled):
                break
            later = self._round(outcome.unsettled)
            for subject, rows in later.lasting.items():
                earlier = outcome.lasting.get(subject, rows[:0])
                new = rows[~np.isin(_pair_codes(rows), _pair_codes(earlier))]
                outcome.lasting[subject] = np.concatenate([earlier, new])
                outcome.examples.setdefault(subject, later.examples[subject])
            outcome = outcome._replace(unsettled=later.unsettled)
        return outcome

    def mend(self, differences: Differences) -> None:
        """Have the nodes read again. One that goes and comes within a batch keeps its community."""
        whole = _elements_of({s: rows for s, rows in differences.items() if s[0] not in _IN_PLACE})
        in_place = np.setdiff1d(_elements_of(differences), whole)
        for elements, ops in ((whole, (DELETE_NODE, READ_NODE)), (in_place, (READ_NODE,))):
            for start in range(0, len(elements), _MENDED_AT_ONCE):
                page = elements[start : start + _MENDED_AT_ONCE].tolist()
                steps = (Change(op, Element(element)) for element in page for op in ops)
                self._complete(ChangeTable.of(steps))

    def _round(self, among: Longs | None) -> _Verdict:
        """A difference lasts if no message spoke of it, from before the read until after it."""
        service = self._service
        while True:
            with service.pipeline.watch.recording() as touched:
                self._complete()
                engine = service.engine
                properties = _used_properties(engine)
                truth, held = self._read(_reading_only(engine.graph.selection, properties), among)
                due = time.monotonic() + self._grace
                self._complete()
                comparison = Comparison(engine, truth, held, properties)
                if differences := comparison.differences(among, self._progress):
                    while time.monotonic() < due:
                        self._progress("Waiting for messages", 0, None)
                        time.sleep(_POLL_SECONDS)
                    self._complete()
            if engine is service.engine:  # else it has read Neo4j again, which no message shows
                return _judge(differences, touched, engine, truth)

    def _read(self, selection: Selection, among: Longs | None) -> tuple[Graph, dict[str, Longs]]:
        service, outputs = self._service, self._service.config.outputs
        assert service.instance.database is not None
        snapshot = read_snapshot(
            service.instance.database, selection, outputs, self._progress, again=True, among=among
        )
        with service.instance.memory.reserve(
            graph_bytes(snapshot.tables), "A second copy of the graph"
        ):
            tables = replace(snapshot.tables, as_of=service.pipeline.clock.as_of)
            return Graph(tables, selection), snapshot.held

    def _complete(self, changes: ChangeTable = NO_CHANGES) -> None:
        """Wait until these are labelled, or else all that is committed."""
        # What a schedule has yet to read is on its way. With no feed at all, it is a difference.
        is_scheduled = self._service.instance.feed.name == "refresh"
        self._service.inbox.put(request := Request(changes, hurries_feed=is_scheduled))
        try:
            while not wait([request.done], _POLL_SECONDS).done:
                self._progress("Waiting for the service", 0, None)
            request.done.result()
        finally:
            request.abandoned = True


def _judge(differences: Differences, touched: Touched, engine: Engine, truth: Graph) -> _Verdict:
    nodes, ends = touched.nodes.elements_in(truth), touched.ends.elements_in(truth)
    relabelled = touched.relabelled.elements_in(truth)

    def is_in_flux(kind: DifferenceKind, rows: Longs) -> Bools:
        changed: Bools = np.isin(rows[:, 0], nodes) | np.isin(rows[:, 1], nodes)
        if kind == "extraNodes":  # the key of one that has gone since leads to no element
            with engine.lock.reading():
                changed |= ~engine.graph.has_elements(rows[:, 0])
        elif kind == "communityLabels":
            changed |= np.isin(rows[:, 0], relabelled)
        elif kind == "viaAttributes":
            changed |= np.isin(rows[:, 0], unique(ends, _via_neighbours(truth, nodes)))
        elif kind in ("missingRelationships", "extraRelationships", "weights"):
            changed |= np.isin(rows, ends).all(axis=1)
        return changed

    lasting: Differences = {}
    passing: Differences = {}
    for subject, rows in differences.items():
        in_flux = is_in_flux(subject[0], rows)
        passing[subject] = rows[in_flux]
        if not in_flux.all():
            lasting[subject] = rows[~in_flux]
    with engine.lock.reading():
        examples = {
            (kind, name): _examples(engine.graph if kind == "extraNodes" else truth, rows)
            for (kind, name), rows in lasting.items()
        }
    return _Verdict(lasting, examples, _elements_of(passing), truth.node_count, truth.edge_count)


def _via_neighbours(graph: Graph, elements: Longs) -> Longs:
    assert graph.via is not None
    behind = graph.via.behind
    nodes = behind.find_elements(elements)
    return behind.elements[links_from(behind.links.adjacency, nodes[nodes != NONE])[:, 1]]


def _examples(graph: Graph, rows: Longs) -> list[answers.Example]:
    slots = graph.find_elements(rows[:EXAMPLES].ravel()).reshape(-1, 2)
    return [
        answers.Example(node=node, target=None if target == node else target)
        for node, target in map(graph.keys.texts, slots[(slots != NONE).all(axis=1)])
    ]


def _used_properties(engine: Engine) -> list[str]:
    with engine.lock.reading():
        tuned = [labeling.space.attributes for labeling in engine.labelings.values()]
        selection = engine.graph.selection
        needed = (name for each in engine.options.values() for name in each.needed_properties)
        stored = filter(selection.takes_property, needed)
        return sorted(set(selection.declared).union(selection.tested_properties, stored, *tuned))


def _reading_only(selection: Selection, properties: list[str]) -> Selection:
    attributes = {name: selection.declared.get(name, Attribute()) for name in properties}
    settings = {name: getattr(selection, name) for name in Selection.model_fields}
    settings |= {"attributes": attributes, "extra_attributes": {}}
    return Selection.model_validate(settings | {"caption": "", "search_properties": ()})


def _elements_of(differences: Differences) -> Longs:
    return unique(np.empty((0, 2), np.int64), *differences.values())


def _pair_codes(rows: Longs) -> NDArray[np.void]:
    return np.ascontiguousarray(rows).view("V16").ravel()


def _count(differences: Differences) -> int:
    return sum(map(len, differences.values()))
