"""Builds a graph or an engine, once it is known to fit in memory."""

from stoc.config import Config
from stoc.operation.footprint import graph_bytes, labelings_bytes
from stoc.operation.memory import Memory
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_core.runtime.progress import Progress


def graph_of(tables: Tables, selection: Selection, memory: Memory) -> Graph:
    memory.check(graph_bytes(tables), f"A graph of {len(tables.nodes.keys):,} nodes")
    return Graph(tables, selection)


def engine_of(
    graph: Graph, config: Config, starts: dict[str, WarmStart], memory: Memory, progress: Progress
) -> Engine:
    need = labelings_bytes(graph, config.labelings.values())
    memory.check(need, f"Clustering {graph.node_count:,} nodes")
    return Engine(graph, config.labelings, starts, memory.watching(progress))
