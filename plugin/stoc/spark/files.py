"""Parquet and CSV in, and Parquet out, wherever Spark can reach."""

from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from stoc.sources.files.formats.dialect import split_row
from stoc_core.errors import InputError

_TEXT_ENDINGS = {".csv", ".tsv", ".txt"}


def read_frame(spark: SparkSession, path: str) -> DataFrame:
    """Of a file, or of a folder of like files. Text stays text, for the rules for files to read."""
    try:
        files = spark.read.format("binaryFile").load(path).inputFiles()
    except AnalysisException:
        files = []
    if not files:
        raise InputError(f"{path} does not exist, or is empty. Check the path.")
    first = unquote(min(files))  # Spark lists URLs with escapes, but takes them without
    endings = {*PurePosixPath(first.lower()).suffixes}
    if _TEXT_ENDINGS.isdisjoint(endings):
        if endings and endings.isdisjoint({".parquet", ".parq", ".pq"}):
            raise InputError(f"Spark reads Parquet and CSV, and {path} is neither. Convert it.")
        frame = spark.read.parquet(path, mergeSchema=True)
        return frame.drop(*(name for name in frame.columns if name.startswith("__index_level_")))

    header = "".join(row[0] for row in spark.read.text(first).take(1)).lstrip("\ufeff")
    delimiter = max(",\t;|", key=lambda each: len(split_row(header.encode(), each)))
    if delimiter not in ",\t":
        raise InputError(
            f"{path} has {delimiter!r} between its cells, and Spark needs commas or tabs. "
            "Convert it, best to Parquet."
        )
    # Otherwise a row that has too few or too many cells would pass.
    spark.conf.set("spark.sql.csv.parser.columnPruning.enabled", "false")
    frame = spark.read.csv(
        path,
        sep=delimiter,
        header=True,
        escape='"',
        multiLine=True,
        ignoreLeadingWhiteSpace=True,
        ignoreTrailingWhiteSpace=True,
        enforceSchema=False,  # so every file must have this header
        mode="FAILFAST",
    )
    return frame.toDF(*(title.strip() for title in split_row(header.encode(), delimiter)))


def refuse_existing(spark: SparkSession, folder: str) -> None:
    """Spark would replace a folder with all that is in it."""
    context: Any = spark.sparkContext
    path = context._jvm.org.apache.hadoop.fs.Path(folder)
    if path.getFileSystem(context._jsc.hadoopConfiguration()).exists(path):
        raise InputError(f"--out {folder} exists already. Name a new folder, or delete that one.")
