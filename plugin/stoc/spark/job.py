"""Steps over blocks, as Spark runs them.

Spark pays for every row, so a graph is a few blocks of flat arrays, one in each partition. In a
step every block reads its inbox, and sends records to blocks.
"""

import gc
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from itertools import count
from typing import Any, Generic

import pyarrow as pa
from py4j.protocol import Py4JError
from pyspark import StorageLevel, TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

from stoc.spark.records import (
    COLUMNS,
    DRIVER,
    SCHEMA,
    Inbox,
    Outbox,
    Record,
    as_rows,
    decode,
    encode,
    name_of,
)
from stoc.spark.session import checkpoint_folder, configured, is_one_process
from stoc_core import errors
from stoc_core.runtime.progress import Progress, silent

Step = Callable[[int, Inbox], Outbox]
"""Takes a block's number and its inbox. Spark may run it again, and must get the same."""

_OUR_ERROR = re.compile(r"<stoc (\w+)>(.*?)</stoc>", re.DOTALL)
_TRIES_FOR_A_PLACE = 64


@dataclass(frozen=True)
class Mail:
    """Records on their way to blocks. Unless it is kept, each use computes them again."""

    frame: DataFrame
    is_pinned: bool = False
    stored: ExitStack | None = None
    """Closing it frees what holds the records."""

    def only(self, *kinds: type) -> "Mail":
        return replace(self, frame=self.frame.where(sql.col("kind").isin(*map(name_of, kinds))))


@dataclass(frozen=True)
class Shared(Generic[Record]):
    """A large record from the driver. Bind it to a step, and `get` it there."""

    broadcast: Any
    kind: type[Record]

    def get(self) -> Record:
        return decode(self.broadcast.value, self.kind)


class Job:
    """One run. Whatever it keeps is released at its end."""

    def __init__(self, spark: SparkSession, blocks: int, progress: Progress) -> None:
        self.spark, self.blocks, self.progress = spark, blocks, progress
        self.warnings: list[str] = []
        self._folder = checkpoint_folder(spark)
        self._places = _places(spark, blocks)
        self._steps = count()
        self._stored = ExitStack()
        self._every_block: Mail | None = None

    @staticmethod
    @contextmanager
    def start(spark: SparkSession, blocks: int, progress: Progress = silent) -> Iterator["Job"]:
        settings = {
            # It would merge partitions, and hide from later steps where pinned records lie.
            "spark.sql.adaptive.enabled": "false",
            "spark.sql.shuffle.partitions": str(blocks),
        }
        with configured(spark, settings), our_errors():
            job = Job(spark, blocks, progress)
            with job._stored:
                yield job

    def read(self, frame: DataFrame, work: Callable[[int, Iterator[Any]], Outbox]) -> Mail:
        """`work` takes the number of one of the frame's partitions, and its Arrow batches."""
        task = partial(_read, work, self._places, next(self._steps))
        return Mail(frame.mapInArrow(task, COLUMNS))

    def step(self, work: Step, *inputs: Mail) -> Mail:
        """Every block runs `work` on what these hold for it. Nothing happens until it is needed.

        The first pinned input stays where it is, and all others are shuffled.
        """
        task = partial(_step, work, self._places, next(self._steps))
        return Mail(self._apply(task, inputs, COLUMNS))

    def frame(
        self, work: Callable[[int, Inbox], pa.Table], columns: str, *inputs: Mail
    ) -> DataFrame:
        """As `step`, for ordinary rows."""
        return self._apply(partial(_rows, work, self._places), inputs, columns)

    def detach(self, rows: DataFrame) -> DataFrame:
        """The same rows, stored so that they outlast the job."""
        with ExitStack() as unless_done:
            rows = self._checkpoint(rows, unless_done)
            unless_done.pop_all()
        return rows

    def keep(self, *inputs: Mail) -> Mail:
        """Compute them now, and cut their lineage. They then outlive any executor."""
        stored = self._stored.enter_context(ExitStack())
        return Mail(self._checkpoint(_union(inputs), stored), False, stored)

    def pin(self, *inputs: Mail) -> Mail:
        """As `keep`, for what many steps read: it is delivered once, and not shuffled again."""
        stored = self._stored.enter_context(ExitStack())
        frame = self._checkpoint(self._delivered(inputs), stored)
        if not is_one_process(self.spark):  # the checkpoint may be far away
            stored.callback(_quietly, frame.persist(StorageLevel.DISK_ONLY).unpersist)
        return Mail(frame, True, stored)

    def release(self, *kept: Mail) -> None:
        """Whatever was made from these must have been kept by now."""
        for mail in kept:
            if mail.stored:
                mail.stored.close()

    @contextmanager
    def share(self, record: Record) -> Iterator[Shared[Record]]:
        """Whatever reads it must have been kept or collected by the end of the block."""
        broadcast = self.spark.sparkContext.broadcast(encode(record))
        try:
            yield Shared(broadcast, type(record))
        finally:
            _quietly(broadcast.destroy)

    def collect(self, mail: Mail, kind: type[Record]) -> list[Record]:
        """The records of this kind that were sent to the `DRIVER`."""
        return self.inbox(mail.only(kind)).all(kind)

    def gather(self, kept: Mail, kind: type[Record]) -> list[Record]:
        """The records of this kind, whichever blocks they were sent to."""
        return _inbox(kept.only(kind).frame).all(kind)

    def inbox(self, mail: Mail) -> Inbox:
        """All that was sent to the `DRIVER`."""
        return _inbox(mail.frame.where(sql.col("place") == DRIVER))

    def _apply(
        self, task: Callable[..., pa.Table], inputs: Sequence[Mail], columns: str
    ) -> DataFrame:
        pinned = next((mail for mail in inputs if mail.is_pinned), None) or self._all_blocks()
        others = [mail for mail in inputs if mail is not pinned]
        # New names, since Spark cannot tell two sides apart that come from one frame.
        sent = (self._delivered(others) if others else self._all_blocks().frame).toDF(*SCHEMA.names)
        groups = pinned.frame.groupBy("place").cogroup(sent.groupBy("place"))
        return groups.applyInArrow(lambda key, here, sent: task(key, here, sent), columns)

    def _delivered(self, inputs: Sequence[Mail]) -> DataFrame:
        frame = _union([*inputs, self._calls()]).where(sql.col("place") != DRIVER)
        return frame.repartition(self.blocks, "place")

    def _calls(self) -> Mail:
        """A row for each block, so that one without records takes its steps too."""
        places = ", ".join(f"{place}L" for place in self._places)
        others = "'' AS kind", "0 AS sender", "0 AS step", "0 AS piece", "true AS is_last"
        one_row = self.spark.range(0, 1, 1, 1)
        return Mail(
            one_row.selectExpr(f"explode(array({places})) AS place", *others, "X'' AS data")
        )

    def _all_blocks(self) -> Mail:
        self._every_block = self._every_block or self.pin()
        return self._every_block

    def _checkpoint(self, frame: DataFrame, stored: ExitStack) -> DataFrame:
        """PySpark has no call that deletes a checkpoint, so this goes to the JVM."""
        frame = frame.checkpoint(eager=False)
        rows = frame._jdf.queryExecution().logical().rdd()
        stored.callback(_quietly, partial(self._delete, f"{self._folder}/rdd-{rows.id()}"))
        rows.doCheckpoint()
        return frame

    def _delete(self, folder: str) -> None:
        context: Any = self.spark.sparkContext
        path = context._jvm.org.apache.hadoop.fs.Path(folder)
        path.getFileSystem(context._jsc.hadoopConfiguration()).delete(path, True)


