"""Small graphs as Arrow tables, and what one machine makes of them."""

import warnings

import numpy as np
import pyarrow as pa

import stoc
from stoc.sources.files import read_sheets
from stoc.sources.files.formats.memory import MemorySheet
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection


def untidy_graph(seed=0, count=120, edge_count=110):
    """With carriers, a hub, loops, parallel edges, useless weights and ends that are not listed."""
    random = np.random.default_rng(seed)
    nodes = {
        "id": np.arange(count),
        ":LABEL": random.choice(["Person", "Person;Vip", "Phone", "Bot"], count),
        "age": pa.array(random.integers(18, 80, count), mask=random.random(count) < 0.1),
        "city": random.choice(["Oslo", "Bergen", "Bodø"], count),
        "tags": random.choice(["a;b", "b;c;d", "a", ""], count),
        "born": random.choice(["03/04/1990", "25/12/2001", "07/01/1985"], count),
        "embedding": random.random((count, 4)).tolist(),
        "place": [{"latitude": y, "longitude": x} for x, y in random.random((count, 2)).tolist()],
    }
    ends = random.integers(0, count + 5, (edge_count, 2))
    ends = np.vstack([ends, ends[:9], ends[:5, ::-1], [[3, 3]], [[7, x] for x in range(20, 32)]])
    edges = {
        "source": ends[:, 0],
        "target": ends[:, 1].astype(str),
        "type": random.choice(["KNOWS", "USES"], len(ends)),
        "weight": random.choice([0, -1, np.nan, 0.5, 1, 1, 2, 2, 3, 3], len(ends)),
    }
    return pa.table(nodes), pa.table(edges)


def on_one_machine(nodes, edges, **selection):
    sheets = (
        None
        if table is None
        else MemorySheet(
            name, [(each, table[each].combine_chunks()) for each in table.column_names]
        )
        for name, table in (("nodes", nodes), ("edges", edges))
    )
    selected = Selection.parse(selection, "Test")
    return Graph(read_sheets(*sheets, selected), selected)


def labels_on_one_machine(graph, **options):
    with warnings.catch_warnings(action="ignore"):
        return {str(key): label for key, label in stoc.cluster(graph, **options).labels.items()}


def groups_of(labels):
    groups = {}
    for key, label in labels.items():
        groups.setdefault(label, set()).add(key)
    return groups.pop(None, set()), set(map(frozenset, groups.values()))


def shuffled(table, seed=1):
    return table.take(np.random.default_rng(seed).permutation(len(table)))
