"""Builds a graph or an engine, once it is known to fit in memory."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from stoc.config import Config
from stoc.operation.footprint import graph_bytes, labelings_bytes
from stoc.operation.memory import Memory
from stoc.sources.attribute_names import check_attribute_names
from stoc.sources.contract import Held, Source
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.methods.options import LabelingOptions
from stoc_core.runtime.progress import Progress


def read_graph(
    source: Source,
    selection: Selection,
    labelings: Mapping[str, LabelingOptions],
    memory: Memory,
    progress: Progress,
    again: bool = False,
    as_of: datetime | None = None,
) -> tuple[Graph, Held]:
    """When a live source is read `again`, a name that was checked may have gone out of use."""
    tables, held = source.read(selection, memory.watching(progress), again=again)
    memory.check(graph_bytes(tables), f"A graph of {len(tables.nodes.keys):,} nodes")
    graph = Graph(replace(tables, as_of=as_of), selection)
    if not (again and source.is_live):
        graph.warnings += check_attribute_names(graph, labelings.values())
    return graph, held


def engine_of(
    graph: Graph,
    config: Config,
    starts: dict[str, WarmStart],
    memory: Memory,
    progress: Progress,
    *,
    follows: bool = True,
) -> Engine:
    need = labelings_bytes(graph, config.labelings.values(), follows=follows)
    memory.check(need, f"Clustering {graph.node_count:,} nodes")
    return Engine(graph, config.labelings, starts, memory.watching(progress), follows=follows)
