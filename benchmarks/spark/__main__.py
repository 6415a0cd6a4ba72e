"""Spark beside one machine: python -m benchmarks.spark [--nodes N]... [--method M] [--cap MB]

Both read the same Parquet files and write Parquet, and both times include the start. Spark runs
two executor processes of one core each. With --cap, the peak of every process must stay below that
size, and one machine, given it as memory_limit, must refuse the largest graph.
"""

import argparse
import sys
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyarrow import parquet

from benchmarks.engine.timing import Report
from benchmarks.graphs import generate
from benchmarks.spark.runs import DRIVER, DRIVER_JVM, ROLES, Run, stages_of, watch
from stoc_core.metrics.agreement import agreement

SIZES = 100_000, 1_000_000, 4_000_000
_LARGEST_HEAP = 1024
"""In megabytes. With Arrow's buffers, a JVM takes about twice as much."""


@dataclass
class Bench:
    folder: Path
    method: str
    settings: list[str]
    cap: int | None

    def write(self, nodes: int) -> np.ndarray:
        """Spark can divide a file only between its groups of rows."""
        generated = generate(nodes, 5 * nodes)
        for path in generated.write(self.folder):
            parquet.write_table(parquet.read_table(path), path, row_group_size=100_000)
        return generated.groups

    def on_one_machine(self, limit: int | None = None) -> Run:
        config = self.folder / "stoc.toml"
        capped = f"memory_limit = {limit}\n" if limit else ""
        config.write_text(f'{capped}[files]\nnodes = "nodes.parquet"\nedges = "edges.parquet"\n')
        return watch(["--config", config, *self._flags("one.parquet")])

    def on_spark(self) -> Run:
        heap = min(self.cap * 2 // 5 // 2**20, _LARGEST_HEAP) if self.cap else _LARGEST_HEAP
        (self.folder / "events").mkdir()
        spark = {
            "driver.memory": f"{heap}m",
            "executor.memory": f"{heap}m",
            "sql.files.maxPartitionBytes": "16m",
            "eventLog.enabled": "true",
            "eventLog.dir": self.folder / "events",
            "eventLog.compress": "false",
            "eventLog.rolling.enabled": "false",
        }
        flags = ["--spark", f"local-cluster[2,1,{heap}]", *self._flags("spark")]
        flags += [f"--spark-conf=spark.{name}={value}" for name, value in spark.items()]
        flags += [f"--{role}={self.folder / role}.parquet" for role in ("nodes", "edges")]
        return watch([*flags, *(f"--set={each}" for each in self.settings)])

    def ami(self, out: str, groups: np.ndarray) -> float:
        table = parquet.read_table(self.folder / out)
        known = groups[np.asarray(table["id"].cast("int64"))]
        return agreement(np.asarray(table["community"]), known).ami

    def _flags(self, out: str) -> list[object]:
        return ["--method", self.method, "--out", self.folder / out]


def measure(bench: Bench, nodes: int, report: Report, must_refuse: bool) -> Run:
    print(f"\n## {nodes:,} nodes and {5 * nodes:,} edges, by {bench.method}\n", flush=True)
    groups = bench.write(nodes)
    alone = _succeeded(bench.on_one_machine())
    print(f"One machine: {alone.times}, AMI {bench.ami('one.parquet', groups):.3f}")
    print(f"Peak: {alone.peaks[DRIVER] / 1e6:,.0f} MB", flush=True)
    spark = _succeeded(bench.on_spark())
    print(f"Spark: {spark.times}, AMI {bench.ami('spark', groups):.3f}")
    print("Peaks:", ", ".join(f"{role} {spark.peaks[role] / 1e6:,.0f} MB" for role in ROLES))
    print(f"Partitions: {spark.summary['partitions']}\n")
    print("| Stage | Seconds | Shuffles | Bytes for each edge: in all | Mean | Largest |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, stage in stages_of(spark, next((bench.folder / "events").iterdir())).items():
        each = np.array([*stage.shuffles.values()] or [0]) / (5 * nodes)
        figures = " | ".join(f"{figure:.1f}" for figure in (each.sum(), each.mean(), each.max()))
        print(f"| {name} | {stage.seconds:.0f} | {len(stage.shuffles)} | {figures} |", flush=True)
    print()
    if (nodes, bench.method) == (1_000_000, "blend"):
        report.at_most("Spark's time over one machine's", spark.seconds / alone.seconds, 10)
    if must_refuse and bench.cap:
        capped = bench.on_one_machine(bench.cap)
        print(f"One machine, under the cap: {capped.last_words if capped.status else 'finished'}")
        report.at_least("Refusals that point to --spark", "--spark" in capped.last_words, 1)
        report.at_most(
            "Spark's largest process over the cap", spark.peaks.most_common(1)[0][1] / bench.cap, 1
        )
    return spark


def _succeeded(run: Run) -> Run:
    if run.status:
        peaks = {role: f"{peak / 1e6:,.0f} MB" for role, peak in run.peaks.items()}
        sys.exit(f"The run ended with status {run.status}, at {peaks}: {run.last_words}")
    return run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, action="append", help="with five edges each")
    parser.add_argument("--method", default="blend")
    parser.add_argument("--set", action="append", default=[], help="for Spark, as partitions=8")
    parser.add_argument("--cap", type=int, help="megabytes for each process")
    given = parser.parse_args()
    report, runs, sizes = Report(), {}, sorted(given.nodes or SIZES)
    with TemporaryDirectory() as folder:  # compiles the kernels, which Spark shares
        (bench := Bench(Path(folder), given.method, [], None)).write(2_000)
        _succeeded(bench.on_one_machine())
    for nodes in sizes:
        with TemporaryDirectory() as folder:
            bench = Bench(Path(folder), given.method, given.set, given.cap and given.cap * 10**6)
            runs[nodes] = measure(bench, nodes, report, must_refuse=nodes == sizes[-1])
    for small, large in combinations(sizes, 2):
        growth = runs[large].seconds / runs[small].seconds
        report.at_most(f"Time of {large:,} over {small:,} nodes", growth, 1.2 * large / small)
    if len(sizes) > 2:  # the smallest graph may not fill the sample and the budget
        for role in DRIVER, DRIVER_JVM:
            growth = runs[sizes[-1]].peaks[role] / runs[sizes[-2]].peaks[role]
            report.at_most(f"Peak of the {role}, {sizes[-1]:,} over {sizes[-2]:,}", growth, 1.25)
    return int(report.has_missed)


if __name__ == "__main__":
    sys.exit(main())
