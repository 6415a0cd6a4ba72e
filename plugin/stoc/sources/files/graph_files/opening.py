"""From a path to a whole graph. Content tells the format."""

from pathlib import Path

from stoc.config.files import ColumnNames
from stoc.sources.files.formats.unpacking import PackedFile, is_regular
from stoc.sources.files.formats.worksheets import is_workbook
from stoc.sources.files.graph_files.adjacency import read_adjacency
from stoc.sources.files.graph_files.apoc import is_apoc_csv, read_apoc_csv
from stoc.sources.files.graph_files.gexf import read_gexf
from stoc.sources.files.graph_files.gml import is_gml, read_gml
from stoc.sources.files.graph_files.graphml import read_graphml
from stoc.sources.files.graph_files.json_graphs import is_json, read_json
from stoc.sources.files.graph_files.matrix_market import is_matrix_market, read_matrix_market
from stoc.sources.files.graph_files.network import Network, sheets_of
from stoc.sources.files.graph_files.pajek import is_pajek, read_pajek
from stoc.sources.files.graph_files.sheets import GraphSheets
from stoc.sources.files.graph_files.workbook import read_workbook
from stoc.sources.files.graph_files.xml_trees import root_name
from stoc_core.errors import InputError

_USUAL = ColumnNames()
_XML_READERS = {"graphml": read_graphml, "gexf": read_gexf}


def open_graph(path: Path, names: ColumnNames = _USUAL) -> GraphSheets | None:
    """None for a plain table, which costs a look at its start, and for a folder, pattern or pipe.

    `names.key` is the property that names the nodes in place of the file's own ids. In declared
    sheets it is then `:ID`, and the ends are translated.
    """
    return _open(PackedFile(path), names, is_expected=False) if is_regular(path) else None


def require_graph(path: Path, names: ColumnNames = _USUAL) -> GraphSheets:
    """As `open_graph`, for a file that must hold a whole graph. It may be a pipe."""
    file = PackedFile(path)
    if not file.head.strip() and file.is_short:
        raise InputError(f"{path} is empty. Export it again.")
    if graph := _open(file, names, is_expected=True):
        return graph
    raise file.fault(
        "this is not GraphML, GEXF, GML, Pajek, Matrix Market, node-link JSON, an export of APOC, "
        "a workbook or an adjacency matrix. Give a table of edges with --edges, or as edges in "
        "[files] or read_files."
    )


def _open(file: PackedFile, names: ColumnNames, is_expected: bool) -> GraphSheets | None:
    found = _read(file, names, is_expected)
    return sheets_of(file.path, found, names.key) if isinstance(found, Network) else found


def _read(file: PackedFile, names: ColumnNames, is_expected: bool) -> GraphSheets | Network | None:
    if is_workbook(file):
        return read_workbook(file, names, is_expected)
    if read_xml := _XML_READERS.get(root_name(file) or ""):
        return read_xml(file)
    for fits, read in (
        (is_matrix_market, read_matrix_market),
        (is_pajek, read_pajek),
        (is_gml, read_gml),
        (is_json, lambda file: read_json(file, names)),
        (is_apoc_csv, read_apoc_csv),
    ):
        if fits(file):
            return read(file)
    if names.source is not None or names.target is not None:  # which a matrix does not have
        return None
    return read_adjacency(file, is_expected)
