"""Graphs, known groups and results as files."""

from stoc.sources.files.formats.output import (
    check_output,
    check_writable,
    write_columns,
    write_text,
)
from stoc.sources.files.graph import read_graph_files, read_sheets, read_tables
from stoc.sources.files.truth import Truth, read_truth

__all__ = [
    "Truth",
    "check_output",
    "check_writable",
    "read_graph_files",
    "read_sheets",
    "read_tables",
    "read_truth",
    "write_columns",
    "write_text",
]
