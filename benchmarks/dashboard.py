"""What the dashboard asks of a large graph: how long each answer takes, and holds the lock."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import median
from time import perf_counter

from benchmarks.graphs import generate
from stoc.queries.browsing import Browsing
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import Labeling
from stoc_core.methods.registry import parse_options

RUNS = 5


class Timed(Browsing):
    longest_hold = 0.0

    @contextmanager
    def _reading(self) -> Iterator[Labeling]:
        with super()._reading() as labeling:
            began = perf_counter()
            yield labeling
            self.longest_hold = max(self.longest_hold, perf_counter() - began)


def questions(asked: Browsing) -> dict[str, Callable[[], object]]:
    largest = asked.map(1).communities[0]
    node = asked.subgraph(largest.community_id, 1).members[0].node
    return {
        "The map": lambda: asked.map(100),
        f"The largest, of {largest.size:,}, drawn": lambda: asked.subgraph(
            largest.community_id, 150
        ),
        "The same, described": lambda: asked.describe(largest.community_id, 60),
        "A search with few matches": lambda: asked.search("12345", 10),
        "A search for one digit": lambda: asked.search("1", 10),
        "A node explained": lambda: asked.explain(node),
        "Its circle at the tuned tau": lambda: asked.around(node, None, 201, 5000),
        "Its circle at tau 1": lambda: asked.around(node, 1, 201, 5000),
        "Similar nodes": lambda: asked.similar(node, 10),
    }


def measure(engine: Engine) -> None:
    for name, labeling in engine.labelings.items():
        print(f"{name}: {labeling.communities.count:,} communities; medians of {RUNS} runs")
        asked = Timed(engine, name)
        for title, ask in questions(asked).items():
            times, holds = [], []
            for _ in range(RUNS):
                asked.longest_hold, began = 0, perf_counter()
                ask()
                times.append(1e3 * (perf_counter() - began))
                holds.append(1e3 * asked.longest_hold)
            print(f"  {title:36}{median(times):6.0f} ms, longest hold {median(holds):4.0f} ms")


if __name__ == "__main__":
    nodes = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    labelings = {method: parse_options({"method": method}) for method in ("blend", "stoc")}
    measure(Engine(generate(nodes, 5 * nodes).graph(), labelings))
