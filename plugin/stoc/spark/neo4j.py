"""Neo4j in and out. Every executor has Bolt connections of its own, for its ranges of node ids."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession

from stoc.spark.clustering import Communities
from stoc.spark.graph import BlockGraph, Keys, Stored
from stoc.spark.ids import labels_in
from stoc.spark.job import Job, Mail
from stoc.spark.options import Request, revised
from stoc.spark.reading import EdgeRows, Seen, send_chunk, send_nodes
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.errors import InputError, ServerError
from stoc_core.graph.attributes import Kind
from stoc_core.graph.selection import Selection
from stoc_core.graph.values import Values
from stoc_core.runtime.progress import silent
from stoc_core.runtime.settings import did_you_mean
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Longs
from stoc_core.storage.runs import Runs, strings_of_runs, take_runs
from stoc_cypher.database import RETRY_SECONDS, Database
from stoc_cypher.foreign import find_foreign
from stoc_cypher.inspection.contents import properties_ever_used
from stoc_cypher.keys import KeyScheme
from stoc_cypher.leases import PropertyLease
from stoc_cypher.lookup import Lookup
from stoc_cypher.settings import Neo4jSettings
from stoc_cypher.snapshot.edges import read_weights
from stoc_cypher.snapshot.names import check_names
from stoc_cypher.snapshot.nodes import FOREIGN, read_nodes
from stoc_cypher.snapshot.relationships import RelationshipReader
from stoc_cypher.syntax import is_selected, selected_types, weight_of
from stoc_cypher.writer import BATCH_SIZE, LabelWriter, Remarks

RANGE = 2**15
"""Node ids that are read together."""
WAVE = 200_000
"""Nodes that a block writes before the driver confirms its lease again."""
_MOST_PASSES = 3


class Assignments(NamedTuple):
    """One wave of one output."""

    wave: int
    output: str
    keys: Runs
    elements: Longs
    labels: Longs


class Written(NamedTuple):
    changed: int
    missed: int


@dataclass(frozen=True)
class StoredCells:
    """Neo4j's values need no interpreting, so they travel as they are."""

    def values(self, name: str, cells: pa.Array, kind: Kind) -> tuple[Values, list[str]]:
        forms, *lists = cells.flatten()

        def runs(column: pa.Array) -> Runs:
            lengths = np.asarray(column.value_lengths().fill_null(0))
            return Runs(np.append(0, np.cumsum(lengths)), np.array(column.flatten()))

        return Values(np.array(forms.fill_null(0)), *map(runs, lists)), []

    @staticmethod
    def of(values: Values) -> pa.Array:
        lists = (pa.LargeListArray.from_arrays(*runs) for runs in (values.numbers, values.texts))
        names, is_missing = ["form", "numbers", "texts"], pa.array(values.forms == 0)
        return pa.StructArray.from_arrays([pa.array(values.forms), *lists], names, mask=is_missing)


class Neo4jInput:
    adds_unlisted = False
    key_type = "string"
    cells = StoredCells()

    def __init__(
        self,
        spark: SparkSession,
        database: Database,
        request: Request,
        outputs: Sequence[str],
        will_write: bool,
    ) -> None:
        selection, in_use = request.selection, properties_ever_used(database)
        if request.seed_property not in outputs:  # which a first run has yet to write
            request.check_seed_property(in_use)
        for name in selection.declared.keys() - {*in_use}:
            raise InputError(f"No node has the attribute {name!r}. {did_you_mean(name, in_use)}")
        self.spark, self._database = spark, database
        self._warnings = check_names(database, selection)
        self._ranges = database.rows(
            f"MATCH (n) WHERE {is_selected(selection, 'n')} "
            f"RETURN id(n) / {RANGE} AS range, min(id(n)) AS first, max(id(n)) AS last, "
            "count(*) AS nodes"
        )
        needed = dict.fromkeys(filter(request.needs_property, in_use), "auto")
        only_needed = {"attributes": needed, "extra_attributes": {}}
        self._reader = _Reader(
            database.settings,
            revised(selection, only_needed),
            list(needed),
            list(outputs),
            is_weighted=bool({*in_use} & {*selection.edge_fields.weight_properties}),
            is_guarded=will_write and not request.options.overwrite,
        )

    def count(self) -> tuple[int, int]:
        [edges] = self._database.column("MATCH ()-[r]->() RETURN count(r)")
        return sum(row["nodes"] for row in self._ranges), edges

    def read(self, job: Job) -> list[Mail]:
        ranges = np.array(
            sorted((row["first"], row["last"]) for row in self._ranges), np.int64
        ).reshape(-1, 2)
        tasks = self.spark.range(0, job.blocks, 1, job.blocks)
        return [job.read(tasks, partial(self._reader.read, ranges, job.blocks))]

    def review(self, label_sets: list[tuple[str, ...]], type_names: list[str]) -> list[str]:
        return self._warnings


