"""Turns messages into changes behind `via` attributes, where there is no Neo4j to read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from stoc.ingest.translator import elements_in, stated_key
from stoc_core.graph.changes import Change, DeleteEdge, DeleteNode, PutEdge, PutNode
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import KEY
from stoc_core.graph.via.attributes import ViaAttributes
from stoc_core.graph.via.names import counterparts, key_value, name_of
from stoc_core.storage.arrays import NONE
from stoc_cypher.keys import KeyScheme
from stoc_streaming.events import (
    EdgeGone,
    EdgeState,
    Element,
    Event,
    NodeGone,
    NodePatch,
    NodeState,
)


@dataclass(slots=True)
class _Node:
    name: str
    key: str | None
    element: int = NONE
    labels: tuple[str, ...] = ()
    slot: int = NONE
    properties: Mapping[str, object] | None = None
    """Set once this batch has changed the node."""


class ViaTranslation:
    """Every node is kept, selected or not, since any may become a member's neighbour.

    A node that events name keeps its relationships when its key changes.
    """

    def __init__(
        self, messages: Sequence[Change | Event], graph: Graph, via: ViaAttributes
    ) -> None:
        self.changes: list[Change] = []
        self._graph, self._via, self._keys = graph, via, KeyScheme(graph.selection)
        self._types = graph.selection.via_types
        self._by_key: dict[str | None, _Node] = {}
        self._by_element: dict[int, _Node] = {}
        self._look_up(messages)
        self.labelled = [self._translate(message) for message in messages]
        """The messages, with the labels that they leave out. The graph forgets those of a city."""

    def _look_up(self, messages: Sequence[Change | Event]) -> None:
        graph, behind = self._graph, self._via.behind
        events = [message for message in messages if not isinstance(message, Change)]
        keys = list({key for key in self._keys_in(messages, events) if key is not None})
        selected = graph.find(keys)
        own = counterparts(graph, selected[selected != NONE], behind)
        numbered = behind.find_elements(np.array([n.number for n in elements_in(events)], np.int64))
        # Of nodes that share a key the selected one comes last, and so has it.
        slots = np.concatenate([numbered, self._via.holders.find(keys)[1], own])
        slots = slots[slots != NONE]
        stored_keys = behind.properties.take(KEY, slots)
        label_sets, nodes = list(behind.label_sets), dict[int, _Node]()
        for row, (slot, name) in enumerate(
            zip(slots.tolist(), behind.keys.texts(slots), strict=True)
        ):
            text = stored_keys.literal(row).text
            key = text[:-1].decode() if text else None
            node = _Node(
                name, key, int(behind.elements[slot]), label_sets[behind.labels[slot]], slot
            )
            self._remember(nodes.setdefault(slot, node))

    def _keys_in(
        self, messages: Sequence[Change | Event], events: Sequence[Event]
    ) -> Iterator[str | None]:
        yield from map(self._hint, elements_in(events))
        for message in messages:
            match message:
                case PutNode() | DeleteNode():
                    yield message.key
                case PutEdge() | DeleteEdge() if message.type in (None, *self._types):
                    yield from (message.source, message.target)
                case NodeState():
                    yield stated_key(self._keys, message.node, message.labels, message.properties)

    def _translate(self, message: Change | Event) -> Change | Event:
        match message:
            case PutNode():
                node = self._by_key.get(message.key) or _Node(message.key, message.key)
                labels = node.labels if message.labels is None else message.labels
                self._put(node, message.key, labels, message.properties)
                return replace(message, labels=labels) if labels else message
            case NodeState():
                self._state(message)
            case NodePatch():
                self._patch(message)
            case DeleteNode():
                self._delete(self._by_key.get(message.key))
            case NodeGone():
                self._delete(self._find(message.node))
            case PutEdge() if message.type in self._types:
                source, target = self._made(message.source), self._made(message.target)
                self.changes.append(PutEdge(source, target, message.type, id=message.id))
            case PutEdge() if message.type is not None and message.id != NONE:
                self._delete_edge(None, None, None, message.id)  # it may have had a `via` type
            case EdgeState() if message.type in self._types:
                one, other = self._find(message.source), self._find(message.target)
                if one and other:
                    self.changes.append(PutEdge(one.name, other.name, message.type, id=message.id))
            case DeleteEdge() if message.type in (None, *self._types):
                named = [key for key in (message.source, message.target) if key is not None]
                if all(key in self._by_key for key in named):
                    one, other = self._by_key.get(message.source), self._by_key.get(message.target)
                    self._delete_edge(one, other, message.type, message.id)
            case EdgeGone():
                one, other = self._find(message.source), self._find(message.target)
                self._delete_edge(one, other, message.type, message.id)
        return message

    def _state(self, event: NodeState) -> None:
        number = event.node.number
        key = stated_key(self._keys, event.node, event.labels, event.properties)
        node = self._find(event.node) or self._unnumbered(key) or _Node(name_of(number), key)
        node.element = number
        key = node.key if self._keys.are_element_ids else key
        self._put(node, key, event.labels, event.properties)

    def _patch(self, event: NodePatch) -> None:
        if not (node := self._find(event.node)):
            return
        before = node.properties or self._via.behind.properties.of_node(node.slot)
        labels = tuple({*node.labels, *event.added_labels} - {*event.removed_labels})
        key = node.key
        if self._graph.selection.key_properties & event.properties.keys():
            key = self._keys.of_node(labels, {**event.node.key_properties, **event.properties})
        node.element = event.node.number
        self._put(node, key, labels, {**before, **event.properties})

    def _hint(self, node: Element) -> str | None:
        return stated_key(self._keys, node, node.labels, node.key_properties)

    def _find(self, node: Element) -> _Node | None:
        if node.number == NONE:
            return self._by_key.get(self._hint(node))
        return self._by_element.get(node.number) or self._unnumbered(self._hint(node))

    def _unnumbered(self, key: str | None) -> _Node | None:
        """A node from a file has no element, so only its key can find it."""
        node = self._by_key.get(key)
        return node if node and node.element == NONE else None

    def _made(self, key: str) -> str:
        if key not in self._by_key:
            self._put(_Node(key, key), key, (), {})
        return self._by_key[key].name

    def _put(
        self,
        node: _Node,
        key: str | None,
        labels: tuple[str, ...],
        properties: Mapping[str, object],
    ) -> None:
        if self._by_key.get(node.key) is node:
            del self._by_key[node.key]
        node.key, node.labels, node.properties = key, labels, {**properties, KEY: key_value(key)}
        self._remember(node)
        self.changes.append(PutNode(node.name, labels, node.properties, node.element))

    def _remember(self, node: _Node) -> None:
        if node.key is not None:
            self._by_key[node.key] = node
        if node.element != NONE:
            self._by_element[node.element] = node

    def _delete(self, node: _Node | None) -> None:
        if node:
            if self._by_key.get(node.key) is node:
                del self._by_key[node.key]
            self._by_element.pop(node.element, None)
            self.changes.append(DeleteNode(node.name))

    def _delete_edge(
        self, source: _Node | None, target: _Node | None, edge_type: str | None, edge_id: int
    ) -> None:
        one, other = (source.name, target.name) if source and target else (None, None)
        self.changes.append(DeleteEdge(one, other, edge_type, edge_id))
