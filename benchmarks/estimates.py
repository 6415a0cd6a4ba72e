"""A service's runs against their estimates: python -m benchmarks.estimates [METHOD]...

For Linux with glibc.
"""

import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx

from benchmarks.graphs import generate
from benchmarks.memory import peak_of
from stoc.config import Config
from stoc.http.server import serving
from stoc.service.service import Service
from stoc_core.methods import gds
from stoc_core.runtime.progress import silent

SIZES = [(20_000, 100_000), (100_000, 200_000), (200_000, 1_000_000)]
MODES = {
    "stats": {"output": "stats"},
    "stream": {"output": "stream"},
    "stream with lists": {"output": "stream", "includeIntermediateCommunities": True},
}


def run(http: httpx.Client, order: dict[str, Any]) -> None:
    """The answer is dropped as it comes, since the client's memory is not the service's."""
    with http.stream("POST", "/v1/runs", json=order) as response:
        for _ in response.raise_for_status().iter_raw():
            pass


def report(http: httpx.Client, method: str) -> None:
    for name, mode in MODES.items():
        order = mode | {"method": method, "wait": False}
        peak = peak_of(partial(run, http, order))
        found = http.post("/v1/runs", json=order | {"output": "estimate"}).json()
        least, most = found["bytesMin"], found["bytesMax"]
        print(
            f"{found['nodeCount']:,} nodes, {found['relationshipCount']:,} edges, {method}, "
            f"{name}: {peak / 1e6:.0f} MB, estimated {least / 1e6:.0f} to {most / 1e6:.0f}"
            f"{'' if least <= peak <= most else ' (outside)'}",
            flush=True,
        )


def measure(folder: Path, nodes: int, edges: int, methods: list[str], *, warm_up: bool) -> None:
    files = dict(zip(("nodes", "edges"), generate(nodes, edges).write(folder), strict=True))
    labelings = {"community": {"method": "components", "mode": "sc"}}
    tables = {"files": files, "labelings": labelings, "http": {"port": 0}}
    service = Service(Config.parse(tables | {"state_dir": folder / "state"}, "The benchmark"))
    with (
        serving(service) as address,
        httpx.Client(base_url=address, timeout=None, trust_env=False) as http,
        closing(service),
    ):
        service.load(silent)
        for method in methods:
            if warm_up:  # loads the kernels
                run(http, {"method": method, "wait": False})
            report(http, method)


def main() -> None:
    for size in SIZES:
        with TemporaryDirectory() as folder:
            measure(Path(folder), *size, sys.argv[1:] or [*gds.METHODS], warm_up=size == SIZES[0])


if __name__ == "__main__":
    main()
