"""Graphs as users have them: sparse, with hubs, isolated nodes, and columns that say little."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

import stoc
from benchmarks.data_sets import DataSet
from benchmarks.graphs import Generated
from stoc_core.metrics.agreement import agreement

UNKNOWN = -1
Columns = dict[str, pa.Array]


def planted(
    groups: int, size: int, degree: float, across: float, *, hubs: bool = True, seed: int = 0
) -> Generated:
    """Without columns. A share of the edges goes anywhere, which may be inside the group too."""
    random, count = np.random.default_rng(seed), groups * size
    group, edges = np.arange(count) // size, round(degree * count / 2)
    appeal = np.minimum(1 + random.pareto(1.8, count), 20) if hubs else np.ones(count)
    bounds = np.append(0, np.cumsum(appeal))
    sources = np.searchsorted(bounds, random.uniform(0, bounds[-1], 2 * edges)) - 1
    anywhere, first = random.random(2 * edges) < across, group[sources] * size
    lots = random.uniform(
        np.where(anywhere, 0, bounds[first]), np.where(anywhere, bounds[-1], bounds[first + size])
    )
    ends = np.sort(np.stack([sources, np.searchsorted(bounds, lots) - 1], axis=1))
    ends = ends[ends[:, 0] != ends[:, 1]]
    ends = ends[np.sort(np.unique(ends, axis=0, return_index=True)[1])]
    return Generated(ends[:edges].astype(np.int32), {}, group)


def real(name: str, known: str | None = None) -> Generated:
    """The groups are those of `truth.csv`, or of the column `known`, which is then left out."""
    data = DataSet(name)
    nodes = data.rows("nodes")
    places = {row["id"]: place for place, row in enumerate(nodes)}
    ends = np.sort([(places[row["source"]], places[row["target"]]) for row in data.rows("edges")])
    ends = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0).astype(np.int32)
    truth = {row["id"]: row[known] for row in nodes} if known else data.truth
    names, groups = np.unique([truth.get(key, "") for key in places], return_inverse=True)
    columns = {
        title: _column([row[title] or None for row in nodes])
        for title in nodes[0]
        if title not in ("id", known)
    }
    return Generated(ends, columns, groups - 1 if not names[0] else groups)


def _column(cells: list[str | None]) -> pa.Array:
    if any(";" in cell for cell in cells if cell):
        return pa.array([cell.split(";") if cell else None for cell in cells])
    try:
        return pa.array(cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return pa.array(cells)


def thinned(whole: Generated, edges_a_node: float, seed: int = 0) -> Generated:
    kept = np.random.default_rng(seed).permutation(whole.ends)
    return Generated(kept[: round(edges_a_node * whole.node_count)], whole.columns, whole.groups)


def with_isolated(linked: Generated, share: float, seed: int = 0) -> Generated:
    """So many more nodes for each one there is. Each has the values of another."""
    count = linked.node_count
    models = np.random.default_rng(seed).integers(count, size=round(share * count))
    models = np.append(np.arange(count), models)
    columns = {name: column.take(models) for name, column in linked.columns.items()}
    return Generated(linked.ends, columns, linked.groups[models])


def degrees(graph: Generated) -> np.ndarray:
    return np.bincount(graph.ends.ravel(), minlength=graph.node_count)


def _mostly(random: np.random.Generator, values: np.ndarray, right: float) -> np.ndarray:
    others = random.integers(values.max() + 1, size=len(values))
    return np.where(random.random(len(values)) < right, values, others)


def _category(random: np.random.Generator, values: np.ndarray, right: float) -> pa.Array:
    return pa.array([f"v{value}" for value in _mostly(random, values, right)])


def _words(random: np.random.Generator, topics: np.ndarray, share: float = 0.3) -> pa.Array:
    shape = len(topics), 15
    topical = 1000 + 30 * topics[:, None] + random.integers(30, size=shape)
    words = np.where(random.random(shape) < share, topical, random.zipf(1.3, shape) % 500)
    return pa.array([[f"w{word}" for word in row] for row in words])


COLUMNS: dict[str, Callable[[np.random.Generator, np.ndarray, Generated], Columns]] = {
    "degree": lambda _, __, graph: {"degree": pa.array(degrees(graph))},
    "weak flag": lambda random, groups, _: {"flag": _category(random, groups % 2, 0.4)},
    "true flag": lambda random, groups, _: {"flag": _category(random, groups % 2, 0.95)},
    "weak number": lambda random, groups, _: {
        "number": pa.array(random.normal(groups / (groups.max() + 1), 0.5))
    },
    "weak category": lambda random, groups, _: {"kind": _category(random, groups, 0.3)},
    "one column thrice": lambda random, groups, _: dict.fromkeys(
        ["city", "town", "postcode"], _category(random, groups % 3, 0.5)
    ),
    "words of two topics": lambda random, groups, _: {"words": _words(random, groups % 2)},
    "words of a weak topic": lambda random, groups, _: {
        "words": _words(random, _mostly(random, groups % 6, 0.5), 0.6)
    },
    "good category": lambda random, groups, _: {"kind": _category(random, groups, 0.8)},
    "good words": lambda random, groups, _: {"words": _words(random, groups)},
}
"""All but the last two would mislead whoever followed them."""


def with_column(graph: Generated, kind: str, seed: int = 0) -> Generated:
    """In place of those that it has."""
    random = np.random.default_rng([seed, 1])
    anywhere = random.integers(graph.groups.max() + 1, size=graph.node_count)
    groups = np.where(graph.groups == UNKNOWN, anywhere, graph.groups)
    return Generated(graph.ends, COLUMNS[kind](random, groups, graph), graph.groups)


def score(graph: Generated, labels: dict[str, int | None]) -> float:
    """The AMI of the nodes that have a link and a known group."""
    nodes = np.flatnonzero((degrees(graph) > 0) & (graph.groups != UNKNOWN))
    return agreement(np.array([labels[str(node)] for node in nodes]), graph.groups[nodes]).ami


def ami(graph: Generated, **options: object) -> float:
    return score(graph, stoc.cluster(graph.graph(), progress=False, **options).labels)
