"""Decodes fetched records in order, and holds them while one waits for its schema."""

import logging
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stoc_core.errors import ServerError
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import Capture, Change
from stoc_streaming.decoder import Decoder
from stoc_streaming.formats.parsing import Sifted
from stoc_streaming.formats.registry import SchemaNotFetched
from stoc_streaming.topics import Offsets

LARGEST_RECORD = 16 * 2**20
"""Bytes, once unpacked. Kafka's own default is 1 MB, but packed."""
_RETRY_SECONDS = 1.0

log = logging.getLogger(__name__)


class Rejected(NamedTuple):
    """A message that was set aside."""

    topic: str
    partition: int
    offset: int
    reason: str
    key: bytes | None
    value: bytes | None
    """Of the whole record, whose other messages may have been good."""


@dataclass
class Fetched:
    """What some records hold."""

    tables: list[ChangeTable] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    gap: bool = False
    """After these, changes may have been lost, and the consumer has started anew."""
    record_count: int = field(default=0, compare=False)
    byte_count: int = field(default=0, compare=False)

    @property
    def changes(self) -> ChangeTable:
        """In order within each partition."""
        if len(self.tables) != 1:
            self.tables = [ChangeTable.join(self.tables)]
        return self.tables[0]

    @property
    def change_count(self) -> int:
        return sum(map(len, self.tables))

    def extend(self, later: "Fetched") -> None:
        self.tables += later.tables
        self.rejected += later.rejected
        self.gap |= later.gap
        self.record_count += later.record_count
        self.byte_count += later.byte_count


class Backlog:
    """Only a decoder with a schema registry needs `workers`."""

    def __init__(self, decoder: Decoder, workers: Executor | None = None) -> None:
        self._decoder = decoder
        self._workers = workers
        self._records: list[Any] = []
        self._reached: Offsets = {}
        self._fetching: Future[None] | None = None
        self._next_fetch = 0.0
        self.problem: str | None = None
        """Why the schema registry did not answer, while records wait for it."""

    def __bool__(self) -> bool:
        return bool(self._records)

    def fill(self, records: Iterable[Any], reached: Offsets) -> None:
        """Takes records, and the positions that follow them."""
        self._records = list(records)
        self._reached = reached

    def positions(self) -> Offsets:
        """The next offset to be decoded, for the partitions that the last fetch moved."""
        held = {
            (record.topic, record.partition): record.offset for record in reversed(self._records)
        }
        return self._reached | held

    def wait(self, seconds: float) -> None:
        """Waits until decoding is worth another try, or at most `seconds`."""
        if not self._fetching:
            time.sleep(min(seconds, max(self._next_fetch - time.monotonic(), 0)))
        elif wait([self._fetching], seconds).done:
            fetched, self._fetching = self._fetching, None
            try:
                fetched.result()
                self.problem = None
            except ServerError as error:
                self.problem = str(error)
                self._next_fetch = time.monotonic() + _RETRY_SECONDS

    def decode(self) -> Fetched:
        """The changes up to the first record whose schema is yet to be fetched."""
        records, batch = self._records, Fetched()
        if not records:
            return batch
        values = [record.value for record in records]
        scan = self._decoder.scan([v if v and len(v) <= LARGEST_RECORD else None for v in values])
        count, examined = len(records), dict[int, Sequence[Change | Capture]]()
        for position in scan.unusual:
            record = records[position]
            try:
                examined[position], faults = self._examine(record.value, record.key)
            except SchemaNotFetched as missing:
                self._ask_for(missing.schema_id)
                count = position
                break
            for fault in faults:
                place = record.topic, record.partition, record.offset
                batch.rejected.append(Rejected(*place, fault, record.key, record.value))
        self._records = records[count:]
        batch.tables.append(scan.table(examined, count))
        batch.record_count = count
        batch.byte_count = sum(map(len, filter(None, values[:count])))
        return batch

    def _examine(self, value: bytes | None, key: bytes | None) -> Sifted:
        if value and len(value) > LARGEST_RECORD:
            return [], [
                f"The record has {len(value):,} bytes, and the limit is {LARGEST_RECORD:,}. "
                "Send its messages in several records."
            ]
        try:
            return self._decoder.examine(value, key)
        except SchemaNotFetched:
            raise
        except Exception as error:  # the record would come again after a restart, and end that too
            log.exception("The decoder failed on a record")
            return [], [f"The decoder failed with {type(error).__name__}. Report it, with the log."]

    def _ask_for(self, schema_id: int) -> None:
        assert self._workers is not None
        if not self._fetching and time.monotonic() >= self._next_fetch:
            self._fetching = self._workers.submit(self._decoder.fetch_schema, schema_id)
