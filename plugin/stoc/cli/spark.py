"""`stoc cluster --spark`."""

import json
import logging
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any

import stoc.spark  # noqa: F401  # first, since it names the extra if PySpark is missing

# isort: split
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from stoc.cli.printing import print_spark_summary
from stoc.config import Config
from stoc.config.files import ColumnNames
from stoc.operation.terminal import console, progress_bars
from stoc.sources.files.given_keys import GivenKey
from stoc.spark.clustering import find_communities, labels_frame, prepared_from
from stoc.spark.files import read_frame, refuse_existing
from stoc.spark.frames import Frames
from stoc.spark.graph import Layout
from stoc.spark.neo4j import Neo4jInput, write_labels
from stoc.spark.options import Limits, Request, refusal
from stoc.spark.reading import Input
from stoc.spark.session import cause_of, start_session
from stoc_core.errors import InputError, ServerError
from stoc_core.runtime.progress import Progress
from stoc_cypher.database import Database
from stoc_cypher.leases import PropertyLease

LIMITS = tuple(Limits.model_fields)
_QUIET = {"spark.log.level": "OFF"}


def run_on_spark(
    config: Config,
    master: str,
    spark_settings: Mapping[str, str],
    limits: Mapping[str, Any],
    paths: Mapping[str, str],
    unsupported: list[str],
    *,
    write: bool,
    as_json: bool,
) -> None:
    """`paths` has `nodes`, `edges` and `out` as they were typed, since they may be URLs."""
    for flag in unsupported:
        raise refusal(f"--{flag}", "Leave it out, or run on one machine.")
    name, request = _request(config, limits)
    if write and not config.neo4j:
        raise InputError("--write needs Neo4j as the source. For files, use --out FOLDER.")
    if not write and "out" not in paths:
        raise InputError(f"--spark needs --out FOLDER{', or --write' * bool(config.neo4j)}.")
    located = {
        role: str(path) for role, path in (config.files.paths if config.files else {}).items()
    }
    started = perf_counter()
    with _without_traces(), ExitStack() as cleanup:
        database = cleanup.enter_context(Database(config.neo4j)) if config.neo4j else None
        lease, outputs = None, request.options.outputs(name)
        if write and database:
            lease = PropertyLease(database, request.selection, outputs, "stoc cluster", _warn)
            cleanup.enter_context(lease).confirm()
        spark = cleanup.enter_context(start_session(master, _QUIET | dict(spark_settings)))
        progress = cleanup.enter_context(_progress())
        summary = _run(spark, request, outputs, located | dict(paths), database, lease, progress)
    summary["seconds"] = round(perf_counter() - started, 3)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        print_spark_summary(name, summary)


def _request(config: Config, limits: Mapping[str, Any]) -> tuple[str, Request]:
    if len(config.labelings) > 1:
        raise refusal("several labelings at once", "Run once for each.")
    if config.files and config.files.graph:
        raise refusal("--graph", "Give --nodes and --edges, as Parquet or CSV.")
    if config.files and config.graph.key_parts:
        raise refusal("a key of several columns", "Join the columns into one, and name that.")
    if config.memory_limit:  # no refusal, since the service may share the file
        _warn(
            "memory_limit does not apply on Spark. Set spark.driver.memory and "
            "spark.executor.memory, and steer what they hold with partitions and driver_budget."
        )
    [(name, options)] = config.labelings.items()
    columns = ColumnNames()
    if config.files:
        key = GivenKey(config.files.key, config.graph.key).column
        if key is None and config.graph.key_table:
            raise refusal("a key for each label", "Give all nodes distinct ids in one column.")
        columns = ColumnNames(**config.files.columns).model_copy(update={"key": key})
    request = Request.of(columns, config.graph, options, Limits.parse(limits, "Options"))
    return name, replace(request, inherits_ids=bool(config.neo4j))


def _run(
    spark: SparkSession,
    request: Request,
    outputs: list[str],
    paths: Mapping[str, str],
    database: Database | None,
    lease: PropertyLease | None,
    progress: Progress,
) -> dict[str, Any]:
    if out := paths.get("out"):
        refuse_existing(spark, out)
    if database:
        source: Input = Neo4jInput(spark, database, request, outputs, will_write=bool(lease))
    else:
        frames = {role: read_frame(spark, path) for role, path in paths.items() if role != "out"}
        source = Frames(frames.get("nodes"), frames.get("edges"), request)
    with prepared_from(source, request, progress) as (job, graph):
        communities = find_communities(job, graph, request)
        summary = _summary(request, graph.layout, communities.size_counts)
        if out:
            progress("Writing Parquet", 0, None)
            labels_frame(job, graph, communities, outputs, source.key_type).write.parquet(out)
        if database and lease:
            overwrite = request.options.overwrite
            summary["nodePropertiesWritten"] = write_labels(
                job, graph, communities, database.settings, outputs, lease, overwrite
            )
    return summary | {"partitions": job.blocks, "warnings": list(dict.fromkeys(job.warnings))}


def _summary(request: Request, layout: Layout, size_counts: list[Counter[int]]) -> dict[str, Any]:
    labelled = sum(size * count for size, count in size_counts[0].items())
    return {
        "method": request.options.method,
        "nodeCount": layout.node_count,
        "relationshipCount": layout.edge_count,
        "memberCount": layout.member_count,
        "attributes": {name: {"kind": each.kind} for name, each in layout.attributes.items()},
        "communityCount": size_counts[0].total(),
        "communityCounts": [each.total() for each in size_counts],
        "sizeCounts": dict(sorted(size_counts[0].items())),
        "unlabelledCount": layout.member_count - labelled,
    }


@contextmanager
def _progress() -> Iterator[Progress]:
    """A long run is often watched through a log, which gets a line for each step."""
    if console.is_terminal:
        with progress_bars() as progress:
            yield progress
    else:
        yield _print_step


def _print_step(stage: str, done: int, total: int | None) -> None:
    if done != total:
        console.print(f"{stage} ({done + 1} of {total})" if total and total > 1 else stage)


@contextmanager
def _without_traces() -> Iterator[None]:
    logging.getLogger("py4j").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"pyspark\.")
            yield
    except (Py4JError, PySparkException) as error:
        cause = cause_of(error)
        if "MALFORMED" in str(error) or "CSV header" in str(error):
            cure = "Give every row the cells of the header, and every file the same header."
            raise InputError(f"Spark cannot read a CSV file: {cause} {cure}") from None
        if "not a Parquet file" in cause:
            raise InputError(
                f"{cause} Export it again, or give a CSV file the ending .csv."
            ) from None
        raise ServerError(
            f"Spark failed: {cause} If memory ran out, raise partitions with --set. "
            "For Spark's own log, add --spark-conf spark.log.level=WARN."
        ) from None


def _warn(warning: str) -> None:
    console.print(f"Warning: {warning}")
