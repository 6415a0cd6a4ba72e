"""GML, which NetworkX parses once it is spelled in the way that NetworkX expects."""

import re
from itertools import count
from typing import Any

from stoc.operation.extras import require
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.network import Network, columns_of, ids_of

_START = re.compile(r'(?:\s|#.*|(?!graph\b)[A-Za-z]\w*[ \t]+(?:"[^"]*"|[-\w.]+))*+graph\s*\[')
_POSITION = "positionInFile"
_ODD = re.compile(
    r'(?P<text>"[^"]*")|#.*'
    r"|(?P<edge>\bedge\s*\[)"
    r"|(?<=\s)(?P<digits>[-+]?[0-9]+)(?=[eE][-+]?[0-9])"
    r"|(?<=\w[ \t])(?P<no_number>[-+]?(?:NaN|nan|Inf|inf))(?=\s*(?:$|\]))"
    r"|(?<=\s)(?P<underscores>_+)(?=[A-Za-z])",
    re.MULTILINE,
)
_MISREADINGS = (AttributeError, IndexError, TypeError, ValueError, RecursionError)
"""What the parser raises for faults that it does not look for."""
_BOOKKEEPING = {
    _POSITION,
    "graphics",
    "LabelGraphics",
    "edgeAnchor",
    "isGroup",
    "gid",
    "root_index",
}
"""Ours, yEd's and Cytoscape's."""


def is_gml(file: PackedFile) -> bool:
    return bool(_START.match(file.head))


def read_gml(file: PackedFile) -> Network:
    networkx = require("networkx", f"{file.path} is GML. Reading it")
    notes: list[str] = []
    lines = _respelled(file.read_legacy_text(notes))
    try:
        graph = networkx.parse_gml(lines, label=None)
    except (networkx.NetworkXError, *_MISREADINGS) as error:
        cause = re.sub(r"at \((\d+), \d+\)", r"on line \1", str(error).partition("\n")[0][-200:])
        raise file.fault(f"the GML is not valid ({cause}). Export it again.") from None
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2][_POSITION])
    nodes = [  # yEd's groups are frames in the drawing
        (node, row)
        for node, row in graph.nodes(data=True)
        if not row.get("isGroup") or graph.degree(node)
    ]
    return Network(
        ids_of(node for node, _ in nodes),
        ids_of(source for source, _, _ in edges),
        ids_of(target for _, target, _ in edges),
        columns_of([_properties(row) for _, row in nodes]),
        columns_of([_properties(row) for _, _, row in edges]),
        names=("label", "name"),
        notes=notes,
    )


def _respelled(text: str) -> list[str]:
    """The lines keep their numbers. Left alone, `1e-05` would be read as 1."""
    positions = count()

    def respell(odd: re.Match[str]) -> str:
        match odd.lastgroup:
            case "text":
                return odd[0].replace("\n", " ") + "\n" * odd[0].count("\n")
            case "edge":
                return f"{odd[0]} {_POSITION} {next(positions)} "
            case "digits":
                return f"{odd[0]}.0"
            case "no_number":
                return "NAN" if "a" in odd[0] else odd[0].upper()
        return ""

    # In a directed multigraph, edges keep the order of their ends, and may be parallel.
    text = _START.sub(r"\g<0> directed 1 multigraph 1 ", text, count=1)
    return _ODD.sub(respell, text).split("\n")


def _properties(row: dict[str, Any]) -> dict[str, Any]:
    return {name: row[name] for name in row if name not in _BOOKKEEPING}
