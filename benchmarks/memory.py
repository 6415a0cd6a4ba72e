"""Peak memory of a run against its estimate: python -m benchmarks.memory [METHOD]...

For Linux with glibc.
"""

import ctypes
import gc
import re
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.graphs import generate, wide
from benchmarks.papers import METHODS
from stoc.operation.footprint import run_bytes
from stoc_core.engine.engine import Engine
from stoc_core.graph.graph import Graph
from stoc_core.methods.options import LabelingOptions
from stoc_core.methods.registry import parse_options

SIZES = [
    (20_000, 100_000),
    (50_000, 1_000_000),
    (100_000, 200_000),
    (200_000, 1_000_000),
    (800_000, 3_000_000),
]
PAPERS_SIZES = [(8000, 40_000), (6000, 150_000), (30_000, 60_000)]
WIDE = [
    (10_000, "numeric", 500),
    (10_000, "categorical", 200),
    (10_000, "set", 200),
    (10_000, "vector", 500),
]


def resident(field: str) -> int:
    return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) * 1024


def peak_of(work: Callable[[], object]) -> int:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # else the run would reuse what earlier work freed
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident("VmRSS")
    work()
    return resident("VmHWM") - before


def peak_of_run(graph: Graph, options: LabelingOptions, follows: bool = True) -> int:
    return peak_of(lambda: Engine(graph.copy(), {"run": options}, follows=follows))


def report(name: str, graph: Graph, options: LabelingOptions) -> None:
    for follows, use in (True, "followed"), (False, "once"):
        peak = peak_of_run(graph, options, follows)
        estimate = run_bytes(graph, [options], follows=follows)
        figures = f"{peak / 1e6:.0f} MB, estimated {estimate / 1e6:.0f} ({estimate / peak:.2f})"
        print(f"{name} {options.method}, {use}: {figures}", flush=True)


def main() -> None:
    for method in sys.argv[1:] or ["stoc", "blend", *METHODS]:
        options = parse_options({"method": method})
        peak_of_run(generate(3000, 12_000).graph(), options)  # loads the kernels
        for nodes, edges in PAPERS_SIZES if method in METHODS else SIZES:
            graph = generate(nodes, edges).graph()
            report(str(graph), graph, options)
        for nodes, kind, width in () if method in METHODS else WIDE:
            graph = wide(nodes, kind, width).graph()
            report(f"{graph}, {kind} x {width}", graph, options)


if __name__ == "__main__":
    main()
