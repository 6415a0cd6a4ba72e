"""From the rows of two frames to records, by the rules for files.

Nodes go to the block that the hash of their key names. Edges wait in chunks, each of which asks
once for the number of each key in it, so a hub's block gets no more questions than any other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from stoc.sources.files.cells.keys import read_keys, read_names
from stoc.sources.files.columns import EdgeColumns, edge_columns, key_columns
from stoc.sources.files.edge_values import EdgeValues
from stoc.sources.files.formats.memory import MemorySheet
from stoc.sources.files.formats.sheet import listed, shown
from stoc.sources.files.graph import with_weight
from stoc.sources.files.header import Field
from stoc.sources.files.nodes import join_labels, offered_properties, read_labels
from stoc.spark.options import Request
from stoc.spark.records import DRIVER, Outbox, by_block
from stoc_core.errors import InputError
from stoc_core.graph.keys import hash_all
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import Bools, Floats, Ints, Longs
from stoc_core.storage.runs import Runs, runs_of_strings, take_runs

_CHUNK_BYTES = 2**24
MOST_NAMES = 10_000
"""Of relationship types, and of sets of labels. The driver and every block know them all."""


class FrameSheet(MemorySheet):
    """A batch of a frame. Its rows have no place that a user could look up."""

    def __init__(self, name: str, titles: Sequence[str], table: pa.Table | None = None) -> None:
        """The table's columns are named by their positions among the titles."""
        held = {} if table is None else dict(zip(table.column_names, table.columns, strict=True))
        nothing = pa.chunked_array([], pa.null())
        columns = [held.get(str(at), nothing).combine_chunks() for at in range(len(titles))]
        super().__init__(name, list(zip(titles, columns, strict=True)))

    def place(self, row: int) -> str:
        return str(self.path)

    def examples(self, cells: pa.Array, rows: Bools) -> str:
        return f"(such as {shown(cells[int(rows.argmax())])})"


class ListedNodes(NamedTuple):
    keys: Runs
    label_sets: list[tuple[str, ...]]
    labels: Ints
    cells: pa.Table
    """Named by position, and not yet read as values."""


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
    degrees: Longs


class Seen(NamedTuple):
    label_sets: list[tuple[str, ...]]
    type_names: list[str]
    skipped: int
    """Edges, for their weight."""
    skipped_example: str


@dataclass(frozen=True)
class NodeColumns:
    titles: list[str]
    key: list[Field]
    labels: list[Field]
    offered: list[str]
    properties: dict[str, Field]
    """Those that the run needs."""
    warnings: list[str]

    @staticmethod
    def find(titles: list[str], request: Request) -> "NodeColumns":
        sheet, selection = FrameSheet("nodes", titles), request.selection
        key, offered = key_columns(sheet, request.columns.key), offered_properties(sheet, selection)

        def is_needed(name: str) -> bool:
            if name == request.seed_property:
                return True
            may_infer = selection.may_infer(name) and offered[name][0] not in key
            return request.uses_attributes and (name in selection.declared or may_infer)

        needed = {
            name: each for name in filter(is_needed, offered) if (each := sheet.one(offered[name]))
        }
        labels = sheet.header.marked("LABEL")
        return NodeColumns(titles, key, labels, [*offered], needed, sheet.warnings)

    def select(self, frame: DataFrame) -> DataFrame:
        return _by_position(frame, [*self.key, *self.labels, *self.properties.values()])

    def read(self, blocks: int, partition: int, batches: Iterator[pa.RecordBatch]) -> Outbox:
        for table in _chunks(batches):
            sheet = FrameSheet("nodes", self.titles, table)
            columns = sheet.read([*self.key, *self.labels, *self.properties.values()])
            keys = runs_of_strings(read_keys(sheet, self.key, columns, False))
            label_sets, labels = read_labels(join_labels(sheet, self.labels, columns, len(table)))
            check_names("sets of labels", len(label_sets))
            cells = pa.table(
                {str(each.position): columns[each] for each in self.properties.values()}
            )
            for block, rows in by_block(owners_of(hash_all(*keys), blocks)):
                some = cells.take(rows) if cells.num_columns else cells
                yield block, ListedNodes(take_runs(keys, rows), label_sets, labels[rows], some)
            yield DRIVER, Seen(label_sets, [], 0, "")


