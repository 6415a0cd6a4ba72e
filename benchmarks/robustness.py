"""The default method on ordinary graphs: python -m benchmarks.robustness [PART]..."""

import random
import sys
import warnings
from collections.abc import Iterable, Iterator
from statistics import mean

import igraph
import numpy as np

import stoc
from benchmarks.graphs import Generated
from benchmarks.ordinary import (
    COLUMNS,
    ami,
    planted,
    real,
    score,
    thinned,
    with_column,
    with_isolated,
)

SEEDS = range(200, 203)
"""The constants were chosen under other seeds."""
EDGES_A_NODE = 1, 2, 5, 10
TUNED_ON = dict.fromkeys(["fb_caltech36", "fb_smith60", "primary_school", "cora", "acm"])
HELD_OUT = {"fb_amherst41": None, "twitch_en": None, "lazega": "office", "openflights": "country"}
"""Each with the column that holds its known groups, if `truth.csv` does not."""
HELD_OUT_LINKS = "polblogs", "yeast"
"""Their one column is the known group, so they get generated columns."""
SHAPES = (8, 50, 3, 0.1), (6, 250, 2.5, 0.2), (25, 80, 6, 0.35)
Case = tuple[Generated, int]


def thinnings(whole: Generated) -> Iterator[Case]:
    for edges in EDGES_A_NODE:
        if edges * whole.node_count < len(whole.ends):
            yield from ((thinned(whole, edges, seed), seed) for seed in SEEDS)
    yield whole, SEEDS[0]


def compare(title: str, cases: Iterable[Case]) -> None:
    rows = []
    for graph, seed in cases:
        options = {"attribute_weight": 0}, {}, {"communities": int(graph.groups.max()) + 1}
        rows.append([ami(graph, seed=seed, **each) for each in options])
    links, default, counted = np.array(rows).T
    figures = f"{links.mean():.3f} | {default.mean():.3f} | {(default - links).min():+.3f}"
    print(f"| {title} | {len(rows)} | {figures} | {counted.mean():.3f} |", flush=True)


def _head() -> None:
    print("\n| Graphs | Cases | Links alone | Default | Worst difference | Told the count |")
    print("| --- " * 6 + "|")


def tuned_on() -> None:
    _head()
    for name in TUNED_ON:
        compare(name, thinnings(real(name)))


def held_out() -> None:
    _head()
    for name, known in HELD_OUT.items():
        compare(name, thinnings(real(name, known)))
    for name in HELD_OUT_LINKS:
        graphs = real(name), thinned(real(name), 2, SEEDS[0])
        seed = SEEDS[0]
        compare(
            name, ((with_column(each, kind, seed), seed) for each in graphs for kind in COLUMNS)
        )


def columns() -> None:
    _head()
    for kind in COLUMNS:
        graphs = ((planted(*shape, seed=seed), seed) for shape in SHAPES for seed in SEEDS)
        compare(kind, ((with_column(with_isolated(g, 1 / 3), kind, s), s) for g, s in graphs))


def isolated() -> None:
    graphs = [thinned(real(name, known), 2) for name, known in (TUNED_ON | HELD_OUT).items()]
    graphs += [with_column(planted(*SHAPES[0]), kind) for kind in COLUMNS]
    changes = [abs(ami(with_isolated(g, share)) - ami(g)) for g in graphs for share in (1 / 3, 2)]
    print(f"\nAdding isolated nodes changes AMI by {mean(changes):.3f}, at most {max(changes):.3f}")


def converged() -> None:
    print("\n| Sparse, without attributes | `blend` | Leiden, converged |\n| --- | --- | --- |")
    for shape in (8, 150, 3, 0.3), (10, 500, 3, 0.2), (20, 1500, 5, 0.35), (50, 2000, 4, 0.25):
        ours, theirs = [], []
        for seed in SEEDS:
            graph = planted(*shape, seed=seed)
            random.seed(seed)
            peer = igraph.Graph(graph.node_count, graph.ends)
            found = peer.community_leiden("modularity", n_iterations=-1).membership
            theirs.append(score(graph, {str(node): group for node, group in enumerate(found)}))
            ours.append(ami(graph, seed=seed))
        title = f"{graph.node_count:,} nodes, mean degree {shape[2]}"
        print(f"| {title} | {mean(ours):.3f} | {mean(theirs):.3f} |", flush=True)


def slide(whole: Generated, edges_a_node: float, turnovers: int = 2) -> tuple[int, float]:
    """Move a window over the edges, in random order.

    Returns how often the objective changed, and the largest share of nodes that a batch moved.
    """
    ends, steps = np.random.default_rng(0).permutation(whole.ends), 40
    width = round(edges_a_node * whole.node_count) // steps * steps
    live = stoc.Live(Generated(ends[:width], whole.columns, whole.groups).graph(), progress=False)

    def objective() -> object:
        return live.learned["resolution"] == "auto" or str(live.learned["attributeWeight"])

    flips, most = 0, 0
    for start in range(0, turnovers * width, width // steps):
        leaving, before = np.arange(start, start + width // steps), objective()
        moved = live.apply(
            {"op": op, "source": source, "target": target}
            for op, rows in (("delete-edge", leaving), ("edge", leaving + width))
            for source, target in ends.take(rows, axis=0, mode="wrap").tolist()
        )
        flips, most = flips + (objective() != before), max(most, len(moved))
    return flips, most / whole.node_count


def window() -> None:
    print("\n| Sliding window | Changes of objective | Most nodes moved |\n| --- | --- | --- |")
    graphs = {name: real(name) for name in ("fb_caltech36", "fb_smith60", "fb_amherst41")}
    graphs["planted"] = with_column(planted(40, 80, 30, 0.3, seed=SEEDS[0]), "good category")
    for name, graph in graphs.items():
        for edges in 3, 8:
            flips, most = slide(graph, edges)
            print(f"| {name}, {edges} edges a node | {flips} | {most:.0%} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    parts = {
        part.__name__: part for part in (tuned_on, held_out, columns, isolated, converged, window)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
