"""A restart from the checkpoint after `kill -9`, beside the first load.

Each time runs from the start of `stoc serve`, with the default labeling, until it is ready.
"""

import time
from contextlib import closing
from http.client import HTTPConnection

import numpy as np

from benchmarks.servers.bulk_import import LABEL, TYPE
from benchmarks.servers.figures import at_least, show
from benchmarks.servers.queries import get
from benchmarks.servers.stage import Stage
from stoc.demo.editing import GraphEditor, Relationship
from stoc.demo.servers.server import LOOPBACK

TARGET = 5
CHANGES = 1000

_UNLABEL = "MATCH (n) WHERE n.community >= 0 CALL (n) { REMOVE n.community } IN TRANSACTIONS"


def start(stage: Stage, title: str) -> tuple[float, dict]:
    tables = stage.following | {"": {"state_dir": stage.folder / "state"}}
    began = time.perf_counter()
    with stage.serving("blend", tables) as port:
        seconds = time.perf_counter() - began
        with closing(HTTPConnection(LOOPBACK, port)) as connection:
            status = get(connection, "/v1/status")
    show(title, f"{seconds:6.1f} s, {status['nodePropertiesWritten']:,} labels written")
    return seconds, status


def measure(stage: Stage) -> bool:
    stage.database.rows(_UNLABEL)
    stage.compile_kernels()
    first, _ = start(stage, "First load")
    size = sum(path.stat().st_size for path in stage.folder.glob("state/checkpoint-*"))
    show("The checkpoint", f"{size / 1e6:6,.0f} MB")
    again, status = start(stage, "Restart")
    assert status["resumed"], status
    assert not status["nodePropertiesWritten"], status

    pairs = np.random.default_rng(0).integers(stage.generated.node_count, size=(CHANGES, 2))
    editor = GraphEditor(stage.database, [LABEL])
    editor.link(Relationship(*pair, TYPE) for pair in pairs.astype(str).tolist())
    start(stage, f"Restart, {CHANGES:,} changes behind")
    return at_least("First load / restart", first / again, TARGET)
