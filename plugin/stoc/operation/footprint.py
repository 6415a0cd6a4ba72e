"""Estimates of the peak memory that work adds, in bytes.

The bytes for a node, an edge and a value are fitted to measured peaks; see `benchmarks/memory.py`.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc_core.distance.tuning import sketch_size_for
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import Form
from stoc_core.graph.part import WHOLE, Part
from stoc_core.graph.tables import Tables
from stoc_core.methods.blend.attributes.samples import members_to_sample
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.modularity.options import ModularityOptions
from stoc_core.methods.options import LabelingOptions, SoftOptions
from stoc_core.methods.registry import METHODS

_USUAL_HOPS = 4
_RANK_BYTES = 4
_LEAST_CENTRES = 64
"""With fewer communities, finding the first centres takes the most room."""
_ENCODED_AT_ONCE = 2**14
_PROJECTED_MEMBERS = 2**15
_MEASURED_MEMBERS = 500
_MODULARITY_RATES = 100, 110
"""For a node and an edge, while `leiden` or `louvain` runs."""
_ANY_RUN = 2 * 2**20


class Size(NamedTuple):
    nodes: int
    edges: int

    def times(self, per_node: int, per_edge: int) -> int:
        return per_node * self.nodes + per_edge * self.edges


class _Width(NamedTuple):
    """How many values a member has, on average."""

    numbers: float
    tokens: float
    """Categories, words, and the items of sets."""
    components: float
    """Of vectors."""


class _Rates(NamedTuple):
    node: int
    edge: int
    property_byte: int
    centre_cell: int = 0
    """For a method whose centres have a cell for each node."""


_SOLVER_RATES = {
    "sa-cluster": _Rates(2300, 300, 8),
    "clamp": _Rates(1500, 280, 9, centre_cell=55),
    "hascop": _Rates(4200, 250, 6),
    "bcmag": _Rates(3200, 450, 7),
}


def reading_bytes(files: Iterable[Path]) -> int:
    """Errs low, since what a file holds is not known yet. Short fields take 3 times as much."""
    total = 0
    for file in files:
        with suppress(OSError):  # the reader says what is wrong
            total += file.stat().st_size
    return 4 * total


def graph_bytes(tables: Tables) -> int:
    """For building the graph of these tables."""
    own = 100 * len(tables.nodes.keys) + 90 * len(tables.edges.sources)
    behind = graph_bytes(tables.via) if tables.via else 0
    return own + _array_bytes(tables.nodes.properties) + behind


def labelings_bytes(
    graph: Graph, labelings: Iterable[LabelingOptions], *, follows: bool = True
) -> int:
    """For a fresh run of each. They run in turn, so only one needs room to work at a time."""
    labelings = list(labelings)
    kept = sum(_kept(graph, options, follows) for options in labelings)
    parts = {options.within(graph.selection) for options in labelings}
    kept += sum(_view_bytes(graph, part) for part in parts if part != WHOLE or graph.is_filtered)
    return kept + max(_working(graph, options) for options in labelings)


def run_bytes(graph: Graph, labelings: Iterable[LabelingOptions], *, follows: bool = True) -> int:
    """For the same on a copy of the graph."""
    return copy_bytes(graph) + labelings_bytes(graph, labelings, follows=follows)


def copy_bytes(graph: Graph) -> int:
    return _array_bytes(graph)


def bare_copy_bytes(size: Size) -> int:
    """For a copy without properties."""
    return size.times(80, 50)


def bare_method_bytes(options: LabelingOptions, size: Size, *, is_view: bool) -> int:
    """For one of GDS's methods on such a copy, or on a view of it."""
    rates = _MODULARITY_RATES if isinstance(options, ModularityOptions) else (80, 80)
    view = size.times(*_view_rates(options)) if is_view else 0
    return _ANY_RUN + size.times(*rates) + view


def snapshot_bytes(size: Size, graph: int) -> int:
    """For reading from Neo4j what takes so many bytes as a graph."""
    return graph + min(size.times(100, 50), 100 * 2**20)


def stream_bytes(nodes: int, *, has_lists: bool) -> int:
    """For the lists of a run's answer, as objects and as JSON."""
    return nodes * (450 if has_lists else 150)


