"""What any input sends to the blocks.

Nodes go to the block that the hash of their key names. Edges wait in chunks, each of which asks
once for the number of each key in it, so a hub's block gets no more questions than any other.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Outbox, by_block
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Kind
from stoc_core.graph.keys import hash_all
from stoc_core.graph.selection import Selection
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats, Ints, Longs
from stoc_core.storage.runs import Runs, runs_of_strings, take_runs

_CHUNK_BYTES = 2**24
_MOST_NAMES = 10_000
"""Of relationship types, and of sets of labels. The driver and every block know them all."""


class Cells(Protocol):
    """How an input's cells become values. It goes to the executors."""

    def values(self, name: str, cells: pa.Array, kind: Kind) -> tuple[Values, list[str]]:
        """With warnings."""


class Input(Protocol):
    adds_unlisted: bool
    """Whether a key that only edges name becomes a node."""

    @property
    def spark(self) -> SparkSession: ...

    @property
    def cells(self) -> Cells: ...

    @property
    def key_type(self) -> str:
        """Spark's name for the type of the result's `id`."""

    def count(self) -> tuple[int, int]:
        """At most so many nodes and edges."""

    def read(self, job: Job) -> list[Mail]:
        """What `send_nodes` and `send_chunk` give."""

    def review(self, label_sets: list[tuple[str, ...]], type_names: list[str]) -> list[str]:
        """Raises if the selection does not fit what was found. Returns warnings."""


class EdgeRows(NamedTuple):
    sources: pa.Array
    targets: pa.Array
    type_names: list[str]
    types: Ints
    weights: Floats


class ListedNodes(NamedTuple):
    keys: Runs
    label_sets: list[tuple[str, ...]]
    labels: Ints
    cells: pa.Table
    """By property, and not yet read as values."""
    stored: Longs | None
    """From Neo4j: a row with each node's element, and then with the id that each output holds."""


class Chunk(NamedTuple):
    name: tuple[int, int]
    key_count: int
    ends: Ints
    """Sources and targets, as positions among the chunk's keys."""
    type_names: list[str]
    types: Ints
    weights: Floats


class Question(NamedTuple):
    holder: int
    chunk: tuple[int, int]
    positions: Ints
    keys: Runs
    degrees: Ints


class Seen(NamedTuple):
    label_sets: list[tuple[str, ...]]
    type_names: list[str]
    skipped: int = 0
    """Edges, for their weight."""
    first_skipped: str = ""
    keyless: int = 0


def send_nodes(
    blocks: int,
    keys: pa.Array,
    label_sets: list[tuple[str, ...]],
    labels: Ints,
    cells: Mapping[str, pa.Array],
    stored: Longs | None = None,
) -> Outbox:
    check_names("sets of labels", len(label_sets))
    texts = runs_of_strings(keys)
    for block, rows in by_block(owners_of(hash_all(*texts), blocks)):
        table = pa.table({name: column.take(rows) for name, column in cells.items()})
        some = None if stored is None else stored[:, rows]
        yield block, ListedNodes(take_runs(texts, rows), label_sets, labels[rows], table, some)
    yield DRIVER, Seen(label_sets, [])


def send_chunk(blocks: int, name: tuple[int, int], edges: EdgeRows, selection: Selection) -> Outbox:
    """An edge that is skipped for its weight still names its nodes."""
    selected = np.array([selection.takes_edge(each) for each in edges.type_names])[edges.types]
    sources, targets = edges.sources.filter(selected), edges.targets.filter(selected)
    types, weights = edges.types[selected], edges.weights[selected]
    is_usable = (weights >= 0) & (weights < np.inf)
    skipped = np.flatnonzero(~is_usable)
    first = "".join(f"{sources[row].as_py()!r} to {targets[row].as_py()!r}" for row in skipped[:1])
    yield DRIVER, Seen([], edges.type_names, len(skipped), first)

    encoded = pa.concat_arrays([sources, targets]).dictionary_encode()
    keys, ends = runs_of_strings(encoded.dictionary), np.asarray(encoded.indices).reshape(2, -1)
    is_link = is_usable & (weights > 0) & (ends[0] != ends[1])
    ends, holder, key_count = ends[:, is_link], sum(name) % blocks, len(encoded.dictionary)
    yield holder, Chunk(name, key_count, ends, edges.type_names, types[is_link], weights[is_link])
    degrees = np.bincount(ends.ravel(), minlength=key_count).astype(np.int32)
    for block, rows in by_block(owners_of(hash_all(*keys), blocks)):
        some = take_runs(keys, rows)
        yield block, Question(holder, name, rows.astype(np.int32), some, degrees[rows])


def owners_of(hashes: Longs, blocks: int) -> Longs:
    """Equal ranges of hashes, in their order."""
    return np.asarray(((hashes >> 32) + 2**31) * blocks >> 32)


def check_names(what: str, count: int) -> None:
    if count > _MOST_NAMES:
        raise InputError(
            f"There are more than {_MOST_NAMES:,} {what}. If that column holds something else, "
            "rename it or leave it out."
        )


def in_chunks(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting, size = [], 0
    for batch in filter(len, batches):
        waiting.append(batch)
        size += batch.nbytes
        if size >= _CHUNK_BYTES:
            yield pa.Table.from_batches(waiting)
            waiting, size = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)
