"""SToC's sweep of alpha, and its two appendices: python -m benchmarks.papers.stoc_sweep [SEEDS]

Each cell has our mean on `dblp_coauthors`, then in brackets the paper's on its own DBLP graph.
WCSS is over that of one cluster. The paper's modularity is not the standard one, and is left out.
"""

import sys
from typing import NamedTuple

import numpy as np

import stoc
from benchmarks.data_sets import DataSet
from stoc_core.distance.options import DistanceOptions
from stoc_core.distance.tuning import tune
from stoc_core.metrics.quality import modularity, wcss
from stoc_core.runtime.progress import silent
from stoc_core.storage.arrays import NONE

ALPHAS = 0.1, 0.2, 0.4, 0.6, 0.8, 0.9
ATTRIBUTES = {"venues": "set", "venue_count": "numeric"}
PAPERS_NODES, PAPERS_WHOLE_WCSS = 60_977, 27_505


class Variant(NamedTuple):
    options: dict[str, object]
    clusters: list[int | None]
    """The paper's, for each alpha, like its WCSS."""
    wcss: list[int | None]


VARIANTS = {
    "SToC (Table II)": Variant(
        {},
        [25_598, 26_724, 6634, 9041, 11_050, 15_041],
        [5428, 5367, 23_477, 21_337, 20_669, 16_688],
    ),
    # Its WCSS of 60,970 for two clusters is on another scale, so the column is left out.
    "The count as a category (Table VI)": Variant(
        {"attributes": ATTRIBUTES | {"venue_count": "categorical"}},
        [25_358, 26_340, 2, 2, None, None],
        [None] * 6,
    ),
    "SC (Table VII)": Variant(
        {"mode": "sc"},
        [15, 18, 15, 17, 16, 16],
        [14_699, 14_891, 14_453, 14_944, 15_077, 15_073],
    ),
    "ToC (Table VII)": Variant(
        {"mode": "toc"},
        [1430, 7574, 1420, 1174, 314, 1],
        [19_723, 16_634, 19_377, 20_713, 26_342, 27_505],
    ),
}


def beside(ours: float, theirs: float | None, unit: float, shape: str) -> str:
    return f"{ours:{shape}}" + ("" if theirs is None else f" ({theirs / unit:{shape}})")


def main() -> None:
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 10)
    graph = DataSet("dblp_coauthors").graph(attributes=ATTRIBUTES, progress=False)
    features = tune(graph, DistanceOptions(), silent)[0].features  # one WCSS for all variants
    whole = wcss(features, np.zeros(graph.capacity, np.int32))

    def measure(alpha: float, seed: int, options: dict[str, object]) -> list[float]:
        options = {"alpha_s": alpha, "alpha_t": alpha, "seed": seed, **options}
        result = stoc.cluster(graph, "stoc", progress=False, **options)
        groups = np.full(graph.capacity, NONE, np.int32)
        groups[graph.find([*result.labels])] = [*result.labels.values()]
        sizes = 100 * np.bincount([*result.labels.values()]) / graph.node_count
        return [
            *(result.tuned[name] for name in ("tau", "hops")),
            sizes.max(),
            len(sizes),
            modularity(graph, groups),
            wcss(features, groups) / whole,
        ]

    print(f"{graph}, means of {len(seeds)} seeds")
    for title, variant in VARIANTS.items():
        print(
            f"\n| {title} | tau | Hops | Largest | Clusters | Per 100 nodes | WCSS | Modularity |"
        )
        print("| --- " * 8 + "|")
        for alpha, count, squares in zip(ALPHAS, variant.clusters, variant.wcss, strict=True):
            runs = [measure(alpha, seed, variant.options) for seed in seeds]
            tau, hops, largest, clusters, quality, spread = np.mean(runs, axis=0)
            print(
                f"| alpha {alpha} | {tau:.2f} | {hops:.1f} | {largest:.0f}% "
                f"| {beside(clusters, count, 1, ',.0f')} "
                f"| {beside(100 * clusters / graph.node_count, count, PAPERS_NODES / 100, '.1f')} "
                f"| {beside(spread, squares, PAPERS_WHOLE_WCSS, '.2f')} | {quality:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
