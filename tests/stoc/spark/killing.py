"""Runs on two executor processes, and kills one of them while a task of the rounds is running."""

import sys
import threading
import time
from dataclasses import astuple

import psutil

from stoc.spark.clustering import find_communities, labels_frame, prepared
from stoc.spark.options import Request
from tests.stoc.spark.blend.graphs import with_everything
from tests.stoc.spark.graphs import untidy_graph
from tests.stoc.spark.sessions import labels_locally, running_spark

RUNS = {
    "components": (untidy_graph, {"driver_budget": 15}, ("Joining components", 1)),
    "blend": (
        lambda: astuple(with_everything())[:2],
        {"driver_budget": 800, "members": ["Person"]},
        ("Improving", 0),
    ),
}
"""By method: a graph, options, and the progress after which an executor dies."""


def kill_an_executor(spark):
    tracker = spark.sparkContext.statusTracker()
    while not any(
        (stage := tracker.getStageInfo(id)) and stage.numActiveTasks
        for id in tracker.getActiveStageIds()
    ):
        time.sleep(0.01)
    ours = psutil.Process().children(recursive=True)
    java = (each for each in ours if each.name() == "java")
    next(each for each in java if "CoarseGrainedExecutorBackend" in str(each.cmdline())).kill()
    print("killed")


def main(method):
    tables, options, moment = RUNS[method]
    (nodes, edges), options = tables(), {"method": method, "partitions": 2, **options}
    request = Request.parse(options)
    with running_spark("local-cluster[2,1,2048]") as spark:
        killer = threading.Thread(target=kill_an_executor, args=[spark], daemon=True)

        def progress(stage, done, total):
            print(stage, done, file=sys.stderr)
            if (stage, done) == moment:
                killer.start()

        with prepared(*map(spark.createDataFrame, (nodes, edges)), request, progress) as (
            job,
            graph,
        ):
            communities = find_communities(job, graph, request)
            rows = labels_frame(job, graph, communities, ["community"], "string").collect()
        killer.join(10)
    print("equal" if dict(map(tuple, rows)) == labels_locally(nodes, edges, **options) else rows)


if __name__ == "__main__":
    main(sys.argv[1])
