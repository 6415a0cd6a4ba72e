"""What the parts share: the clock, the graphs, and the record of targets."""

from collections.abc import Callable
from functools import cache
from time import perf_counter

import stoc
from benchmarks.graphs import Generated, generate

METHODS = "stoc", "blend"


class Report:
    has_missed = False

    def at_most(self, what: str, figure: float, target: float) -> None:
        self._note(f"{what}: {_shown(figure)}, at most {_shown(target)}", figure <= target)

    def at_least(self, what: str, figure: float, target: float) -> None:
        self._note(f"{what}: {_shown(figure)}, at least {_shown(target)}", figure >= target)

    def _note(self, claim: str, is_met: bool) -> None:
        self.has_missed |= not is_met
        print(f"{claim}: {'met' if is_met else 'MISSED'}", flush=True)


def _shown(figure: float) -> str:
    return f"1/{1 / figure:.0f}" if 0 < figure < 0.02 else f"{figure:.2f}"


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = perf_counter()
    work(*arguments)
    return perf_counter() - started


def fresh_seconds(graph: stoc.Graph, method: str) -> float:
    return seconds(lambda: stoc.cluster(graph, method, progress=False))


@cache
def standard(nodes: int) -> Generated:
    return generate(nodes, 5 * nodes)


def compile_large_kernels() -> None:
    """Those that only a large graph needs. Later processes find them in the cache."""
    fresh_seconds(generate(600_000, 1_200_000).graph(), "blend")


def compile_kernels() -> None:
    small = standard(2000)
    for method in METHODS:
        stoc.Live(small.graph(), method, progress=False).apply(next(small.batches(100)))
