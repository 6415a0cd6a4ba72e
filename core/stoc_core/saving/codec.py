"""Records as they go to the disk: a tree of values and arrays for a checkpoint, or else JSON."""

from typing import Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Tree

Record = TypeVar("Record", bound=msgspec.Struct)
_AT_ONCE = 20_000
"""Writing numbers holds the GIL, for which queries wait."""


def to_tree(record: msgspec.Struct) -> Tree:
    """It shares the record's arrays, and leaves out fields that are unset."""
    fields = zip(record.__struct_encode_fields__, msgspec.structs.astuple(record), strict=True)
    return {name: _plain(value) for name, value in fields if value is not msgspec.UNSET}


def from_tree(tree: Tree, kind: type[Record]) -> Record:
    """Skips the fields that a later release has added."""
    return msgspec.convert(tree, kind, dec_hook=_array)


def to_json(record: msgspec.Struct) -> bytes:
    return msgspec.json.encode(record, enc_hook=_array_as_json)


def from_json(text: bytes, kind: type[Record]) -> Record:
    return msgspec.json.decode(text, type=kind, dec_hook=_array)


def _array_as_json(array: NDArray[Any]) -> msgspec.Raw:
    blocks = (array[block].tolist() for block in blocks_of(len(array), _AT_ONCE))
    return msgspec.Raw(b"[%b]" % b",".join(msgspec.json.encode(block)[1:-1] for block in blocks))


def _plain(value: Any) -> Any:
    if isinstance(value, msgspec.Struct):
        return to_tree(value)
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def _array(_: type, value: Any) -> Any:
    """JSON has lists in their place. An empty one is of ids."""
    return np.array(value, None if value else np.int64) if isinstance(value, list) else value
