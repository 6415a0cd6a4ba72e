"""Both papers' methods against one machine, on untidy input and on Spark itself."""

import warnings

import pytest

import stoc.spark
from tests.stoc.spark.graphs import groups_of, shuffled, untidy_graph
from tests.stoc.spark.papers import KINDS, alone, in_blocks, tables

CASES = [
    ("stoc", {"hops": 3}),
    ("stoc", {"mode": "sc", "tau": 0.2}),
    ("clamp", {"communities": 4, "max_iterations": 3}),
]


@pytest.mark.thorough
@pytest.mark.parametrize(("method", "options"), CASES)
def test_untidy_rows_in_any_order(method, options):
    graph = untidy_graph(edge_count=300)
    with warnings.catch_warnings(action="ignore"):
        expected = alone(*graph, method, **options)
    assert 1 < len(expected) < 120
    assert in_blocks(*map(shuffled, graph), method, hub_degree=6, **options) == expected


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("method", "options"), CASES)
def test_on_spark(spark, method, options):
    graph, options = tables(2500), options | {"attributes": KINDS}
    frames = map(spark.createDataFrame, graph)
    rows = stoc.spark.cluster(*frames, method, partitions=2, hub_degree=100, **options).collect()
    assert groups_of(dict(rows))[1] == alone(*graph, method, **options)
