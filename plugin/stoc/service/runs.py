"""One-off runs of a method on the service's graph, beside the stream."""

import threading
from collections.abc import Mapping
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic.alias_generators import to_camel, to_snake

from stoc import answers
from stoc.operation import limits
from stoc.operation.footprint import run_bytes
from stoc.queries import label_column, share_lists
from stoc.queries.naming import Naming
from stoc.queries.summary import summarise
from stoc.service.service import Service
from stoc.sinks.write_back import write_once
from stoc.sources.attribute_names import check_attribute_names
from stoc.sources.contract import Held
from stoc_core.distance.options import DistanceOptions
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.engine.memberships import MembershipLists
from stoc_core.errors import InputError, UnreachableError
from stoc_core.graph.graph import Graph
from stoc_core.graph.part import LISTS, Part
from stoc_core.graph.selection import Selection
from stoc_core.graph.views.collection import Views
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import parse_options
from stoc_core.runtime.progress import Progress
from stoc_core.runtime.settings import Settings
from stoc_core.storage.arrays import NONE
from stoc_cypher.foreign import refuse_overwriting
from stoc_cypher.snapshot.held import read_held
from stoc_streaming.formats.parsing import MAX_NESTING, check_value

_GDS_NAMES = {
    "min_community_size": "min_size",
    "max_community_size": "max_size",
    "random_seed": "seed",
}
_RUN = "run"


class RunSettings(Settings):
    output: Literal["stream", "stats", "write"] = "stream"
    wait: bool = True
    """Whether all that is committed is applied first."""
    write_property: str | None = None


class RunOrder(NamedTuple):
    settings: RunSettings
    options: LabelingOptions


def parse_order(given: Mapping[str, Any]) -> RunOrder:
    """One map holds the run's settings and the method's options."""
    check_value(given, MAX_NESTING)
    named = {_GDS_NAMES.get(name := to_snake(key), name): value for key, value in given.items()}
    own = {name: named.pop(name) for name in RunSettings.model_fields if name in named}
    settings = RunSettings.parse(own, "The run")
    if (settings.output == "write") != bool(settings.write_property):
        raise InputError(
            "writeProperty names the property to write: only a write has one, and needs it."
        )
    options = parse_options(named, "The run")
    everything = {name: () for name in LISTS if "*" in getattr(options, name)}
    return RunOrder(settings, options.model_copy(update=everything))


