"""Graphs with planted groups, as Arrow tables."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from pyarrow import parquet

import stoc
from stoc_core.metrics.agreement import agreement
from tests.stoc.spark.sessions import labels_locally


@dataclass(frozen=True)
class Planted:
    nodes: pa.Table
    edges: pa.Table
    truth: np.ndarray
    """By id."""

    def with_columns(self, **columns):
        return replace(self, nodes=pa.table(self.nodes.to_pydict() | columns))

    def with_edges(self, **columns):
        more = pa.table(columns)
        return replace(self, edges=pa.concat_tables([self.edges, more], promote_options="default"))

    def on_one_machine(self, folder, **selection):
        files = folder / "nodes.parquet", folder / "edges.parquet"
        parquet.write_table(self.nodes, files[0])
        parquet.write_table(self.edges, files[1])
        return stoc.read_files(*files, **selection)

    def labels(self, **options):
        """By id. The driver gets a tenth of the graph, unless told otherwise."""
        budget = (len(self.nodes) + len(self.edges)) // 10
        return by_id(labels_locally(self.nodes, self.edges, **{"driver_budget": budget} | options))

    def ami(self, labels):
        return agreement(labels[: len(self.truth)], self.truth)[0]


def by_id(labels):
    return np.array([labels[key] for key in sorted(labels, key=int)])


def planted(count=600, groups=6, degree=8, across=0.2, isolated=0):
    """The `isolated` nodes come on top, and last."""
    random = np.random.default_rng(0)
    sources = random.integers(count, size=count * degree // 2)
    fellows = random.integers(count // groups, size=len(sources)) * groups + sources % groups
    strangers = random.integers(count, size=len(sources))
    targets = np.where(random.random(len(sources)) < across, strangers, fellows)
    ids = np.arange(count + isolated)
    edges = pa.table({"source": sources, "target": targets})
    return Planted(pa.table({"id": ids}), edges, ids % groups)


def column(kind, truth):
    """Values of one kind that tell the group, with some noise."""
    random = np.random.default_rng(1)
    groups, count = truth.max() + 1, len(truth)

    def mostly():
        return np.where(random.random(count) < 0.1, random.integers(groups, size=count), truth)

    def around(width):
        centres = random.normal(size=(groups, width))
        return (centres[truth] + random.normal(0, 0.1, (count, width))).tolist()

    words = [
        [f"{stem}{chr(97 + group)}" for group in mostly()] for stem in ("ra", "mo", "ti", "ku")
    ]
    words = list(map(list, zip(*words, strict=True)))
    return {
        "categorical": [f"kind {group}" for group in mostly()],
        "numeric": (truth + random.normal(0, 0.15, count)).tolist(),
        "set": words,
        "text": [" ".join(each) for each in words],
        "vector": around(16),
        "point": around(2),
    }[kind]


def with_everything():
    """Weights, parallel edges, a type of noise, carriers, a hub and isolated members."""
    graph, random = planted(400, 4, isolated=40), np.random.default_rng(2)
    count, linked = len(graph.truth), np.arange(400)
    weights = random.integers(1, 6, len(graph.edges)) * np.where(
        graph.edges["source"].to_numpy() < 8, 9.5, 1
    )
    edges = graph.edges.append_column("weight", [weights])
    graph = replace(graph, edges=edges.append_column("type", [["KNOWS"] * len(edges)]))
    for name, sources, targets in (
        ("SAW", random.integers(400, size=600), random.integers(400, size=600)),
        ("IN", linked, count + linked % 20),
        ("KNOWS", np.zeros(150, np.int64), linked[1:151]),
    ):
        ones = np.ones(len(sources))
        graph = graph.with_edges(
            source=sources, target=targets, weight=ones, type=[name] * len(ones)
        )
    nodes = {
        "id": np.arange(count + 20),
        ":LABEL": ["Person"] * count + ["Club"] * 20,
        "tags": column("set", graph.truth) + [None] * 20,
    }
    return replace(graph, nodes=pa.table(nodes))
