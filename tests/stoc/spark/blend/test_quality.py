"""On real graphs, of which the driver gets a tenth, the blocks do as well as one machine."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv

import stoc
from stoc_core.metrics.agreement import agreement
from stoc_core.metrics.quality import modularity
from tests.stoc.spark.sessions import labels_locally

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore::UserWarning")]
SEEDS = range(3)


def texts(path):
    titles = path.read_text().partition("\n")[0].split(",")
    options = csv.ConvertOptions(column_types=dict.fromkeys(titles, pa.string()))
    return csv.read_csv(path, convert_options=options)


@pytest.mark.parametrize(
    "name",
    [
        *("cora", "citeseer", "acm", "wiki", "blogcatalog", "amazon_photo", "cora_abstracts"),
        *("fb_caltech36", "fb_smith60", "fb_amherst41"),
    ],
)
def test_agreement_and_modularity_keep_up(name, shared_data):
    files = [shared_data / name / f"{table}.csv" for table in ("nodes", "edges", "truth")]
    graph, (nodes, edges, truth) = stoc.read_files(*files[:2]), map(texts, files)
    known = {key: group for key, group in map(dict.values, truth.to_pylist()) if group}

    def scores(labels):
        groups = np.empty(graph.capacity, np.int32)
        groups[graph.find(list(labels))] = list(labels.values())
        ami = agreement(np.array([labels[key] for key in known]), np.array([*known.values()]))[0]
        return ami, modularity(graph, groups)

    limits = {"driver_budget": (len(nodes) + len(edges)) // 10, "partitions": 2}
    ours = [scores(labels_locally(nodes, edges, seed=seed, **limits)) for seed in SEEDS]
    single = [scores(stoc.cluster(graph, seed=seed).labels) for seed in SEEDS]
    assert (np.mean(ours, axis=0) > np.mean(single, axis=0) - 0.02).all()
