"""A clustered graph as columns of plain values, in an order that does not depend on the source."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sinks.export import label_columns
from stoc.sources.files.cells.text import LIST_SEPARATOR, is_among, is_filled
from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import LARGEST_EXACT, Form, Literal
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Ints
from stoc_core.storage.runs import strings_of_runs

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TEXT = pa.large_string()


class Contents(NamedTuple):
    keys: pa.Array
    node_columns: dict[str, pa.Array]
    """Each holds integers, floats, booleans or text, as do the edges'."""
    sources: Ints
    """Positions in `keys`, like `targets`."""
    targets: Ints
    edge_columns: dict[str, pa.Array]


def contents_of(engine: Engine) -> Contents:
    """Carriers are included, without a community."""
    graph = engine.graph
    nodes = graph.passing_nodes()
    nodes = nodes[np.asarray(pc.sort_indices(graph.keys.strings(nodes)))]
    is_member = graph.is_member[nodes]
    member_rows = pa.array(np.cumsum(is_member) - 1, mask=~is_member)
    _keys, *results = label_columns(engine, nodes[is_member]).items()
    columns = {title: _without_lists(cells).take(member_rows) for title, cells in results}

    def add(title: str, cells: pa.Array) -> None:
        while title in columns:
            title += "_"
        columns[title] = cells

    if (labels := _labels(graph, nodes)).null_count < len(nodes):
        add("labels", labels)
    for name in graph.properties.names:
        add(name, _cells(graph.properties.take(name, nodes)))

    positions = np.zeros(graph.capacity, np.int32)
    positions[nodes] = np.arange(len(nodes))
    rows, arrays = graph.passing_edges(), graph.links.arrays
    sources, targets = positions[arrays.ends[rows]].T
    names = pa.array([name or None for name in graph.types], _TEXT)
    ranks = np.asarray(pc.rank(names))
    types, weights = arrays.types[rows], arrays.weights[rows]
    order = np.lexsort((weights, ranks[types], targets, sources))
    edge_columns = {"weight": pa.array(weights[order], pa.float64())}
    if (named := names.take(types[order])).null_count < len(rows):
        edge_columns["type"] = named
    return Contents(
        graph.keys.strings(nodes), columns, sources[order], targets[order], edge_columns
    )


def _labels(graph: Graph, nodes: Ints) -> pa.Array:
    """As APOC writes them, so that it can import the file."""
    sets = ["".join(f":{label}" for label in labels) or None for labels in graph.label_sets]
    return pa.array(sets, _TEXT).take(graph.labels[nodes])


def _without_lists(cells: pa.Array) -> pa.Array:
    if not pa.types.is_large_list(cells.type):
        return cells
    return pc.binary_join(cells.cast(pa.large_list(_TEXT)), pa.scalar(LIST_SEPARATOR, _TEXT))


def _cells(values: Values) -> pa.Array:
    is_number = (values.forms == Form.NUMBER) & (values.texts.lengths == 0)
    is_absent = values.forms < Form.NUMBER
    if (is_number | is_absent).all():
        numbers = np.zeros(len(values))
        numbers[is_number] = values.numbers.items[values.numbers.offsets[:-1][is_number]]
        is_whole = ((numbers % 1 == 0) & (np.abs(numbers) <= LARGEST_EXACT)).all()
        return pa.array(numbers.astype(np.int64) if is_whole else numbers, mask=is_absent)

    texts = pc.utf8_rtrim(strings_of_runs(values.texts), "\0")
    texts = pc.replace_substring(texts, "\0", LIST_SEPARATOR)
    is_spelled = np.where(values.forms == Form.LIST, values.numbers.lengths == 0, is_filled(texts))
    if (others := ~is_spelled & ~is_absent).any():
        rows = np.flatnonzero(others).tolist()
        spelled = pa.array((_spelled(values.literal(row)) for row in rows), _TEXT)
        texts = pc.replace_with_mask(texts, pa.array(others), spelled)
    texts = pc.if_else(is_absent, None, texts)
    is_flag = is_among(texts, ["true", "false"])
    return texts.cast(pa.bool_()) if (is_flag | is_absent).all() else texts


def _spelled(literal: Literal) -> str:
    """As the readers of files take it."""
    numbers = [repr(float(number)).removesuffix(".0") for number in literal.numbers]
    match literal.form:
        case Form.DATE:
            try:
                moment = _EPOCH + timedelta(seconds=literal.numbers[0])
            except OverflowError:
                return numbers[0]
            return moment.isoformat().replace("+00:00", "Z").removesuffix("T00:00:00Z")
        case Form.POINT:
            return "point({{x: {}, y: {}, z: {}}})".format(*numbers)
        case Form.GEO_POINT:
            return "point({{latitude: {}, longitude: {}}})".format(*numbers)
    return LIST_SEPARATOR.join([*numbers, *literal.text.decode().split("\0")[:-1]])
