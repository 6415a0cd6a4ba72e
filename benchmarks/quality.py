"""Agreement with known groups, beside Leiden: python -m benchmarks.quality [SET]..."""

import sys
from collections.abc import Callable
from statistics import mean

import numpy as np

import stoc
from benchmarks import near
from benchmarks.data_sets import CAMPUS, QUALITY, DataSet, leiden
from benchmarks.papers import METHODS as PAPERS
from stoc.ingest.offline import batch_of
from stoc_core.graph.change_table import ChangeTable
from stoc_core.graph.changes import DELETE_EDGE, Change
from stoc_core.metrics.quality import modularity
from stoc_core.storage.arrays import NONE

SEEDS = range(3)
Labels = dict[str, int | None]


def shuffled(graph: stoc.Graph, seed: int = 0) -> stoc.Graph:
    """Each node gets all the properties of another."""
    graph, nodes = graph.copy(), graph.nodes()
    donors = np.random.default_rng(seed).permutation(nodes)
    properties = graph.properties
    properties.replace(nodes, {name: properties.take(name, donors) for name in properties.names})
    return graph


def unlinked(graph: stoc.Graph) -> stoc.Graph:
    graph = graph.copy()
    ends = graph.keys.texts(graph.links.arrays.ends[graph.links.rows()].ravel())
    pairs = zip(ends[::2], ends[1::2], strict=True)
    deletes = ChangeTable.of(Change(DELETE_EDGE, *pair) for pair in pairs)
    graph.settle(graph.apply(batch_of(deletes, graph)))
    return graph


def contenders(graph: stoc.Graph, count: int) -> dict[str, Callable[[int], Labels]]:
    def run(on: stoc.Graph = graph, **options: object) -> Callable[[int], Labels]:
        return lambda seed: stoc.cluster(on, seed=seed, progress=False, **options).labels

    return {
        "Leiden (igraph)": lambda seed: leiden(graph, seed),
        "`blend`": run(),
        "`blend`, links only": run(attribute_weight=0),
        "`blend`, attributes shuffled": run(shuffled(graph)),
        "`blend`, told the count": run(communities=count),
        "The same, attributes only": run(unlinked(graph), attribute_weight=4, communities=count),
        **{f"`{method}`": run(method=method) for method in ("stoc", "components", *PAPERS)},
    }


def measure(data: DataSet, graph: stoc.Graph, labels: Labels) -> dict[str, float]:
    groups = np.full(graph.capacity, NONE, np.int32)
    groups[graph.find(list(labels))] = list(labels.values())
    ami, ari, nmi = data.agreement(labels)
    quality = {"AMI": ami, "ARI": ari, "NMI": nmi, "Modularity": modularity(graph, groups)}
    return quality | {"Communities": len(set(labels.values()))}


def main() -> None:
    names = sys.argv[1:] or [*QUALITY, *CAMPUS, "cora_abstracts"]
    tables: dict[str, dict[str, list[float]]] = {}
    for data in map(DataSet, names):
        graph = data.graph()
        for contender, run in contenders(graph, len(set(data.truth.values()))).items():
            runs = [measure(data, graph, run(seed)) for seed in SEEDS]
            for title in runs[0]:
                row = tables.setdefault(title, {}).setdefault(contender, [])
                row.append(mean(each[title] for each in runs))

    for title, rows in tables.items():
        print(f"\n| {title} | {' | '.join(names)} | Mean of the quality sets |")
        print("| --- " * (len(names) + 2) + "|")
        for contender, row in rows.items():
            counted = [value for name, value in zip(names, row, strict=True) if name in QUALITY]
            shape = ",.0f" if title == "Communities" else ".3f"
            cells = [f"{value:{shape}}" for value in [*row, mean(counted or [np.nan])]]
            print(f"| {contender} | {' | '.join(cells)} |")
    near.report(names)


if __name__ == "__main__":
    main()