class Runner:
    """Any thread may call it."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._places = threading.BoundedSemaphore(limits.MOST_RUNS)

    def run(self, order: RunOrder, progress: Progress) -> answers.Run:
        """`progress` may raise, to call the run off."""
        if not self._places.acquire(blocking=False):
            raise UnreachableError(
                f"{limits.MOST_RUNS} runs are under way. Try again when one has ended."
            )
        try:
            engine, memory = self._service.engine, self._service.instance.memory
            with engine.lock.reading():
                need = run_bytes(engine.graph, [order.options])
            with memory.reserve(need, "The run"):
                return self._run(order, memory.watching(progress))
        finally:
            self._places.release()

    def _run(self, order: RunOrder, progress: Progress) -> answers.Run:
        settings, options = order
        clock = _Clock()
        properties = options.outputs(settings.write_property) if settings.write_property else []
        if settings.write_property:
            self._reserve(settings.write_property, order)
        seeds = options.seed_property if isinstance(options, BlendOptions) else None
        with self._service.engine.lock.reading():
            views = Views(self._service.engine.graph.copy())
            written = self._labels(seeds)
        written = written or self._read_unstored(views.stored, seeds, progress)
        start = WarmStart((), is_first=True, written=written)
        check_attribute_names(views.stored, [options])
        graph = views.of(options)
        if settings.output == "stream" and graph.member_count > limits.MOST_STREAMED_NODES:
            raise InputError(
                f"A run streams at most {limits.MOST_STREAMED_NODES:,} nodes, and this one has "
                f"{graph.member_count:,}. Narrow it by nodeLabels, or let it write its labels."
            )
        pre_processing_millis = clock.lap()
        engine = Engine(views, {_RUN: options}, {_RUN: start}, progress, follows=False)
        compute_millis = clock.lap()

        labeling = engine.labelings[_RUN]
        summary = summarise(labeling)
        used = settings.model_dump(exclude={"output", "wait"}, exclude_none=True)
        tuned = set(DistanceOptions.model_fields) - set(Part.model_fields)
        used |= options.model_dump(exclude=tuned, exclude_none=True)
        fields: dict[str, Any] = {
            **{name: value for name, value in summary if name in answers.Run.model_fields},
            "configuration": {to_camel(name): value for name, value in used.items()}
            | summary.tuned,
            "pre_processing_millis": pre_processing_millis,
            "compute_millis": compute_millis,
        }
        if settings.output == "stream":
            nodes = graph.members()
            labels = labeling.communities.labels(nodes)
            nodes, labels = nodes[labels != NONE], labels[labels != NONE]
            fields |= {"nodes": graph.keys.texts(nodes), "community_ids": labels.tolist()}
            if (count := len(labeling.levels)) > 1:
                finest_first = reversed(range(count))  # as GDS lists them
                levels = (label_column(labeling, nodes, at).to_pylist() for at in finest_first)
                fields["intermediate_community_ids"] = list(zip(*levels, strict=True))
            if labeling.shares:
                fields["memberships"] = _streamed(labeling.memberships(nodes).rounded())
            fields |= Naming(by_element=bool(self._service.config.neo4j)).listing(graph, nodes)
        fields["post_processing_millis"] = clock.lap()

        if properties and (database := self._service.instance.database):
            selection, role = _narrowed(graph.selection, options), "a service's run"
            warn = fields["warnings"].append
            changed = write_once(database, engine, selection, properties, role, progress, warn)
            fields |= {"node_properties_written": changed, "write_millis": clock.lap()}
        return answers.Run(**fields)

    def _labels(self, name: str | None) -> Held:
        """By slot, if a labeling of the service has this property."""
        engine = self._service.engine
        if name not in engine.outputs:
            return {}
        slots = np.arange(engine.graph.keys.slots, dtype=np.int32)
        return {name: engine.outputs[name].labels(slots)}

    def _read_unstored(self, graph: Graph, name: str | None, progress: Progress) -> Held:
        """Ids in Neo4j that the graph does not store, such as those that an earlier run wrote."""
        database = self._service.instance.database
        if not name or not database or graph.selection.takes_property(name):
            return {}
        return read_held(database, graph.elements, [name], progress)

    def _reserve(self, name: str, order: RunOrder) -> None:
        """Check that a run may write its properties, and see that none becomes an attribute."""
        names, database = order.options.properties(name), self._service.instance.database
        config, engine = self._service.config, self._service.engine
        if not database:
            raise InputError("The source is files, so there is nothing to write to.")
        if kept := set(config.own_properties).intersection(names):
            raise InputError(
                f"The service keeps {min(kept)!r} current. Choose another writeProperty."
            )
        with engine.lock.reading():
            used = config.named_properties
            used.update(*(each.space.tuned.attributes for each in engine.labelings.values()))
            if taken := used.intersection(names):
                raise InputError(
                    f"{min(taken)!r} is a key, an attribute or the weight. Choose another "
                    "writeProperty or, if it holds earlier labels, add it to exclude_properties "
                    "under [graph]."
                )
        cure = "Choose another writeProperty, or set overwrite: true."
        refuse_overwriting(
            database, _narrowed(config.graph, order.options), {name: order.options}, cure
        )
        with engine.lock.writing():
            engine.graph.selection = engine.graph.selection.excluding(names)
        self._service.instance.checkpointer.hurry()


def _streamed(memberships: MembershipLists) -> list[list[answers.Share]]:
    if len(memberships.ids) > limits.MOST_STREAMED_NODES:
        raise InputError(
            f"A run streams at most {limits.MOST_STREAMED_NODES:,} memberships, and this one has "
            f"{len(memberships.ids):,}. Let it write them, with writeMemberships."
        )
    return share_lists(memberships)


def _narrowed(selection: Selection, part: Part) -> Selection:
    named = {name: names for name in ("node_labels", "members") if (names := getattr(part, name))}
    return selection.model_copy(update=named)


class _Clock:
    def __init__(self) -> None:
        self._last = perf_counter()

    def lap(self) -> int:
        """Milliseconds since the last lap."""
        before, self._last = self._last, perf_counter()
        return round((self._last - before) * 1000)
