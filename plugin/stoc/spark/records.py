"""What blocks send each other: typed records of arrays, as rows of bytes.

A record is a `NamedTuple`, a dataclass or a `msgspec.Struct`. Its fields may be plain values,
NumPy arrays, Arrow tables, and other records, alone or in lists and dicts.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Longs, offsets_of

Record = TypeVar("Record")
Outbox = Iterable[tuple[int, Any]]
"""Records, each after the block that it goes to."""

DRIVER = -1
"""In place of a block: for `Job.collect`."""

COLUMNS = "place long, kind string, sender int, step int, piece int, is_last boolean, data binary"
SCHEMA = pa.schema(
    {
        "place": pa.int64(),
        "kind": pa.string(),
        "sender": pa.int32(),
        "step": pa.int32(),
        "piece": pa.int32(),
        "is_last": pa.bool_(),
        "data": pa.binary(),
    }
)
_PIECE_BYTES = 2**20
"""Spark sorts and spills by rows, so a large record travels as several."""
_ARRAY, _TABLE = 1, 2


class Inbox:
    """The records that a block has got. Those of one kind come in the order of their senders."""

    def __init__(self, *tables: pa.Table) -> None:
        self._pieces: dict[str, list[list[pa.Buffer]]] = defaultdict(list)
        for table in tables:
            names = ("kind", "sender", "step", "piece", "is_last")
            rows = zip(*(table[name].to_pylist() for name in names), range(len(table)), strict=True)
            data, pieces = table["data"], []
            for kind, _, _, _, is_last, row in sorted(rows):
                pieces.append(data[row].as_buffer())
                if is_last:
                    self._pieces[kind].append(pieces)
                    pieces = []

    def each(self, kind: type[Record]) -> Iterator[Record]:
        """Every call decodes them anew, into arrays that the caller may change."""
        for pieces in self._pieces.get(name_of(kind), ()):
            yield decode(b"".join(pieces), kind)

    def all(self, kind: type[Record]) -> list[Record]:
        return list(self.each(kind))

    def one(self, kind: type[Record]) -> Record:
        (record,) = self.each(kind)
        return record


def name_of(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def by_block(owners: NDArray[Any]) -> Iterator[tuple[int, Longs]]:
    """Each block among these, with the rising positions at which it stands."""
    counts = np.bincount(owners)
    narrow = owners.astype(np.uint16) if len(counts) <= 2**16 else owners  # sorts by radix
    order, bounds = np.argsort(narrow, kind="stable"), offsets_of(counts)
    for block in np.flatnonzero(counts).tolist():
        yield block, order[bounds[block] : bounds[block + 1]]


def joined(arrays: Iterable[NDArray[Any]], dtype: type[np.generic]) -> NDArray[Any]:
    """End to end. There may be none."""
    return np.concatenate([np.empty(0, dtype), *arrays], dtype=dtype)


def as_rows(
    outbox: Outbox, places: Sequence[int], sender: int, step: int
) -> Iterator[pa.RecordBatch]:
    rows: list[tuple[object, ...]] = []
    count = waiting = 0
    for block, record in outbox:
        place, data = DRIVER if block == DRIVER else places[block], encode(record)
        for piece in blocks_of(len(data), _PIECE_BYTES):
            is_last = piece.stop == len(data)
            rows.append((place, name_of(type(record)), sender, step, count, is_last, data[piece]))
            count, waiting = count + 1, waiting + piece.stop - piece.start
            if waiting >= _PIECE_BYTES:
                yield _batch(rows)
                rows, waiting = [], 0
    if rows:
        yield _batch(rows)


def encode(record: object) -> bytes:
    return msgspec.msgpack.encode(record, enc_hook=_as_extension)


def decode(data: bytes, kind: type[Record]) -> Record:
    return msgspec.msgpack.decode(data, type=kind, ext_hook=_of_extension, dec_hook=_as_it_is)


def _batch(rows: list[tuple[object, ...]]) -> pa.RecordBatch:
    return pa.record_batch(list(map(list, zip(*rows, strict=True))), schema=SCHEMA)


def _as_extension(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        items = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
        parts = value.dtype.str, value.shape, items
        return msgspec.msgpack.Ext(_ARRAY, msgspec.msgpack.encode(parts))
    if isinstance(value, pa.Table):
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, value.schema) as writer:
            writer.write_table(value)
        return msgspec.msgpack.Ext(_TABLE, sink.getvalue().to_pybytes())
    raise NotImplementedError(f"A record cannot hold a {type(value).__name__}.")


def _of_extension(code: int, data: memoryview) -> Any:
    if code == _TABLE:
        return pa.ipc.open_stream(bytes(data)).read_all()
    dtype, shape, items = msgspec.msgpack.decode(data, type=tuple[str, list[int], memoryview])
    # A copy is aligned and writable, as the compiled kernels expect.
    return np.frombuffer(items, dtype).reshape(shape).copy()


def _as_it_is(_: type, value: Any) -> Any:
    return value
