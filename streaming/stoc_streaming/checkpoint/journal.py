"""Records that are appended between checkpoints. Segment N holds those after checkpoint N."""

import os
import struct
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from stoc_streaming.checkpoint.disk import numbered, sync, write_at

_MARK = b"\xffstc"
"""No UTF-8 text holds this, so a reader finds the next record behind a damaged one."""
_START = struct.Struct("<4sI")  # the mark, and the CRC-32 of all that follows in the record
_HEAD = struct.Struct("<QQ")  # the record's number, and the length of its body


class Record(NamedTuple):
    number: int
    """Counts on across segments, so a missing record shows."""
    body: bytes


class Journal:
    """One thread appends. Another may trim.

    A `durable` one has its records on the disk when `append` returns; any other, in the hands of
    the system. Segments that no checkpoint needs stay as long as they fit in `spare_bytes`.
    """

    def __init__(self, folder: Path, *, durable: bool, spare_bytes: int = 0) -> None:
        self.folder, self._durable, self._spare_bytes = folder, durable, spare_bytes
        self.count = 0
        """The number of the next record."""
        self.torn: list[Path] = []
        """The segments that `read` found to end with something other than a whole record."""
        self.segment = 0
        """The one that takes the next record."""
        self.size = 0
        """Of that segment, in bytes."""
        self._descriptor: int | None = None

    def segments(self) -> dict[int, Path]:
        return numbered(self.folder, "", ".log")

    def read(self, first_segment: int = 0) -> Iterator[Record]:
        """The records that are whole."""
        for number, path in self.segments().items():
            if number >= first_segment:
                data = path.read_bytes()
                if (yield from _records_in(data)) < len(data):
                    self.torn.append(path)

    def begin(self, segment: int) -> None:
        """Later records go to this segment, which is new: nothing follows a torn record."""
        self.close()
        self.segment, self.size = segment, 0

    def append(self, bodies: Sequence[bytes]) -> None:
        """All of them or, with an OSError, none."""
        data = b"".join(_framed(number, body) for number, body in enumerate(bodies, self.count))
        descriptor = self._open()
        try:
            write_at(descriptor, data, self.size)
            if self._durable:
                os.fsync(descriptor)
        except OSError:
            with suppress(OSError):
                os.ftruncate(descriptor, self.size)
                os.fsync(descriptor)
            raise
        self.size += len(data)
        self.count += len(bodies)

    def trim(self, first_needed: int) -> None:
        segments = self.segments()
        spare = [path for number, path in segments.items() if number < first_needed]
        if sum(path.stat().st_size for path in spare) <= self._spare_bytes:
            return
        if self._durable:
            (self.folder / "trimmed").touch()
            sync(self.folder)
        for path in spare:
            path.unlink()

    @property
    def is_trimmed(self) -> bool:
        """Whether a durable journal has dropped its beginning."""
        return (self.folder / "trimmed").exists()

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _open(self) -> int:
        if self._descriptor is None:
            self.folder.mkdir(exist_ok=True)
            path = self.folder / f"{self.segment:08}.log"
            path.touch()
            if self._durable:
                sync(self.folder)
                sync(self.folder.parent)
            self._descriptor = os.open(path, os.O_WRONLY)
        return self._descriptor


def _framed(number: int, body: bytes) -> bytes:
    head = _HEAD.pack(number, len(body))
    return _START.pack(_MARK, zlib.crc32(body, zlib.crc32(head))) + head + body


def _records_in(data: bytes) -> Generator[Record, None, int]:
    """Returns where the last one ends."""
    view, at, last_end = memoryview(data), 0, 0
    while 0 <= (at := data.find(_MARK, at)) <= len(data) - _START.size - _HEAD.size:
        head = at + _START.size
        number, length = _HEAD.unpack_from(data, head)
        end = head + _HEAD.size + length
        if end <= len(data) and zlib.crc32(view[head:end]) == _START.unpack_from(data, at)[1]:
            yield Record(number, data[head + _HEAD.size : end])
            at = last_end = end
        else:
            at += 1
    return last_end
