"""Events of Neo4j's change data capture, from the Connector for Kafka or from `db.cdc.query`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import msgspec

from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_streaming.events import (
    EdgeGone,
    EdgeState,
    Element,
    Message,
    NodeGone,
    NodePatch,
    NodeState,
)
from stoc_streaming.formats.elements import State, edge_weight
from stoc_streaming.formats.parsing import Sifted, shaped
from stoc_streaming.formats.values import read_properties, read_value

_WHAT = "CDC event"
_CURE = "Send it as the connector writes it, with no transform."
_OWN_APP = "stoc"
"""The `app` in the metadata of the transactions that write our labels."""

_Keys = dict[str, Any] | None


class _Entity(msgspec.Struct, rename="camel", kw_only=True):
    element_id: Annotated[str, msgspec.Meta(min_length=1)]


class _Node(_Entity, kw_only=True):
    labels: tuple[str, ...] | None = None
    keys: dict[str, list[_Keys] | _Keys] | None = None
    """By label. Before Neo4j 5.15 a label has one map, not a list of them."""


class _Relationship(_Entity, kw_only=True):
    type: str
    start: _Node
    end: _Node


class _States(msgspec.Struct):
    before: State | None = None
    after: State | None = None


class _Event(msgspec.Struct, rename="camel"):
    event_type: Literal["n", "r", "NODE", "RELATIONSHIP"]
    operation: Literal["c", "u", "d", "CREATE", "UPDATE", "DELETE"]
    state: _States


class _Metadata(msgspec.Struct, rename="camel"):
    capture_mode: str | None = None
    tx_metadata: dict[str, Any] | None = None


def is_cdc(message: Mapping[str, Any]) -> bool:
    event = message.get("event", message)
    return isinstance(event, Mapping) and "elementId" in event and "eventType" in event


def read(message: Mapping[str, Any], weight_property: str) -> Sifted[Message]:
    """Reads a whole change event, or just its `event`, which does not tell the capture mode."""
    metadata = shaped(message.get("metadata") or {}, _Metadata, _WHAT, _CURE)
    if read_value((metadata.tx_metadata or {}).get("app")) == _OWN_APP:
        return [], []
    given = message.get("event", message)
    event = shaped(given, _Event, _WHAT, _CURE)
    operation = event.operation[0].lower()
    if operation != "d" and event.state.after is None:
        raise InputError(f'Bad {_WHAT}: it is no delete, yet has no state "after". {_CURE}')
    before, after = event.state.before or State(), event.state.after or State()
    whole = operation == "c" or metadata.capture_mode == "FULL"
    if event.event_type in ("n", "NODE"):
        node = shaped(given, _Node, _WHAT, _CURE)
        return [_node_event(node, operation, before, after, whole)], []

    edge = shaped(given, _Relationship, _WHAT, _CURE)
    number, source, target = id_number(edge.element_id), _element(edge.start), _element(edge.end)
    if operation == "d":
        return [EdgeGone(number, source, target)], []
    new = read_properties(after.properties)
    if not whole and weight_property not in _changed(read_properties(before.properties), new):
        return [], []
    faults: list[str] = []
    weight = edge_weight(edge.element_id, new, weight_property, faults)
    return [EdgeState(number, source, target, edge.type, weight)], faults


def _node_event(node: _Node, operation: str, before: State, after: State, whole: bool) -> Message:
    old, new = read_properties(before.properties), read_properties(after.properties)
    element = _element(node)
    # Without a key constraint, only the old state tells which key the node had.
    element.key_properties = {**element.key_properties, **old}
    if operation == "d":
        return NodeGone(element)
    had, has = before.labels or (), after.labels or ()
    if whole:
        return NodeState(element, has, new, created=operation == "c")
    added = tuple(label for label in has if label not in had)
    removed = tuple(label for label in had if label not in has)
    return NodePatch(element, added, removed, _changed(old, new))


def _changed(old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, object]:
    """Compares as text, since Python holds 1 equal to True, and NaN unequal to itself."""
    names = {**old, **new}
    return {name: new.get(name) for name in names if repr(old.get(name)) != repr(new.get(name))}


def _element(node: _Node) -> Element:
    key_properties: dict[str, object] = {}
    for keys in (node.keys or {}).values():
        for key in keys if isinstance(keys, list) else [keys]:
            key_properties |= read_properties(key)
    return Element(id_number(node.element_id), node.element_id, node.labels or (), key_properties)
