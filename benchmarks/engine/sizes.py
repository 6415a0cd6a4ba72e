"""Time and memory against size and threads. Each run has its own process, which reads Parquet."""

import multiprocessing
import os
import re
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

import stoc
from benchmarks.engine.timing import METHODS, Report, compile_kernels, fresh_seconds, standard
from benchmarks.graphs import Generated, embeddings, generate

SHARES = (0.1, 0.5), (0.3, 1.5), (1, 5), (3.6, 12.7)
"""Nodes and edges, as multiples of the standard's nodes. The last is the SToC paper's largest."""
MOST_GIGABYTES = {"stoc": 2.5, "blend": 3}
EMBEDDED_NODES, EMBEDDING_WIDTH = 20_000, 768
Files = tuple[Path, Path]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    """The most that the process has held, reading included."""


def run(files: Files, method: str) -> Cost:
    compile_kernels()
    time = fresh_seconds(stoc.read_files(*files), method)
    [peak] = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
    return Cost(time, int(peak) * 1024 / 1e9)


def run_apart(files: Files, method: str, threads: int | None = None) -> Cost:
    pools = "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"
    with (
        patch.dict(os.environ, dict.fromkeys(pools, str(threads)) if threads else {}),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
    ):
        return process.submit(run, files, method).result()


@contextmanager
def written(generated: Generated) -> Iterator[Files]:
    with TemporaryDirectory() as folder:
        yield generated.write(Path(folder))


def measure(nodes: int, report: Report) -> None:
    from benchmarks.engine import plots  # here, or the measured processes would load it

    sizes = [(round(nodes * each), round(nodes * edges)) for each, edges in SHARES]
    costs: dict[str, list[Cost]] = {method: [] for method in METHODS}
    for size in sizes:
        with written(generate(*size)) as files:
            for method in METHODS:
                time, peak = cost = run_apart(files, method)
                costs[method].append(cost)
                print(
                    f"{size[0]:,} nodes, {size[1]:,} edges, {method}: {time:.1f} s, {peak:.2f} GB"
                )
    for method, target in MOST_GIGABYTES.items():
        report.at_most(f"{method} at the largest size, GB", costs[method][-1].gigabytes, target)
    growth = costs["stoc"][-1].seconds / costs["stoc"][-2].seconds
    report.at_most("stoc at the largest size, over its time at the standard", growth, 5)
    plots.against_size([edges for _, edges in sizes], costs)


def threads(nodes: int, report: Report) -> None:
    with written(standard(nodes)) as files:
        one, two = (run_apart(files, "blend", count).seconds for count in (1, 2))
    print(f"blend: {one:.1f} s with one thread, {two:.1f} s with two")
    report.at_least("One thread's time over two threads'", one / two, 1.6)


def vectors(_nodes: int, report: Report) -> None:
    plain = standard(EMBEDDED_NODES)
    column = embeddings(plain.groups, EMBEDDING_WIDTH)
    embedded = replace(plain, columns=plain.columns | {"embedding": column})
    print(f"{EMBEDDED_NODES:,} embeddings of {EMBEDDING_WIDTH}: {column.nbytes / 1e6:.0f} MB")
    with written(plain) as without, written(embedded) as files:
        for method in METHODS:
            added = run_apart(files, method).gigabytes - run_apart(without, method).gigabytes
            report.at_most(f"What they add to {method}, MB", 1e3 * added, 300)
