from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from stoc import InputError
from stoc.spark.clustering import find_communities, label_rows
from stoc.spark.graph import Nodes, Stored
from stoc_core.methods.components.options import WccOptions
from tests.stoc.spark.graphs import groups_of, labels_on_one_machine, on_one_machine, untidy_graph
from tests.stoc.spark.sessions import labels_locally, prepared_locally


def chains(sizes, seeds):
    """Components of these sizes."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    sources = np.flatnonzero(group[:-1] == group[1:])
    nodes = pa.table({"id": np.arange(len(group)), "old": seeds})
    return nodes, pa.table({"source": sources, "target": sources + 1})


def test_new_ids_count_from_zero_by_falling_size():
    sizes = Counter(labels_locally(*untidy_graph(), method="components", partitions=5).values())
    assert [sizes[id] for id in range(len(sizes))] == sorted(sizes.values(), reverse=True)


@pytest.mark.parametrize("keeps_lowest", [False, True])
@pytest.mark.parametrize("limits", [{"partitions": 2}, {"partitions": 5, "driver_budget": 1}])
def test_seeds_hand_their_ids_over_as_on_one_machine(keeps_lowest, limits, monkeypatch):
    monkeypatch.setattr(WccOptions, "keeps_lowest_seed", keeps_lowest)
    # Each id flows into two groups. No two flows are equal, since ties go by another order.
    flows = np.random.default_rng(0).permutation(np.arange(1, 41)).reshape(-1, 2).tolist()
    seeds = [[100 + at] * one + [101 + at] * other for at, (one, other) in enumerate(flows)]
    seeds += [[None] * 4, [None] * 5, [7, 7]]
    nodes, edges = chains([*map(len, seeds)], [seed for each in seeds for seed in each])
    options = {"method": "wcc", "seed_property": "old", "min_size": 3}
    graph = on_one_machine(nodes, edges, keep_properties=["old"])
    expected = labels_on_one_machine(graph, **options)
    labels = labels_locally(nodes, edges, **options, **limits)
    assert groups_of(labels) == groups_of(expected)
    inherited = {key: id for key, id in expected.items() if id and id < 120}
    assert {key: id for key, id in labels.items() if id and id < 120} == inherited
    assert labels[str(len(labels) - 3)] > 120  # no earlier id goes to a group without seeds


def test_a_seed_that_is_no_id_is_pointed_out():
    nodes, edges = chains([2, 2], ["red", "red", None, None])
    job, *_ = prepared_locally(nodes, edges, method="wcc", seed_property="old")
    assert "get new ids" in job.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'old'"):
        prepared_locally(nodes, edges, method="wcc", seed_property="olt")


def test_beside_seeds_a_new_id_is_none_that_a_node_holds():
    def hold(block, inbox):
        count = len(inbox.one(Nodes).hashes)
        yield block, Stored(np.arange(count), np.full((1, count), 8))

    tables = chains([2, 2], [7, 7, None, None])
    job, graph, request = prepared_locally(*tables, method="wcc", seed_property="old")
    graph = replace(graph, rows=job.keep(graph.rows, job.step(hold, graph.links)))
    labels = find_communities(job, graph, replace(request, inherits_ids=True)).labels
    rows = job.frame(label_rows, "", *labels, graph.rows).sort_by("id")
    assert rows["level0"].to_pylist() == [7, 7, 9, 9]
