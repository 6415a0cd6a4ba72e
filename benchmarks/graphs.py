"""Generated graphs: planted groups, skewed degrees, shuffled order and five mixed attributes."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_core.graph.values import Values

ACROSS_GROUPS = 0.3


@dataclass
class Generated:
    ends: np.ndarray
    """A row for each edge; no pair appears twice."""
    columns: dict[str, pa.Array]
    groups: np.ndarray

    @property
    def node_count(self) -> int:
        return len(self.groups)

    def graph(self) -> Graph:
        keys = pa.array(np.arange(self.node_count)).cast(pa.string())
        properties = {name: Values.from_arrow(column) for name, column in self.columns.items()}
        nodes = NodeTable(keys, [()], np.zeros(self.node_count, np.int32), properties)
        count = len(self.ends)
        edges = EdgeTable(*self.ends.T, [""], np.zeros(count, np.int32), np.ones(count))
        return Graph(Tables(nodes, edges), Selection())

    def write(self, folder: Path) -> tuple[Path, Path]:
        nodes, edges = folder / "nodes.parquet", folder / "edges.parquet"
        parquet.write_table(pa.table({"id": np.arange(self.node_count), **self.columns}), nodes)
        parquet.write_table(pa.table({"source": self.ends[:, 0], "target": self.ends[:, 1]}), edges)
        return nodes, edges

    def state(self, key: int, model: int) -> dict:
        """A message that gives a node the values of another."""
        properties = {name: column[model].as_py() for name, column in self.columns.items()}
        return {"op": "node", "id": key, "properties": properties}

    def batches(self, size: int, seed: int = 0) -> Iterator[list[dict]]:
        """Mixed messages: 40% new edges, 30% deleted ones, and nodes changed, made and deleted."""
        random = np.random.default_rng(seed)
        made = self.node_count

        def state(key: int) -> dict:
            return self.state(key, int(random.integers(self.node_count)))

        while True:
            batch: list[dict] = []
            for lot in random.random(size):
                source, target = self.ends[random.integers(len(self.ends))].tolist()
                anyone = int(random.integers(made))
                if lot < 0.4:
                    batch.append({"op": "edge", "source": anyone, "target": target})
                elif lot < 0.7:
                    batch.append({"op": "delete-edge", "source": source, "target": target})
                elif lot < 0.9:
                    batch.append(state(anyone))
                elif lot < 0.95:
                    batch.append(state(made))
                    made += 1
                else:
                    batch.append({"op": "delete-node", "id": anyone})
            yield batch


def generate(node_count: int, edge_count: int, seed: int = 0) -> Generated:
    """With two numbers, two categories and a set."""
    random = np.random.default_rng(seed)
    ends, groups = _links(random, node_count, edge_count * 3 // 2)
    return Generated(ends[:edge_count], _attributes(random, groups), groups)


def wide(node_count: int, kind: str, width: int, seed: int = 0) -> Generated:
    """Five edges a node, and `width` numbers, categories, vector components or set items."""
    random = np.random.default_rng(seed)
    ends, groups = _links(random, node_count, 8 * node_count)
    numbers = np.stack([_number(random, groups).to_numpy() for _ in range(width)], axis=1)
    offsets = np.arange(node_count + 1) * width
    words = pa.array([f"w{index}" for index in range(20 * width)])
    codes = 20 * np.arange(width) + (20 * numbers).astype(int) % 20
    if kind in ("vector", "set"):
        items = numbers.ravel() if kind == "vector" else words.take(codes.ravel())
        columns = [pa.ListArray.from_arrays(offsets, items)]
    else:
        columns = map(pa.array, numbers.T) if kind == "numeric" else map(words.take, codes.T)
    named = {f"p{position}": column for position, column in enumerate(columns)}
    return Generated(ends[: 5 * node_count], named, groups)


def many_small_groups(node_count: int, seed: int = 0) -> Generated:
    """Five edges a node, of which exactly 30% cross; three numbers and two categories."""
    random = np.random.default_rng(seed)
    ends, groups = _links(random, node_count, 9 * node_count)
    crosses, count = groups[ends[:, 0]] != groups[ends[:, 1]], 5 * node_count
    across = round(ACROSS_GROUPS * count)
    ends = np.concatenate([ends[crosses][:across], ends[~crosses][: count - across]])
    columns = _attributes(random, groups)
    del columns["tags"]
    return Generated(ends, columns | {"score": _number(random, groups)}, groups)


def embeddings(groups: np.ndarray, width: int, seed: int = 0) -> pa.Array:
    """Unit vectors of 32-bit numbers, scattered around a centre for each group."""
    random = np.random.default_rng(seed)
    vectors = random.standard_normal((groups.max() + 1, width), np.float32)[groups]
    vectors += random.standard_normal(vectors.shape, np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return pa.ListArray.from_arrays(np.arange(len(groups) + 1) * width, vectors.ravel())


def _links(
    random: np.random.Generator, node_count: int, tries: int
) -> tuple[np.ndarray, np.ndarray]:
    """Groups have 20 to 5,000 members, most of them few, and degrees follow a power law."""
    sizes = np.minimum(20 * (1 + random.pareto(1.5, node_count // 20 + 1)), 5000).astype(int)
    group = np.repeat(np.arange(len(sizes)), sizes)[:node_count]
    appeal = np.cumsum(np.minimum(1 + random.pareto(1.5, node_count), node_count**0.5))
    bounds = np.append(0, appeal)[np.searchsorted(group, np.arange(group[-1] + 2))]

    sources = np.searchsorted(appeal, np.sort(random.uniform(0, appeal[-1], tries)))
    across = random.random(tries) < ACROSS_GROUPS
    low = np.where(across, 0, bounds[group[sources]])
    high = np.where(across, appeal[-1], bounds[group[sources] + 1])
    targets = np.searchsorted(appeal, random.uniform(low, high))
    codes = np.minimum(sources, targets) * node_count + np.maximum(sources, targets)
    codes = random.permutation(np.unique(codes[sources != targets]))

    order = random.permutation(node_count)
    ends = np.argsort(order)[np.stack(np.divmod(codes, node_count), axis=1)].astype(np.int32)
    return ends, group[order]


def _number(random: np.random.Generator, group: np.ndarray) -> pa.Array:
    return pa.array(random.random(group.max() + 1)[group] + random.normal(0, 0.08, len(group)))


def _attributes(random: np.random.Generator, group: np.ndarray) -> dict[str, pa.Array]:
    groups, count = group.max() + 1, len(group)

    def word(choices: int) -> np.ndarray:
        usual = random.integers(choices, size=groups)[group]
        return np.where(random.random(count) < 0.2, random.integers(choices, size=count), usual)

    words = pa.array([f"w{index}" for index in range(100)])
    tags = words.take(np.stack([word(100) for _ in range(3)], axis=1).ravel())
    return {
        "age": _number(random, group),
        "income": _number(random, group),
        "city": words.take(word(50)),
        "plan": words.take(word(5)),
        "tags": pa.ListArray.from_arrays(np.arange(0, 3 * count + 1, 3), tags),
    }
