"""One run on Spark: prepare the graph, run the method, and give its groups their ids."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from stoc.config import DEFAULT_LABELING
from stoc.operation.terminal import progress_bars
from stoc.sources.files.header import LABEL_COLUMN
from stoc.spark.frames import Frames
from stoc.spark.graph import BlockGraph, Keys, Nodes
from stoc.spark.ids import labels_in, name_level
from stoc.spark.job import Job, Mail, our_errors
from stoc.spark.options import Request
from stoc.spark.preparation import prepare
from stoc.spark.reading import Input
from stoc.spark.records import Inbox
from stoc_core.errors import InputError
from stoc_core.methods.registry import DEFAULT_METHOD
from stoc_core.runtime.progress import Progress, silent
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE
from stoc_core.storage.runs import strings_of_runs, take_runs

_ROWS_A_BLOCK = 3_000_000
"""Of nodes and edges together. A task then needs about a gigabyte."""


class Communities(NamedTuple):
    labels: list[Mail]
    """What `labels_in` reads."""
    size_counts: list[Counter[int]]
    """For each level."""


def cluster(
    nodes: DataFrame | None = None,
    edges: DataFrame | None = None,
    method: str = DEFAULT_METHOD,
    *,
    labels: str | None = None,
    progress: bool | None = None,
    **options: Any,
) -> DataFrame:
    """Find the communities of a graph on Spark. The columns mean what they do in files.

    Args:
        nodes: Has the column `id`, perhaps `:LABEL`, and a column for each property.
        edges: Has the columns `source` and `target`, and perhaps `type` and `weight`.
        method: `blend`, `stoc`, `clamp`, `components` or `wcc`.
        labels: The column of the nodes' labels, if it is not `:LABEL`.
        progress: Whether to show progress bars; by default, on a terminal.
        options: Those of the method, settings of `[graph]`, limits such as `driver_budget`, and
            the columns `key`, `source`, `target` and `edge_type` where they have other names.

    Returns:
        A row for each member, with `id` and `community`. It is computed already.
    """
    request = Request.parse({"method": method, **options})
    if labels is not None and isinstance(nodes, DataFrame):
        if labels not in nodes.columns:
            raise InputError(
                f"nodes has no column {labels!r}. {did_you_mean(labels, nodes.columns)}"
            )
        nodes = nodes.toDF(*(LABEL_COLUMN if each == labels else each for each in nodes.columns))
    frames = Frames(nodes, edges, request)
    with progress_bars(progress) as report, prepared_from(frames, request, report) as (job, graph):
        communities = find_communities(job, graph, request)
        outputs = request.options.outputs(DEFAULT_LABELING)
        result = job.detach(labels_frame(job, graph, communities, outputs, frames.key_type))
    for warning in dict.fromkeys(job.warnings):
        warnings.warn(warning, stacklevel=2)
    return result


def prepared(
    nodes: DataFrame | None, edges: DataFrame | None, request: Request, progress: Progress = silent
) -> AbstractContextManager[tuple[Job, BlockGraph]]:
    return prepared_from(Frames(nodes, edges, request), request, progress)


@contextmanager
def prepared_from(
    source: Input, request: Request, progress: Progress = silent
) -> Iterator[tuple[Job, BlockGraph]]:
    progress("Counting rows", 0, None)
    with our_errors():
        node_rows, edge_rows = source.count()
    cores = source.spark.sparkContext.defaultParallelism
    waves = max(-(-(node_rows + edge_rows) // (_ROWS_A_BLOCK * cores)), 1)
    with Job.start(source.spark, request.limits.partitions or cores * waves, progress) as job:
        yield job, prepare(job, source, request, edge_rows)


def find_communities(job: Job, graph: BlockGraph, request: Request) -> Communities:
    found = job.keep(request.method.run(job, graph, request.options, request.limits))
    depth, levels = len(request.options.outputs(DEFAULT_LABELING)), []
    for level in range(depth):
        job.progress("Giving ids", level, depth)
        levels.append(name_level(job, graph, found, level, request))
    labels = [graph.links.only(Nodes), found, *(each.labels for each in levels)]
    return Communities(labels, [each.size_counts for each in levels])


def labels_frame(
    job: Job, graph: BlockGraph, communities: Communities, outputs: list[str], key_type: str
) -> DataFrame:
    """`id`, and a column for each level. It can be read while the job lasts."""
    columns = ", ".join(["id string", *(f"level{at} long" for at in range(len(outputs)))])
    inputs = *communities.labels, graph.rows.only(Keys)
    rows = job.frame(label_rows, columns, *inputs)
    return rows.withColumn("id", sql.col("id").cast(key_type)).toDF("id", *outputs)


def label_rows(block: int, inbox: Inbox) -> pa.Table:
    is_member, labels = labels_in(inbox)
    keys = strings_of_runs(take_runs(inbox.one(Keys).texts, np.flatnonzero(is_member)))
    levels = {f"level{at}": pa.array(ids, mask=ids == NONE) for at, ids in enumerate(labels)}
    return pa.table({"id": keys.cast(pa.string()), **levels})