@dataclass(frozen=True)
class _Reader:
    settings: Neo4jSettings
    selection: Selection
    properties: list[str]
    outputs: list[str]
    is_weighted: bool
    is_guarded: bool
    """Whether a value that is not ours, in one of the outputs, stops the run."""

    def read(self, ranges: Longs, blocks: int, task: int, rows: Iterator[Any]) -> Outbox:
        list(rows)  # Spark keeps a worker only if it has read its input
        chunks = count()
        with Database(self.settings) as database:
            for first, last in ranges[task::blocks].tolist():
                ids = np.arange(first, last + 1)
                nodes = read_nodes(database, self.selection, self.outputs, silent, _ignore, ids)
                if self.is_guarded:
                    self._refuse_foreign(database, nodes.elements, nodes.held)
                cells = {
                    name: StoredCells.of(nodes.properties[name])
                    for name in self.properties
                    if name in nodes.properties and nodes.properties.stored[name].holders
                }
                stored = np.stack([nodes.elements, *nodes.held.values()])
                label_sets = list(nodes.label_sets)
                yield from send_nodes(blocks, nodes.keys, label_sets, nodes.labels, cells, stored)
                yield DRIVER, Seen([], [], keyless=nodes.keyless)
                for edges in self._edges(database).read(nodes.elements, silent):
                    yield from send_chunk(blocks, (task, next(chunks)), edges, self.selection)

    def _refuse_foreign(self, database: Database, elements: Longs, held: dict[str, Longs]) -> None:
        for name, ids in held.items():
            suspects = elements[ids == FOREIGN].tolist()
            if suspects and (
                found := find_foreign(database, self.selection, {name: "id"}, suspects)
            ):
                raise found.refusal()

    def _edges(self, database: Database) -> RelationshipReader[EdgeRows]:
        """Ends come as keys, since no one holds a table from all ids to their nodes."""
        selection, keys = self.selection, KeyScheme(self.selection)
        # `collect` skips nulls, and a node may lose its key during the read.
        fields = [f"coalesce({keys.stored(end)}, false)" for end in "nb"]
        fields += [weight_of(selection, "r")] if self.is_weighted else []
        pattern, condition = f"(n)-[r{selected_types(selection)}]->(b)", is_selected(selection, "b")
        return RelationshipReader(database, pattern, fields, partial(_edge_rows, keys), condition)


def _edge_rows(
    keys: KeyScheme,
    edge_type: str,
    source_ids: Longs,
    target_ids: Longs,
    source_keys: Sequence[Any],
    target_keys: Sequence[Any],
    stored_weights: Sequence[Any] | None = None,
) -> EdgeRows:
    sources, targets = (
        keys.texts([None if each is False else each for each in end])
        for end in (source_keys, target_keys)
    )
    weights = np.ones(len(sources)) if stored_weights is None else read_weights(stored_weights)
    known = np.asarray(sources.is_valid()) & np.asarray(targets.is_valid())
    types = np.zeros(known.sum(), np.int32)
    return EdgeRows(
        sources.filter(known), targets.filter(known), [edge_type], types, weights[known]
    )


