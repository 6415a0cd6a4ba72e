"""Batches of mixed changes, beside a fresh run, and beside their cost on a tenth of the graph."""

from itertools import islice
from statistics import mean, median, quantiles

import stoc
from benchmarks.engine.timing import METHODS, Report, fresh_seconds, seconds, standard

BATCHES, BATCH_SIZE = 200, 100
TARGETS = {"stoc": 1 / 700, "blend": 1 / 500}


def median_batch(nodes: int, method: str) -> float:
    generated = standard(nodes)
    live = stoc.Live(generated.graph(), method, progress=False)
    times = [seconds(live.apply, batch) for batch in islice(generated.batches(BATCH_SIZE), BATCHES)]
    print(
        f"{method}, {nodes:,} nodes: median {median(times) * 1e3:.1f} ms, "
        f"90th percentile {quantiles(times, n=10)[-1] * 1e3:.1f} ms, "
        f"mean {mean(times) * 1e3:.1f} ms; "
        f"{live.summary()['freshRuns'] - 1} of {BATCHES} batches became a fresh run"
    )
    if method == "stoc" and not equals_a_fresh_run(live):
        raise AssertionError("The repaired partition is not that of a fresh run")
    return median(times)


def equals_a_fresh_run(live: stoc.Live) -> bool:
    fresh = stoc.cluster(live.graph, "stoc", progress=False, **live.tuned).labels
    pairs = {(fresh[key], label) for key, label in live.labels.items()}
    return len(pairs) == len(set(fresh.values())) == len(set(live.labels.values()))


def measure(nodes: int, report: Report) -> None:
    for method in METHODS:
        small, large = median_batch(nodes // 10, method), median_batch(nodes, method)
        graph = standard(nodes).graph()
        fresh = median(fresh_seconds(graph, method) for _ in range(3))
        report.at_most(
            f"{method}, a batch over a fresh run ({fresh:.1f} s)", large / fresh, TARGETS[method]
        )
        report.at_most(f"{method}, a batch over one at a tenth of the size", large / small, 3)
