"""What many property names cost, beside the same values under one: python -m benchmarks.wide"""

import tracemalloc
from collections.abc import Callable
from statistics import median
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import stoc

NODES, NAMES, RARE_VALUES = 50_000, 500, 1000
DESCRIBED_NODES, GROUP_SIZES = 20_000, (20, 500)


def rings(node_count: int, size: int) -> pd.DataFrame:
    """Edges that join each `size` consecutive nodes in a ring."""
    nodes = np.arange(node_count)
    return pd.DataFrame({"source": nodes, "target": nodes // size * size + (nodes + 1) % size})


def seconds(work: Callable[[], object], times: int) -> float:
    taken = []
    for _ in range(times):
        started = process_time()
        work()
        taken.append(process_time() - started)
    return median(taken)


def under_names(node_count: int, names: int) -> tuple[float, float]:
    """The megabytes held after a retune, and the milliseconds of one change."""
    random = np.random.default_rng(0)
    nodes = pd.DataFrame({"id": np.arange(node_count), "age": random.random(node_count)})

    def put(node: int, **others: float) -> dict[str, Any]:
        return {"op": "node", "id": node, "properties": {"age": random.random(), **others}}

    tracemalloc.start()
    live = stoc.Live(stoc.from_pandas(nodes, rings(node_count, 20)), "stoc", progress=False)
    live.apply([put(node, **{f"p{node % names}": random.random()}) for node in range(RARE_VALUES)])
    live.retune()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    changed = iter(range(RARE_VALUES, node_count))
    return held / 1e6, 1e3 * seconds(lambda: live.apply([put(next(changed))]), 200)


def describing(size: int, *, as_vector: bool) -> float:
    """The milliseconds that it takes to describe all communities."""
    random, groups = np.random.default_rng(0), np.arange(DESCRIBED_NODES) // size
    numbers = random.normal(size=(groups[-1] + 1, NAMES))[groups]
    numbers += random.normal(size=numbers.shape)
    nodes = pd.DataFrame({"all": list(numbers)} if as_vector else numbers).add_prefix("p")
    graph = stoc.from_pandas(nodes.reset_index(names="id"), rings(DESCRIBED_NODES, size))
    result = stoc.cluster(graph, "components", progress=False)
    result.describe_all(1)
    return 1e3 * seconds(result.describe_all, 3)


def report(what: str, one: float, many: float) -> None:
    print(f"| {what} | {one:,.1f} | {many:,.1f} | {many / one:.1f} |", flush=True)


def main() -> None:
    under_names(2 * RARE_VALUES, NAMES)  # compiles
    print(f"| | Under one name | Under {NAMES} | Ratio |\n| --- | --- | --- | --- |")
    one, many = under_names(NODES, 1), under_names(NODES, NAMES)
    report(f"{NODES:,} nodes with {RARE_VALUES:,} more values: MB held", one[0], many[0])
    report("One change to that graph: ms of CPU", one[1], many[1])
    for size in GROUP_SIZES:
        report(
            f"Describing {DESCRIBED_NODES // size:,} communities of {size}, "
            f"with {NAMES} numbers a node: ms of CPU",
            describing(size, as_vector=True),
            describing(size, as_vector=False),
        )


if __name__ == "__main__":
    main()
