"""SToC beside NetworKit's PLM, and a batch of changes beside a fresh run.

python -m benchmarks.engine [--nodes N] [--edges M]
"""

import argparse
import sys
from collections.abc import Callable
from itertools import islice
from statistics import median, quantiles
from time import perf_counter

import networkit
import numba
import numpy as np

import stoc
from benchmarks.graphs import Generated, generate

RUNS = 3
BATCHES = 200
BATCH_SIZE = 100


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = perf_counter()
    work(*arguments)
    return perf_counter() - started


def peer_graph(generated: Generated) -> networkit.Graph:
    graph = networkit.Graph(generated.node_count)
    graph.addEdges(tuple(np.ascontiguousarray(side, np.uint64) for side in generated.ends.T))
    return graph


def compile_kernels() -> None:
    small = generate(2000, 10_000)
    stoc.Live(small.graph(), "stoc", progress=False).apply(next(small.batches(BATCH_SIZE)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--edges", type=int, default=5_000_000)
    size = parser.parse_args()
    threads = numba.get_num_threads()
    networkit.setNumberOfThreads(threads)
    compile_kernels()

    generated = generate(size.nodes, size.edges)
    graph, peer = generated.graph(), peer_graph(generated)
    print(
        f"{graph}, largest degree {np.bincount(generated.ends.ravel()).max():,}, {threads} threads"
    )
    ours, theirs = [], []
    for _ in range(RUNS):
        ours.append(seconds(lambda: stoc.cluster(graph, "stoc", progress=False)))
        theirs.append(seconds(lambda: networkit.community.PLM(peer).run()))
    fresh, plm = median(ours), median(theirs)

    live = stoc.Live(graph, "stoc", progress=False)
    times = [seconds(live.apply, batch) for batch in islice(generated.batches(BATCH_SIZE), BATCHES)]
    summary = live.summary()
    same = stoc.cluster(live.graph, "stoc", progress=False, **live.tuned)
    pairs = set(zip(map(same.labels.get, live.labels), live.labels.values(), strict=True))
    equal = len(pairs) == summary["communityCount"] == same.summary()["communityCount"]

    print(
        f"tau {live.tuned['tau']:.3f}, hops {live.tuned['hops']}, "
        f"{summary['communityCount']:,} communities, "
        f"the largest of {summary['communityDistribution']['max']:,}\n"
        f"SToC with tuning      {fresh:7.2f} s   {fresh / plm:.2f} of PLM (target: 1)\n"
        f"NetworKit PLM         {plm:7.2f} s\n"
        f"{BATCH_SIZE} changes, median   {median(times) * 1e3:7.2f} ms  "
        f"1/{fresh / median(times):.0f} of a fresh run (target: 1/100)\n"
        f"  mean {np.mean(times) * 1e3:.2f} ms, 90th percentile "
        f"{quantiles(times, n=10)[-1] * 1e3:.2f} ms, slowest {max(times) * 1e3:.0f} ms; "
        f"{summary['freshRuns'] - 1} of {BATCHES} batches fell back to a fresh run\n"
        f"Equal to a fresh run afterwards: {'yes' if equal else 'NO'}"
    )
    return 0 if equal and fresh <= plm and median(times) < fresh / 100 else 1


if __name__ == "__main__":
    sys.exit(main())
