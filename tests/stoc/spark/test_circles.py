import numpy as np
import pyarrow as pa
import pytest

from stoc import InputError
from stoc.spark.circles import semantic
from stoc.spark.circles.tuning import SampleSpace
from tests.effort import thorough
from tests.stoc.spark.papers import KINDS, alone, in_blocks, tables
from tests.stoc.spark.sessions import prepared_locally

SPLITS = [{"partitions": 1}, {"partitions": 4, "hub_degree": 7}]


def linked(sources, targets):
    return pa.table({"source": list(map(str, sources)), "target": list(map(str, targets))})


@pytest.mark.parametrize(
    "options",
    [
        {},
        thorough({"tau": 0.55, "hops": 3, "seed": -5}),
        thorough({"mode": "toc", "tau": 0.8, "hops": 2, "sketch_size": 40}),
        {"mode": "sc", "tau": 0.15},
    ],
    ids=str,
)
def test_the_partition_is_that_of_one_machine(monkeypatch, options):
    monkeypatch.setattr(semantic, "_AT_ONCE", 1)
    graph = tables(300)
    expected = alone(*graph, "stoc", KINDS, **options)
    assert 1 < len(expected) < 250
    for split in SPLITS:
        assert in_blocks(*graph, "stoc", attributes=KINDS, **options, **split) == expected


@pytest.mark.thorough
def test_blocks_agree_on_which_attributes_are_rare():
    graph = tables(300, rare=40)
    job, blocks, request = prepared_locally(*graph, method="stoc", hops=3)
    assert SampleSpace(job, blocks, request.options).features.rare.names
    expected = alone(*graph, "stoc", hops=3)
    assert in_blocks(*graph, "stoc", hops=3, partitions=4) == expected


@pytest.mark.parametrize("mode", ["stoc", "sc"])
@pytest.mark.parametrize(("size", "degree"), [thorough(1, 0), thorough(5, 0), (3, 2)])
def test_blocks_may_be_empty(size, degree, mode):
    graph, options = tables(size, degree=degree), {"attributes": {"age": "numeric"}, "mode": mode}
    expected = alone(*graph, "stoc", **options)
    assert in_blocks(*graph, "stoc", partitions=6, **options) == expected


@pytest.mark.parametrize("seed", [0, *map(thorough, range(1, 9))])
def test_members_that_are_cut_off_do_not_keep_each_other(seed):
    """A grid with a slope is full of cycles, and its clusters cut through one another."""
    cells, random = np.arange(256).reshape(16, 16), np.random.default_rng(seed)
    heights = cells.ravel() // 16 + random.normal(size=256) * 3
    nodes = pa.table({"id": list(map(str, range(256))), "height": heights})
    edges = linked([*cells[1:].flat, *cells[:, 1:].flat], [*cells[:-1].flat, *cells[:, :-1].flat])
    options = {"tau": 0.2, "hops": 32, "seed": seed}
    expected = alone(nodes, edges, "stoc", **options)
    assert in_blocks(nodes, edges, "stoc", partitions=2, **options) == expected


@pytest.mark.thorough
def test_tuning_draws_the_pairs_of_one_machine():
    graph = tables(12_000)
    expected = alone(*graph, "stoc", KINDS)
    assert in_blocks(*graph, "stoc", attributes=KINDS) == expected


def test_it_stops_at_the_cap_with_a_cure(monkeypatch):
    path = linked(range(40), range(1, 41))
    assert len(in_blocks(None, path, "stoc", tau=1, hops=1, partitions=1)) == 1
    with pytest.raises(InputError, match=r"after 6 rounds.*Lower tau, which is 1, or raise max_r"):
        in_blocks(None, path, "stoc", tau=1, hops=1, max_rounds=6)
    monkeypatch.setattr(semantic, "_AT_ONCE", 1)
    with pytest.raises(InputError, match=r"after 2 rounds.*Raise tau"):
        in_blocks(*tables(200), "stoc", mode="sc", tau=0, max_rounds=2, partitions=1)


@pytest.mark.parametrize("option", [{"exact": True}, {"members": ["Person"]}])
def test_what_it_cannot_honour_is_refused_by_name(option):
    with pytest.raises(InputError, match=f"cannot honour the option {next(iter(option))}"):
        in_blocks(*tables(10), "stoc", **option)
