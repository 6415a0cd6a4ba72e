from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from stoc import InputError
from stoc_core.methods.components.options import WccOptions
from tests.stoc.spark.graphs import labels_on_one_machine, on_one_machine, untidy_graph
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
    sizes = np.arange(1, 25)
    random = np.random.default_rng(0)
    # An id flows into two groups, but never equally, since each side settles that its own way.
    seeds = [
        [
            None if size % 7 == 0 else 100 + size // 2 + (at % 3 == 0) * (size + 40)
            for at in range(size)
        ]
        for size in random.permutation(sizes).tolist()
    ]
    nodes, edges = chains([*map(len, seeds)], [seed for each in seeds for seed in each])
    options = {"method": "wcc", "seed_property": "old", "min_size": 3}
    graph = on_one_machine(nodes, edges, keep_properties=["old"])
    labels, expected = (
        labels_locally(nodes, edges, **options, **limits),
        labels_on_one_machine(graph, **options),
    )
    assert labels == expected


def test_a_seed_that_is_no_id_is_pointed_out():
    nodes, edges = chains([2, 2], ["red", "red", None, None])
    job, *_ = prepared_locally(nodes, edges, method="wcc", seed_property="old")
    assert "get new ids" in job.warnings[0]
    with pytest.raises(InputError, match="Did you mean 'old'"):
        prepared_locally(nodes, edges, method="wcc", seed_property="olt")
