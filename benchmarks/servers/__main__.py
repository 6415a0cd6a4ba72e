"""stoc between Neo4j and Kafka, each figure beside a peer from the same run."""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.servers import crowd, drain, latency, load, queries, restart, write
from benchmarks.servers.stage import Stage
from stoc.operation.interpreter import keep_pauses_short

# The last two add to the graph.
PARTS = {
    "load": load,
    "write": write,
    "drain": drain,
    "queries": queries,
    "crowd": crowd,
    "restart": restart,
    "latency": latency,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.servers", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--nodes", type=int, default=1_000_000, help="with five edges for each")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}. Choose from {', '.join(PARTS)}.")

    keep_pauses_short()  # as `stoc serve` does
    missed = []
    with tempfile.TemporaryDirectory() as folder, ExitStack() as cleanup:
        stage = Stage(Path(folder), given.nodes, cleanup)
        print(f"{given.nodes:,} nodes and {len(stage.generated.ends):,} edges")
        for name, part in PARTS.items():
            if name in (given.parts or PARTS):
                print(f"\n{part.__doc__.splitlines()[0]}", flush=True)
                if not part.measure(stage):
                    missed.append(name)
    if missed:
        print(f"\nMissed a target: {', '.join(missed)}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
