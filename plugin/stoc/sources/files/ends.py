"""The ends of the edges as positions among the nodes, and their repair where they miss them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.missing import are_missing_ends, may_be_names
from stoc.sources.files.cells.spellings import as_integers, plain_keys
from stoc.sources.files.edges import EdgeRows
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs

FEW = 0.1
"""Of the distinct keys at one end of the edges. More that are not listed call for a cause."""
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Ends:
    rows: EdgeRows
    keys: pa.Array
    """Those of the listed nodes, then the others that edges name."""
    listed_count: int
    positions: Ints
    """In `keys`: the sources, and the targets. NONE for a missing value."""
    warnings: tuple[str, ...] = ()

    @property
    def listed(self) -> pa.Array:
        return self.keys[: self.listed_count]

    @property
    def unlisted(self) -> pa.Array:
        return self.keys[self.listed_count :]

    @cached_property
    def named(self) -> Bools:
        """Which keys are a source, and which a target."""
        named = np.zeros((2, len(self.keys) + 1), bool)
        for side in 0, 1:
            named[side, self.positions[side]] = True
        return named[:, :-1]

    @cached_property
    def shares(self) -> list[float]:
        """Of the distinct sources and of the distinct targets, the share that is listed."""
        return [side[: self.listed_count].sum() / max(side.sum(), 1) for side in self.named]

    def rows_naming(self, keys: Bools) -> Bools:
        return np.asarray(np.append(keys, False)[self.positions].any(axis=0))

    def example(self, keys: Bools, rows: Bools | None = None) -> tuple[int, str]:
        """The first of these keys that a row names, and its text and place for a message."""
        naming = self.rows_naming(keys)
        row = int((naming if rows is None else naming & rows).argmax())
        key = next(int(end) for end in self.positions[:, row] if end != NONE and keys[end])
        return key, f"{self.keys[key].as_py()!r} ({self.rows.stack.place(row)})"

    def renamed(self, keys: pa.Array, warning: str = "") -> Self:
        """Keys that are now equal become one node. The listed ones must stay distinct."""
        merged = keys.dictionary_encode()
        positions = np.append(np.asarray(merged.indices), np.int32(NONE))[self.positions]
        warnings = (*self.warnings, warning) if warning else self.warnings
        return replace(self, keys=merged.dictionary, positions=positions, warnings=warnings)

    def warning(self, text: str) -> Self:
        return replace(self, warnings=(*self.warnings, text))


def number_ends(listed: pa.Array, rows: EdgeRows) -> Ends:
    sides = [rows.sources, rows.targets]
    positions = np.full((2, len(rows.sources)), NONE, np.int32)
    if len(listed):
        with ThreadPoolExecutor(2) as pool:  # the slowest step, and Arrow gives it one core
            found = pool.map(lambda side: pc.index_in(side, listed).fill_null(NONE), sides)
            positions[0], positions[1] = map(np.asarray, found)
        sides = [side.filter(each == NONE) for side, each in zip(sides, positions, strict=True)]
    if not any(map(len, sides)):
        return Ends(rows, listed, len(listed), positions)
    chunks = pa.chunked_array(sides).dictionary_encode().chunks  # which share one dictionary
    numbers = np.concatenate([np.asarray(chunk.indices) for chunk in chunks])
    positions[positions == NONE] = len(listed) + numbers
    return Ends(rows, pa.concat_arrays([listed, chunks[-1].dictionary]), len(listed), positions)


def with_integer_keys(ends: Ends) -> Ends:
    keys, floats = as_integers(ends.keys)
    if not floats.any() or len(keys[: ends.listed_count].unique()) < ends.listed_count:
        return ends
    key = int(floats.argmax())
    example = repr(ends.keys[key].as_py())
    if (ends.named & floats).any():
        key, example = ends.example(floats)
    return ends.renamed(
        keys,
        f"Keys like {example} are read as integers, like {keys[key].as_py()!r} "
        f"({floats.sum():,} in all).",
    )


def with_listed_spellings(ends: Ends) -> Ends:
    """Join ends to the listed keys that they spell otherwise, if that explains what is unlisted."""
    count = ends.listed_count
    plain = plain_keys(ends.keys)
    twins = np.full(len(plain), NONE)
    twins[count:] = _only_places(plain[count:], plain[:count])
    if not (has_twin := twins != NONE).any():
        return ends
    key, example = ends.example(has_twin)
    twin, total = ends.keys[twins[key]].as_py(), int(has_twin.sum())
    unlisted = ends.named[:, count:].sum(axis=1)
    are_many = np.array(ends.shares) < 1 - FEW
    is_explained = (ends.named & has_twin).sum(axis=1) >= _NEARLY_ALL * unlisted
    exact = ends.named[:, :count].any(axis=0).sum()
    if not (are_many & is_explained).any() and total <= exact:
        return ends.warning(
            f"Ends like {example} differ from a listed key, here {twin!r}, only in their spelling "
            f"({total:,} in all), and count as other nodes. Spell them alike if they are one."
        )
    return ends.renamed(
        ends.keys.take(np.where(has_twin, twins, np.arange(len(twins)))),
        f"Ends like {example} are read as the listed key {twin!r}, in another spelling "
        f"({total:,} in all). If they are other nodes, list them in the node file.",
    )


def _only_places(texts: pa.Array, among: pa.Array) -> Longs:
    """Where each text stands, if it stands there once. Hashes only the texts, which are fewer."""
    distinct = texts.dictionary_encode()
    found = np.asarray(pc.index_in(among, distinct.dictionary).fill_null(NONE))
    rows = np.flatnonzero(found != NONE)
    places = np.full(len(distinct.dictionary), NONE)
    places[found[rows]] = rows
    places[np.bincount(found[rows], minlength=len(places)) > 1] = NONE
    return places.take(np.asarray(distinct.indices))


def without_missing_ends(ends: Ends, are_declared: bool) -> Ends:
    """An unlisted `NA` would become a hub that joins all rows that lack an end."""
    marked = np.append(np.zeros(ends.listed_count, bool), are_missing_ends(ends.unlisted))
    if not marked.any():
        return ends
    example, count = ends.example(marked)[1], ends.rows_naming(marked).sum()
    if are_declared or may_be_names(ends.keys.filter(marked), ends.keys):
        return ends.warning(
            f"Edges with an end like {example} are kept ({count:,} in all), though it may stand "
            "for a missing value. If it does, take out those rows; if not, list it in a node file."
        )
    places = np.append(np.where(marked, NONE, np.cumsum(~marked) - 1), NONE).astype(np.int32)
    return replace(ends, keys=ends.keys.filter(~marked), positions=places[ends.positions]).warning(
        f"Edges with an end like {example} were skipped ({count:,} in all), since it stands for "
        "a missing value. If it is a node, list it in a node file."
    )
