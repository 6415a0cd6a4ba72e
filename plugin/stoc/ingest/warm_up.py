"""Compiles the kernels between a record and the graph ahead of time, by using them on a toy."""

import numpy as np
import pyarrow as pa

from stoc.ingest.deleted_edges import DeletedEdges
from stoc.ingest.mentions import Mentions
from stoc.ingest.offline import batch_of
from stoc.ingest.translation import Translation
from stoc.ingest.triage import Triage
from stoc_core.graph.attributes import Attribute
from stoc_core.graph.changes import element_numbers
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_streaming.decoder import Decoder

_RECORD = (
    b'[{"op": "node", "id": "a", "properties": {"age": 1}}, '
    b'{"op": "edge", "source": "a", "target": "b", "type": "T"}, '
    b'{"op": "delete-edge", "source": "a", "target": "b", "id": 1}]'
)


def warm_up_ingest(*, via: bool) -> None:
    """Without this, the first change would wait for the compiler."""
    nothing = np.empty(0, np.int32)
    nodes = NodeTable(pa.array([], pa.string()), [], nothing, {})
    edges = EdgeTable(nothing, nothing, [], nothing, np.empty(0))
    tables = Tables(nodes, edges, via=Tables(nodes, edges) if via else None)
    graph = Graph(tables, Selection(extra_attributes={"peers": Attribute(via="T")} if via else {}))
    changes = Decoder("weight").decode(_RECORD)
    graph.settle(graph.apply(batch_of(changes, graph)))
    edits = Translation(changes, Mentions(changes, graph, can_read=True), ordered=True).edits
    Triage(edits, graph, True, DeletedEdges(1))
    element_numbers(*changes.texts)
