"""The `[files]` table."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from stoc_core.runtime.settings import Settings


def _title_or_position(given: object) -> object:
    if isinstance(given, list | tuple):
        raise ValueError("give one column. A key of several goes under [graph]")
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise ValueError('give the title of a column, like "payer", or its position, like 1')
    return given


ColumnName = Annotated[str | int, BeforeValidator(_title_or_position)]
"""A title, or a position counted from 1. Digits are a position unless a column has that title."""


def is_title(name: ColumnName | None) -> bool:
    return isinstance(name, str) and bool(name) and not name.isdecimal()


class ColumnNames(Settings):
    """The columns that the user has named. The others are found by their usual titles."""

    key: ColumnName | None = None
    source: ColumnName | None = None
    target: ColumnName | None = None
    weight: ColumnName | None = None
    """Empty for none, like `edge_type`."""
    edge_type: ColumnName | None = None

    @property
    def columns(self) -> dict[str, ColumnName]:
        named = ((role, getattr(self, role)) for role in ColumnNames.model_fields)
        return {role: name for role, name in named if name is not None}


class FileSettings(ColumnNames):
    nodes: Path | None = None
    edges: Path | None = None
    graph: Path | None = None
    """One file in place of the other two."""

    @property
    def paths(self) -> dict[str, Path]:
        return {role: path for role, path in self if isinstance(path, Path)}

    @model_validator(mode="after")
    def _names_its_files(self) -> Self:
        if not self.paths:
            raise ValueError('name a file, as in edges = "edges.csv"')
        if self.graph and len(self.paths) > 1:
            raise ValueError("graph names a file with both nodes and edges. Leave out the others.")
        if not (self.edges or self.graph) and (of_edges := sorted({*self.columns} - {"key"})):
            raise ValueError(f"{of_edges[0]} names a column of edges. Name their file too.")
        return self
