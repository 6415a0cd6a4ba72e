"""What the dashboard asks of a large graph: how long each answer takes, and holds the lock."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median
from time import perf_counter

import numpy as np
import pyarrow as pa

from benchmarks.graphs import Generated, generate
from stoc.operation.interpreter import keep_pauses_short
from stoc.queries.browsing import Browsing
from stoc.queries.near import NearQueries
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.methods.registry import parse_options

RUNS, CLIQUE, WARM_UP = 5, 1000, 30_000


class Timed(Browsing, NearQueries):
    longest_hold = 0.0

    @contextmanager
    def _reading(self) -> Iterator[Labeling]:
        with super()._reading() as labeling:
            began = perf_counter()
            yield labeling
            self.longest_hold = max(self.longest_hold, perf_counter() - began)


def questions(asked: Timed) -> dict[str, Callable[[], object]]:
    [largest] = asked.sizes(1)
    node = asked.subgraph(largest, 1).members[0].node
    return {
        "The map": lambda: asked.map(100),
        "The largest community, drawn": lambda: asked.subgraph(largest, 150),
        "The same, described": lambda: asked.describe(largest, 60, top=20),
        "A search with few matches": lambda: asked.search("12345", 10),
        "A search for one digit": lambda: asked.search("1", 10),
        "A node explained": lambda: asked.explain(node),
        "Its circle": lambda: asked.around(node, 0.9, 201, 5000),
        "Near it": lambda: asked.near([node], 10),
        "Similar nodes": lambda: asked.similar(node, 10),
    }


def timed(asked: Timed, title: str, ask: Callable[[], object], runs: int = RUNS) -> str:
    """The median time, and the longest hold of any run."""
    times, asked.longest_hold = [], 0
    for _ in range(runs):
        began = perf_counter()
        ask()
        times.append(perf_counter() - began)
    return f"  {title:32}{1e3 * median(times):6.0f} ms, hold {1e3 * asked.longest_hold:3.0f} ms"


def measure(generated: Generated, method: str) -> list[str]:
    engine = Engine(generated.graph(), {method: parse_options({"method": method})})
    asked, count = Timed(engine), engine.labelings[method].communities.count
    return [
        f"{method}: {generated.node_count:,} nodes in {count:,} communities",
        timed(asked, "The first map after a start", lambda: asked.map(100), runs=1),
        *(timed(asked, title, ask) for title, ask in questions(asked).items()),
    ]


def clique(size: int) -> Generated:
    ends = np.stack(np.triu_indices(size, 1), axis=1).astype(np.int32)
    return Generated(ends, {"age": pa.array(np.arange(size) % 80)}, np.zeros(size))


if __name__ == "__main__":
    nodes = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    keep_pauses_short()  # as the service does
    generated = generate(nodes, 5 * nodes)
    for method in "blend", "stoc":
        measure(generate(WARM_UP, 5 * WARM_UP), method)  # loads the kernels
        print(*measure(generated, method), sep="\n", flush=True)
    print(*measure(clique(CLIQUE), "blend"), sep="\n")
