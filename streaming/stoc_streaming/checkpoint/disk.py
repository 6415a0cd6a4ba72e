"""Making writes last through a loss of power."""

import errno
import os
from importlib.util import find_spec
from pathlib import Path

from stoc_core.errors import StocError


def require_unix() -> None:
    """Windows can neither lock nor sync a folder."""
    if not find_spec("fcntl"):
        raise StocError(
            "The service needs Linux or macOS. On Windows, run it in WSL or in Docker; "
            "stoc cluster and the Python API work as they are."
        )


def sync(path: Path) -> None:
    """Of a file, its contents; of a folder, the names in it."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_at(descriptor: int, data: bytes | bytearray, offset: int) -> None:
    """All of it. A disk that fills up takes a part, and refuses only the rest."""
    left = memoryview(data)
    while left:
        left = left[os.pwrite(descriptor, left, offset + len(data) - len(left)) :]


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def numbered(folder: Path, prefix: str, suffix: str) -> dict[int, Path]:
    """The files with a number between these two, by rising number."""
    found = {
        path.name[len(prefix) : -len(suffix)]: path for path in folder.glob(f"{prefix}*{suffix}")
    }
    return dict(sorted((int(text), path) for text, path in found.items() if text.isdecimal()))