def write_labels(
    job: Job,
    graph: BlockGraph,
    communities: Communities,
    settings: Neo4jSettings,
    outputs: Sequence[str],
    lease: PropertyLease,
    overwrite: bool,
) -> int:
    """Writes the labels that differ from those read, and returns how many nodes changed.

    While the lease had lapsed another may have written, so every label is then written again.
    """
    inputs = *communities.labels, graph.rows.only(Keys, Stored)
    waves = -(-int(np.diff(graph.layout.bounds).max()) // WAVE)
    changed, has_lapsed = 0, False
    for _ in range(_MOST_PASSES):
        assignments = job.pin(job.step(partial(_assign, outputs, WAVE, has_lapsed), *inputs))
        missed, has_lapsed = 0, lease.confirm()
        for wave in range(waves):
            if has_lapsed:
                break
            job.progress("Writing labels", wave, waves)
            writing = partial(_write, settings, graph.layout.selection, overwrite, wave)
            for each in job.collect(job.step(writing, assignments), Written):
                changed, missed = changed + each.changed, missed + each.missed
            has_lapsed = lease.confirm()
        job.release(assignments)
        if not has_lapsed:
            break
    else:
        raise ServerError(
            "The lease on the property keeps lapsing, so some labels may be missing or another "
            "writer's. Check the connection between the driver and Neo4j, and run again."
        )
    if missed:
        job.warnings.append(
            f"{missed:,} labels were not written, since their nodes changed during the run."
        )
    return changed


def _assign(outputs: Sequence[str], size: int, takes_all: bool, block: int, inbox: Inbox) -> Outbox:
    (is_member, levels), keys = labels_in(inbox), inbox.one(Keys).texts
    members = np.flatnonzero(is_member)
    for stored in inbox.each(Stored):
        for output, held, labels in zip(outputs, stored.held[:, members], levels, strict=True):
            rows = np.flatnonzero((held != labels) | takes_all)
            rows = rows[np.argsort(stored.elements[members[rows]])]  # as they lie in the store
            for wave, part in enumerate(blocks_of(len(rows), size)):
                nodes = members[rows[part]]
                some = take_runs(keys, nodes), stored.elements[nodes], labels[rows[part]]
                yield block, Assignments(wave, output, *some)


def _write(
    settings: Neo4jSettings,
    selection: Selection,
    overwrite: bool,
    wave: int,
    block: int,
    inbox: Inbox,
) -> Outbox:
    for due in (each for each in inbox.each(Assignments) if each.wave == wave):
        with Database(settings) as database:
            guarded = {} if overwrite else {due.output: "id"}
            writer = LabelWriter(database, selection, Lookup(database, selection, _ignore), guarded)
            for batch in blocks_of(len(due.labels), BATCH_SIZE):
                yield DRIVER, _write_rows(writer, due, np.arange(batch.start, batch.stop))


def _write_rows(writer: LabelWriter, due: Assignments, rows: Longs) -> Written:
    changed = missed = 0
    deadline = time.monotonic() + RETRY_SECONDS
    while True:
        keys, remarks = strings_of_runs(take_runs(due.keys, rows)).to_pylist(), Remarks()
        changed += writer.write(due.output, keys, due.elements[rows], due.labels[rows], remarks)
        missed += len(remarks.missed) + len(remarks.foreign)
        if not remarks.postponed:
            return Written(changed, missed)
        if time.monotonic() > deadline:
            raise ServerError(
                f"Another transaction keeps the node {keys[remarks.postponed[0]]!r} locked, so not "
                "all labels were written. Run again once it has ended."
            )
        rows = rows[sorted(remarks.postponed)]
        time.sleep(0.1)


def _ignore(warning: str) -> None:
    """What matters is counted, and reported once by the driver."""
