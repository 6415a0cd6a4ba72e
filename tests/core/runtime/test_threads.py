import os
import subprocess
import sys

import pytest

from tests import ROOT
from tests.effort import thorough

# Large enough for the parallel branches, and run from two Python threads at once.
PROGRAM = """
import hashlib
from concurrent.futures import ThreadPoolExecutor
from benchmarks.graphs import generate
from stoc_core.leiden import partition, search
from stoc_core.runtime import threads
from tests.core.churn import engine_of, labels_of

graph = generate(20_000, 100_000).graph()
with ThreadPoolExecutor(2) as pool:
    first, second = pool.map(lambda _: labels_of(engine_of(graph, alpha_s=0.7)), range(2))
assert first == second and list(first.values()).count(0) > 3000
blended = labels_of(engine_of(graph, method="blend"))
search._MANY_ENTRIES, threads._WORTH_A_THREAD, partition._EFFORT = 2**14, 2**10, 0
in_batches = labels_of(engine_of(graph, method="blend"))
assert in_batches != blended
print(hashlib.sha256(repr([first, blended, in_batches]).encode()).hexdigest())
"""


def run(**variables):
    return subprocess.run(
        [sys.executable, "-c", PROGRAM],
        env=os.environ | variables,
        cwd=ROOT,
        check=True,
        stdout=subprocess.PIPE,
    ).stdout


@pytest.fixture(scope="module")
def on_one_thread():
    return run(NUMBA_NUM_THREADS="1")


@pytest.mark.slow
@pytest.mark.parametrize("layer", [thorough("default"), "workqueue"])
def test_threads_do_not_change_the_result(on_one_thread, layer):
    assert run(NUMBA_NUM_THREADS="3", NUMBA_THREADING_LAYER=layer) == on_one_thread
