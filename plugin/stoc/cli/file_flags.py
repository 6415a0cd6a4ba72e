"""The flags that name files and their columns, which several commands share."""

from pathlib import Path
from typing import Annotated

import typer


def _column(purpose: str) -> object:
    return typer.Option(metavar="COLUMN", help=purpose)


Nodes = Annotated[Path | None, typer.Option(help="File with id, perhaps :LABEL, properties.")]
Edges = Annotated[Path | None, typer.Option(help="File with source, target, type, weight.")]
Graph = Annotated[
    Path | None, typer.Option(help="One file with both, such as GraphML, GEXF or a workbook.")
]
Key = Annotated[
    list[str] | None,
    _column("The nodes' key, by title or by position from 1. Repeat it for a key of several."),
]
Source = Annotated[str | None, _column("Where an edge starts.")]
Target = Annotated[str | None, _column("Where an edge ends.")]
Weight = Annotated[str | None, _column("An edge's weight; '' for none.")]
EdgeType = Annotated[str | None, _column("An edge's type; '' for none.")]
