"""The one place where the bytes of a user's file become text: changes, tables and settings."""

import codecs
import gzip
import zlib
from pathlib import Path

from stoc_core.errors import InputError

_MARKED_ENCODINGS = {  # UTF-32 comes first, since its mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "a Parquet file",
}
_GZIP_MARK = b"\x1f\x8b"
_DOS_END_MARK = b"\n\x1a"


def read_utf8(path: Path) -> bytes:
    """A file's text as valid UTF-8 with no byte-order mark. The file may be gzipped.

    An encoding that the file does not mark is never guessed.
    """
    return as_utf8(path, _read_bytes(path))


def as_utf8(path: Path, data: bytes) -> bytes:
    """As `read_utf8`, for bytes that have been read from `path`."""
    for mark, description in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {description}. Save its content as UTF-8 text.")
    for mark, encoding in _MARKED_ENCODINGS.items():
        if data.startswith(mark):
            data = _decode(path, data, encoding).encode()
            break
    else:
        if b"\0" in data[:2]:
            raise InputError(f"{path} is binary, or UTF-16 without a mark. Save it as UTF-8 text.")
        if not data.isascii():
            _decode(path, data, "UTF-8")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    return data[:-1] if data.endswith(_DOS_END_MARK) else data


def line_ends(data: bytes, start: int, end: int) -> int:
    """How many lines end in that part of `data`, by the custom of any system."""
    feeds, returns, pairs = (data.count(mark, start, end) for mark in (b"\n", b"\r", b"\r\n"))
    return feeds + returns - pairs


def _read_bytes(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        return gzip.decompress(data) if data.startswith(_GZIP_MARK) else data
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Copy or compress it again.") from None


def _decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding).encode()
        line = 1 + line_ends(before, 0, len(before))
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}. Save the file as UTF-8."
        ) from None
