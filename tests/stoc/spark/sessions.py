"""Spark for tests, and a stand-in for its scheduler that runs the same steps in this process."""

import os
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.spark.clustering import find_communities, label_rows
from stoc.spark.frames import Frames
from stoc.spark.job import Shared
from stoc.spark.options import Request
from stoc.spark.preparation import prepare
from stoc.spark.records import DRIVER, SCHEMA, Inbox, as_rows, encode, name_of
from stoc.spark.session import start_session
from stoc_core.runtime.progress import silent
from tests import ROOT
from tests.servers import BRIEF_JAVA

JAVA_OPTIONS = {"JDK_JAVA_OPTIONS": " ".join(each for each in BRIEF_JAVA if "-Xm" not in each)}
"""Spark's launcher has a small heap of its own."""
_SETTINGS = {
    "spark.log.level": "OFF",
    "spark.sql.codegen.wholeStage": "false",  # compiling takes longer than these few rows
    "spark.executorEnv.PYTHONPATH": str(ROOT),  # for the steps that tests define
}


@contextmanager
def running_spark(master=None, **settings):
    """A process can have one at a time."""
    master = master or os.environ.get("STOC_TEST_SPARK", "local[1]")
    with patch.dict(os.environ, JAVA_OPTIONS):
        session = start_session(master, _SETTINGS | settings)
    try:
        yield session
    finally:
        session.stop()


@dataclass
class LocalMail:
    table: pa.Table
    released: list
    """Shared with what was made from it and not kept, as Spark would read it again."""

    def only(self, *kinds):
        names = pa.array(map(name_of, kinds), pa.string())
        return LocalMail(self.table.filter(pc.is_in(self.table["kind"], names)), self.released)

    def of(self, block):
        assert not any(map(any, self.released)), "This mail needs one that was released."
        return self.table.filter(pc.equal(self.table["place"], block))


class LocalFrame:
    """An Arrow table, in three partitions."""

    def __init__(self, table):
        self.table, self.columns, self.dtypes = table, table.column_names, []

    def toDF(self, *names):  # noqa: N802
        return LocalFrame(self.table.rename_columns(names))

    def select(self, *names):
        return LocalFrame(self.table.select(names))


class LocalJob:
    """A `Job` without Spark. Records are encoded and delivered just the same."""

    def __init__(self, blocks):
        self.blocks, self.warnings, self.progress = blocks, [], silent
        self.steps, self.sent_bytes, self._serial = 0, 0, count()

    def read(self, frame, work):
        parts = np.array_split(np.arange(len(frame.table)), 3)
        batches = [iter(frame.table.take(rows).to_batches()) for rows in parts]
        return self._sent([work(*each) for each in enumerate(batches)], [])

    def step(self, work, *inputs):
        self.steps += 1
        outboxes = (work(block, self._inbox(block, inputs)) for block in range(self.blocks))
        return self._sent(outboxes, inputs)

    def frame(self, work, columns, *inputs):
        blocks = range(self.blocks)
        return pa.concat_tables(work(block, self._inbox(block, inputs)) for block in blocks)

    def keep(self, *inputs):
        for mail in inputs:
            mail.of(DRIVER)
        tables = [SCHEMA.empty_table(), *(mail.table for mail in inputs)]
        return LocalMail(pa.concat_tables(tables), [[False]])

    def pin(self, *inputs):
        kept = self.keep(*inputs)
        return LocalMail(kept.table.filter(pc.field("place") != DRIVER), kept.released)

    def release(self, *kept):
        for mail in kept:
            if mail.released and mail.released[0] is not _NOT_KEPT:
                mail.released[0][0] = True

    @contextmanager
    def share(self, record):
        yield Shared(SimpleNamespace(value=encode(record)), type(record))

    def collect(self, mail, kind):
        return self.inbox(mail).all(kind)

    def gather(self, kept, kind):
        kept.of(DRIVER)
        return Inbox(kept.table).all(kind)

    def inbox(self, mail):
        return Inbox(mail.of(DRIVER))

    def _inbox(self, block, inputs):
        return Inbox(*(mail.of(block) for mail in inputs))

    def _sent(self, outboxes, inputs):
        step, places = next(self._serial), range(self.blocks)
        rows = [
            batch
            for sender, outbox in enumerate(outboxes)
            for batch in as_rows(outbox, places, sender, step)
        ]
        table = pa.Table.from_batches(rows, SCHEMA)
        self.sent_bytes += table.nbytes
        needed = {id(each): each for mail in inputs for each in mail.released}
        return LocalMail(table, [_NOT_KEPT, *needed.values()])


_NOT_KEPT = [False]


def prepared_locally(nodes, edges, **options):
    """The job, the graph and the request, from two Arrow tables."""
    request = Request.parse(options)
    job = LocalJob(request.limits.partitions or 3)
    source = _LocalFrames(
        *(None if each is None else LocalFrame(each) for each in (nodes, edges)), request
    )
    return job, prepare(job, source, request, 0 if edges is None else len(edges)), request


def labels_locally(nodes, edges, level=0, **options):
    """What `stoc.spark.cluster` gives, by key as text."""
    job, graph, request = prepared_locally(nodes, edges, **options)
    labels = find_communities(job, graph, request).labels
    rows = job.frame(label_rows, "", *labels, graph.rows)
    return dict(zip(rows["id"].to_pylist(), rows[f"level{level}"].to_pylist(), strict=True))


class _LocalFrames(Frames):
    def _check(self, name, frame):
        assert isinstance(frame, LocalFrame)


def gathered(job, mail, kind):
    """Each block's records of one kind, in the order of the blocks."""
    return job.collect(job.step(_Forward(kind), mail), kind)


@dataclass
class _Forward:
    kind: type

    def __call__(self, block, inbox):
        return [(DRIVER, record) for record in inbox.each(self.kind)]
