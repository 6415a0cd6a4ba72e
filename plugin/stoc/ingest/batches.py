"""How many changes the engine gets at once."""

from collections.abc import Iterator

from stoc_core.distance.space import bulk_size
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.graph import Graph

BATCH_SIZE = 2000
"""Most queries wait for a batch, so it must be short."""


def batches_of(changes: ChangeTable, graph: Graph) -> Iterator[ChangeTable]:
    """Short ones, unless the changes are so many that one fresh run is quicker than repairs."""
    size = len(changes) if len(changes) >= bulk_size(graph) else BATCH_SIZE
    return (changes[start : start + size] for start in range(0, len(changes), size))
