"""Properties that tools add to a graph, and by which nobody means to group its nodes."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.text import is_filled, matches
from stoc.sources.files.header import folded

Columns = Mapping[str, pa.Array]

MODE_LABELS = ("Mode1", "Mode2")

_ONLY_DRAWN = {"graphics", "labelgraphics", "viz", "shapetype"}
_POSITIONS = {"pos", "position"}
_LAYOUTS = [("x", "y"), ("r", "g", "b")]
_COLOURS = {"color", "colour", "fill", "framecolor", "labelcolor", "bordercolor", "fillcolor"}
_STYLES = {
    *("x", "y", "z", "vx", "vy", "fx", "fy", "px", "py", "index", "fixed"),
    *("size", "radius", "width", "height", "shape", "labelsize", "labelcex", "xfact", "yfact"),
    *_COLOURS,
}
"""These are data in a graph that has not been drawn."""
_COLOUR_CODE = r"(?i:#[0-9a-f]{3,8}|(?:rgb|hsl)a?\(.*\))"
_DERIVED = {
    # Gephi's statistics, with its own spelling
    *("modularityclass", "statinfclass", "componentnumber", "componentid", "strongcompnum"),
    *("weighteddegree", "weightedindegree", "weightedoutdegree", "pageranks", "eigencentrality"),
    *("closnesscentrality", "harmonicclosnesscentrality", "betweenesscentrality"),
    *("eigenvectorcentrality", "harmonicclosenesscentrality", "numberoftriangles"),
    # Cytoscape's analyser
    *("averageshortestpathlength", "neighborhoodconnectivity", "topologicalcoefficient"),
    *("betweennesscentrality", "closenesscentrality", "clusteringcoefficient", "radiality"),
}
_DERIVED_BESIDE = {
    *("degree", "indegree", "outdegree", "eccentricity", "pagerank", "authority", "hub"),
    *("clustering", "triangles", "stress"),
}
"""Alone, these may mean something else."""
_MODE_NAMES = ("bipartite", "type", "mode")
_FLAGS = {"0": 0, "false": 0, "1": 1, "true": 1}


class Modes(NamedTuple):
    column: str
    labels: pa.Array


def drawing_names(columns: Columns, is_drawn: bool = False) -> list[str]:
    present = set(map(folded, columns))
    layout = {name for names in _LAYOUTS if present.issuperset(names) for name in names}
    styles = _STYLES if layout or is_drawn else set()
    return [
        name
        for name, cells in columns.items()
        if folded(name) in _ONLY_DRAWN | layout | styles
        or (folded(name) in _POSITIONS and pa.types.is_nested(cells.type))
        or (folded(name) in _COLOURS and _are_colour_codes(cells))
    ]


def derived_names(columns: Columns) -> list[str]:
    if _DERIVED.isdisjoint(map(folded, columns)):
        return []
    return [name for name in columns if folded(name) in _DERIVED | _DERIVED_BESIDE]


def two_modes(
    columns: Columns, ids: pa.Array, sources: pa.Array, targets: pa.Array
) -> Modes | None:
    """The sides of a two-mode network. As an attribute, they would part all neighbours."""
    for name, cells in columns.items():
        if folded(name) not in _MODE_NAMES or pa.types.is_nested(cells.type) or cells.null_count:
            continue
        sides = cells.cast(pa.large_string()).dictionary_encode()
        if len(sides.dictionary) != 2 or not len(sources):
            continue
        one, other = (sides.indices.take(pc.index_in(end, ids)) for end in (sources, targets))
        if pc.all(pc.not_equal(one, other)).as_py():
            values = sides.dictionary.to_pylist()
            flags = [_FLAGS.get(value.lower().removesuffix(".0")) for value in values]
            if set(flags) == {0, 1}:
                values = [MODE_LABELS[bool(flag)] for flag in flags]
            return Modes(name, pa.array(values, pa.large_string()).take(sides.indices))
    return None


def about_modes(labels: pa.Array) -> str:
    names = sorted(labels.unique().to_pylist())
    return (
        f"The nodes of this two-mode network have the labels {' and '.join(names)}. "
        "To group only one kind, name it in graph.members."
    )


def _are_colour_codes(cells: pa.Array) -> bool:
    if not pa.types.is_large_string(cells.type):
        return False
    return bool(matches(cells, _COLOUR_CODE)[is_filled(cells)].all())
