"""Changes where there is no Neo4j to read: they are all there is, and are taken at their word."""

from dataclasses import replace

import numpy as np

from stoc.ingest.edge_patches import with_whole_edges
from stoc.ingest.mentions import Mentions
from stoc.ingest.presence import Presence
from stoc.ingest.translation import Translation
from stoc.ingest.via_translation import ViaTranslation
from stoc_core.graph.batch import Batch
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_NODE, PUT_EDGE, PUT_NODE
from stoc_core.graph.edits import Edits
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE

_LEFT_OUT = (
    "Some changes were not kept, since they named a node that is outside the selection. "
    "If the node belongs in it, send the node with its labels, and then its edges."
)


def batch_of(changes: ChangeTable, graph: Graph) -> Batch:
    changes = with_whole_edges(changes, graph)
    _point_out_untyped_edges(changes, graph)
    mentions, via = Mentions(changes, graph, can_read=False), None
    if graph.via:
        translation = ViaTranslation(changes, mentions, graph.via)
        changes, via = translation.labelled, translation.batch
    edits = Translation(changes, mentions, ordered=True).edits
    if graph.selection.filters_nodes:
        edits = _within_selection(edits, graph)
    return Batch(edits, graph.selection, graph.types, via)


def _point_out_untyped_edges(changes: ChangeTable, graph: Graph) -> None:
    fields = graph.selection.edge_fields
    if not (special := [name for name in fields.special_types if name and name in graph.types]):
        return
    warning = (
        "An edge message had no type, so it did not go by the weight or the conditions of "
        f"{', '.join(special)}. If it meant such an edge, send it again with its type."
    )
    is_untyped = (changes.ops == PUT_EDGE) & (changes.types == NONE)
    if is_untyped.any() and warning not in graph.warnings:
        graph.warnings.append(warning)


def _within_selection(edits: Edits, graph: Graph) -> Edits:
    """The graph knows nothing of nodes that it leaves out, so only labels can bring one in."""
    makes = (edits.table.labels[edits.rows] != NONE) | graph.selection.takes_node(())
    found = Presence(edits.nodes).follow(edits, makes)
    is_left_out = (edits.ops == PUT_NODE) & ~makes & ~found[:, 0]
    is_loose = (edits.ops == PUT_EDGE) & ~(found[:, 0] & found[:, 1])
    if (is_left_out | is_loose).any() and _LEFT_OUT not in graph.warnings:
        graph.warnings.append(_LEFT_OUT)
    return replace(edits, ops=np.where(is_left_out, np.uint8(DELETE_NODE), edits.ops))
