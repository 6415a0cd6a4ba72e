"""From the files that a user names to sheets of nodes and sheets of edges."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from stoc.config.files import ColumnNames, FileSettings
from stoc.sources.files.columns import fits_edges, fits_nodes
from stoc.sources.files.cytoscape import CytoscapeEdges
from stoc.sources.files.formats.opening import open_sheets
from stoc.sources.files.formats.sheet import Sheet
from stoc.sources.files.graph_files import GraphSheets, open_graph, require_graph
from stoc_core.errors import InputError


class Part(NamedTuple):
    """The nodes or the edges."""

    path: Path | None
    sheets: list[Sheet]

    @staticmethod
    def of(sheet: Sheet | None) -> "Part":
        return Part(sheet.path, [sheet]) if sheet else Part(None, [])


@dataclass(frozen=True)
class Inputs:
    nodes: Part
    edges: Part
    notes: list[str] = field(default_factory=list)
    is_declared: bool = False
    """Whether one file holds both, and its format says what the keys and the ends are."""
    held_back: tuple[str, ...] = ()
    """Properties that are attributes only if they are declared."""

    def has_several_spaces(self) -> bool:
        """Whether an id needs its space to be a key, as in `Movie:42`."""
        listed = {key.space for sheet in self.nodes.sheets for key in sheet.header.key()}
        ends = [
            (sheet, end)
            for sheet in self.edges.sheets
            for side in sheet.header.ends()
            for end in side
        ]
        if len(listed) < 2 and len({*listed, *(end.space for _, end in ends)} - {""}) < 2:
            return False
        for sheet, end in ends:
            if listed and end.space not in listed:
                raise sheet.header_fault(
                    f"no node file has the id space of {end.title!r}. Name one of theirs, "
                    "or give all node files, as a folder or a pattern like 'nodes-*.csv'."
                )
        return True


def open_inputs(files: FileSettings, names: ColumnNames, key_parts: Sequence[str] = ()) -> Inputs:
    """A file with a whole graph may stand for the nodes, the edges or both."""
    paths = {path.absolute() for path in files.paths.values()}
    if len(paths) == 1:
        [path, *_] = files.paths.values()
        graph = require_graph(path, names) if files.graph else open_graph(path, names)
        if graph:
            nodes, edges = Part.of(graph.nodes), _edges(Part.of(graph.edges), names)
            return Inputs(nodes, edges, graph.notes, graph.is_declared, graph.held_back)

    nodes, edges, notes = Part(None, []), Part(None, []), []
    held_back: tuple[str, ...] = ()
    if files.nodes:
        if len(paths) > 1 and (graph := open_graph(files.nodes)):
            nodes, notes = _half(files.nodes, graph, "nodes"), [*graph.notes]
            held_back = graph.held_back
        else:
            nodes = Part(files.nodes, open_sheets(files.nodes, fits_nodes(names, key_parts)))
    if files.edges:
        if len(paths) > 1 and (graph := open_graph(files.edges)):
            edges, notes = _half(files.edges, graph, "edges"), [*notes, *graph.notes]
        else:
            edges = Part(files.edges, open_sheets(files.edges, fits_edges(names, key_parts)))
    return Inputs(nodes, _edges(edges, names), notes, held_back=held_back)


def _half(path: Path, graph: GraphSheets, role: str) -> Part:
    """A workbook's only sheet is what it is given for."""
    if sheet := getattr(graph, role) or graph.nodes or graph.edges:
        return Part.of(sheet)
    raise InputError(f"{path} holds no {role}. Check the path.")


def _edges(part: Part, names: ColumnNames) -> Part:
    if names.source is not None or names.target is not None:
        return part
    sheets = [CytoscapeEdges(each) if each.header.joined_ends() else each for each in part.sheets]
    return Part(part.path, sheets)
