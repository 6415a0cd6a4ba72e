"""The experiments of the BCMAG paper: python -m benchmarks.papers.bcmag [PART]... [--samples N]

The parts are planted, lfr, lazega and yeast. The paper gives plots, so its claims stand in for
figures. NMI has the usual factor 2, as in those plots, and entropies are in bits.

It fails unless two planted groups are always recovered, and the modularity on yeast is in between.
"""

import argparse
import csv
import inspect
import math
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import stoc
from benchmarks.data_sets import DataSet, leiden
from stoc import generators, measures
from stoc_core.metrics.quality import modularity
from stoc_core.storage.arrays import NONE

AS_WRITTEN = {"attribute_weight": 1, "smoothing": 0, "normalize": False}
BCMG = {"augment": False}
VARIANTS: dict[str, dict[str, Any]] = {"BCMAG": {}, "as written": AS_WRITTEN, "BCMG": BCMG}


def planted(samples: int) -> bool:
    """Figures 4 to 7. Paper: BCMAG is perfect for q = 2, and for q = 4 but at the least contrasts.

    BCMG fails below the threshold. Cells are NMI; columns, c_in - c_out over the threshold.
    """
    ratios, met = (0.1, 0.5, 1, 1.5, 2), True
    _head("q", "c", "Method", *ratios)
    for groups, degree in (2, 5), (2, 20), (4, 5), (4, 20):
        threshold = groups * math.sqrt(degree)
        columns = [
            [
                generators.planted_partition(
                    400, groups, degree=degree, contrast=ratio * threshold, seed=seed
                )
                for seed in range(samples)
            ]
            for ratio in ratios
        ]
        for name, options in VARIANTS.items():
            scores = [_nmi(graphs, options) for graphs in columns]
            _row(groups, degree, name, *scores)
            if (name, groups) == ("BCMAG", 2):
                met &= min(scores) > 0.99
    return met


def lfr(samples: int) -> None:
    """Figure 8. Paper: BCMAG is high with no noise at any mixing, and with any noise at low mixing.

    Noise hurts it as mixing grows. Cells are NMI, in brackets as written; columns are mixing.
    """
    mixings = 0.1, 0.3, 0.5, 0.7, 0.9

    def columns(noise: float) -> list[list[generators.Generated]]:
        return [
            [generators.lfr(mixing=mixing, noise=noise, seed=seed) for seed in range(samples)]
            for mixing in mixings
        ]

    def both(graphs: list[generators.Generated], options: dict[str, Any]) -> str:
        return f"{_nmi(graphs, options):.2f} ({_nmi(graphs, options | AS_WRITTEN):.2f})"

    _head("Method", *mixings)
    for noise in 0, 0.1, 0.3, 0.6, 0.9:
        _row(f"BCMAG, noise {noise}", *(both(graphs, {}) for graphs in columns(noise)))
    clean = columns(0)
    _row("BCMG", *(both(graphs, BCMG) for graphs in clean))
    _row("Leiden", *(mean(measures.nmi(leiden(g), truth) for g, truth in each) for each in clean))


def lazega(_: int) -> None:
    """Figures 9 to 11. Paper: BCMAG's entropy is below BCMG's, its modularity closer to Louvain's.

    Cells are modularity / the attributes' mean entropy; columns are counts of clusters.
    """
    counts = 2, 3, 4, 5, 6, 7
    _head("Network", "Edges", "Method", *counts, "Leiden")
    for name, tie, statuses in (
        ("adv", "advice", {"partner", "associate"}),
        ("adv36", "advice", {"partner"}),
        ("friend36", "friendship", {"partner"}),
    ):
        graph = _lawyers(tie, statuses)
        modular = leiden(graph)
        for method, options in VARIANTS.items():
            cells = (
                f"{_modularity(graph, labels):.2f} / {measures.entropy(graph, labels):.2f}"
                for labels in [*(_labels(graph, count, options) for count in counts), modular]
            )
            _row(name, graph.edge_count, method, *cells)


def yeast(_: int) -> bool:
    """Figure 12. Paper: BCMAG's modularity is about halfway from the classes' to Louvain's.

    Its entropy is the lowest. Cells are modularity / entropy of the classes; columns are counts.
    """
    counts, data = (3, 8, 13, 18, 23, 31), DataSet("yeast")
    graph, truth = data.graph(progress=False), data.truth

    def cell(labels: measures.Labels) -> str:
        entropy = measures.conditional_entropy(labels, truth)
        return f"{_modularity(graph, labels):.2f} / {entropy:.2f}"

    _head("Method", *counts)
    for name, options in VARIANTS.items():
        _row(name, *(cell(_labels(graph, count, options)) for count in counts))
    modular = leiden(graph)
    classes = {key: truth.get(key, f"alone {key}") for key in modular}
    print(f"\nThe classes: {cell(classes)}. Leiden: {cell(modular)}.")
    low, high = _modularity(graph, classes), _modularity(graph, modular)
    return all(low < _modularity(graph, _labels(graph, count, {})) < high for count in (13, 23))


def _lawyers(tie: str, statuses: set[str]) -> stoc.Graph:
    """As in Table 2: a tie has no direction, and all seven attributes are categories."""
    data = DataSet("lazega")
    people = {row["id"]: row for row in data.rows("nodes") if row["status"] in statuses}
    ties = ({row["source"], row["target"]} for row in data.rows("edges") if row["type"] == tie)
    pairs = {tuple(sorted(ends)) for ends in ties if ends <= people.keys()}
    header = [*next(iter(people.values()))]
    with TemporaryDirectory() as folder:
        nodes, edges = Path(folder, "nodes.csv"), Path(folder, "edges.csv")
        with nodes.open("w", newline="") as file:
            csv.writer(file).writerows([header, *(row.values() for row in people.values())])
        with edges.open("w", newline="") as file:
            csv.writer(file).writerows([("source", "target"), *sorted(pairs)])
        kinds = dict.fromkeys(header[1:], "categorical")
        return stoc.read_files(nodes, edges, progress=False, attributes=kinds)


def _labels(graph: stoc.Graph, count: int, options: dict[str, Any]) -> measures.Labels:
    return stoc.cluster(graph, "bcmag", communities=count, progress=False, **options).labels


def _nmi(graphs: Iterable[generators.Generated], options: dict[str, Any]) -> float:
    return mean(
        measures.nmi(_labels(graph, len(set(truth.values())), options), truth)
        for graph, truth in graphs
    )


def _modularity(graph: stoc.Graph, labels: measures.Labels) -> float:
    groups = np.full(graph.capacity, NONE, np.int32)
    groups[graph.find([*labels])] = np.unique(np.array([*labels.values()]), return_inverse=True)[1]
    return modularity(graph, groups)


def _head(*names: object) -> None:
    _row(*map(str, names))
    _row(*["---"] * len(names))


def _row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def main() -> int:
    parts: dict[str, Callable[[int], bool | None]] = {
        part.__name__: part for part in (planted, lfr, lazega, yeast)
    }
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--samples", type=int, default=3, help="graphs for each cell")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - set(parts):
        parser.error(f"There is no part {min(unknown)!r}.")
    warnings.simplefilter("ignore", UserWarning)  # of the isolated nodes in sparse graphs
    missed = []
    for name in asked.parts or parts:
        print(f"\n{inspect.getdoc(parts[name])}\n")
        if parts[name](asked.samples) is False:
            missed.append(name)
    if missed:
        print(f"\nThe paper's claim does not hold for: {', '.join(missed)}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
