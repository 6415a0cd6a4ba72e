"""A program's columns as sheets, which are then read by the rules for files."""

from collections.abc import Mapping

from stoc.api.names import NamedGraph, Names
from stoc.api.readers.stored import with_warnings
from stoc.sources.files import read_sheets
from stoc.sources.files.formats.sheet import Sheet
from stoc_core.graph.attributes import Attribute, Kind
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection


def graph_of(nodes: Sheet | None, edges: Sheet | None, selection: Selection, names: Names) -> Graph:
    tables = read_sheets(nodes, edges, selection)
    if selection.key_parts and nodes and nodes.header.marked("ID"):
        # The same reading without the key lists the same nodes, in the same order.
        own = read_sheets(nodes, edges, selection.model_copy(update={"key": None})).nodes.keys
        names = names.with_keys(own.to_pylist(), tables.nodes.keys.to_pylist())
    return with_warnings(NamedGraph(tables, selection, names), stacklevel=4)


def suggesting(selection: Selection, kinds: Mapping[str, Kind]) -> Selection:
    """Declare the kinds that the data's own types imply, where the caller has left them open."""
    declared = dict(selection.declared)
    for name, kind in kinds.items():
        attribute = declared.get(name, Attribute())
        if attribute.kind == "auto" and selection.takes_property(name):
            declared[name] = attribute.model_copy(update={"kind": kind})
    table = "extra_attributes" if selection.attributes is None else "attributes"
    return selection.model_copy(update={table: declared})
