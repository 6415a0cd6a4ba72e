"""Which sheet of a workbook holds the nodes, and which the edges."""

import re

from stoc.config.files import ColumnNames
from stoc.sources.files.columns import fits_edges, fits_nodes
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.formats.worksheets import Worksheet, names_of, read_worksheets
from stoc.sources.files.graph_files.adjacency import SAMPLE_ROWS, may_be_matrix, network_of
from stoc.sources.files.graph_files.network import Network, sheets_of
from stoc.sources.files.graph_files.sheets import GraphSheets

_NODE_WORDS = {"node", "nodes", "nodelist", "vertex", "vertices", "elements", "entities"}
_EDGE_WORDS = {
    *("edge", "edges", "edgelist", "link", "links", "ties", "arcs", "connections"),
    *("relationship", "relationships", "relations", "rels"),
}


def read_workbook(file: PackedFile, names: ColumnNames, is_expected: bool) -> GraphSheets | None:
    """None if it is one plain table, unless a graph `is_expected`."""
    sheets, has_key, has_ends = read_worksheets(file), fits_nodes(names), fits_edges(names)
    matrices = {} if names.source or names.target else _matrices(sheets, is_expected=False)
    of_nodes = _named(sheets, _NODE_WORDS)  # in which `start` and `end` would be times
    others = [sheet for sheet in sheets if sheet not in of_nodes]
    fitting = [sheet for sheet in others if sheet.name in matrices or sheet.has(has_ends)]
    if is_expected and not fitting:
        matrices = _matrices(others, is_expected=True)
        fitting = [sheet for sheet in others if sheet.name in matrices]
    edges = _one(file, "edges", _named(others, _EDGE_WORDS), fitting)
    matrix = matrices.get(edges.name) if edges else None
    if len(sheets) == 1 and not is_expected and not matrix:
        return None

    keyed = [each for each in others if each not in (edges, *fitting) and each.has(has_key)]
    nodes = _one(file, "nodes", of_nodes, keyed)
    if edges is None and len(rest := [each for each in sheets if each is not nodes]) == 1:
        edges = rest[0]  # whose columns the user may name
    if edges is None and (is_expected or nodes is None):
        raise file.fault(f"none of the sheets {names_of(sheets)} holds edges. Name one 'edges'.")

    notes = []
    if unused := [sheet for sheet in sheets if sheet is not nodes and sheet is not edges]:
        cure = "" if nodes else " To read one as the nodes, name it 'nodes'."
        notes.append(f"{file.path}: these sheets are not used: {names_of(unused)}.{cure}")
    listing = nodes.as_table(has_key) if nodes else None
    if edges and matrix:
        read = sheets_of(edges.path, matrix, None if listing else names.key)
        return GraphSheets(
            listing or read.nodes, read.edges, notes + read.notes, is_declared=not listing
        )
    return GraphSheets(
        listing, edges.as_table(has_ends) if edges else None, notes, is_declared=False
    )


def _matrices(sheets: list[Worksheet], is_expected: bool) -> dict[str, Network]:
    found = {
        sheet.name: network_of(sheet.path, iter(sheet.rows), is_expected)
        for sheet in sheets
        if may_be_matrix(sheet.rows[:SAMPLE_ROWS], len(sheet.rows), is_expected)
    }
    return {name: network for name, network in found.items() if network}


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
