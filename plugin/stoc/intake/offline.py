"""Messages where there is no Neo4j to read: they are all there is, and are taken at their word."""

from collections.abc import Sequence

from stoc.intake.translator import Translation
from stoc_core.graph.changes import Change
from stoc_core.graph.graph import Graph
from stoc_streaming.events import Captured, Event, Message


def unwrapped(messages: Sequence[Message]) -> list[Change | Event]:
    """The messages, with the events of the plugin's records in their place."""
    return [
        inner
        for message in messages
        for inner in (message.events if isinstance(message, Captured) else [message])
    ]


def changes_of(messages: Sequence[Message], graph: Graph) -> list[Change]:
    return Translation(unwrapped(messages), graph, ordered=True, can_read=False).changes