@contextmanager
def our_errors() -> Iterator[None]:
    """On the driver: raises what `marking_errors` has caught, without Spark's stack traces."""
    try:
        yield
    except errors.StocError:
        raise
    except Exception as error:
        if found := _OUR_ERROR.search(str(error)):
            raise getattr(errors, found[1], errors.StocError)(found[2]) from None
        raise


@contextmanager
def marking_errors() -> Iterator[None]:
    """On an executor, from which only the text of an error reaches the driver."""
    _spare_the_collector(len(sys.modules))
    try:
        yield
    except errors.StocError as error:
        marked = f"<stoc {type(error).__name__}>{error}</stoc>"
        raise RuntimeError(marked) from None


@lru_cache(maxsize=1)
def _spare_the_collector(modules: int) -> None:
    """PySpark collects garbage after every task, and numba's objects would make that slow."""
    gc.collect()
    gc.freeze()


def _quietly(release: Callable[[], object]) -> None:
    """If the JVM has gone, the error that matters is already on its way."""
    with suppress(Py4JError, OSError):
        release()


def _inbox(frame: DataFrame) -> Inbox:
    return Inbox(pa.Table.from_pylist([row.asDict() for row in frame.collect()], SCHEMA))


def _union(inputs: Iterable[Mail]) -> DataFrame:
    return reduce(lambda one, other: one.union(other), (mail.frame for mail in inputs))


def _places(spark: SparkSession, blocks: int) -> list[int]:
    """For each block, a number that Spark hashes to the partition of the same number."""
    tried = spark.range(0, _TRIES_FOR_A_PLACE * blocks, 1, 1)
    partition = sql.pmod(sql.hash("id"), sql.lit(blocks))
    places = dict(map(tuple, tried.select(partition, "id").collect()))
    return [places[block] for block in range(blocks)]


def _read(
    work: Callable[[int, Iterator[Any]], Outbox], places: list[int], step: int, batches: Any
) -> Iterator[pa.RecordBatch]:
    context = TaskContext.get()
    assert context is not None
    partition = context.partitionId()
    with marking_errors():
        yield from as_rows(work(partition, iter(batches)), places, partition, step)


def _step(
    work: Step, places: list[int], step: int, key: tuple[pa.Scalar], *tables: pa.Table
) -> pa.Table:
    block = places.index(key[0].as_py())
    with marking_errors():
        rows = as_rows(work(block, Inbox(*tables)), places, block, step)
        return pa.Table.from_batches(rows, SCHEMA)


def _rows(
    work: Callable[[int, Inbox], pa.Table],
    places: list[int],
    key: tuple[pa.Scalar],
    *tables: pa.Table,
) -> pa.Table:
    with marking_errors():
        return work(places.index(key[0].as_py()), Inbox(*tables))
