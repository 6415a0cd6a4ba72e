"""Messages where there is no Neo4j to read: they are all there is, and are taken at their word."""

from collections.abc import Iterator, Sequence

from stoc.ingest.presence import keys_in, present_keys
from stoc.ingest.translator import Translation
from stoc.ingest.via_translator import ViaTranslation
from stoc_core.graph.changes import Change, DeleteNode, PutEdge, PutNode, ViaChanges
from stoc_core.graph.graph import Graph
from stoc_streaming.events import Captured, Event, Message

_LEFT_OUT = (
    "Some changes were not kept, since they named a node that is outside the selection. "
    "If the node belongs in it, send the node with its labels, and then its edges."
)


def unwrapped(messages: Sequence[Message]) -> list[Change | Event]:
    """The messages, with the events of the plugin's records in their place."""
    return [
        inner
        for message in messages
        for inner in (message.events if isinstance(message, Captured) else [message])
    ]


def changes_of(messages: Sequence[Message], graph: Graph) -> list[Change]:
    inner = unwrapped(messages)
    via = ViaTranslation(inner, graph, graph.via) if graph.via else None
    changes = Translation(
        via.labelled if via else inner, graph, ordered=True, can_read=False
    ).changes
    if graph.selection.filters_nodes:
        changes = list(_within_selection(changes, graph))
    return [*changes, ViaChanges(via.changes)] if via else changes


def _within_selection(changes: Sequence[Change], graph: Graph) -> Iterator[Change]:
    """The graph knows nothing of nodes that it leaves out, so only labels can bring one in."""
    selection, present = graph.selection, present_keys(graph, keys_in(changes))
    for change in changes:
        is_left_out = False
        if isinstance(change, PutNode):
            if change.labels is None and change.key not in present:
                change = PutNode(change.key, (), change.properties, change.element)
                is_left_out = not selection.takes_node(())
            is_selected = change.labels is None or selection.takes_node(change.labels)
            (present.add if is_selected else present.discard)(change.key)
        elif isinstance(change, DeleteNode):
            present.discard(change.key)
        elif isinstance(change, PutEdge) and not present.issuperset((change.source, change.target)):
            is_left_out = change.type is None or selection.takes_edge(change.type)
        if is_left_out and _LEFT_OUT not in graph.warnings:
            graph.warnings.append(_LEFT_OUT)
        yield change
