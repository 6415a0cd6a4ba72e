"""What only a real Spark can show. The steps themselves are tested without one."""

import subprocess
import sys
import warnings
from datetime import date
from decimal import Decimal
from itertools import combinations
from pathlib import Path
from urllib.parse import urlparse

import pyarrow as pa
import pytest
from pyspark.ml.linalg import Vectors

import stoc.spark
from stoc import InputError
from stoc.spark.graph import Groups
from stoc.spark.job import Job
from tests import ROOT
from tests.stoc.spark.graphs import untidy_graph
from tests.stoc.spark.sessions import labels_locally


def stored(spark):
    """Checkpoints and cached frames."""
    context = spark.sparkContext
    folder = context.getCheckpointDir()
    files = {*Path(urlparse(folder).path).iterdir()} if folder else set()
    return files | {*context._jsc.getPersistentRDDs()}


def test_frames_go_in_and_one_comes_out_and_nothing_else_is_left(spark):
    edges = spark.sql("FROM VALUES (1, 2), (2, 3), (8, 9) AS edges(payer, payee) SELECT *")
    before = stored(spark)
    result = stoc.spark.cluster(None, edges, "components", source="payer", target="payee")
    assert result.columns == ["id", "community"]
    assert dict(map(tuple, result.collect())) == {1: 0, 2: 0, 3: 0, 8: 1, 9: 1}
    assert len(stored(spark) - before) == 1
    assert spark.conf.get("spark.sql.adaptive.enabled") == "true"


@pytest.mark.thorough
def test_spark_gives_what_the_same_steps_give_without_it(spark):
    nodes, edges = untidy_graph()
    nodes = nodes.append_column("a.b `c`", nodes["age"])
    options = {"members": ["Person"], "max_degree": 2, "seed_property": "a.b `c`", "hub_degree": 5}
    frames = (spark.createDataFrame(each).repartition(2) for each in (nodes, edges))
    with pytest.warns(UserWarning, match="not listed|were skipped"):
        result = stoc.spark.cluster(*frames, "wcc", partitions=2, driver_budget=12, **options)
    assert dict(map(tuple, result.collect())) == labels_locally(
        nodes, edges, method="wcc", **options
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("nodes", "edges", "message"),
    [
        ({"id": [1, 1]}, {"source": [1], "target": [2]}, "^nodes: the id '1' is not unique.*id.$"),
        ({"id": [1]}, {"source": [1, 1], "target": [2, 3], "id": [7, 7]}, "^edges: the id '7'"),
    ],
)
def test_an_error_arrives_plainly_and_leaves_nothing(spark, nodes, edges, message):
    before = stored(spark)
    with pytest.raises(InputError, match=message):
        stoc.spark.cluster(
            *(spark.createDataFrame(pa.table(each)) for each in (nodes, edges)), "wcc"
        )
    assert stored(spark) == before


@pytest.mark.thorough
def test_sparks_own_types_are_read_and_yesterdays_ids_are_kept(spark):
    def node(id):
        side = id // 4
        taste = Vectors.sparse(3, {side: 1.5, 2: 0.1 * id}) if id else None
        return id, ["Person"], taste, Decimal(side), date(2000 + side, 1, 1), 70 - side

    nodes = spark.createDataFrame(map(node, range(8)), ["id", "kind", "taste", "sum", "day", "old"])
    pairs = [(a, b) for a, b in combinations(range(8), 2) if a // 4 == b // 4 or b == a + 1]
    edges = spark.createDataFrame(pairs, ["src", "dst"])
    options = {
        "members": ["Person"],
        "attributes": {"taste": "vector", "sum": "numeric", "day": "numeric"},
    }
    with warnings.catch_warnings(record=True) as caught:
        result = stoc.spark.cluster(nodes, edges, labels="kind", seed_property="old", **options)
    assert dict(map(tuple, result.collect())) == {id: 70 - id // 4 for id in range(8)}
    assert not [each for each in caught if "used" in str(each.message)]


def _nothing(block, inbox):
    return [(block, Groups([]))]


@pytest.mark.thorough
def test_pinned_records_are_not_shuffled_again_and_each_block_has_a_partition(spark):
    with Job.start(spark, 3) as job:
        pinned = job.pin(job.step(_nothing))
        places = pinned.frame.selectExpr("spark_partition_id()", "place").distinct().collect()
        assert sorted(partition for partition, _ in places) == [0, 1, 2]
        step = job.step(_nothing, pinned.only(Groups), job.keep(job.step(_nothing)))
        assert step.frame._jdf.queryExecution().executedPlan().toString().count("Exchange") == 1


@pytest.mark.thorough
@pytest.mark.server
@pytest.mark.parametrize("method", ["components", "blend"])
def test_a_run_outlives_a_killed_executor(method):
    """In a process of its own, since that can have only one Spark."""
    command = [sys.executable, "-m", "tests.stoc.spark.killing", method]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["killed", "equal"], done.stderr[-3000:]


def test_without_pyspark_the_install_command_is_named():
    code = (
        "import sys; sys.modules['pyspark'] = None; from stoc.cli import main;"
        "sys.argv[1:] = ['cluster', '--spark', 'local', '--edges', 'e.csv']; main()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr.split("Run: ")[-1]) == (1, "pip install 'stoc[spark]'\n")
