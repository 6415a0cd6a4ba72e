"""`blend` beside Leiden on many small groups: python -m benchmarks.small_groups [NODES]..."""

import sys
from itertools import islice
from statistics import mean, median
from time import perf_counter

import numpy as np

import stoc
from benchmarks.data_sets import leiden
from benchmarks.graphs import Generated, many_small_groups
from stoc_core.metrics.agreement import agreement

BATCHES, BATCH_SIZE = 200, 100


def report(title: str, generated: Generated, labels: dict[str, int | None], seconds: float) -> None:
    found = np.array([labels[str(node)] for node in range(generated.node_count)])
    ami, ari, _ = agreement(found, generated.groups)
    print(
        f"| {title} | {ari:.3f} | {ami:.3f} | {len(set(found)):,} | {seconds:.1f} s |", flush=True
    )


def main() -> None:
    small = many_small_groups(2000)
    stoc.Live(small.graph(), progress=False).apply(next(small.batches(BATCH_SIZE)))  # compiles
    for node_count in map(int, sys.argv[1:] or [100_000, 1_000_000]):
        generated = many_small_groups(node_count)
        graph = generated.graph()
        print(f"\n{graph} in {generated.groups.max() + 1:,} groups\n")
        print("| Method | ARI | AMI | Communities | Time |\n| --- | --- | --- | --- | --- |")
        started = perf_counter()
        report("Leiden (igraph)", generated, leiden(graph), perf_counter() - started)
        for options in {"attribute_weight": 0}, {"resolution": "auto"}, {}:
            started = perf_counter()
            live = stoc.Live(graph, progress=False, **options)
            fresh = perf_counter() - started
            report(f"`blend` {options or ''}", generated, live.labels, fresh)

        times = []
        for batch in islice(generated.batches(BATCH_SIZE), BATCHES):
            started = perf_counter()
            live.apply(batch)
            times.append(perf_counter() - started)
        print(
            f"\n{BATCH_SIZE} changes: median {median(times) * 1e3:.1f} ms "
            f"(1/{fresh / median(times):.0f} of a fresh run), mean {mean(times) * 1e3:.1f} ms"
        )


if __name__ == "__main__":
    main()
