"""How parallel test processes share the work, so that no server starts twice for nothing."""

import fcntl
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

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
    "stoc/demo/test_demo.py",
    "streaming",
    "plugin/test_without_kafka.py",
    "stoc/dashboard",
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
    if "spark" in item.fixturenames:
        return "spark"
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


def compile_in_turn():
    """While a lane compiles a kernel, others that need one of the same file wait, and then load it.

    Kernels call only into files that their own imports, so the locks cannot form a cycle.
    """
    compile_now, held = Dispatcher.compile, set()

    def compile_locked(kernel, signature):
        file = kernel.py_func.__code__.co_filename
        with global_compiler_lock, ExitStack() as stack:
            if file not in held and str(kernel.py_func.__module__).startswith("stoc"):
                stack.enter_context(in_turn(file))
                stack.callback(held.remove, file)
                held.add(file)
            return compile_now(kernel, signature)

    Dispatcher.compile = compile_locked
