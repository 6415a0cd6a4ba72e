"""The bytes of a file that may be compressed or in an archive, up to a limit."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import pyarrow as pa

from stoc_core.errors import InputError
from stoc_streaming.text import as_utf8, read_utf8

MOST_BYTES = 512 << 20

_MOST_GROWTH = 100
"""No real table of that size compresses so well."""
_HEAD_BYTES = 1 << 20
_MOST_MEMBERS = 10_000
_ZIP_MARK = b"PK\x03\x04"
_TAR_MARK = re.compile(rb".{257}ustar(?:\x0000|  \x00)", re.DOTALL)
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", lambda file: pa.CompressedInputStream(file, "zstd")),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_GRAPH_SUFFIXES = (".graphml", ".gexf", ".gml", ".net", ".paj", ".mtx")
_OTHER_SUFFIXES = (".json", ".jsonl", ".cyjs", ".xml", ".csv", ".tsv", ".xlsx", ".xls", ".ods")
DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,  # a password, or an unknown method
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    pa.ArrowException,
)


class PackedFile:
    """Only the start is read until the rest is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._piped: bytes | None = None
        self.packing = ""
        """The name of the innermost archive or compression."""
        with self._naming_damage():
            if not path.is_file():
                with path.open("rb") as pipe:
                    self._piped = pipe.read(MOST_BYTES + 1)
                self.check_size(len(self._piped))
            with self._unpacked() as file:
                self.start: bytes = file.read(_HEAD_BYTES)
        is_wide = self.start.startswith((b"\xff\xfe", b"\xfe\xff"))
        self.head = self.start.decode("utf-16" if is_wide else "utf-8", "replace").lstrip("\ufeff")
        """The start as text, good enough to tell the format."""
        self.is_short = len(self.start) < _HEAD_BYTES
        """Whether the start is all."""

    def read(self) -> bytes:
        if self.is_short:
            return self.start
        with self._naming_damage():
            with self._unpacked() as file:
                self.measure(file)  # first, so that too much is never held
            with self._unpacked() as file:
                return file.read()

    def read_utf8(self) -> bytes:
        return as_utf8(self.path, self.read())

    def read_table(self) -> bytes:
        """As `read_utf8`, but a table that is plain or gzipped may be of any size."""
        if not self.packing:
            return read_utf8(self.path)
        if self.packing != "gzip":
            return self.read_utf8()
        with self._naming_damage(), self._unpacked() as file:
            most, data = max(MOST_BYTES, _MOST_GROWTH * self.path.stat().st_size), BytesIO()
            while data.write(file.read(_HEAD_BYTES)):
                if data.tell() > most:
                    raise self.fault(
                        f"it grows to over {MOST_BYTES >> 20:,} MB and {_MOST_GROWTH} times its "
                        "size, which is the limit. If it is a real table, decompress it first."
                    )
        return as_utf8(self.path, data.getvalue())

    def read_legacy_text(self, notes: list[str]) -> str:
        """For the formats that are older than UTF-8, and cannot name their encoding."""
        data = self.read()
        try:
            text = as_utf8(self.path, data).decode()
        except InputError:
            text = data.decode("cp1252", "replace")
            notes.append(
                "the text is not UTF-8, so it is read as Western European. "
                "If names look wrong, save it as UTF-8."
            )
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def measure(self, file: IO[bytes], size: int = 0) -> int:
        """Add what is left of `file` to `size`."""
        while part := file.read(_HEAD_BYTES):
            self.check_size(size := size + len(part))
        return size

    def check_size(self, size: int) -> None:
        if size > MOST_BYTES:
            raise InputError(
                f"{self.path} holds over {MOST_BYTES >> 20:,} MB, which is the limit for this "
                "format. Give tables of nodes and edges, as CSV or Parquet, plain or gzipped."
            )

    def fault(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    @contextmanager
    def _unpacked(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            file = self._decompressed(stack)
            start = file.read(512)
            file = self._decompressed(stack)  # some streams cannot go back
            if start.startswith(_ZIP_MARK) and file.seekable():
                file = self._from_zip(file, stack)
            elif _TAR_MARK.match(start):
                file = self._from_tar(file, stack)
            yield file

    def _decompressed(self, stack: ExitStack) -> IO[bytes]:
        file: Any = stack.enter_context(
            self.path.open("rb") if self._piped is None else BytesIO(self._piped)
        )
        start = file.read(16)
        file.seek(0)
        for name, (mark, decompress) in _COMPRESSIONS.items():
            if re.match(mark, start):
                file = stack.enter_context(decompress(file))
                self.packing = self.packing or name
        return cast(IO[bytes], file)

    def _from_zip(self, file: IO[bytes], stack: ExitStack) -> IO[bytes]:
        self.packing = "zip"
        self.measure(file)  # it may be compressed once more, and its index is at its end
        archive = stack.enter_context(zipfile.ZipFile(file))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            file.seek(0)
            return file
        name = self._graph_among(
            [each.filename for each in archive.infolist() if not each.is_dir()]
        )
        self.check_size(archive.getinfo(name).file_size)
        return stack.enter_context(archive.open(name))

    def _from_tar(self, file: IO[bytes], stack: ExitStack) -> IO[bytes]:
        names, self.packing = [], "tar"
        with tarfile.open(None, "r|", file) as archive:
            for count, member in enumerate(archive):
                self.check_size(member.offset_data + member.size)
                if count > _MOST_MEMBERS:
                    raise self.fault(f"it holds over {_MOST_MEMBERS:,} files. Unpack it.")
                names += [member.name] * member.isfile()
        name = self._graph_among(names)
        again = stack.enter_context(tarfile.TarFile.open(None, "r|", self._decompressed(stack)))
        found = again.extractfile(next(each for each in again if each.name == name))
        assert found is not None
        return found

    def _graph_among(self, names: list[str]) -> str:
        """Collections pack a graph with its description, and at times with tables about it."""
        paths = {name: PurePosixPath(name.lower()) for name in names}
        shown = [name for name in names if not paths[name].name.startswith(".")]
        graphs, others = (
            [name for name in shown if paths[name].suffix in suffixes]
            for suffixes in (_GRAPH_SUFFIXES, _OTHER_SUFFIXES)
        )
        namesakes = [name for name in graphs if paths[name].stem == paths[name].parent.name]
        found = namesakes or graphs or others or shown
        if len(found) != 1:
            listed = ", ".join([*map(repr, found[:5]), *["..."] * (len(found) > 5)]) or "nothing"
            raise self.fault(f"the archive holds {listed}. Unpack it, and name the files to read.")
        return found[0]

    @contextmanager
    def _naming_damage(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError(f"{self.path} does not exist. Check the path.") from None
        except DAMAGE as error:
            if cause := getattr(error, "strerror", None):
                raise InputError(f"Cannot read {self.path}: {cause}. Check the path.") from None
            raise InputError(
                f"{self.path} is a damaged {self.packing} file ({error}). "
                "Copy or compress it again."
            ) from None


def is_regular(path: Path) -> bool:
    """Whether its start can be read without being lost. If not, its reader says what is wrong."""
    try:
        return path.is_file()
    except OSError:
        return False
