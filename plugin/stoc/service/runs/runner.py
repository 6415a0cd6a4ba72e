"""The steps of a run."""

import threading
from time import perf_counter

from stoc.answers.runs import Estimate, Run
from stoc.operation import limits
from stoc.operation.logs import event, log
from stoc.queries.naming import Naming
from stoc.service.runs.estimates import estimate, needs_of
from stoc.service.runs.graphs import graph_for, must_read
from stoc.service.runs.orders import RunOrder
from stoc.service.runs.results import statistics, streamed
from stoc.service.runs.writing import reserve_properties, write_result
from stoc.service.service import Service
from stoc.sources.attribute_names import check_attribute_names
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.errors import InputError, UnreachableError
from stoc_core.graph.views.collection import Views
from stoc_core.runtime.progress import Progress

_RUN = "run"
_NO_DISTANCES = {"attributes": {}, "mode": "sc", "tau": 1.0}
"""No query will ask for them."""


class Runner:
    """Any thread may call it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._places = threading.BoundedSemaphore(limits.MOST_RUNS)

    def run(self, order: RunOrder, progress: Progress) -> Run | Estimate:
        """`progress` may raise, to call the run off."""
        engine, instance = self._service.engine, self._service.instance
        reads = must_read(order, engine.graph.selection, instance.database)
        size, needs = needs_of(order, engine, reads=reads)
        if order.settings.output == "estimate":
            return estimate(order, size, needs, instance.memory.available())
        if not self._places.acquire(blocking=False):
            raise UnreachableError(
                f"{limits.MOST_RUNS} runs are under way. Try again when one has ended."
            )
        try:
            for warning in order.warnings:  # a script that streams may never look at its own
                log.warning("A run's %s", warning, extra=event("option_ignored"))
            with instance.memory.reserve(sum(needs.values()), "The run"):
                return self._run(order, reads, instance.memory.watching(progress))
        finally:
            self._places.release()

    def _run(self, order: RunOrder, reads: bool, progress: Progress) -> Run:
        service, output, clock = self._service, order.settings.output, _Clock()
        database, options = service.instance.database, order.options
        if not order.uses_attributes:
            options = options.model_copy(update=_NO_DISTANCES)
        if output == "write":
            reserve_properties(service, order)
        stored, seeds = graph_for(order, service.engine, database, reads, progress)
        check_attribute_names(stored, [options])
        views = Views(stored)
        members = views.of(options).member_count
        if output == "stream" and members > limits.MOST_STREAMED_NODES:
            raise InputError(
                f"A run streams at most {limits.MOST_STREAMED_NODES:,} nodes, and this one has "
                f"{members:,}. Narrow it by nodeLabels, or let it write its labels."
            )
        times = {"pre_processing_millis": clock.lap()}

        start = WarmStart((), is_first=True, written=seeds)
        engine = Engine(views, {_RUN: options}, {_RUN: start}, progress, follows=False)
        times["compute_millis"] = clock.lap()

        labeling = engine.labelings[_RUN]
        fields = statistics(order, labeling)
        if output == "stream":
            fields |= streamed(order, labeling, Naming(by_element=bool(service.config.neo4j)))
        times["post_processing_millis"] = clock.lap()

        if output == "write" and database:
            warn = fields["warnings"].append
            fields["node_properties_written"] = write_result(
                database, order, engine, progress, warn
            )
            times["write_millis"] = clock.lap()
        fields |= times
        return Run(**fields)


class _Clock:
    def __init__(self) -> None:
        self._last = perf_counter()

    def lap(self) -> int:
        """Milliseconds since the last lap."""
        before, self._last = self._last, perf_counter()
        return round((self._last - before) * 1000)
