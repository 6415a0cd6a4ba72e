"""Fresh runs beside the peers: the time of each, and the modularity that it reaches."""

from collections.abc import Callable, Sequence
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np

import stoc
from benchmarks.data_sets import QUALITY, DataSet
from benchmarks.engine.peers import Run, peers, simple
from benchmarks.engine.timing import Report, standard

ROUNDS = 3
LONG_SECONDS = 5
REAL = *QUALITY, "fb_amherst41", "twitch_en", "dblp_coauthors", "cora_abstracts"
OURS = {
    "`stoc`": {"method": "stoc"},
    "`blend`": {},
    "`blend`, links only": {"attribute_weight": 0},
}
OVER_PLM = {"`stoc`": 0.25, "`blend`": 0.8, "`blend`, links only": 0.4}


class Outcome(NamedTuple):
    seconds: float
    modularity: float


def ours(graph: stoc.Graph, options: dict) -> Run:
    def run() -> Callable[[], Sequence[int]]:
        result = stoc.cluster(graph, progress=False, **options)
        return lambda: [result.labels[key] for key in graph.keys.texts(graph.nodes())]

    return run


def race(graph: stoc.Graph) -> dict[str, Outcome]:
    """Median times. They take turns, so that a slow minute of the machine slows them all.

    A peer that no target names runs only once if it takes long.
    """
    runs = peers(graph) | {name: ours(graph, options) for name, options in OURS.items()}
    times: dict[str, list[float]] = {name: [] for name in runs}
    judge, modularities = simple(graph), {}
    for _ in range(ROUNDS):
        for name, run in runs.items():
            if name not in ("PLM", *OURS) and sum(times[name][:1]) > LONG_SECONDS:
                continue
            started = perf_counter()
            communities = run()
            times[name].append(perf_counter() - started)
            if name not in modularities:
                numbered = np.unique(communities(), return_inverse=True)[1]
                modularities[name] = judge.modularity(numbered.tolist())
            del communities  # or freeing it would count towards the next run
    return {name: Outcome(median(times[name]), modularities[name]) for name in runs}


def generated(nodes: int, report: Report) -> None:
    graph = standard(nodes).graph()
    outcomes = race(graph)
    print(f"{graph}\n\n| | Time | Modularity |\n| --- | --- | --- |")
    for name, (seconds, modularity) in outcomes.items():
        print(f"| {name} | {seconds:.1f} s | {modularity:.3f} |")
    print()
    for name, target in OVER_PLM.items():
        report.at_most(f"{name} over PLM", outcomes[name].seconds / outcomes["PLM"].seconds, target)


def real(_nodes: int, _report: Report) -> None:
    """Each cell has the time, and in brackets the modularity."""
    for name in REAL:
        graph = DataSet(name).graph()
        outcomes = race(graph)
        if name == REAL[0]:
            print(f"| Set | Nodes | Edges | {' | '.join(outcomes)} |")
            print("| --- " * (len(outcomes) + 3) + "|")
        cells = [
            f"{each.seconds * 1e3:,.0f} ms ({each.modularity:.3f})" for each in outcomes.values()
        ]
        print(f"| {name} | {graph.node_count:,} | {graph.edge_count:,} | {' | '.join(cells)} |")
