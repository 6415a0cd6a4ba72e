"""Speed and memory of the engine: python -m benchmarks.engine [PART]... [--nodes N]"""

import argparse
import sys

import networkit
import numba

from benchmarks.engine import changes, fresh, near, sizes, sketches, tenants, worst
from benchmarks.engine.timing import Report, compile_kernels, compile_large_kernels

PARTS = {
    "fresh": fresh.generated,
    "real": fresh.real,
    "changes": changes.measure,
    "worst": worst.measure,
    "near": near.measure,
    "tenants": tenants.measure,
    "sizes": sizes.measure,
    "threads": sizes.threads,
    "vectors": sizes.vectors,
    "sketches": sketches.measure,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--nodes", type=int, default=1_000_000, help="with five edges each")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(PARTS)}")

    networkit.setNumberOfThreads(numba.get_num_threads())
    compile_kernels()
    compile_large_kernels()
    report = Report()
    for part in given.parts or PARTS:
        print(f"\n## {part}, on {numba.get_num_threads()} threads\n", flush=True)
        PARTS[part](given.nodes, report)
    return int(report.has_missed)


if __name__ == "__main__":
    sys.exit(main())
