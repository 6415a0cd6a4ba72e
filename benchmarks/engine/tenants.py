"""Ten thousand tenants under `partition_by`, beside the same graph without it."""

from dataclasses import replace
from itertools import islice
from statistics import median

import numpy as np
import pyarrow as pa

import stoc
from benchmarks.engine.timing import METHODS, Report, seconds
from benchmarks.graphs import Generated, generate

TENANTS, _KINDS = 10_000, 20


def tenants(nodes: int) -> Generated:
    """They repeat a few generated graphs."""
    size = max(nodes // TENANTS, 20)
    kinds = [generate(size, 3 * size, seed) for seed in range(_KINDS)]
    chosen = [kinds[tenant % _KINDS] for tenant in range(TENANTS)]
    return Generated(
        np.concatenate([each.ends + tenant * size for tenant, each in enumerate(chosen)]),
        {
            name: pa.concat_arrays([each.columns[name] for each in chosen])
            for name in kinds[0].columns
        },
        np.repeat(np.arange(TENANTS), size),
    )


def _times(generated: Generated, method: str, **options: str) -> tuple[float, float]:
    """Of a fresh run, and of 100 changes."""
    graph, started = generated.graph(), []
    fresh = seconds(lambda: started.append(stoc.Live(graph, method, progress=False, **options)))
    batches = islice(generated.batches(100), 50)
    return fresh, median(seconds(started[0].apply, batch) for batch in batches)


def measure(nodes: int, report: Report) -> None:
    plain = tenants(nodes // 3)
    marked = replace(plain, columns=plain.columns | {"tenant": pa.array(plain.groups)})
    for method in (*METHODS, "components"):
        whole, apart = _times(plain, method), _times(marked, method, partition_by="tenant")
        for work, one, many in zip(("a fresh run", "100 changes"), whole, apart, strict=True):
            report.at_most(f"{method}, {work} ({many:.3f} s) over no tenants", many / one, 2)
