"""One run on Spark, from two frames to a third."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.sql import DataFrame

from stoc.spark.graph import BlockGraph
from stoc.spark.job import Job, our_errors
from stoc.spark.options import Request
from stoc.spark.preparation import prepare
from stoc_core.errors import InputError
from stoc_core.runtime.progress import Progress, silent

_ROWS_A_BLOCK = 2_000_000
"""Of nodes and edges together. A task then needs well under a gigabyte."""


@contextmanager
def prepared(
    nodes: DataFrame | None, edges: DataFrame | None, request: Request, progress: Progress = silent
) -> Iterator[tuple[Job, BlockGraph]]:
    frames = {name: each for name, each in (("nodes", nodes), ("edges", edges)) if each is not None}
    if not frames:
        raise InputError("There is nothing to read. Give a frame of nodes, of edges, or both.")
    for name, frame in frames.items():
        if not isinstance(frame, DataFrame):
            raise InputError(f"{name} is a {type(frame).__name__}. Give a DataFrame of PySpark.")
        if ".connect." in type(frame).__module__:
            raise InputError("stoc cannot run through Spark Connect. Use a classic session.")
    spark = next(iter(frames.values())).sparkSession
    with our_errors():
        rows = {name: frame.count() for name, frame in frames.items()}
    cores = spark.sparkContext.defaultParallelism
    waves = -(-sum(rows.values()) // (_ROWS_A_BLOCK * cores))
    with Job.start(spark, request.limits.partitions or cores * max(waves, 1), progress) as job:
        yield job, prepare(job, nodes, edges, request, rows.get("edges", 0))


def cluster() -> None: ...
