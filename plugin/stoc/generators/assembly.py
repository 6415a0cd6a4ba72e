"""What the generators share: checks, noisy values, and the way from arrays to a graph."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Longs


class Generated(NamedTuple):
    graph: Graph
    truth: dict[str, int]
    """Each node's group. Keys count from "0"."""


def check_within(low: float, high: float = np.inf, **given: float) -> None:
    for name, value in given.items():
        if not low <= value <= high:
            span = f"of at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
            raise InputError(f"{name} is {value}. Give a number {span}.")


def even_groups(nodes: int, groups: int) -> Longs:
    """Each node's group, in rising order."""
    check_within(1, nodes=nodes)
    check_within(1, nodes, groups=groups)
    return np.arange(nodes) * groups // nodes


def with_errors(values: Longs, domain: int, share: float, random: np.random.Generator) -> Longs:
    """This share of the values becomes another one below `domain`."""
    wrong = random.choice(len(values), round(share * len(values)), replace=False)
    values = values.copy()
    values[wrong] = (values[wrong] + random.integers(1, max(domain, 2), len(wrong))) % domain
    return values


def assemble(
    groups: Longs, edges: Mapping[str, Longs], attributes: Mapping[str, NDArray[Any]]
) -> Generated:
    """`edges` has rows of source and target by type. Integers are categories, floats numbers."""
    keys = pa.array(np.arange(len(groups))).cast(pa.string())
    properties = {name: Values.from_arrow(pa.array(values)) for name, values in attributes.items()}
    kinds = {
        name: "numeric" if values.dtype.kind == "f" else "categorical"
        for name, values in attributes.items()
    }
    ends = np.concatenate(list(edges.values())).astype(np.int32)
    types = np.repeat(np.arange(len(edges), dtype=np.int32), [len(each) for each in edges.values()])
    tables = Tables(
        NodeTable(keys, [()], np.zeros(len(groups), np.int32), properties),
        EdgeTable(ends[:, 0], ends[:, 1], list(edges), types, np.ones(len(ends))),
    )
    graph = Graph(tables, Selection.parse({"attributes": kinds}, "Attributes"))
    return Generated(graph, dict(zip(keys.to_pylist(), groups.tolist(), strict=True)))
