"""Events and tombstones of Neo4j Streams, the plugin for Neo4j 4 and earlier."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import msgspec

from stoc_core.errors import InputError
from stoc_core.graph.changes import (
    CREATE_NODE,
    DELETE_EDGE,
    DELETE_NODE,
    PUT_NODE,
    Change,
    Element,
)
from stoc_core.graph.edge_fields import EdgeFields
from stoc_core.storage.arrays import NONE
from stoc_streaming.formats.elements import EdgeState, State, put_edge
from stoc_streaming.formats.parsing import Sifted, shaped
from stoc_streaming.formats.values import read_base64, read_properties, time_text

_WHAT = "Streams event"
_CURE = "Send it as Neo4j Streams writes it, with no transform."

_Id = Annotated[str, msgspec.Meta(pattern=r"\A[0-9]{1,18}\Z")]


class _End(msgspec.Struct):
    id: _Id
    labels: tuple[str, ...] | None = None
    ids: dict[str, Any] | None = None


class _StreamsEntity(msgspec.Struct, tag_field="type", kw_only=True):
    id: _Id
    before: State | None = None
    after: State | None = None


class _StreamsNode(_StreamsEntity, tag="node", kw_only=True):
    pass


class _StreamsRelationship(_StreamsEntity, tag="relationship", kw_only=True):
    label: str
    start: _End
    end: _End


class _Meta(msgspec.Struct):
    operation: Literal["created", "updated", "deleted"]


class _Schema(msgspec.Struct):
    properties: dict[str, str] | None = None
    """The name of each property's Java class."""


class _StreamsEvent(msgspec.Struct):
    meta: _Meta
    payload: _StreamsNode | _StreamsRelationship
    schema: _Schema | None = None


class _NodeKey(msgspec.Struct, forbid_unknown_fields=True):
    ids: Annotated[dict[str, str | int | float | bool], msgspec.Meta(min_length=1)]
    labels: tuple[str, ...]


class _RelationshipKey(msgspec.Struct, forbid_unknown_fields=True):
    start: _Id | _NodeKey
    end: _Id | _NodeKey
    label: str


_NODE_KEY = msgspec.json.Decoder(_Id | _NodeKey)
_RELATIONSHIP_KEY = msgspec.json.Decoder(_RelationshipKey)


def is_streams(message: Mapping[str, Any]) -> bool:
    return "meta" in message and "payload" in message


def read(message: Mapping[str, Any], fields: EdgeFields) -> Sifted:
    """Every state in this format is whole."""
    event = shaped(message, _StreamsEvent, _WHAT, _CURE)
    entity, operation = event.payload, event.meta.operation
    if operation != "deleted" and entity.after is None:
        raise InputError(f'Bad {_WHAT}: it is no delete, yet has no state "after". {_CURE}')
    before, after = entity.before or State(), entity.after or State()
    new = _read_state(after, event.schema)
    if isinstance(entity, _StreamsNode):
        old = _read_state(before, event.schema)
        node = Element(int(entity.id), None, (entity.before or after).labels or (), old)
        if operation == "deleted":
            return [Change(DELETE_NODE, node)], []
        op = CREATE_NODE if operation == "created" else PUT_NODE
        return [Change(op, node, labels=after.labels or (), properties=new)], []

    source, target = _end(entity.start), _end(entity.end)
    if operation == "deleted":
        return [Change(DELETE_EDGE, source, target, id=int(entity.id))], []
    faults: list[str] = []
    state = EdgeState(entity.id, int(entity.id), source, target, entity.label, new)
    return [put_edge(state, fields, faults)], faults


def read_tombstone(key: bytes) -> Change | None:
    """The delete that a record without a value stands for, if Streams could have made its key."""
    try:
        return Change(DELETE_NODE, _keyed(_NODE_KEY.decode(key)))
    except (msgspec.MsgspecError, ValueError):
        pass
    try:
        edge = _RELATIONSHIP_KEY.decode(key)
    except (msgspec.MsgspecError, ValueError):
        return None
    return Change(DELETE_EDGE, _keyed(edge.start), _keyed(edge.end), edge.label)


def _read_state(state: State, schema: _Schema | None) -> dict[str, Any]:
    properties = read_properties(state.properties)
    for name, kind in ((schema and schema.properties) or {}).items():
        if isinstance(text := properties.get(name), str):
            if kind == "byte[]":
                properties[name] = read_base64(text)
            elif kind in ("LocalTime", "OffsetTime"):
                properties[name] = time_text(text)
    return properties


def _end(end: _End) -> Element:
    return Element(int(end.id), None, end.labels or (), read_properties(end.ids))


def _keyed(key: str | _NodeKey) -> Element:
    """A node with a unique constraint is named by those properties in place of its id."""
    return Element(int(key)) if isinstance(key, str) else Element(NONE, None, key.labels, key.ids)
