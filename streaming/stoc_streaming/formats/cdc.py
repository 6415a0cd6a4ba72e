"""Events of Neo4j's change data capture, from the Connector for Kafka or from `db.cdc.query`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import msgspec

from stoc_core.errors import InputError
from stoc_core.graph.changes import (
    CREATE_NODE,
    DELETE_EDGE,
    DELETE_NODE,
    IN_PART,
    PATCH_NODE,
    PUT_NODE,
    Change,
    Element,
    id_number,
)
from stoc_core.graph.edge_fields import EdgeFields
from stoc_streaming.formats.elements import EdgeState, State, put_edge
from stoc_streaming.formats.parsing import Sifted, shaped
from stoc_streaming.formats.values import read_properties, read_value

_WHAT = "CDC event"
_CURE = "Send it as the connector writes it, with no transform."
_OWN_APP = "stoc"
"""The `app` in the metadata of the transactions that write our labels."""

_Keys = dict[str, Any] | None


class _CdcEntity(msgspec.Struct, rename="camel", kw_only=True):
    element_id: Annotated[str, msgspec.Meta(min_length=1)]


class _CdcNode(_CdcEntity, kw_only=True):
    labels: tuple[str, ...] | None = None
    keys: dict[str, list[_Keys] | _Keys] | None = None
    """By label. Before Neo4j 5.15 a label has one map, not a list of them."""


class _CdcRelationship(_CdcEntity, kw_only=True):
    type: str
    start: _CdcNode
    end: _CdcNode


class _States(msgspec.Struct):
    before: State | None = None
    after: State | None = None


class _CdcEvent(msgspec.Struct, rename="camel"):
    event_type: Literal["n", "r", "NODE", "RELATIONSHIP"]
    operation: Literal["c", "u", "d", "CREATE", "UPDATE", "DELETE"]
    state: _States


class _Metadata(msgspec.Struct, rename="camel"):
    capture_mode: str | None = None
    tx_metadata: dict[str, Any] | None = None


def is_cdc(message: Mapping[str, Any]) -> bool:
    event = message.get("event", message)
    return isinstance(event, Mapping) and "elementId" in event and "eventType" in event


def read(message: Mapping[str, Any], fields: EdgeFields) -> Sifted:
    """Reads a whole change event, or just its `event`, which does not tell the capture mode."""
    metadata = shaped(message.get("metadata") or {}, _Metadata, _WHAT, _CURE)
    if read_value((metadata.tx_metadata or {}).get("app")) == _OWN_APP:
        return [], []
    given = message.get("event", message)
    event = shaped(given, _CdcEvent, _WHAT, _CURE)
    operation = event.operation[0].lower()
    if operation != "d" and event.state.after is None:
        raise InputError(f'Bad {_WHAT}: it is no delete, yet has no state "after". {_CURE}')
    before, after = event.state.before or State(), event.state.after or State()
    whole = operation == "c" or metadata.capture_mode == "FULL"
    if event.event_type in ("n", "NODE"):
        node = shaped(given, _CdcNode, _WHAT, _CURE)
        return [_node_event(node, operation, before, after, whole)], []

    edge = shaped(given, _CdcRelationship, _WHAT, _CURE)
    number, source, target = id_number(edge.element_id), _element(edge.start), _element(edge.end)
    if operation == "d":
        return [Change(DELETE_EDGE, source, target, id=number)], []
    new = read_properties(after.properties)
    state = EdgeState(edge.element_id, number, source, target, edge.type, new)
    return _edge_event(state, None if whole else read_properties(before.properties), fields)


def _edge_event(edge: EdgeState, old: Mapping[str, object] | None, fields: EdgeFields) -> Sifted:
    """With the `old` properties, the event may hold only those that have changed."""
    faults: list[str] = []
    put = put_edge(edge, fields, faults)
    if old is None:
        return [put], faults
    changed, used = _changed(old, edge.properties), fields.used_by(edge.type)
    if used.isdisjoint(changed):
        return [], []
    if put.weight and changed.keys() >= edge.properties.keys() and not changed.keys() >= used:
        put = put._replace(weight=IN_PART, properties=changed)
    return [put], faults


def _node_event(node: _CdcNode, operation: str, before: State, after: State, whole: bool) -> Change:
    old, new = read_properties(before.properties), read_properties(after.properties)
    element = _element(node)
    # Without a key constraint, only the old state tells which key the node had.
    element = element._replace(key_properties={**element.key_properties, **old})
    if operation == "d":
        return Change(DELETE_NODE, element)
    had, has = before.labels or (), after.labels or ()
    if whole:
        return Change(
            CREATE_NODE if operation == "c" else PUT_NODE, element, labels=has, properties=new
        )
    added = tuple(label for label in has if label not in had)
    removed = tuple(label for label in had if label not in has)
    changed = _changed(old, new)
    return Change(PATCH_NODE, element, labels=added, properties=changed, removed_labels=removed)


def _changed(old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, object]:
    """Compares as text, since Python holds 1 equal to True, and NaN unequal to itself."""
    names = {**old, **new}
    return {name: new.get(name) for name in names if repr(old.get(name)) != repr(new.get(name))}


def _element(node: _CdcNode) -> Element:
    key_properties: dict[str, object] = {}
    for keys in (node.keys or {}).values():
        for key in keys if isinstance(keys, list) else [keys]:
            key_properties |= read_properties(key)
    return Element(id_number(node.element_id), node.element_id, node.labels or (), key_properties)
