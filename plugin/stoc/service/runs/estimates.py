"""The memory that a run needs, in the shape of GDS's estimates."""

import math
from copy import copy

import numpy as np

from stoc.answers.runs import Estimate
from stoc.operation import footprint
from stoc.operation.footprint import Size
from stoc.service.runs.orders import RunOrder
from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Graph
from stoc_core.graph.link_kernels import ROWS
from stoc_core.graph.part import WHOLE
from stoc_core.graph.views.checking import check_part
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import NONE, Bools, Ints

_LEAST, _MOST = 0.4, 1.4
"""Times the usual need. Peaks depend on the graph's shape; see `benchmarks/estimates.py`."""
_AT_ONCE = 2**16
"""Nodes or edges to count while changes wait."""
_RESULT = "streamed result"


def needs_of(order: RunOrder, engine: Engine, *, reads: bool) -> tuple[Size, dict[str, int]]:
    """The size of the run's part of the graph, and the bytes for each stage."""
    settings, options = order.settings, order.options
    if settings.node_count is None:
        part = _size_of_part(order, engine)
        whole = Size(engine.graph.keys.slots, len(engine.graph.links))
    else:
        part = whole = Size(settings.node_count, settings.relationship_count or 0)
    if order.uses_attributes:
        with engine.lock.reading():
            graph = footprint.copy_bytes(engine.graph)
            method = footprint.labelings_bytes(engine.graph, [options], follows=False)
    else:
        graph = footprint.bare_copy_bytes(whole)
        method = footprint.bare_method_bytes(options, part, is_view=_has_view(order, engine.graph))
    needs = {"graph": graph + reads * footprint.snapshot_bytes(whole, graph), "method": method}
    if settings.output in ("stream", "estimate"):
        has_lists = settings.include_intermediate_communities or len(options.outputs("")) > 1
        needs[_RESULT] = footprint.stream_bytes(part.nodes, has_lists=has_lists)
    return part, needs


def estimate(order: RunOrder, size: Size, needs: dict[str, int], free: int) -> Estimate:
    ranges = {
        stage: (0 if stage == _RESULT else int(_LEAST * need), int(_MOST * need))
        for stage, need in needs.items()
    }
    least, most = map(sum, zip(*ranges.values(), strict=True))
    name, total = order.options.method, _in_words(least, most)
    stages = {stage: _in_words(*each) for stage, each in ranges.items()}
    warnings = order.warnings
    if most > free:
        warnings.append(f"The run may be refused, since the service has {_bytes(free)} free.")
    return Estimate(
        node_count=size.nodes,
        relationship_count=size.edges,
        bytes_min=min(least, 2**63 - 1),
        bytes_max=min(most, 2**63 - 1),
        required_memory=total,
        tree_view=f"{name}: {total}\n" + "".join(f"|-- {a}: {b}\n" for a, b in stages.items()),
        map_view={
            "name": name,
            "memoryUsage": total,
            "components": [{"name": a, "memoryUsage": b} for a, b in stages.items()],
        },
        heap_percentage_min=math.ceil(10 * least / max(free, 1)) / 10,
        heap_percentage_max=math.ceil(10 * most / max(free, 1)) / 10,
        warnings=warnings,
    )


def _has_view(order: RunOrder, graph: Graph) -> bool:
    return graph.is_filtered or order.options.within(order.whole(graph.selection)) != WHOLE


def _size_of_part(order: RunOrder, engine: Engine) -> Size:
    """By labels and types. Changes get in between its slices, so it may be off by those."""
    options = order.options
    with engine.lock.reading():
        graph = copy(engine.graph)
        graph.selection = order.whole(graph.selection)
        if not (options.node_labels or options.relationship_types):
            return Size(graph.node_count, graph.edge_count)
        check_part(graph, options)
        slots, rows = graph.keys.slots, int(graph.links.arrays.counters[ROWS])

    def has_nodes(nodes: Ints) -> Bools:
        graph, names = engine.graph, set(options.node_labels)
        by_code = np.array([not names or not names.isdisjoint(each) for each in graph.label_sets])
        is_in: Bools = graph.alive[nodes] & by_code[graph.labels[nodes]]
        return is_in & graph.passes(nodes)

    def count_nodes(block: slice) -> int:
        with engine.lock.reading():
            end = min(block.stop, engine.graph.keys.slots)
            return int(has_nodes(np.arange(block.start, end, dtype=np.int32)).sum())

    def count_edges(block: slice) -> int:
        with engine.lock.reading():
            graph, names = engine.graph, options.named("relationship_types")
            edges = graph.links.arrays
            used = np.arange(block.start, min(block.stop, edges.counters[ROWS]))
            used = used[edges.ends[used, 0] != NONE]
            by_code = np.array([not names or name in names for name in graph.types])
            used = used[by_code[edges.types[used]] & graph.edges_pass(used)]
            return int((has_nodes(edges.ends[used, 0]) & has_nodes(edges.ends[used, 1])).sum())

    return Size(
        sum(map(count_nodes, blocks_of(slots, _AT_ONCE))),
        sum(map(count_edges, blocks_of(rows, _AT_ONCE))),
    )


def _in_words(least: int, most: int) -> str:
    return f"[{_bytes(least)} ... {_bytes(most)}]"


def _bytes(count: int) -> str:
    """With at most four digits."""
    for unit in "Bytes", "KiB", "MiB", "GiB":
        if count < 10_000:
            return f"{count} {unit}"
        count >>= 10
    return f"{count} TiB"
