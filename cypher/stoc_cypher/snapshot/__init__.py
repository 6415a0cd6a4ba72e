"""Reading the selected graph from Neo4j in bulk."""

from collections.abc import Sequence
from dataclasses import dataclass

from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import NodeTable, Tables
from stoc_core.runtime.progress import Progress, silent
from stoc_core.storage.arrays import Longs
from stoc_cypher.database import Database
from stoc_cypher.inspection.captions import find_shown
from stoc_cypher.inspection.schema_edges import missing_links
from stoc_cypher.snapshot.edges import read_edges
from stoc_cypher.snapshot.names import check_names
from stoc_cypher.snapshot.nodes import FOREIGN, read_nodes
from stoc_cypher.snapshot.uniqueness import with_unique_keys
from stoc_cypher.snapshot.via import read_via

__all__ = ["FOREIGN", "Snapshot", "read_shown", "read_snapshot"]


@dataclass(frozen=True)
class Snapshot:
    tables: Tables
    held: dict[str, Longs]
    """For each output property, what each node holds: a community id, NONE or FOREIGN."""
    shared_keys: list[str]
    """Those that a node which was left out has too."""


def read_snapshot(
    database: Database,
    selection: Selection,
    outputs: Sequence[str] = (),
    progress: Progress = silent,
    *,
    again: bool = False,
    among: Longs | None = None,
    edge_properties: Sequence[str] = (),
) -> Snapshot:
    """Read the graph in many short transactions.

    What others commit meanwhile may be seen in part. Applying their changes afterwards mends that.
    The names in the selection are checked, but not `again`: a label may since have lost its nodes.
    With `among`, which are rising elements, only those nodes and the edges between them are read.
    """
    warnings = [] if again else check_names(database, selection)
    shown = find_shown(database, selection)
    nodes = read_nodes(
        database, selection.showing(shown), outputs, progress, warnings.append, among
    )
    nodes, shared_keys = with_unique_keys(database, selection, nodes, warnings.append)
    edges = read_edges(database, selection, nodes, progress, warnings.append, edge_properties)
    if not again and not len(edges.sources):
        warnings += missing_links(database, selection)
    via = read_via(database, selection, nodes, progress) if selection.via else None
    tables = Tables(nodes.table(), edges, warnings, via, shown=shown)
    return Snapshot(tables, nodes.held, shared_keys)


def read_shown(database: Database, selection: Selection, progress: Progress = silent) -> NodeTable:
    """The nodes with their captions and codes, and with no attributes."""
    settings = {name: getattr(selection, name) for name in Selection.model_fields}
    bare = Selection.model_validate(settings | {"attributes": {}, "extra_attributes": {}})
    bare = bare.showing(find_shown(database, selection))
    nodes = read_nodes(database, bare, (), progress, lambda _: None)
    return with_unique_keys(database, bare, nodes, lambda _: None)[0].table()
