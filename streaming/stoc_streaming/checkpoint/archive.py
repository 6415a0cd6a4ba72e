"""One checkpoint: a zip file of a JSON manifest and `.npy` arrays, each with its CRC-32."""

import json
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from stoc_core.errors import InputError
from stoc_core.storage.arrays import Tree

FORMAT = 1
"""Rises when an earlier release would misread the state folder."""

_MANIFEST = "manifest.json"


class Checkpoint(NamedTuple):
    lasting: Tree
    """Every later release reads this."""
    derived: Tree
    build: str
    """Only code with this tag may read `derived`."""


class DamagedError(Exception):
    """A file is not as it was written."""


class NewerFormatError(InputError):
    def __init__(self, path: Path, found: int) -> None:
        super().__init__(
            f"{path} is from a newer release of stoc: it has format {found}, and this release "
            f"reads up to {FORMAT}. Upgrade stoc, or choose an empty state_dir."
        )


def size_of(value: Any) -> int:
    """The bytes in all arrays."""
    if isinstance(value, dict):
        return sum(map(size_of, value.values()))
    if isinstance(value, list | tuple):
        return sum(map(size_of, value))
    return value.nbytes if isinstance(value, np.ndarray) else 0


def write_archive(path: Path, checkpoint: Checkpoint) -> None:
    manifest: Tree = {"format": FORMAT, "build": checkpoint.build}
    with ZipFile(path, "w") as archive:
        for part, tree in (("lasting", checkpoint.lasting), ("derived", checkpoint.derived)):
            arrays: list[tuple[list[Any], NDArray[Any]]] = []
            values = _without_arrays(tree, [], arrays)
            manifest[part] = {"values": values, "arrays": [place for place, _ in arrays]}
            for number, (_, array) in enumerate(arrays):
                with archive.open(f"{part}/{number}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        archive.writestr(_MANIFEST, json.dumps(manifest))


def read_archive(path: Path, build: str) -> Checkpoint:
    """`derived` is empty unless this build wrote it."""
    try:
        with ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] > FORMAT:
                raise NewerFormatError(path, manifest["format"])
            lasting = _read_part(archive, manifest, "lasting")
            derived = _read_part(archive, manifest, "derived") if manifest["build"] == build else {}
            return Checkpoint(lasting, derived, manifest["build"])
    except (NewerFormatError, MemoryError, PermissionError):
        raise
    except Exception as error:  # zipfile and numpy meet broken bytes with errors of many kinds
        raise DamagedError(str(error) or type(error).__name__) from error


def _without_arrays(value: Any, place: list[Any], arrays: list[Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append((place, value))
        return None
    if isinstance(value, dict):
        return {key: _without_arrays(each, [*place, key], arrays) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(each, [*place, at], arrays) for at, each in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _read_part(archive: ZipFile, manifest: Tree, part: str) -> Tree:
    tree: Tree = manifest[part]["values"]
    for number, (*parents, last) in enumerate(manifest[part]["arrays"]):
        holder = tree
        for step in parents:
            holder = holder[step]
        with archive.open(f"{part}/{number}.npy") as member:
            holder[last] = np.lib.format.read_array(member, allow_pickle=False)
            if member.read(1):  # the checksum is compared only at the member's end
                raise ValueError(f"{member.name} is longer than its header says")
    return tree
