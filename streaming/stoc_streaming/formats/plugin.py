"""The records of our own Neo4j plugin."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from stoc_core.errors import InputError
from stoc_core.graph.changes import id_number
from stoc_streaming.events import (
    Captured,
    EdgeGone,
    EdgeState,
    Element,
    Event,
    Message,
    NodeGone,
    NodeState,
    NodeUnread,
)
from stoc_streaming.formats.elements import edge_weight
from stoc_streaming.formats.parsing import MAX_NESTING, Sifted, brief, check_value, shaped

VERSION = 1
USUAL_START = b'{"stoc":%d,' % VERSION

_Scalar = str | int | float | bool | None
_Point = dict[str, _Scalar]
_Properties = dict[str, _Scalar | _Point | list[_Scalar | _Point]]


class _Change(msgspec.Struct, tag_field="op", gc=False):
    element: str


class _Node(_Change, tag="node"):
    labels: tuple[str, ...]
    properties: _Properties
    created: bool = False


class _DeleteNode(_Change, tag="delete-node"):
    pass


class _ReadNode(_Change, tag="read-node"):
    pass


class _Edge(_Change, tag="edge"):
    source: str
    target: str
    type: str
    properties: _Properties = {}


class _DeleteEdge(_Change, tag="delete-edge"):
    source: str
    target: str


_AnyChange = _Node | _DeleteNode | _ReadNode | _Edge | _DeleteEdge


class _Record(msgspec.Struct, gc=False):
    database: str
    stream: str
    first: Annotated[int, msgspec.Meta(ge=0)]
    changes: list[_AnyChange]


_USUAL = msgspec.json.Decoder(_Record)


def read_usual(raw: bytes, weight_property: str) -> Sifted[Message] | None:
    """The quick way, for a record that starts with USUAL_START. None if it needs a closer look."""
    try:
        record = _USUAL.decode(raw)
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return None
    return _captured(record, weight_property)


def read(message: Mapping[str, Any], weight_property: str) -> Sifted[Message]:
    """One bad change spoils the record, so that its numbers go missing and the loss shows."""
    version = message["stoc"]
    if type(version) is not int or version < VERSION:
        raise InputError(f'"stoc" is the version of a plugin\'s record, not {brief(version)}.')
    if version > VERSION:
        raise InputError(
            f"The plugin writes records of version {brief(version)}, and this service reads "
            f"version {VERSION}. Upgrade the service: pip install --upgrade stoc"
        )
    check_value(message, MAX_NESTING)
    cure = "Install the plugin that came with this service: stoc plugin install"
    return _captured(shaped(message, _Record, "record of the plugin", cure), weight_property)


def _captured(record: _Record, weight_property: str) -> Sifted[Message]:
    faults: list[str] = []
    events = [_event(change, weight_property, faults) for change in record.changes]
    end = record.first + len(events)
    return [Captured(record.database, record.stream, record.first, end, events)], faults


def _event(change: _AnyChange, weight_property: str, faults: list[str]) -> Event:
    if isinstance(change, _Node):
        return NodeState(_node(change.element), change.labels, change.properties, change.created)
    if isinstance(change, _DeleteNode):
        return NodeGone(_node(change.element))
    if isinstance(change, _ReadNode):
        return NodeUnread(_node(change.element))
    number, source, target = id_number(change.element), _node(change.source), _node(change.target)
    if isinstance(change, _DeleteEdge):
        return EdgeGone(number, source, target)
    weight = edge_weight(change.element, change.properties, weight_property, faults)
    return EdgeState(number, source, target, change.type, weight)


def _node(element_id: str) -> Element:
    return Element(id_number(element_id), element_id)
