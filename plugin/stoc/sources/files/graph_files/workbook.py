"""Which sheet of a workbook holds the nodes, and which the edges."""

import re
from itertools import islice

from stoc.config.files import ColumnNames
from stoc.sources.files.columns import fits_edges, fits_nodes
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.formats.worksheets import Worksheet, names_of, read_worksheets
from stoc.sources.files.graph_files.adjacency import SAMPLE_ROWS, may_be_matrix, network_of
from stoc.sources.files.graph_files.network import Network
from stoc.sources.files.graph_files.sheets import GraphSheets

_NODE_WORDS = {"node", "nodes", "nodelist", "vertex", "vertices", "elements", "entities"}
_EDGE_WORDS = {
    *("edge", "edges", "edgelist", "link", "links", "ties", "arcs", "connections"),
    *("relationship", "relationships", "relations", "rels"),
}


def read_workbook(
    file: PackedFile, names: ColumnNames, is_expected: bool
) -> GraphSheets | Network | None:
    """None if it is one plain table, unless a graph `is_expected`."""
    sheets, has_key, has_ends = read_worksheets(file), fits_nodes(names), fits_edges(names)
    of_nodes = _named(sheets, _NODE_WORDS)  # in which `start` and `end` would be times
    with_ends = [sheet for sheet in sheets if sheet.has(has_ends) and sheet not in of_nodes]
    edges = _one(file, "edges", _named(sheets, _EDGE_WORDS), with_ends)
    others = [sheet for sheet in sheets if sheet is not edges]
    if edges is None or not edges.has(has_ends):
        matrices = [*filter(None, (_as_matrix(sheet, is_expected) for sheet in sheets))]
        if len(matrices) == 1:
            if len(sheets) > 1:
                matrices[0].notes.append("only the sheet that holds a matrix is read.")
            return matrices[0]
    if len(sheets) == 1 and not is_expected:
        return None
    keyed = [sheet for sheet in others if sheet.has(has_key) and not sheet.has(has_ends)]
    nodes = _one(file, "nodes", _named(others, _NODE_WORDS), keyed)
    if edges is None and len(rest := [each for each in sheets if each is not nodes]) == 1:
        edges = rest[0]  # whose columns the user may name
    if edges is None and (is_expected or nodes is None):
        raise file.fault(f"none of the sheets {names_of(sheets)} holds edges. Name one 'edges'.")

    notes = []
    if unused := [sheet for sheet in sheets if sheet is not nodes and sheet is not edges]:
        cure = "" if nodes else " To read one as the nodes, name it 'nodes'."
        notes.append(f"{file.path}: these sheets are not used: {names_of(unused)}.{cure}")
    return GraphSheets(
        nodes and nodes.as_table(has_key),
        edges and edges.as_table(has_ends),
        notes,
        is_declared=False,
    )


def _as_matrix(sheet: Worksheet, is_expected: bool) -> Network | None:
    if not may_be_matrix(list(islice(sheet.rows, SAMPLE_ROWS)), len(sheet.rows), is_expected):
        return None
    return network_of(sheet.path, iter(sheet.rows), is_expected)


def _named(sheets: list[Worksheet], words: set[str]) -> list[Worksheet]:
    exact = [sheet for sheet in sheets if sheet.name.strip().lower() in words]
    return exact or [each for each in sheets if words & {*re.findall("[a-z]+", each.name.lower())}]


def _one(
    file: PackedFile, what: str, named: list[Worksheet], fitting: list[Worksheet]
) -> Worksheet | None:
    found = named or fitting
    if len(found) > 1:
        raise file.fault(
            f"the sheets {names_of(found)} may each hold the {what}. Name one {what!r}."
        )
    return found[0] if found else None