def checkpoint_bytes(graph: Graph, labelings: Iterable[LabelingOptions]) -> int:
    """For the copy that a checkpoint is written from."""
    per_node = sum(map(_saved_for_a_node, labelings))
    return _array_bytes(graph) // 2 + graph.node_count * per_node


def _view_bytes(graph: Graph, part: Part) -> int:
    """As if it kept every edge."""
    return Size(graph.capacity, graph.edge_count).times(*_view_rates(part))


def _view_rates(part: Part) -> tuple[int, int]:
    return (90, 120) if part.partition_by else (20, 90)


def _saved_for_a_node(options: LabelingOptions) -> int:
    if isinstance(options, BlendOptions):
        return 110 + 20 * options.levels
    if isinstance(options, ModularityOptions):
        return 40
    return 130 if isinstance(options, SoftOptions) else 20  # up to 8 shares


def _kept(graph: Graph, options: LabelingOptions, follows: bool) -> int:
    size = options.sketch_size or sketch_size_for(graph.node_count, options.epsilon)
    hops = 0 if options.exact or options.mode == "sc" else options.hops or _USUAL_HOPS
    if not follows:  # only SToC then makes sketches, and keeps two levels at a time
        hops = min(hops, 2) * METHODS[options.method].needs_distances
    per_node = hops * (size + 1) * _RANK_BYTES + 140
    if isinstance(options, BlendOptions):
        per_node += 40 + (340 if follows else 100) * options.levels
    elif isinstance(options, ModularityOptions):
        per_node += 150
    return graph.capacity * per_node + _array_bytes(graph.properties) // 2


def _working(graph: Graph, options: LabelingOptions) -> int:
    if isinstance(options, BlendOptions):
        samples = 1000 * min(graph.node_count, 20_000)
        on_links = 130 * graph.node_count + 70 * graph.edge_count
        return samples + max(on_links, _learning_bytes(graph, options))
    if isinstance(options, ModularityOptions):
        return Size(graph.node_count, graph.edge_count).times(*_MODULARITY_RATES)
    if rates := _SOLVER_RATES.get(options.method):
        asked = getattr(options, "communities", None) or 0
        centres = max(min(asked, graph.member_count), _LEAST_CENTRES)
        return (
            (rates.node + rates.centre_cell * centres) * graph.node_count
            + rates.edge * graph.edge_count
            + rates.property_byte * _array_bytes(graph.properties)
        )
    encoding = 8 * min(graph.node_count, _ENCODED_AT_ONCE) * sum(_width(graph, options))
    return 100 * graph.node_count + int(encoding)


def _learning_bytes(graph: Graph, options: BlendOptions) -> int:
    """For the sparse matrices from which `blend` learns the attributes of a sample."""
    width = _width(graph, options)
    sample = min(graph.member_count, members_to_sample(int(sum(width))))
    projected = min(sample, _PROJECTED_MEMBERS) * (
        70 * width.numbers + 85 * width.tokens + 8 * width.components
    )
    return int(25 * sample * sum(width) + projected)


def _width(graph: Graph, options: LabelingOptions) -> _Width:
    """From some members' properties, since their kinds are not known before the tuning."""
    members = graph.members()
    members = members[:: 1 + len(members) // _MEASURED_MEMBERS]
    counts = np.zeros(3)
    for _, (values, _) in graph.properties.columns(members, options.attributes):
        is_list, lengths = values.forms == Form.LIST, values.numbers.lengths
        listed, is_vector = lengths[is_list].sum(), (values.numbers.items % 1 != 0).any()
        words = np.count_nonzero(values.texts.items <= ord(" "))  # a NUL ends each text
        counts[0] += np.count_nonzero(lengths[~is_list & (values.forms != Form.TEXT)])
        counts[1:] += (words, listed) if is_vector else (words + listed, 0)
    return _Width(*counts / max(len(members), 1))


def _array_bytes(holder: object) -> int:
    return sum(array.nbytes for array in arrays_in(holder, set()))


def arrays_in(holder: object, seen: set[int]) -> Iterator[NDArray[Any]]:
    """All that can be reached from `holder`, but not through the objects whose ids were `seen`."""
    if id(holder) in seen:
        return
    seen.add(id(holder))
    if isinstance(holder, np.ndarray):
        yield holder
        return
    named = holder if isinstance(holder, dict) else getattr(holder, "__dict__", {})
    for part in holder if isinstance(holder, tuple | list) else named.values():
        yield from arrays_in(part, seen)
