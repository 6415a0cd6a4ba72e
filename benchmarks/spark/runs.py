"""One `stoc cluster`, watched from outside: its time, memory and shuffled bytes."""

import json
import subprocess
import sys
import threading
import time
from bisect import bisect_right
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

DRIVER, DRIVER_JVM, EXECUTOR_JVM, WORKER = ROLES = (
    "driver's Python",
    "driver's JVM",
    "executor's JVM",
    "executor's Python",
)


@dataclass
class Run:
    status: int = 0
    seconds: float = 0
    summary: dict = field(default_factory=dict)
    lines: list[tuple[float, str]] = field(default_factory=list)
    """Of standard error, each after its time."""
    peaks: Counter[str] = field(default_factory=Counter)
    """By role, the most resident bytes of any one process."""

    cpu: dict[int, float] = field(default_factory=dict)
    """By process, as last seen."""

    @property
    def times(self) -> str:
        return f"{self.seconds:.0f} s, and {sum(self.cpu.values()):.0f} s of CPU"

    @property
    def last_words(self) -> str:
        return self.lines[-1][1] if self.lines else ""


@dataclass
class Stage:
    seconds: float = 0
    shuffles: Counter[int] = field(default_factory=Counter)
    """The bytes that each of Spark's own stages has written."""


def watch(arguments: list[object]) -> Run:
    command = [sys.executable, "-m", "stoc", "cluster", "--json", *map(str, arguments)]
    run, started = Run(), time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    printed: list[str] = []
    readers = [
        threading.Thread(target=printed.extend, args=[child.stdout]),
        threading.Thread(
            target=run.lines.extend, args=[((time.time(), each.strip()) for each in child.stderr)]
        ),
    ]
    for reader in readers:
        reader.start()
    root = psutil.Process(child.pid)
    while child.poll() is None:
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):  # it has just ended
                role = DRIVER if process == root else _role_of(process)
                run.peaks[role] = max(run.peaks[role], _peak_of(process))
                run.cpu[process.pid] = sum(process.cpu_times()[:2])
        time.sleep(0.5)
    run.status, run.seconds = child.returncode, time.perf_counter() - started
    for reader in readers:
        reader.join()
    run.summary = json.loads("".join(printed)) if run.status == 0 else {}
    return run


def stages_of(run: Run, event_log: Path) -> dict[str, Stage]:
    """A task counts for the line of progress before its start."""
    names = [line.partition(" (")[0] for _, line in run.lines]
    first, times = names.index("Counting rows"), [moment for moment, _ in run.lines]
    stages = {name: Stage() for name in names[first:]}
    ends = [*times[1:], times[-1]]
    with event_log.open() as events:
        for line in events:
            if '"SparkListenerTaskEnd"' in line and "Task Metrics" in (task := json.loads(line)):
                at = max(bisect_right(times, task["Task Info"]["Launch Time"] / 1000) - 1, first)
                written = task["Task Metrics"]["Shuffle Write Metrics"]["Shuffle Bytes Written"]
                stages[names[at]].shuffles += Counter({task["Stage ID"]: written})
                ends[-1] = max(ends[-1], task["Task Info"]["Finish Time"] / 1000)
    for name, start, end in [*zip(names, times, ends, strict=True)][first:]:
        stages[name].seconds += end - start
    return {"Start and stop": Stage(run.seconds - (ends[-1] - times[first])), **stages}


def _role_of(process: psutil.Process) -> str:
    command = " ".join(process.cmdline())
    if "CoarseGrainedExecutorBackend" in command:
        return EXECUTOR_JVM
    if "pyspark.daemon" in command:
        return WORKER
    return DRIVER_JVM if "SparkSubmit" in command else "other"


def _peak_of(process: psutil.Process) -> int:
    """Linux keeps the peak, so none is missed between two looks."""
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    return process.memory_info().rss
