"""Writes one history of changes to Neo4j in every format. Shares no code with the product.

    ada = Node(1, ("Person",), {"id": "ada", "born": date(1815, 12, 10)})
    history = [created(ada), updated(ada, ada.having(age=36)), ...]
    for name in FORMATS:
        for value, key in encode(history, name): ...

As in Neo4j, a history deletes a node's relationships before the node.
"""

import base64
import json
import math
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from functools import partial
from itertools import product
from typing import NamedTuple

DATABASE_ID = "7d1c0e52-93ab-4c6f-8e21-5f0a4b3c2d19"
SLOTS = "B I64 F64 S BA TLD TLDT TLT TZDT TOT TD SP".split()  # noqa: SIM905
LIST_SLOTS = {slot: "LZDT" if slot == "TZDT" else f"L{slot}" for slot in SLOTS if slot != "BA"}


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    srid: int = 7203
    """4326 is the Earth, with the longitude as x."""


@dataclass(frozen=True)
class Duration:
    text: str
    """What Cypher's `toString` gives."""
    months: int = 0
    days: int = 0
    seconds: int = 0
    nanoseconds: int = 0


class _HasProperties:
    def having(self, **properties):
        """The same with these properties set, or with None removed."""
        merged = self.properties | properties
        return replace(self, properties={k: v for k, v in merged.items() if v is not None})


@dataclass(frozen=True)
class Node(_HasProperties):
    number: int
    labels: tuple
    properties: dict

    @property
    def element_id(self):
        return f"4:{DATABASE_ID}:{self.number}"

    def labelled(self, *labels):
        return replace(self, labels=labels)


@dataclass(frozen=True)
class Edge(_HasProperties):
    number: int
    source: Node
    type: str
    target: Node
    properties: dict = field(default_factory=dict)

    @property
    def element_id(self):
        return f"5:{DATABASE_ID}:{self.number}"


class Step(NamedTuple):
    before: Node | Edge | None
    after: Node | Edge | None
    app: str | None = None
    """In the transaction's metadata, which only a whole CDC event carries."""

    @property
    def subject(self):
        return self.before or self.after

    def choose(self, create, update, delete):
        return create if not self.before else update if self.after else delete


class Record(NamedTuple):
    value: bytes | None
    key: bytes | None = None


def created(entity):
    return Step(None, entity)


def updated(before, after, app=None):
    return Step(before, after, app)


def deleted(entity):
    return Step(entity, None)


def encode(history, name, key="id", constrained=False):
    """One record for each step. `key` is the key property, with a constraint if `constrained`."""
    unique = key if constrained or name == "plain" else None
    return [FORMATS[name](step, number, unique) for number, step in enumerate(history)]


def as_json(message):
    return json.dumps(message, separators=(",", ":")).encode()


def snapshot_value(value):
    """A value as it is read over Bolt, and as the plugin writes it."""
    match value:
        case list():
            return [snapshot_value(item) for item in value]
        case bytes():
            return [byte - 256 * (byte > 127) for byte in value]
        case Point():
            return vars(value)
        case Duration():
            return value.text
        case date() | time():
            return value.isoformat().replace("+00:00", "Z")
    return value


