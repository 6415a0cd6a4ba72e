"""Files that hold a whole graph, as a sheet of nodes and a sheet of edges."""

from stoc.sources.files.graph_files.opening import open_graph, require_graph
from stoc.sources.files.graph_files.sheets import GraphSheets

__all__ = ["GraphSheets", "open_graph", "require_graph"]
