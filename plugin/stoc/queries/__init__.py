"""Answers about an engine's communities. Python and HTTP both ask through these."""

from stoc.queries.distances import Distances
from stoc.queries.facts import label_column, share_lists
from stoc.queries.queries import Queries

__all__ = ["Distances", "Queries", "label_column", "share_lists"]
