"""How parallel test processes share the work, so that no server starts twice for nothing."""

import fcntl
import threading
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest
from numba.core import event

from stoc.demo.servers import CURRENT, LTS

_TESTS = Path(__file__).parent
_WHOLE_FOLDERS = ["stoc/dashboard", "faults", "streaming"]
_CORE = ["core/distance", "core/engine", "core/graph", "core/runtime"]
# The core tests compile most kernels for the others. What is not listed is quick, and evens out
# the end.
_FIRST = [
    "core",
    "neo4j",
    f"plugin-{LTS}",
    f"plugin-{CURRENT}",
    "faults",
    "plugin/test_check.py",
    "stoc/demo/test_demo.py",
    "streaming",
    "plugin/test_narrow_capture.py",
]


def arrange(items):
    """Give each test its lane, which one process runs, and put the long lanes first."""
    lanes = {item: _lane_of(item) for item in items}
    order = list(dict.fromkeys([*_FIRST, *lanes.values()]))
    items.sort(key=lambda item: (order.index(lanes[item]), "bulky" in item.keywords))
    for item, lane in lanes.items():
        item.add_marker(pytest.mark.xdist_group(lane))


def _lane_of(item):
    if "plugin_server" in item.fixturenames:
        return f"plugin-{item.callspec.params['plugin_server']}"
    if "neo4j_server" in item.fixturenames:
        return "neo4j"
    path = item.path.relative_to(_TESTS)
    folder = path.parent.as_posix()
    if folder in _CORE:
        return "core"
    return folder if folder in _WHOLE_FOLDERS else path.as_posix()


@contextmanager
def in_turn(file):
    """Lets one lane in at a time. Any file that all of them name serves as the lock."""
    with Path(file).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


class CompilingInTurn(threading.local, event.Listener):
    """Extends numba's compiler lock to all lanes, which then load what another has compiled."""

    def __init__(self):
        self._held = []

    def on_start(self, _):
        # A thread takes numba's lock again for each pass and each step of a kernel.
        self._held.append(nullcontext() if self._held else in_turn(__file__))
        self._held[-1].__enter__()

    def on_end(self, _):
        self._held.pop().__exit__(None, None, None)
