"""The plain change format: JSON messages that applications and files give."""

from collections.abc import Mapping
from decimal import Decimal
from difflib import get_close_matches
from functools import lru_cache
from typing import Annotated, Any

import msgspec
import numpy as np

from stoc_core.errors import InputError
from stoc_core.graph.changes import (
    DELETE_EDGE,
    DELETE_NODE,
    PUT_EDGE,
    PUT_NODE,
    Change,
    id_number,
    read_weight,
)
from stoc_core.graph.edge_fields import EdgeFields, Weight
from stoc_core.graph.where.conditions import Where
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE
from stoc_streaming.formats.parsing import MAX_NESTING, brief, check_value

_Id = Annotated[str, msgspec.Meta(min_length=1)] | int
_Scalar = str | int | float | bool | None
_Properties = dict[str, _Scalar | list[_Scalar] | dict[str, _Scalar]]


class _PlainMessage(
    msgspec.Struct, tag_field="op", forbid_unknown_fields=True, omit_defaults=True, gc=False
):
    """The usual shape of a message."""


class _PlainNode(_PlainMessage, tag="node"):
    id: _Id
    labels: tuple[str, ...] | None = None
    properties: _Properties | None = None


class _PlainEdge(_PlainMessage, tag="edge"):
    source: _Id
    target: _Id
    type: str | None = None
    id: _Id | None = None
    properties: _Properties | None = None


class _PlainDeleteNode(_PlainMessage, tag="delete-node"):
    id: _Id


class _PlainDeleteEdge(_PlainMessage, tag="delete-edge"):
    source: _Id | None = None
    target: _Id | None = None
    type: str | None = None
    id: _Id | None = None


_AnyMessage = _PlainNode | _PlainEdge | _PlainDeleteNode | _PlainDeleteEdge
_USUAL = msgspec.json.Decoder(list[_AnyMessage])
_SHAPES: dict[str, type[_AnyMessage]] = {
    "node": _PlainNode,
    "edge": _PlainEdge,
    "delete-node": _PlainDeleteNode,
    "delete-edge": _PlainDeleteEdge,
}
_EXAMPLES = {
    "node": '{"op": "node", "id": "ada", "labels": ["Person"], "properties": {"age": 36}}',
    "edge": '{"op": "edge", "source": "ada", "target": "bo", "type": "KNOWS"}',
    "delete-node": '{"op": "delete-node", "id": "ada"}',
    "delete-edge": '{"op": "delete-edge", "source": "ada", "target": "bo"}',
}
_EDGE_FIELDS = frozenset({"op", *_PlainEdge.__struct_fields__})
_ENVELOPE_FIELDS = frozenset(
    {"ts", "ts_ms", "time", "timestamp", "seq", "sequence", "version", "meta", "metadata"}
)


def usual_json(messages: list[Any]) -> bytes | None:
    """Plain messages of Python values as JSON, if that says all that they do."""
    try:
        usual = msgspec.convert(messages, list[_AnyMessage])
        encoded = msgspec.json.encode(usual)
        # NaN and the infinities are written as null.
        return None if b"null" in encoded and _USUAL.decode(encoded) != usual else encoded
    except (msgspec.MsgspecError, ValueError, TypeError, RecursionError):
        return None


