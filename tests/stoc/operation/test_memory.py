"""Work that cannot fit is refused."""

import tracemalloc
from contextlib import closing

import pytest

from benchmarks.graphs import generate, wide
from stoc.operation.cgroups import cgroup_headroom
from stoc.operation.footprint import run_bytes
from stoc.operation.memory import Memory, TooLargeError
from stoc.service.service import Service
from stoc_core.engine.engine import Engine
from stoc_core.methods.registry import parse_options
from stoc_core.runtime.progress import silent
from tests.stoc.operation.helpers import assert_refused, new_nodes
from tests.stoc.service.harness import parse_config, running_service

GB = 10**9


def test_a_load_over_the_limit_is_refused(config):
    with pytest.raises(TooLargeError, match=r"Reading the files needs.*Raise memory_limit"):
        Service(parse_config(config | {"memory_limit": "10 MB"})).load()


def test_a_load_or_a_run_is_refused_for_its_options(config, monkeypatch):
    monkeypatch.setattr(Memory, "_free", lambda _: 40 * 10**6)
    huge = {"method": "stoc", "hops": 32, "sketch_size": 16384}
    refused = Service(parse_config(config | {"labelings": {"community": huge}}))
    with closing(refused), pytest.raises(TooLargeError, match="Clustering 24 nodes needs about"):
        refused.load()
    with running_service(config) as service:
        monkeypatch.setattr(Memory, "_free", lambda _: 2 * 10**6)  # a run keeps only two hops
        assert_refused(service.http.post("/v1/runs", json=huge), 503, "2 MB are free")
        monkeypatch.setattr(Memory, "_free", lambda _: 40 * 10**6)
        assert service.post("runs", {"method": "stoc"})["nodeCount"] == 24

        monkeypatch.setattr(Memory, "_free", lambda _: 0)
        assert_refused(service.http.post("/v1/retune"), 503, "second copy of the graph needs")
        assert service.post("changes", new_nodes(1)) == {"changesApplied": 1}


def test_work_side_by_side_shares_the_limit():
    memory = Memory(1000 * GB)
    with memory.reserve(600 * GB, "One"), pytest.raises(TooLargeError, match=r"600\.0 GB"):
        memory.check(600 * GB, "Another")
    memory.check(600 * GB, "Another")


def test_work_ends_when_memory_runs_out_on_the_way():
    with pytest.raises(TooLargeError, match="while reading nodes"):
        Memory(1).watching(silent)("Reading nodes", 0, None)


def test_the_estimate_is_near_what_a_run_allocates():
    graph, options = generate(10_000, 50_000).graph(), parse_options({"method": "stoc"})
    Engine(graph, {"run": options})  # loads the kernels
    tracemalloc.start()
    try:
        Engine(graph.copy(), {"run": options})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.5 < run_bytes(graph, [options]) / peak < 2


@pytest.mark.parametrize(
    ("kind", "width", "peak"),
    [("numeric", 500, 489), ("categorical", 200, 294), ("set", 200, 270), ("vector", 500, 234)],
)
@pytest.mark.slow
def test_the_estimate_counts_width(kind, width, peak):
    """The peaks are in MB, as `benchmarks.memory` has measured them."""
    estimate = run_bytes(wide(10_000, kind, width).graph(), [parse_options({})])
    assert 0.9 < estimate / (peak * 10**6) < 1.3


@pytest.mark.parametrize(
    ("line", "mount", "names", "unlimited"),
    [
        ("0::/pod/box", "", ("max", "current", "inactive_file"), "max"),
        (
            "4:memory:/pod/box",
            "memory",
            ("limit_in_bytes", "usage_in_bytes", "total_inactive_file"),
            2**63,
        ),
    ],
)
def test_the_tightest_control_group_counts(tmp_path, line, mount, names, unlimited):
    assert cgroup_headroom(tmp_path) is None
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"1:cpu:/other\n{line}\n")
    for group, limit in [("", 9000), ("pod", 1000), ("pod/box", unlimited)]:
        (folder := tmp_path / "sys/fs/cgroup" / mount / group).mkdir(parents=True)
        (folder / f"memory.{names[0]}").write_text(f"{limit}\n")
        (folder / f"memory.{names[1]}").write_text("700\n")
        (folder / "memory.stat").write_text(f"anon 500\n{names[2]} 200\n")
    assert cgroup_headroom(tmp_path) == 500
