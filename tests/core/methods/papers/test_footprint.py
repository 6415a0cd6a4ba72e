"""The memory estimate knows each of the papers' methods."""

import tracemalloc

import pytest

from benchmarks.graphs import generate
from stoc.operation.footprint import run_bytes
from stoc_core.engine.engine import Engine
from stoc_core.methods.registry import parse_options
from tests.core.methods.papers.problems import COUNTING
from tests.model import BATCH_METHODS


@pytest.mark.slow
@pytest.mark.parametrize("method", BATCH_METHODS)
def test_the_estimate_is_near_what_a_run_allocates(method):
    options = parse_options({"method": method} | ({"communities": 8} if method in COUNTING else {}))
    Engine(generate(100, 400).graph(), {"run": options})  # loads the kernels
    graph = generate(1200, 6000).graph()
    tracemalloc.start()
    try:
        Engine(graph.copy(), {"run": options})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 1 / 3 < run_bytes(graph, [options]) / peak < 3
