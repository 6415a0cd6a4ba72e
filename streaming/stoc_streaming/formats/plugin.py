"""The records of our own Neo4j plugin."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from stoc_core.errors import InputError
from stoc_core.graph.changes import (
    CREATE_NODE,
    DELETE_EDGE,
    DELETE_NODE,
    PUT_NODE,
    READ_NODE,
    Capture,
    Change,
    Element,
    id_number,
)
from stoc_core.graph.edge_fields import EdgeFields
from stoc_streaming.formats.elements import EdgeState, put_edge
from stoc_streaming.formats.parsing import MAX_NESTING, Sifted, brief, check_value, shaped

VERSION = 1

_Scalar = str | int | float | bool | None
_Point = dict[str, _Scalar]
_Properties = dict[str, _Scalar | _Point | list[_Scalar | _Point]]


class _PluginChange(msgspec.Struct, tag_field="op", gc=False):
    element: str


class _PluginNode(_PluginChange, tag="node"):
    labels: tuple[str, ...]
    properties: _Properties
    created: bool = False


class _PluginDeleteNode(_PluginChange, tag="delete-node"):
    pass


class _PluginReadNode(_PluginChange, tag="read-node"):
    pass


class _PluginEdge(_PluginChange, tag="edge"):
    source: str
    target: str
    type: str
    properties: _Properties = {}


class _PluginDeleteEdge(_PluginChange, tag="delete-edge"):
    source: str
    target: str


_AnyChange = _PluginNode | _PluginDeleteNode | _PluginReadNode | _PluginEdge | _PluginDeleteEdge


class _PluginRecord(msgspec.Struct, gc=False):
    database: str
    stream: str
    first: Annotated[int, msgspec.Meta(ge=0)]
    changes: list[_AnyChange]


def read(message: Mapping[str, Any], fields: EdgeFields) -> Sifted:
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
    record = shaped(message, _PluginRecord, "record of the plugin", cure)
    faults: list[str] = []
    changes = [_change(change, fields, faults) for change in record.changes]
    capture = Capture(record.database, record.stream, record.first, record.first + len(changes))
    return [capture, *changes], faults


def _change(given: _AnyChange, fields: EdgeFields, faults: list[str]) -> Change:
    if isinstance(given, _PluginNode):
        op = CREATE_NODE if given.created else PUT_NODE
        return Change(op, _node(given.element), labels=given.labels, properties=given.properties)
    if isinstance(given, _PluginDeleteNode):
        return Change(DELETE_NODE, _node(given.element))
    if isinstance(given, _PluginReadNode):
        return Change(READ_NODE, _node(given.element))
    number, source, target = id_number(given.element), _node(given.source), _node(given.target)
    if isinstance(given, _PluginDeleteEdge):
        return Change(DELETE_EDGE, source, target, id=number)
    state = EdgeState(given.element, number, source, target, given.type, given.properties)
    return put_edge(state, fields, faults)


def _node(element_id: str) -> Element:
    return Element(id_number(element_id), element_id)
