"""The Spark session: one of our own for the command line, and what a run needs of any."""

import atexit
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from stoc_core.errors import InputError, ServerError

SUBMITTED = "submit"
"""In place of a master: the one that spark-submit was given."""

_HEAP_A_CORE, _SMALLEST_HEAP = 384, 1024
"""In megabytes."""
_LOOPBACK = "127.0.0.1"
_SETTINGS = {
    # Every task clears a page for sorting, by default up to 64 MB, and has only a few rows.
    "spark.buffer.pageSize": "4m",
    "spark.ui.showConsoleProgress": "false",
    # Spark deletes the files of a shuffle only once the driver has collected its garbage.
    "spark.cleaner.periodicGC.interval": "1min",
}
_ON_THIS_MACHINE = {
    "spark.driver.bindAddress": _LOOPBACK,
    "spark.driver.host": _LOOPBACK,
    "spark.ui.enabled": "false",
    # Spark runs a task on every core already.
    "spark.executorEnv.NUMBA_NUM_THREADS": "1",
    "spark.executorEnv.OPENBLAS_NUM_THREADS": "1",
}


def start_session(master: str, settings: Mapping[str, str]) -> SparkSession:
    """Under a `local` master it listens on loopback only, and runs this very Python."""
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        raise ServerError("Spark needs Java 17 or later. Install it, or set JAVA_HOME.")
    if master == SUBMITTED and "PYSPARK_GATEWAY_PORT" not in os.environ:
        raise InputError(
            f"--spark {SUBMITTED} is for a run under spark-submit. "
            "Name a master, such as 'local[*]'."
        )
    ours = _SETTINGS | ({} if master == SUBMITTED else {"spark.master": master})
    if master.startswith("local"):
        heap = max(_HEAP_A_CORE * (os.cpu_count() or 1), _SMALLEST_HEAP)
        ours |= _ON_THIS_MACHINE | {"spark.driver.memory": f"{heap}m"}
        os.environ.setdefault("SPARK_LOCAL_IP", _LOOPBACK)
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        return SparkSession.builder.config(map={**ours, **settings}).getOrCreate()
    except (Py4JError, PySparkException) as error:
        raise ServerError(
            f"Spark did not start: {cause_of(error)} Check the master, such as 'local[*]' or "
            "spark://HOST:7077, and that Java is 17 or later."
        ) from None


def cause_of(error: Exception) -> str:
    """The one sentence that matters, of a stack trace from the JVM."""
    text = str(error)
    named = re.findall(
        r"^(?:Caused by)?: (?:[\w.$]+(?:Exception|Error): )*(.+)", text, re.MULTILINE
    )
    return (named[-1] if named else text.strip().partition("\n")[0]).rstrip(". ") + "."


def is_one_process(spark: SparkSession) -> bool:
    return bool(re.fullmatch(r"local(\[.*\])?", str(spark.sparkContext.master)))


def checkpoint_folder(spark: SparkSession) -> str:
    """The session's own. On one machine a temporary folder will do."""
    context = spark.sparkContext
    if not context.getCheckpointDir() and str(context.master).startswith("local"):
        temporary = tempfile.mkdtemp(prefix="stoc-spark-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        context.setCheckpointDir(temporary)
    if folder := context.getCheckpointDir():
        return folder
    raise InputError(
        "On a cluster, stoc needs a folder that all executors can write to, so that a run "
        "outlives the loss of one. Set spark.checkpoint.dir, as in hdfs:///tmp/stoc."
    )


@contextmanager
def configured(spark: SparkSession, settings: Mapping[str, str]) -> Iterator[None]:
    """The session has these settings for a while."""
    before = {name: spark.conf.get(name, None) for name in settings}
    try:
        for name, value in settings.items():
            spark.conf.set(name, value)
        yield
    finally:
        with suppress(Py4JError, OSError):  # the JVM has gone
            for name, earlier in before.items():
                if earlier is None:
                    spark.conf.unset(name)
                else:
                    spark.conf.set(name, earlier)
