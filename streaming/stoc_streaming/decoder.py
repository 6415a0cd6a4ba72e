"""Reads a change in any format that we know, which is recognised for each message."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from stoc_core.errors import InputError
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_NODE, Capture, Change, Element
from stoc_core.graph.edge_fields import EdgeFields, Weight
from stoc_core.graph.selection import Selection
from stoc_core.graph.where.conditions import Where
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import NONE
from stoc_streaming.formats import cdc, long_ids, plugin, streams
from stoc_streaming.formats.parsing import MAX_NESTING, Sifted, check_value, is_json, sift_json
from stoc_streaming.formats.plain import PlainDecoder, usual_json
from stoc_streaming.formats.registry import (
    INSTALL,
    MARK,
    PREFIX_BYTES,
    PROTOBUF,
    SchemaNotFetched,
    SchemaRegistry,
)
from stoc_streaming.scanning.scan import Scan
from stoc_streaming.settings import KafkaSettings
from stoc_streaming.text import read_utf8

_PROTOBUF_START = b"\0\n"
"""The first message type of a schema, and then its first field as text."""
_MESSAGES_IN_A_RECORD, _RECORDS_IN_A_SCAN, _LINES_IN_A_SCAN = 1000, 16, 16_000
_AVRO_FILE_START = b"Obj\x01"
_UNKNOWN_FORMAT = (
    'The message names no "op" (node, edge, delete-node, delete-edge), and is no event of Neo4j. '
    "Rows of the connector's QUERY strategy are not supported: set neo4j.source-strategy to CDC."
)


class Decoder:
    """Avro is read if the `registry` settings have a `schema_registry_url`."""

    def __init__(
        self, weight: Weight, registry: KafkaSettings | None = None, where: Where | None = None
    ) -> None:
        self._fields = EdgeFields(weight, where or {})
        self._plain = PlainDecoder(*self._fields)
        self._registry = None
        if registry and registry.schema_registry_url:
            self._registry = SchemaRegistry(registry.schema_registry_url, registry)
        self.has_read_streams = False
        self.hashes_long_ids = False
        """For a graph that release 0.1 has saved; see `long_ids`."""

    @staticmethod
    def of(selection: Selection, registry: KafkaSettings | None = None) -> "Decoder":
        return Decoder(selection.weight, registry, selection.where)

    def scan(self, values: Sequence[bytes | None]) -> Scan:
        """Reads the usual ones among these records. The others are to `examine`."""
        if self.hashes_long_ids:
            values = [None if long_ids.may_have_long_id(each or b"") else each for each in values]
        return Scan(values, self._fields)

    def examine(self, value: bytes | None, key: bytes | None = None) -> Sifted:
        """Reads any record, slowly. Raises SchemaNotFetched where it would ask the registry."""
        if value is None:
            return self._read_tombstone(key)
        try:
            return self._examine(value)
        except InputError as error:
            return [], [str(error)]

    def fetch_schema(self, schema_id: int) -> None:
        """Cures a SchemaNotFetched, or raises a ServerError. Any thread may call it."""
        assert self._registry is not None
        self._registry.fetch(schema_id)

    def sift(self, value: bytes | None, key: bytes | None = None) -> tuple[ChangeTable, list[str]]:
        """The changes in a record, and what is wrong with any others.

        Raises a ServerError if the schema registry fails, which is no fault of the record.
        """
        if not (scan := self.scan([value])).unusual:
            return scan.table({}), []
        try:
            changes, faults = self.examine(value, key)
        except SchemaNotFetched as missing:
            self.fetch_schema(missing.schema_id)
            changes, faults = self.examine(value, key)
        return ChangeTable.of(changes), faults

    def decode(self, raw: bytes) -> ChangeTable:
        """The changes in a record. Any fault is an InputError."""
        changes, faults = self.sift(raw)
        if faults:
            raise InputError(faults[0])
        return changes

    def convert(self, messages: Iterable[Mapping[str, Any]]) -> ChangeTable:
        """What messages of Python values stand for. A fault is an InputError that numbers it."""
        given = list(messages)
        blocks = blocks_of(len(given), _MESSAGES_IN_A_RECORD)

        def examine(position: int) -> list[Change | Capture]:
            block = blocks[position]
            return [
                change
                for number, message in enumerate(given[block], block.start + 1)
                for change in _faultless(self._read, message, f"Change {number}")
            ]

        records = [usual_json(given[block]) for block in blocks]
        return self._decode_all(records, examine, _RECORDS_IN_A_SCAN)

    def read_file(self, path: Path) -> ChangeTable:
        """The changes in a JSON Lines file, or in one JSON value on several lines."""
        text = read_utf8(path)
        lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
        is_one_value = _is_one_value(text, lines)
        records = [text] if is_one_value else [line for _, line in lines]

        def examine(position: int) -> Sequence[Change | Capture]:
            place = str(path) if is_one_value else f"{path}, line {lines[position][0]}"
            return _faultless(self.examine, records[position], place)

        return self._decode_all(records, examine, _LINES_IN_A_SCAN)

    def _decode_all(
        self,
        records: Sequence[bytes | None],
        examine: Callable[[int], Sequence[Change | Capture]],
        at_once: int,
    ) -> ChangeTable:
        blocks = blocks_of(len(records), at_once)
        scans = in_parallel(self.scan, [records[block] for block in blocks])
        tables = [
            scan.table({at: examine(block.start + at) for at in scan.unusual})
            for block, scan in zip(blocks, scans, strict=True)
        ]
        return ChangeTable.join(tables)

    def _examine(self, value: bytes) -> Sifted:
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

    def _read(self, message: Any) -> Sifted:
        changes, faults = self._read_any_format(message)
        return long_ids.with_hashed_ids(
            changes, message
        ) if self.hashes_long_ids else changes, faults

    def _read_any_format(self, message: Any) -> Sifted:
        if _is_envelope(message):
            message = message["payload"]
            if message is None:
                return [], []
        if not isinstance(message, Mapping) or "op" in message:
            return [self._plain.convert(message)], []
        if "stoc" in message:
            return plugin.read(message, self._fields)
        check_value(message, MAX_NESTING)
        if cdc.is_cdc(message):
            return cdc.read(message, self._fields)
        if streams.is_streams(message):
            self.has_read_streams = True
            return streams.read(message, self._fields)
        raise InputError(_UNKNOWN_FORMAT)

    def _read_tombstone(self, key: bytes | None) -> Sifted:
        """Only Streams deletes this way. The connector sends an event, and a tombstone with one
        of its keys comes from a clean-up tool, maybe after the element id went to another node.
        """
        gone = streams.read_tombstone(key) if key else None
        node = gone.node if gone and gone.op == DELETE_NODE else None
        if isinstance(node, Element) and node.number != NONE and not self.has_read_streams:
            return [], [  # any application may have a number in quotes for a key
                f'The tombstone with the key "{node.number}" came before any Streams event, '
                "so it deletes nothing. If Streams sent it, restart with --read-again."
            ]
        return [gone] if gone else [], []


def _is_one_value(text: bytes, lines: list[tuple[int, bytes]]) -> bool:
    if len(lines) < 2:
        return False
    first = lines[0][1].strip()
    return first in (b"{", b"[") or (not is_json(first) and is_json(text))


def _is_envelope(message: object) -> bool:
    """Kafka Connect's, which has these two fields alone. A Streams event also has `meta`."""
    return isinstance(message, Mapping) and message.keys() == {"schema", "payload"}


def _faultless(
    read: Callable[[Any], Sifted], message: object, place: str
) -> Sequence[Change | Capture]:
    try:
        changes, faults = read(message)
    except InputError as error:
        changes, faults = [], [str(error)]
    if faults:
        raise InputError(f"{place}: {faults[0]}")
    return changes
