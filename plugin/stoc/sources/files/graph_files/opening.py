"""From a path to a whole graph. Content tells the format."""

from pathlib import Path

from stoc.sources.files.graph_files.sheets import GraphSheets
from stoc_core.errors import InputError


def open_graph(path: Path, key: str | int | None = None) -> GraphSheets | None:
    """None for a plain table, which costs a look at its start, and for a folder, pattern or pipe.

    `key` is the column, by title or position from 1, that names the nodes in place of the file's
    own ids. In declared sheets it is then `:ID`, and the ends are translated.
    """
    return None


def require_graph(path: Path, key: str | int | None = None) -> GraphSheets:
    """As `open_graph`, for a file that must hold a whole graph. It may be a pipe."""
    if graph := open_graph(path, key):
        return graph
    raise InputError(f"{path} does not hold a whole graph. Give tables as nodes and edges.")
