"""Graphs, known groups and results as CSV files."""

from stoc.files.graph import read_tables
from stoc.files.output import write_columns
from stoc.files.truth import read_truth

__all__ = ["read_tables", "read_truth", "write_columns"]
