"""Graphs from files and from Neo4j."""

import warnings
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from stoc.config import FileSettings, neo4j_settings
from stoc.operation.terminal import progress_bars
from stoc.sources.files import read_graph_files
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import Tables
from stoc_cypher.database import Database
from stoc_cypher.settings import Neo4jSettings
from stoc_cypher.snapshot import read_snapshot


class Neo4jGraph(Graph):
    """A graph that remembers its database, so that labels can be written back."""

    def __init__(self, tables: Tables, selection: Selection, settings: Neo4jSettings) -> None:
        super().__init__(tables, selection)
        self.settings = settings


class FileGraph(Graph):
    """A graph that remembers its files, in which GraphRAG's ids can be looked up."""

    def __init__(self, tables: Tables, selection: Selection, files: FileSettings) -> None:
        super().__init__(tables, selection)
        paths = {role: path.absolute() for role, path in files.paths.items()}
        self.files = files.model_copy(update=paths)


def read_files(
    nodes: str | PathLike[str] | None = None,
    edges: str | PathLike[str] | None = None,
    *,
    graph: str | PathLike[str] | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    edge_type: str | int | None = None,
    progress: bool | None = None,
    **selection: Any,
) -> Graph:
    r"""Read a graph from tables of nodes and edges, or from one file that holds both.

    Args:
        nodes: Has the column `id`, perhaps `:LABEL`, and a column for each property.
        edges: Has the columns `source` and `target`, and perhaps `type`, `weight` and `id`.
        graph: In place of those two, a file such as GraphML, GEXF or a workbook.
        source, target, edge_type: Columns, by title or by position from 1, where their titles are
            not the usual ones. `key` and `weight` name columns in the same way.
        progress: Whether to show progress bars; by default, on a terminal.
        selection: Settings of the `[graph]` table, such as `node_labels` or `attributes`.

    >>> import pathlib, stoc
    >>> _ = pathlib.Path("edges.csv").write_text("source,target\nada,bo\nbo,cy\n")
    >>> stoc.read_files(edges="edges.csv")
    <Graph of 3 nodes and 2 edges>
    """
    if nodes is None and edges is None and graph is None:
        raise InputError("There is nothing to read. Give a node file, an edge file, or both.")
    given = {"nodes": nodes, "edges": edges, "graph": graph}
    paths = {role: Path(path) for role, path in given.items() if path is not None}
    columns = {"source": source, "target": target, "edge_type": edge_type}
    if isinstance(key := selection.get("key"), str | int) and key != "":
        columns["key"] = selection.pop("key") if isinstance(key, int) else key
    if isinstance(selection.get("weight"), int):
        columns["weight"] = selection.pop("weight")
    files = FileSettings.parse(paths | columns, "read_files")
    selected = Selection.parse(selection, "read_files")
    with progress_bars(progress) as report:
        tables = read_graph_files(files, selected, report)
    return with_warnings(FileGraph(tables, selected, files))


def from_neo4j(
    uri: str | None = None,
    *,
    user: str | None = None,
    password: str | None = None,
    auth: tuple[str, str] | None = None,
    database: str | None = None,
    ssl_cafile: str | PathLike[str] | None = None,
    progress: bool | None = None,
    **selection: Any,
) -> Graph:
    """Read a graph from Neo4j.

    Args:
        uri, user, password, database: By default `NEO4J_URI`, `NEO4J_USERNAME`, `NEO4J_PASSWORD`
            and `NEO4J_DATABASE`.
        auth: The user and the password as a pair, as Neo4j's driver takes them.
        ssl_cafile: The authorities to trust; by default the system's.
        progress: Whether to show progress bars; by default, on a terminal.
        selection: Settings of the `[graph]` table, such as `node_labels` or `key`.
    """
    if not isinstance(uri, str | None):
        raise InputError(f"uri is a {type(uri).__name__}. Give one like 'bolt://localhost:7687'.")
    if auth is not None:
        if not isinstance(auth, tuple | list) or len(auth) != 2 or user or password:
            raise InputError("auth must be (user, password). Give either it, or those two.")
        user, password = auth
    authorities = None if ssl_cafile is None else fspath(ssl_cafile)
    settings = neo4j_settings(
        uri=uri, user=user, password=password, database=database, ssl_cafile=authorities
    )
    selected = Selection.parse(selection, "from_neo4j")
    with Database(settings) as connection, progress_bars(progress) as report:
        tables = read_snapshot(connection, selected, progress=report).tables
    return with_warnings(Neo4jGraph(tables, selected, settings))


def with_warnings(graph: Graph, stacklevel: int = 3) -> Graph:
    """Tell the caller what was skipped or assumed."""
    for warning in graph.warnings:
        warnings.warn(warning, stacklevel=stacklevel)
    return graph
