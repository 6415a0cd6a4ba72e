"""The same steps through Spark itself."""

import warnings

import pytest

import stoc.spark
from tests.stoc.spark.blend.graphs import by_id, with_everything

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize("partitions", [2, 5])
def test_spark_gives_what_the_steps_give_in_one_process(spark, partitions):
    graph = with_everything()
    options = {"members": ["Person"], "driver_budget": 800, "hub_degree": 100, "sample_size": 200}
    frames = (spark.createDataFrame(table) for table in (graph.nodes, graph.edges))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = stoc.spark.cluster(*frames, partitions=partitions, **options).collect()
    found = by_id({row.id: row.community for row in rows})
    assert graph.ami(found) > 0.85
    assert (found == graph.labels(partitions=1, **options)).all()
