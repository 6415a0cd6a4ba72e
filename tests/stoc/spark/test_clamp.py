from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest

from stoc import InputError
from stoc.spark.clamp import method, views
from stoc_core.methods.papers.clamp import members, solver
from tests.effort import thorough
from tests.stoc.spark.papers import KINDS, alone, in_blocks, tables


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    for module in members, views:
        monkeypatch.setattr(module, "SAMPLE", 64)


@pytest.fixture
def runs(monkeypatch):
    """The iterations of each run, on one machine or in blocks."""
    seen, iterations = [], solver.iterations

    def recorded(*arguments):
        seen.append([])
        for each in iterations(*arguments):
            seen[-1].append(each)
            yield each

    for module in solver, method:
        monkeypatch.setattr(module, "iterations", recorded)
    return seen


@pytest.mark.parametrize(
    "options",
    [
        {"attributes": KINDS},
        thorough({"attributes": KINDS, "communities": 3, "as_published": True, "directed": True}),
        thorough({"attributes": {}, "communities": 4, "seed": -2}),
        thorough({"attributes": KINDS, "communities": 70, "fuzzifier": 1.3}),
    ],
    ids=["defaults", "published", "links", "many"],
)
def test_it_agrees_with_one_machine_and_no_digit_depends_on_the_blocks(runs, options):
    graph, options = tables(200), options | {"max_iterations": 4}
    expected = alone(*graph, "clamp", **options)
    assert len(expected) > 1
    for split in {"partitions": 1}, {"partitions": 3, "hub_degree": 7}:
        assert in_blocks(*graph, "clamp", **options, **split) == expected
    single, one, three = ([each.objective for each in run] for run in runs)
    assert one == three == pytest.approx(single, rel=1e-9)
    for ours, theirs in zip(*(run[-1].model.centres for run in runs[1:]), strict=True):
        assert not (ours.columns != theirs.columns).sum()


@pytest.mark.thorough
def test_attributes_alone():
    graph = tables(100, degree=0)
    expected = alone(*graph, "clamp", KINDS, communities=4)
    assert in_blocks(*graph, "clamp", attributes=KINDS, communities=4) == expected


def test_nodes_that_differ_in_nothing_are_one_community():
    sources, targets = np.array([*combinations("abcd", 2)]).T
    clique = pa.table({"source": sources, "target": targets})
    assert in_blocks(None, clique, "clamp") == {frozenset("abcd")}


def test_centres_beyond_the_budget_are_refused_with_a_cure():
    graph, city = tables(100), {"city": "categorical"}
    with pytest.raises(InputError, match=r"at least 14,400 numbers.*Set communities"):
        in_blocks(*graph, "clamp", attributes=city, centre_budget=14_399)
    with pytest.raises(InputError, match=r"at least 2,040 numbers.*raise centre_budget"):
        in_blocks(*graph, "clamp", attributes=city, communities=2, centre_budget=2_039)
    assert len(in_blocks(*graph, "clamp", attributes=city, communities=2, centre_budget=2_040)) == 2