class PlainDecoder:
    """Turns plain messages into changes.

    Senders may add fields of their own, unless one looks like content in the wrong place.
    """

    def __init__(self, weight: Weight, where: Where | None = None) -> None:
        self._fields = EdgeFields(weight, where or {})

    def convert(self, message: Mapping[str, Any]) -> Change:
        """The change that a message of Python values stands for."""
        op = _read_op(message)
        shape = _SHAPES[op]
        if op == "edge":
            self._check_placing(message)
        _check_field_names(op, tuple(message))
        fields = {name: message[name] for name in shape.__struct_fields__ if name in message}
        properties = _read_properties(fields.pop("properties", None))
        fields = {name: _builtin(value) for name, value in fields.items()}
        for value in fields.values():
            check_value(value, MAX_NESTING)
        try:
            typed = msgspec.convert(fields, shape)
        except msgspec.ValidationError as error:
            raise InputError(f"Bad {op} message: {error}. Write it like {_EXAMPLES[op]}") from None
        if isinstance(typed, _PlainNode | _PlainEdge):
            typed.properties = properties
        return self._change(typed)

    def _check_placing(self, edge: Mapping[str, Any]) -> None:
        """A sender's own `time` may stand beside the edge's, but not in its place."""
        edge_type = given if isinstance(given := edge.get("type"), str) else None
        for name in sorted(self._fields.used_by(edge_type).intersection(edge)):
            is_inside = isinstance(inner := edge.get("properties"), Mapping) and name in inner
            if name not in _EDGE_FIELDS and not (is_inside and name in _ENVELOPE_FIELDS):
                raise InputError(f'The field {name!r} belongs inside "properties". Move it there.')

    def _change(self, message: _AnyMessage) -> Change:
        if isinstance(message, _PlainNode):
            properties = message.properties or {}
            return Change(PUT_NODE, str(message.id), labels=message.labels, properties=properties)
        if isinstance(message, _PlainDeleteNode):
            return Change(DELETE_NODE, str(message.id))
        number = NONE if message.id is None else id_number(str(message.id))
        if isinstance(message, _PlainEdge):
            ends = str(message.source), str(message.target)
            weight = self._weight(message)
            tested = self._fields.tested(message.type, message.properties or {})
            return Change(PUT_EDGE, *ends, message.type, weight, number, properties=tested)
        source = None if message.source is None else str(message.source)
        target = None if message.target is None else str(message.target)
        if number == NONE and not (source and target):
            raise InputError('A delete-edge message needs "source" and "target", or an "id".')
        return Change(DELETE_EDGE, source, target, message.type, id=number)

    def _weight(self, edge: _PlainEdge) -> float:
        if not edge.properties or not (name := self._fields.weight_of(edge.type)):
            return 1.0
        given = _builtin(edge.properties.get(name))
        weight = read_weight(float(given) if isinstance(given, Decimal) else given)
        if weight is None:
            raise InputError(
                f"The edge from {brief(edge.source)} to {brief(edge.target)} has the weight "
                f"{brief(given)}. Give a finite number of at least 0, or leave it out."
            )
        return weight


def _read_op(message: object) -> str:
    if not isinstance(message, Mapping):
        raise InputError(f"A change is an object like {_EXAMPLES['edge']}, not {brief(message)}.")
    op = message.get("op")
    if not isinstance(op, str):
        raise InputError(f'The message names no "op". Give one of: {", ".join(_SHAPES)}.')
    if op not in _SHAPES:
        raise InputError(f"Unknown op {brief(op)}. {did_you_mean(op[:80], list(_SHAPES))}")
    return op


@lru_cache(maxsize=256)
def _check_field_names(op: str, given: tuple[object, ...]) -> None:
    """Refuse an extra field if ignoring it would likely lose what the sender meant."""
    known = _SHAPES[op].__struct_fields__
    absent = [name for name in known if name not in given]
    for name in map(str, given):
        if name == "op" or name in known or name in _ENVELOPE_FIELDS or name.startswith("_"):
            continue
        spelling = "properties" if name.lower().startswith("prop") else name.lower()
        if meant := get_close_matches(spelling, absent, n=1, cutoff=0.7):
            raise InputError(f"Unknown field {brief(name)}. Did you mean {meant[0]!r}?")
        if op == "node" and "properties" in absent:
            raise InputError(
                f'The node has the field {brief(name)} but no "properties", so it would lose them '
                'all. Put its values inside "properties", or add "properties": {}.'
            )


def _read_properties(given: object) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f'"properties" is an object like {{"age": 36}}, not {brief(given)}.')
    check_value(given, MAX_NESTING + 1)
    return dict(given)


def _builtin(value: object) -> object:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
