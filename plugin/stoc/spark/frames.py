"""Two DataFrames as the input. Their columns are read by the rules for files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql
from pyspark.sql.types import IntegralType

from stoc.sources.files.cells.keys import read_keys, read_names
from stoc.sources.files.cells.properties import read_values
from stoc.sources.files.cells.text import NUMBER, matches
from stoc.sources.files.columns import EdgeColumns, edge_columns, key_columns
from stoc.sources.files.edge_values import EdgeValues
from stoc.sources.files.formats.memory import MemorySheet
from stoc.sources.files.formats.sheet import listed, shown
from stoc.sources.files.graph import with_weight
from stoc.sources.files.header import Field
from stoc.sources.files.nodes import join_labels, offered_properties, read_labels, unknown_names
from stoc.spark.job import Job, Mail
from stoc.spark.options import Request
from stoc.spark.reading import EdgeRows, check_names, in_chunks, send_chunk, send_nodes
from stoc.spark.records import DRIVER, Outbox
from stoc.spark.remarks import Remarks
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Kind
from stoc_core.graph.selection import LEFT_OUT_MEMBERS, Selection
from stoc_core.graph.values import Values
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import Bools

_SKIPPED = "edges whose weight is not a finite number"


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


class Frames:
    adds_unlisted = True

    def __init__(self, nodes: DataFrame | None, edges: DataFrame | None, request: Request) -> None:
        if nodes is None and edges is None:
            raise InputError("There is nothing to read. Give a frame of nodes, of edges, or both.")
        self._nodes, self._edges, self._selection = nodes, edges, request.selection
        for name, frame in ("nodes", nodes), ("edges", edges):
            if frame is not None:
                self._check(name, frame)
        self.cells = NodeColumns.find(None if nodes is None else nodes.columns, request)
        self._of_edges = None if edges is None else LinkColumns.find(edges.columns, request)

    @property
    def spark(self) -> SparkSession:
        return next(each for each in (self._nodes, self._edges) if each is not None).sparkSession

    @property
    def key_type(self) -> str:
        """Ids come back as integers if that is what they all were."""
        named = [] if self._nodes is None else [(self._nodes, self.cells.key)]
        if self._edges is not None and self._of_edges:
            fields = self._of_edges.fields
            named += [(self._edges, fields.source), (self._edges, fields.target)]
        are_integers = all(
            len(key) == 1 and isinstance(frame.schema[key[0].position].dataType, IntegralType)
            for frame, key in named
        )
        return "long" if are_integers else "string"

    def count(self) -> tuple[int, int]:
        nodes, edges = (0 if each is None else each.count() for each in (self._nodes, self._edges))
        return nodes, edges

    def read(self, job: Job) -> list[Mail]:
        parts, cells = [], self.cells
        if self._nodes is not None:
            job.warnings += cells.warnings
            parts.append(job.read(cells.select(self._nodes), partial(cells.read, job.blocks)))
        if self._edges is not None and (columns := self._of_edges):
            columns.check_ids(self._edges)
            job.warnings += columns.warnings
            parts.append(job.read(columns.select(self._edges), partial(columns.read, job.blocks)))
        return parts

    def review(self, label_sets: list[tuple[str, ...]], type_names: list[str]) -> list[str]:
        selection, labels = self._selection, {label for each in label_sets for label in each}
        for fault in unknown_names(selection, labels, self.cells.offered):
            raise InputError(f"nodes: {' '.join(fault)}")
        for label in selection.members:
            if not any(label in each and selection.takes_node(each) for each in label_sets):
                raise InputError(f"nodes: {LEFT_OUT_MEMBERS.format(label=label)}")
        by_type = {} if isinstance(selection.weight, str) else selection.weight
        header = FrameSheet("edges", self._of_edges.titles if self._of_edges else []).header
        for edge_type, name in by_type.items():
            if name and edge_type in type_names and not header.titled(name):
                hint = did_you_mean(name, [each.title for each in header.fields])
                raise InputError(
                    f"edges: no column {name!r} holds the weight of {edge_type}. {hint}"
                )
        return [
            f"edges: no edge has the type {name!r}. {did_you_mean(name, type_names)}"
            for name in dict.fromkeys([*selection.relationship_types, *by_type])
            if name not in type_names
        ]

    def _check(self, name: str, frame: object) -> None:
        if not isinstance(frame, DataFrame):
            kind = f"{type(frame).__module__.partition('.')[0]}.{type(frame).__name__}"
            raise InputError(f"{name} is a {kind}. Give a DataFrame of PySpark.")
        if ".connect." in type(frame).__module__:
            raise InputError("stoc cannot run through Spark Connect. Use a classic session.")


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
    def find(titles: list[str] | None, request: Request) -> "NodeColumns":
        key: list[Field] = []
        offered, labels, needed = {}, [], {}
        sheet, selection = FrameSheet("nodes", titles or []), request.selection
        if titles is not None:
            key, labels = key_columns(sheet, request.columns.key), sheet.header.marked("LABEL")
            offered = offered_properties(sheet, selection)
        for name, fields in offered.items():
            is_meant = fields[0] not in key or name in selection.stored_properties
            if is_meant and request.needs_property(name) and (field := sheet.one(fields)):
                needed[name] = field
        request.check_seed_property([*offered])
        return NodeColumns(titles or [], key, labels, [*offered], needed, sheet.warnings)

    @property
    def used(self) -> list[Field]:
        return [*self.key, *self.labels, *self.properties.values()]

    def select(self, frame: DataFrame) -> DataFrame:
        chosen = _by_position(frame, self.used)
        for name in [name for name, kind in chosen.dtypes if kind == "vector"]:
            from pyspark.ml.functions import vector_to_array  # slow to import

            chosen = chosen.withColumn(
                name, sql.when(chosen[name].isNotNull(), vector_to_array(chosen[name]))
            )
        return chosen

    def read(self, blocks: int, partition: int, batches: Iterator[pa.RecordBatch]) -> Outbox:
        for table in in_chunks(batches):
            sheet = FrameSheet("nodes", self.titles, table)
            columns = sheet.read(self.used)
            keys = read_keys(sheet, self.key, columns, False)
            label_sets, labels = read_labels(join_labels(sheet, self.labels, columns, len(table)))
            cells = {name: columns[field] for name, field in self.properties.items()}
            yield from send_nodes(blocks, keys, label_sets, labels, cells)
            yield DRIVER, Remarks(sheet.warnings)

    def values(self, name: str, cells: pa.Array, kind: Kind) -> tuple[Values, list[str]]:
        sheet = FrameSheet("nodes", self.titles)
        return read_values(sheet, self.properties[name], cells, kind), sheet.warnings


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
        for index, table in enumerate(in_chunks(batches)):
            sheet = FrameSheet("edges", self.titles, table)
            edges = self._rows(sheet, len(table))
            yield from send_chunk(blocks, (partition, index), edges, self.selection)
            # The driver has its own warning of skipped edges, with their whole count.
            yield DRIVER, Remarks([each for each in sheet.warnings if _SKIPPED not in each])

    def _rows(self, sheet: FrameSheet, count: int) -> EdgeRows:
        fields, columns = self.fields, sheet.read(self.used)
        type_names, types = [""], np.zeros(count, np.int32)
        if fields.kind:
            encoded = read_names(sheet, fields.kind, columns[fields.kind]).dictionary_encode()
            check_names("relationship types", len(encoded.dictionary))
            type_names, types = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        selected = np.array([self.selection.takes_edge(each) for each in type_names])[types]
        values = EdgeValues(sheet, self.selection)
        if fields.weight:
            _refuse_local_spelling(fields.weight, columns[fields.weight], selected)
        for name, field in values.fields.items():
            uses = [self.selection.edge_fields.weight_of(each) == name for each in type_names]
            _refuse_local_spelling(field, columns[field], selected & np.array(uses)[types])
        weights = values.weights(columns, fields.weight, type_names, types, selected)[0]
        sources, targets = (
            read_keys(sheet, end, columns, False) for end in (fields.source, fields.target)
        )
        return EdgeRows(sources, targets, type_names, types, weights)


def _refuse_local_spelling(field: Field, cells: pa.Array, rows: Bools) -> None:
    """Beside `1,5` the weight `1.234` is over a thousand, and no task sees the whole column."""
    if pa.types.is_large_string(cells.type):
        cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        others = cells.filter(rows & ~matches(cells, NUMBER))
        if (has_digits := matches(others, r".*\pN.*")).any():
            raise InputError(
                f"edges: the weight {shown(others[int(has_digits.argmax())])} in the column "
                f"{field.title!r} is no plain number. Write numbers like 1234.5."
            )


def _by_position(frame: DataFrame, fields: list[Field]) -> DataFrame:
    """Titles may repeat, and hold what Spark would take for syntax."""
    numbered = frame.toDF(*map(str, range(len(frame.columns))))
    return numbered.select(*dict.fromkeys(str(field.position) for field in fields))
