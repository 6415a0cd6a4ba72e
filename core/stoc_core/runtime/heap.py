"""Handing freed memory back to the system, between the stages of a large piece of work."""

import ctypes
import sys

import pyarrow as pa

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
_WORTH_IT = 100_000


def give_back(rows: int) -> None:
    """After work on so many rows. Arrow and glibc keep what it freed, which the next cannot use."""
    if rows >= _WORTH_IT:
        pa.default_memory_pool().release_unused()
        if _trim:
            _trim(0)