def _json_value(value):
    """Java's JSON writers put the numbers that are not finite in quotes."""
    if isinstance(value, list):
        return [_json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return snapshot_value(value)


def _compact_value(value):
    match value:
        case list():
            return [_compact_value(item) for item in value]
        case bytes():
            return base64.b64encode(value).decode()
        case Point():
            return {"dimension": 2, **vars(value), "z": None}
        case Duration():
            return {name: part for name, part in vars(value).items() if name != "text"}
    return _json_value(value)


def _slot(value):
    match value:
        case list():
            return LIST_SLOTS[_slot(value[0])] if value else "LI64"
        case datetime():
            return "TZDT" if value.tzinfo else "TLDT"
        case time():
            return "TOT" if value.tzinfo else "TLT"
    simple = {bool: "B", int: "I64", float: "F64", str: "S", bytes: "BA", date: "TLD"}
    return (simple | {Duration: "TD", Point: "SP"})[type(value)]


def _extended_value(value):
    empty = dict.fromkeys([*SLOTS, *LIST_SLOTS.values()])
    return {"type": _slot(value), **empty, _slot(value): _compact_value(value)}


def _streams_value(value):
    match value:
        case list():
            return [_streams_value(item) for item in value]
        case Point(srid=4326):
            return {"crs": "wgs-84", "longitude": value.x, "latitude": value.y, "height": None}
        case Point():
            return {"crs": "cartesian", "x": value.x, "y": value.y, "z": None}
        case time(second=0, microsecond=0):
            return value.isoformat("minutes").replace("+00:00", "Z")
        case bytes():
            return _compact_value(value)
    return _json_value(value)


def _written(properties, write):
    return {name: write(value) for name, value in properties.items()}


def _unique(node, unique):
    return {unique: node.properties[unique]} if unique in node.properties else {}


def _plain(step, _number, key):
    """A changed key is beyond this format."""
    entity = step.after or step.before
    if isinstance(entity, Node):
        message = {"op": "node", "id": entity.properties[key]}
        message |= {"labels": entity.labels} if step.after else {}
    else:
        ends = {"source": entity.source.properties[key], "target": entity.target.properties[key]}
        message = {"op": "edge", "id": entity.element_id, **ends, "type": entity.type}
    if step.after:
        return Record(
            as_json(message | {"properties": _written(entity.properties, snapshot_value)})
        )
    return Record(as_json(message | {"op": f"delete-{message['op']}"}))


def _plugin(step, number, _unique_property):
    entity = step.after or step.before
    kind = "node" if isinstance(entity, Node) else "edge"
    change = {"op": kind if step.after else f"delete-{kind}", "element": entity.element_id}
    if kind == "edge":
        change |= {"source": entity.source.element_id, "target": entity.target.element_id}
        change |= {"type": entity.type}
    elif step.after:
        change |= ({} if step.before else {"created": True}) | {"labels": entity.labels}
    if step.after:
        change["properties"] = _written(entity.properties, _json_value)
    head = {"stoc": 1, "database": "neo4j", "stream": "history", "first": number}
    return Record(as_json(head | {"changes": [change]}))


def _cdc_state(entity, other, write, diff):
    if not entity:
        return None
    properties, labels = entity.properties, getattr(entity, "labels", None)
    if diff and other:
        properties = {
            k: v for k, v in properties.items() if repr(other.properties.get(k)) != repr(v)
        }
        labels = labels and [label for label in labels if label not in other.labels]
    return {"properties": _written(properties, write)} | (
        {} if labels is None else {"labels": labels}
    )


def _cdc_message(step, number, unique, payload, diff, bare):
    write = _extended_value if payload == "extended" else _compact_value

    def node(entity):
        key = _written(_unique(entity, unique), write)
        keys = {label: [key] for label in entity.labels if key}
        return {"elementId": entity.element_id, "labels": entity.labels, "keys": keys}

    entity = step.subject
    if isinstance(entity, Node):
        event = node(entity) | {"eventType": "NODE"}
    else:
        event = {"elementId": entity.element_id, "eventType": "RELATIONSHIP", "type": entity.type}
        event |= {"start": node(entity.source), "end": node(entity.target), "keys": []}
    event["operation"] = step.choose("CREATE", "UPDATE", "DELETE")
    if payload == "row":
        event |= {name: event[name][0].lower() for name in ("eventType", "operation")}
    before = _cdc_state(step.before, step.after, write, diff)
    after = _cdc_state(step.after, step.before, write, diff)
    if payload == "compact" and before and after:
        nulls = dict.fromkeys(before["properties"] | after["properties"])
        for state in (before, after):
            state["properties"] = nulls | state["properties"]
    event["state"] = {"before": before, "after": after}
    metadata = {
        "captureMode": "DIFF" if diff else "FULL",
        "txCommitTime": write(datetime.fromisoformat("2026-02-03T04:05:06Z")),
        "txMetadata": {"app": write(step.app)} if step.app else {},
    }
    head = {"id": f"cursor-{number}", "txId": 10 + number, "seq": 0, "metadata": metadata}
    return event if bare else head | {"event": event}


def _cdc(step, number, unique, *, payload, diff, bare=False, wrapping="json"):
    message = _cdc_message(step, number, unique, payload, diff, bare)
    if wrapping == "envelope":
        message = {"schema": {"type": "struct", "fields": []}, "payload": message}
    prefix = b"\0\0\0\0\x7b" if wrapping == "prefix" else b""
    return Record(prefix + as_json(message), step.subject.element_id.encode())


def _streams(step, number, unique, *, snake_case=False, compacted=False):
    def state(entity):
        labels = {"labels": entity.labels} if isinstance(entity, Node) else {}
        return entity and {"properties": _written(entity.properties, _streams_value), **labels}

    def end(node):
        return {"id": str(node.number), "labels": node.labels, "ids": _unique(node, unique)}

    def key_of(node):
        ids = _unique(node, unique)
        return {"ids": ids, "labels": node.labels} if ids else str(node.number)

    entity = step.after or step.before
    payload = {"id": str(entity.number), "before": state(step.before), "after": state(step.after)}
    if isinstance(entity, Node):
        payload["type"], key = "node", key_of(entity)
    else:
        payload |= {"type": "relationship", "label": entity.type}
        payload |= {"start": end(entity.source), "end": end(entity.target)}
        key = {"start": key_of(entity.source), "end": key_of(entity.target), "label": entity.type}
    if compacted and not step.after:
        return Record(None, as_json(key))
    meta = {"txId": number, "txEventId": 0, "txEventsCount": 1}
    if snake_case:
        meta = {"tx_id": number, "tx_event_id": 0, "tx_events_count": 1}
        payload = {name: part for name, part in payload.items() if part is not None}
    meta["operation"] = step.choose("created", "updated", "deleted")
    classes = {"BA": "byte[]", "TLT": "LocalTime", "TOT": "OffsetTime", "S": "String"}
    types = _written(entity.properties, lambda value: classes.get(_slot(value), "Object"))
    message = {"meta": meta, "payload": payload, "schema": {"properties": types, "constraints": []}}
    return Record(as_json(message), as_json(key if compacted else f"{number}-0"))


FORMATS = {
    "plain": _plain,
    "plugin": _plugin,
    **{
        f"{payload}-{mode}-{strategy}-{wrapping}": partial(
            _cdc, payload=payload, diff=mode == "diff", bare=strategy == "entity", wrapping=wrapping
        )
        for payload, mode, strategy, wrapping in product(
            ("extended", "compact"),
            ("full", "diff"),
            ("change", "entity"),
            ("json", "envelope", "prefix"),
        )
    },
    "row-full": partial(_cdc, payload="row", diff=False),
    "row-diff": partial(_cdc, payload="row", diff=True),
    "streams": _streams,
    "streams-snake-case": partial(_streams, snake_case=True),
    # Its tombstones cannot tell parallel relationships of one type apart.
    "streams-compacted": partial(_streams, compacted=True),
}