@dataclass(frozen=True)
class LinkColumns:
    titles: list[str]
    fields: EdgeColumns
    used: list[Field]
    selection: Selection
    warnings: list[str]

    @staticmethod
    def find(titles: list[str], request: Request) -> "LinkColumns":
        sheet, selection = FrameSheet("edges", titles), request.selection
        names = with_weight(request.columns, selection)
        fields = edge_columns(sheet, names)
        if fields.source[0].space != fields.target[0].space:
            raise sheet.header_fault(
                "the ends lie in two id spaces, and Spark reads one. Give all nodes distinct ids."
            )
        used = [*fields._replace(identity=None).used, *EdgeValues(sheet, selection).fields.values()]
        named = [each for each in sheet.header.fields if each.name and not each.role]
        if unused := [each for each in named if each not in (*used, fields.identity)]:
            sheet.warn(f"these columns are not used: {listed(unused)}.")
        return LinkColumns(titles, fields, used, selection, sheet.warnings)

    def select(self, frame: DataFrame) -> DataFrame:
        return _by_position(frame, self.used)

    def check_ids(self, frame: DataFrame) -> None:
        if identity := self.fields.identity:
            ids = _by_position(frame, [identity]).toDF("id").select(sql.col("id").cast("string"))
            counts = ids.where("id != ''").groupBy("id").count()
            for row in counts.where("count > 1").take(1):
                raise InputError(
                    f"edges: the id {row.id!r} is not unique. Give each edge its own, or rename "
                    "the column if it does not identify edges."
                )

    def read(self, blocks: int, partition: int, batches: Iterator[pa.RecordBatch]) -> Outbox:
        for index, table in enumerate(_chunks(batches)):
            yield from self._read_chunk(table, (partition, index), blocks)

    def _read_chunk(self, table: pa.Table, name: tuple[int, int], blocks: int) -> Outbox:
        sheet, fields = FrameSheet("edges", self.titles, table), self.fields
        columns = sheet.read(self.used)
        type_names, types = [""], np.zeros(len(table), np.int32)
        if fields.kind:
            encoded = read_names(sheet, fields.kind, columns[fields.kind]).dictionary_encode()
            check_names("relationship types", len(encoded.dictionary))
            type_names, types = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        selected = np.array([self.selection.takes_edge(each) for each in type_names])[types]
        values = EdgeValues(sheet, self.selection)
        weights, taken = values.weights(columns, fields.weight, type_names, types, selected)
        skipped = int(selected.sum() - taken.sum())
        example = sheet.warnings[-1].partition("were skipped ")[2] if skipped else ""
        yield DRIVER, Seen([], type_names, skipped, example)

        # An edge that is skipped for its weight still names its nodes.
        named = [read_keys(sheet, end, columns, False) for end in (fields.source, fields.target)]
        encoded = pa.concat_arrays([end.filter(selected) for end in named]).dictionary_encode()
        keys, ends = runs_of_strings(encoded.dictionary), np.asarray(encoded.indices).reshape(2, -1)
        is_link = (taken & (weights > 0))[selected] & (ends[0] != ends[1])
        ends, types, weights = (
            ends[:, is_link],
            types[selected][is_link],
            weights[selected][is_link],
        )
        holder, key_count = sum(name) % blocks, len(encoded.dictionary)
        yield holder, Chunk(name, key_count, ends, type_names, types, weights)
        degrees = np.bincount(ends.ravel(), minlength=key_count)
        for block, rows in by_block(owners_of(hash_all(*keys), blocks)):
            some = take_runs(keys, rows)
            yield block, Question(holder, name, rows.astype(np.int32), some, degrees[rows])


def owners_of(hashes: Longs, blocks: int) -> Longs:
    """Equal ranges of hashes, in their order."""
    return ((hashes >> 32) + 2**31) * blocks >> 32


def check_names(what: str, count: int) -> None:
    if count > MOST_NAMES:
        raise InputError(
            f"There are more than {MOST_NAMES:,} {what}. If that column holds something else, "
            "rename it or leave it out."
        )


def _by_position(frame: DataFrame, fields: list[Field]) -> DataFrame:
    """Titles may repeat, and hold what Spark would take for syntax."""
    numbered = frame.toDF(*map(str, range(len(frame.columns))))
    return numbered.select(*dict.fromkeys(str(field.position) for field in fields))


def _chunks(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting, size = [], 0
    for batch in filter(len, batches):
        waiting.append(batch)
        size += batch.nbytes
        if size >= _CHUNK_BYTES:
            yield pa.Table.from_batches(waiting)
            waiting, size = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)
