"""The time of `near` and `place`, at a tenth of the size and at the whole."""

from statistics import median

import numpy as np

import stoc
from benchmarks.engine.timing import Report, seconds, standard
from benchmarks.engine.worst import HUB, with_hub

CALLS, TOP = 300, 100


def _milliseconds(nodes: int) -> dict[str, float]:
    """Medians."""
    generated = with_hub(standard(nodes))
    result = stoc.cluster(generated.graph(), progress=False)
    keys = np.random.default_rng(0).integers(nodes, size=(CALLS, 5)).astype(str).tolist()
    values = [generated.state(0, int(some[0]))["properties"] for some in keys]
    calls = {
        "near, one seed": lambda turn: result.near(keys[turn][:1], TOP),
        "near, five seeds": lambda turn: result.near(keys[turn], TOP),
        "near, from a node linked to a tenth of all": lambda _: result.near([str(HUB)], TOP),
        "place, five links": lambda turn: result.place(keys[turn], values[turn]),
    }
    return {
        what: 1000 * median(seconds(call, turn) for turn in range(CALLS))
        for what, call in calls.items()
    }


def measure(nodes: int, report: Report) -> None:
    small, large = _milliseconds(nodes // 10), _milliseconds(nodes)
    for what, time in large.items():
        title = f"{what}: {time:.1f} ms at {nodes:,} nodes over {small[what]:.1f} ms at a tenth"
        report.at_most(title, time / small[what], 2)
