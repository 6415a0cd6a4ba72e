"""Turns events, which name nodes by element id, into changes, which name them by key."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import cast

import numpy as np

from stoc_core.graph.changes import Brief, Change, DeleteEdge, DeleteNode, PutEdge, PutNode
from stoc_core.graph.graph import Graph
from stoc_core.storage.arrays import NONE, unique
from stoc_cypher.keys import KeyScheme, text_of_value
from stoc_streaming.events import (
    EdgeGone,
    EdgeState,
    Element,
    Event,
    NodeGone,
    NodePatch,
    NodeState,
    NodeUnread,
)


class _Known(Brief):
    key: str
    slot: int
    state: PutNode | None = None
    """Set once this batch has changed the node, and the graph is no longer right about it."""


class Translation:
    """One batch, translated against the graph as it is before the batch.

    With `can_read`, what an event does not settle is left to be read from Neo4j. Without, events
    are all there is, and are taken at their word.
    """

    def __init__(
        self, messages: Sequence[Change | Event], graph: Graph, *, ordered: bool, can_read: bool
    ) -> None:
        self.changes: list[Change] = []
        self.unread: set[int] = set()
        """Elements to read, with their edges."""
        self.doubted: dict[int, str] = {}
        """Elements that the graph has, under these keys, whose state must be read."""
        self.contested: set[str] = set()
        """Keys that two elements have claimed."""
        self._graph, self._keys = graph, KeyScheme(graph.selection)
        self._takes_node = cache(graph.selection.takes_node)
        self._takes_edge = cache(graph.selection.takes_edge)
        self._can_read, self._trusted = can_read, ordered or not can_read
        self._nodes: dict[int, _Known] = {}
        self._holders: dict[str, int] = {}
        events = [message for message in messages if not isinstance(message, Change)]
        if not events:
            self.changes = cast(list[Change], list(messages))
            return
        self._look_up(events)
        for message in messages:
            self._translate(message)

    def _look_up(self, events: Sequence[Event]) -> None:
        """Find in the graph, in two calls, every element and key that the batch names."""
        graph, named = self._graph, list(elements_in(events))
        numbers = np.array([node.number for node in named], np.int64)
        states = (event for event in events if isinstance(event, NodeState))
        keys = [self._key_of(state.node, state.labels, state.properties) for state in states]
        keys += [self._end(node) for node in named if node.number == NONE]
        slots = unique(graph.find_elements(numbers), graph.find(list(filter(None, keys))))
        slots = slots[slots != NONE]
        for slot, key, number in zip(
            slots.tolist(), graph.keys.texts(slots), graph.elements[slots].tolist(), strict=True
        ):
            if number != NONE:
                self._nodes[number], self._holders[key] = _Known(key, slot), number

    def _translate(self, message: Change | Event) -> None:
        match message:
            case EdgeState():
                self._put_edge(message)
            case EdgeGone():
                source, target = self._end(message.source), self._end(message.target)
                if source is None or target is None:  # only its id can find it then
                    source = target = None
                self.changes.append(DeleteEdge(source, target, message.type, message.id))
            case NodeState():
                self._put_node(message)
            case NodePatch():
                self._patch(message)
            case NodeUnread():
                self._read(message.node.number)
            case NodeGone() if message.node.number == NONE:
                if key := self._end(message.node):
                    self._translate(DeleteNode(key))
            case NodeGone():
                self._remove(message.node)
            case DeleteNode() if message.key in self._holders:
                self._remove(Element(self._holders[message.key]))
            case _:
                self.changes.append(message)

    def _key_of(
        self, node: Element, labels: Sequence[str], properties: Mapping[str, object]
    ) -> str | None:
        if self._keys.are_element_ids and (known := self._nodes.get(node.number)):
            return known.key
        if self._keys.are_element_ids and self._can_read:
            return node.text
        return stated_key(self._keys, node, labels, properties)

    def _put_node(self, event: NodeState) -> None:
        number, known = event.node.number, self._nodes.get(event.node.number)
        key = self._key_of(event.node, event.labels, event.properties)
        selected = self._takes_node(event.labels)
        if known and known.key == key and selected:
            if event.created and self._can_read:  # old news: we have read the node since
                self._read(number)
            else:
                self._state(number, PutNode(known.key, event.labels, event.properties, number))
            return
        self._remove(event.node)
        if not selected or (key is None and not self._keys.are_element_ids):
            return
        if key in self._holders:
            self.contested.add(key)
            self._remove(Element(self._holders[key]))
        # A node that gained a label or a key has edges that no event will mention.
        if key is None or (self._can_read and not event.created):
            self._read(number)
        else:
            self._state(number, PutNode(key, event.labels, event.properties, number))

    def _patch(self, event: NodePatch) -> None:
        number = event.node.number
        known = self._nodes.get(number) or self._find_by_hint(event.node)
        if known is None:
            self._read(number)
            return
        before = known.state or PutNode(
            known.key,
            self._graph.labels_of(known.slot),
            self._graph.properties.of_node(known.slot),
        )
        labels = tuple({*(before.labels or ()), *event.added_labels} - {*event.removed_labels})
        properties = {**before.properties, **event.properties}
        keyed_labels = {label for label, _ in self._keys.table}
        if not self._takes_node(labels):
            self._remove(event.node)
        elif not self._graph.selection.key_properties & event.properties.keys() and (
            keyed_labels.isdisjoint(event.added_labels + event.removed_labels)
        ):
            self._state(number, PutNode(known.key, labels, properties, number))
        elif self._can_read:
            self._read(number)
        else:
            self._put_node(NodeState(event.node, labels, properties))

    def _put_edge(self, event: EdgeState) -> None:
        if not self._takes_edge(event.type):
            return
        source, target = self._end(event.source), self._end(event.target)
        if source is not None and target is not None:
            self.changes.append(PutEdge(source, target, event.type, event.weight, event.id))
            return
        for end, key in ((event.source, source), (event.target, target)):
            if key is None:
                self._read(end.number)

    def _end(self, node: Element) -> str | None:
        if node.number == NONE:
            return self._key_of(node, node.labels, node.key_properties)
        known = self._nodes.get(node.number) or self._find_by_hint(node)
        return known.key if known else None

    def _find_by_hint(self, node: Element) -> _Known | None:
        """A node from a file has no element id, so only a key in the event can find it."""
        key = None if self._can_read else self._key_of(node, node.labels, node.key_properties)
        slot = NONE if key is None else int(self._graph.find([key])[0])
        if key is None or slot == NONE:
            return None
        # Under another label, another node may have the same key.
        is_another = node.number != NONE and (
            key in self._holders or self._graph.elements[slot] != NONE
        )
        return None if is_another else _Known(key, slot)

    def _state(self, number: int, state: PutNode) -> None:
        if not self._trusted:
            self._read(number)
            return
        self._nodes[number], self._holders[state.key] = _Known(state.key, NONE, state), number
        self.changes.append(state)

    def _remove(self, node: Element) -> None:
        if known := self._nodes.pop(node.number, None) or self._find_by_hint(node):
            self._holders.pop(known.key, None)
            self.changes.append(DeleteNode(known.key))
            # Out of order, this may be old news: the node may be back, or its id another's.
            if self.doubted.pop(node.number, None) is not None or not self._trusted:
                self.unread.add(node.number)

    def _read(self, number: int) -> None:
        if known := self._nodes.get(number):
            self.doubted[number] = known.key
        else:
            self.unread.add(number)


def stated_key(
    keys: KeyScheme, node: Element, labels: Sequence[str], properties: Mapping[str, object]
) -> str | None:
    """A node's key, going by an event alone. Without a key property it is as in a file: `id`."""
    if not keys.are_element_ids:
        return keys.of_node(labels, properties)
    return text_of_value(properties.get("id")) or node.text or str(node.number)


def elements_in(events: Sequence[Event]) -> Iterator[Element]:
    for event in events:
        if isinstance(event, (EdgeState, EdgeGone)):
            yield event.source
            yield event.target
        else:
            yield event.node
