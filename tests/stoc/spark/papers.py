"""Graphs with attributes of every kind, and their partitions on one machine and in blocks."""

import numpy as np
import pyarrow as pa

from tests.stoc.spark.graphs import groups_of, labels_on_one_machine, on_one_machine
from tests.stoc.spark.sessions import labels_locally

KINDS = {
    "age": "numeric",
    "city": "categorical",
    "tags": "set",
    "taste": "vector",
    "place": "point",
    "about": "text",
}


def tables(size, seed=0, groups=4, degree=3, rare=0):
    """Groups show in the links and in each attribute, of which a tenth is missing.

    Node 0 is a hub. Edges have two types and weights, and some are parallel or loops.
    """
    random, group = np.random.default_rng(seed), np.arange(size) % groups
    shown = np.where(random.random((6, size)) < 0.8, group, random.integers(groups, size=(6, size)))
    items = shown[[2, 5], :, None] * 5 + random.integers(7, size=(2, size, 4))
    columns = {
        "age": shown[0] * 10 + random.normal(size=size) * 4,
        "city": [f"city {each}" for each in shown[1]],
        "tags": [[f"tag {item}" for item in row] for row in items[0]],
        "taste": list(np.eye(groups + 4)[shown[3]] + random.normal(size=(size, groups + 4)) / 4),
        "place": list(shown[4, :, None] + random.normal(size=(size, 2)) / 3),
        "about": [" ".join(f"the word{chr(97 + item % 26)}" for item in row) for row in items[1]],
    }
    nodes = {"id": [f"n{each}" for each in range(size)]}
    for name, values in columns.items():
        nodes[name] = pa.array(values, mask=random.random(size) < 0.1)
    for number in range(rare):
        nodes[f"rare{number}"] = pa.array(random.random(size), mask=random.random(size) > 0.02)

    sources, targets = random.integers(size, size=(2, size * degree))
    inside = (targets - targets % groups + group[sources]) % size
    targets = np.where(random.random(len(sources)) < 0.85, inside, targets)
    sources[: min(size // 3, len(sources))] = 0
    edges = {
        "source": pa.array([f"n{each}" for each in sources], pa.string()),
        "target": pa.array([f"n{each}" for each in targets], pa.string()),
        "type": pa.array(random.choice(["KNOWS", "PAYS"], len(sources)), pa.string()),
        "weight": random.random(len(sources)) + 0.5,
    }
    return pa.table(nodes), pa.table(edges)


def alone(nodes, edges, method, attributes=None, **options):
    selection = {} if attributes is None else {"attributes": attributes}
    graph = on_one_machine(nodes, edges, **selection)
    return groups_of(labels_on_one_machine(graph, method=method, **options))[1]


def in_blocks(nodes, edges, method, **options):
    return groups_of(labels_locally(nodes, edges, method=method, **options))[1]
