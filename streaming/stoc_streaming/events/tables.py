"""Rows of fixed width, each with a node's key, that are appended to a pair of files."""

import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.graph.keys import hash_all
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Longs, grown
from stoc_core.storage.runs import Runs, empty_runs, join_runs, take_runs
from stoc_streaming.checkpoint.disk import write_at

KEY_FIELDS = [("key_end", "<i8"), ("key_hash", "<u4"), ("check", "<u4")]
"""Every row ends with these, which the table fills in."""

_AT_ONCE = 2**17


class Rows(NamedTuple):
    fields: NDArray[Any]
    keys: Runs

    def take(self, places: NDArray[Any]) -> "Rows":
        return Rows(self.fields[places], take_runs(self.keys, places))

    @staticmethod
    def blank(count: int, dtype: np.dtype[Any]) -> "Rows":
        return Rows(np.zeros(count, dtype), empty_runs(count, np.uint8))

    @staticmethod
    def joined(parts: list["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return Rows(np.concatenate([p.fields for p in parts]), join_runs([p.keys for p in parts]))


class _Bytes:
    """Appended bytes stay in memory until `flush` has written them. Any thread may read."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._descriptor = path, -1
        self._written, self._unwritten = 0, bytearray()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._written + len(self._unwritten)

    def load(self) -> None:
        self._open(0)
        self._written = os.fstat(self._descriptor).st_size

    def truncate(self, size: int) -> None:
        if size < self._written:
            os.ftruncate(self._descriptor, size)
            self._written = size

    def append(self, data: NDArray[Any]) -> None:
        with self._lock:
            self._unwritten += data.view(np.uint8).data

    def flush(self) -> None:
        if self._descriptor < 0:
            self._open(os.O_CREAT | os.O_TRUNC)
        write_at(self._descriptor, self._unwritten, self._written)
        with self._lock:
            self._written, self._unwritten = len(self), bytearray()

    def read(self, start: int, stop: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        with self._lock:
            written = self._written
            data = self._unwritten[max(start - written, 0) : max(stop - written, 0)]
        if start < written:
            data[:0] = os.pread(self._descriptor, min(stop, written) - start, start)
        return np.frombuffer(data, dtype)

    def delete(self) -> None:
        if self._path:
            with suppress(OSError):
                self._path.unlink()

    def _open(self, flags: int) -> None:
        """It stays open while anyone can read it, even once it is deleted."""
        assert self._path is not None
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(self._path, os.O_RDWR | flags, 0o666)
        weakref.finalize(self, os.close, self._descriptor)


class Table:
    """One thread appends, and any may read the first `count` rows. Without a path, in memory."""

    def __init__(self, dtype: np.dtype[Any], path: Path | None) -> None:
        self._dtype = dtype
        self._rows = _Bytes(path)
        self._keys = _Bytes(path and path.with_name(f"{path.name}-keys"))
        self._key_hashes = np.empty(0, np.uint32)
        self.count = 0

    def load(self) -> None:
        """Take the rows of the files up to the first that is damaged. Then call `truncate`."""
        self._rows.load()
        self._keys.load()
        for block in blocks_of(len(self._rows) // self._dtype.itemsize, _AT_ONCE):
            fields = self.fields(block.start, block.stop)
            is_whole = (fields["check"] == _checks(fields)) & (fields["key_end"] <= len(self._keys))
            rows = self.read(block.start, block.start + _leading(is_whole))
            hashes = _short(hash_all(*rows.keys))
            self._admit(hashes[: _leading(hashes == rows.fields["key_hash"])])
            if self.count < block.stop:
                return

    def truncate(self, count: int) -> None:
        self._keys.truncate(self._key_start(count))
        self._rows.truncate(count * self._dtype.itemsize)
        self.count = count

    def append(self, rows: Rows) -> None:
        """Readers see them only after `reveal`."""
        fields, keys = rows
        fields["key_end"] = len(self._keys) + keys.offsets[1:]
        fields["key_hash"] = _short(hash_all(*keys))
        fields["check"] = _checks(fields)
        self._keys.append(keys.items)
        self._rows.append(fields)

    def flush(self) -> None:
        self._keys.flush()
        self._rows.flush()

    def reveal(self, rows: Rows) -> None:
        self._admit(rows.fields["key_hash"])

    def fields(self, start: int, stop: int) -> NDArray[Any]:
        width = self._dtype.itemsize
        return self._rows.read(start * width, stop * width, self._dtype)

    def read(self, start: int, stop: int) -> Rows:
        fields, first = self.fields(start, stop), self._key_start(start)
        offsets = np.append(0, fields["key_end"] - first)
        items = self._keys.read(first, first + int(offsets[-1]), np.dtype(np.uint8))
        return Rows(fields, Runs(offsets, items))

    def places_of(self, key: Runs) -> Iterator[int]:
        """The rows that have this one key."""
        count, wanted = self.count, _short(hash_all(*key))[0]
        for row in np.flatnonzero(self._key_hashes[:count] == wanted).tolist():
            if np.array_equal(self.read(row, row + 1).keys.items, key.items):
                yield row

    def delete(self) -> None:
        self._rows.delete()
        self._keys.delete()

    def _admit(self, hashes: NDArray[np.uint32]) -> None:
        end = self.count + len(hashes)
        self._key_hashes = grown(self._key_hashes, end)
        self._key_hashes[self.count : end] = hashes
        self.count = end

    def _key_start(self, row: int) -> int:
        return int(self.fields(row - 1, row)["key_end"][0]) if row else 0


def _checks(fields: NDArray[Any]) -> NDArray[np.uint32]:
    """Of each row, with 0 as its check."""
    blank = fields.view(np.uint8).copy()
    blank.view(fields.dtype)["check"] = 0
    return _short(hash_all(np.arange(len(fields) + 1) * fields.itemsize, blank))


def _short(hashes: Longs) -> NDArray[np.uint32]:
    return hashes.astype(np.uint32)


def _leading(is_good: NDArray[np.bool_]) -> int:
    return len(is_good) if is_good.all() else int(is_good.argmin())
