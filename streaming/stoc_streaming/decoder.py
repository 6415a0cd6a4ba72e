"""Reads a change in any format that we know, which is recognised for each message."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from stoc_core.errors import InputError
from stoc_core.storage.arrays import NONE
from stoc_streaming.events import Message, NodeGone
from stoc_streaming.formats import cdc, plugin, streams
from stoc_streaming.formats.parsing import MAX_NESTING, Sifted, check_value, is_json, sift_json
from stoc_streaming.formats.registry import (
    INSTALL,
    MARK,
    PREFIX_BYTES,
    PROTOBUF,
    SchemaNotFetched,
    SchemaRegistry,
)
from stoc_streaming.plain import PlainDecoder
from stoc_streaming.settings import KafkaSettings
from stoc_streaming.text import read_utf8

_PROTOBUF_START = b"\0\n"
"""The first message type of a schema, and then its first field as text."""
_AT_ONCE = 1000
_AVRO_FILE_START = b"Obj\x01"
_UNKNOWN_FORMAT = (
    'The message names no "op" (node, edge, delete-node, delete-edge), and is no event of Neo4j. '
    "Rows of the connector's QUERY strategy are not supported: set neo4j.source-strategy to CDC."
)


class Decoder:
    """Avro is read if the `registry` settings have a `schema_registry_url`."""

    def __init__(self, weight_property: str, registry: KafkaSettings | None = None) -> None:
        self._weight_property = weight_property
        self._plain = PlainDecoder(weight_property)
        self._registry = None
        if registry and registry.schema_registry_url:
            self._registry = SchemaRegistry(registry.schema_registry_url, registry)
        self.has_read_streams = False

    def sift(self, value: bytes | None, key: bytes | None = None) -> Sifted[Message]:
        """The messages in a record, and what is wrong with any others.

        Raises a ServerError if the schema registry fails, which is no fault of the record.
        """
        try:
            return self.sift_at_once(value, key)
        except SchemaNotFetched as missing:
            self.fetch_schema(missing.schema_id)
        return self.sift_at_once(value, key)

    def sift_at_once(self, value: bytes | None, key: bytes | None) -> Sifted[Message]:
        """Like `sift`, but raises SchemaNotFetched where that would ask the registry."""
        if value is None:
            return self._read_tombstone(key)
        if value.startswith(plugin.USUAL_START):
            if captured := plugin.read_usual(value, self._weight_property):
                return captured
        elif (changes := self._plain.decode_usual(value)) is not None:
            return cast("list[Message]", changes), []
        try:
            return self._examine(value)
        except InputError as error:
            return [], [str(error)]

    def fetch_schema(self, schema_id: int) -> None:
        """Cures a SchemaNotFetched, or raises a ServerError. Any thread may call it."""
        assert self._registry is not None
        self._registry.fetch(schema_id)

    def decode(self, raw: bytes) -> list[Message]:
        """The messages in a record. Any fault is an InputError."""
        return _faultless(self.sift(raw))

    def convert(self, message: Mapping[str, Any]) -> list[Message]:
        """What a message of Python values stands for. Any fault is an InputError."""
        return _faultless(self._read(message))

    def convert_all(self, messages: Iterable[Mapping[str, Any]]) -> list[Message]:
        """Like `convert`, and an error names the message by its number."""
        given, converted = list(messages), list[Message]()
        for start in range(0, len(given), _AT_ONCE):
            some = given[start : start + _AT_ONCE]
            if (usual := self._plain.convert_usual(some)) is not None:
                converted += usual
                continue
            for number, message in enumerate(some, start + 1):
                try:
                    converted += self.convert(message)
                except InputError as error:
                    raise InputError(f"Change {number}: {error}") from None
        return converted

    def _examine(self, value: bytes) -> Sifted[Message]:
        if value.startswith(_AVRO_FILE_START):
            raise InputError(
                "The message is an Avro container file, which is not supported. "
                "Send JSON, or single Avro records through a schema registry."
            )
        if not value.startswith(MARK) or len(value) <= PREFIX_BYTES:
            return sift_json(value, self._read)
        body = value[PREFIX_BYTES:]
        if body.startswith((b"{", b"[")):  # to Avro, these would be a negative length
            return sift_json(body, self._read)
        if self._registry:
            return self._read(self._registry.read(value))
        if body.startswith(_PROTOBUF_START):
            raise InputError(PROTOBUF)
        raise InputError(
            "The message has a schema registry's prefix, and looks like Avro. "
            f"Set schema_registry_url under [kafka], and run: {INSTALL}"
        )

    def _read(self, message: Any) -> Sifted[Message]:
        if _is_envelope(message):
            message = message["payload"]
            if message is None:
                return [], []
        if not isinstance(message, Mapping) or "op" in message:
            return [self._plain.convert(message)], []
        if "stoc" in message:
            return plugin.read(message, self._weight_property)
        check_value(message, MAX_NESTING)
        if cdc.is_cdc(message):
            return cdc.read(message, self._weight_property)
        if streams.is_streams(message):
            self.has_read_streams = True
            return streams.read(message, self._weight_property)
        raise InputError(_UNKNOWN_FORMAT)

    def _read_tombstone(self, key: bytes | None) -> Sifted[Message]:
        """Only Streams deletes this way. The connector sends an event, and a tombstone with one
        of its keys comes from a clean-up tool, maybe after the element id went to another node.
        """
        gone = streams.read_tombstone(key) if key else None
        if isinstance(gone, NodeGone) and gone.node.number != NONE and not self.has_read_streams:
            return [], [  # any application may have a number in quotes for a key
                f'The tombstone with the key "{gone.node.number}" came before any Streams event, '
                "so it deletes nothing. If Streams sent it, restart with --read-again."
            ]
        return [gone] if gone else [], []


def read_messages(path: Path, decoder: Decoder) -> Iterator[Message]:
    """The messages in a JSON Lines file, or in one JSON value that spreads over several lines."""
    text = read_utf8(path)
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    places = ((f"{path}, line {number}", line) for number, line in lines)
    for place, raw in [(str(path), text)] if _is_one_value(text, lines) else places:
        try:
            yield from decoder.decode(raw)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None


def _is_one_value(text: bytes, lines: list[tuple[int, bytes]]) -> bool:
    if len(lines) < 2:
        return False
    first = lines[0][1].strip()
    return first in (b"{", b"[") or (not is_json(first) and is_json(text))


def _is_envelope(message: object) -> bool:
    """Kafka Connect's, which has these two fields alone. A Streams event also has `meta`."""
    return isinstance(message, Mapping) and message.keys() == {"schema", "payload"}


def _faultless(sifted: Sifted[Message]) -> list[Message]:
    messages, faults = sifted
    if faults:
        raise InputError(faults[0])
    return messages
