import numpy as np
import pyarrow as pa
import pytest

from stoc import StocError
from tests.stoc.spark.graphs import (
    groups_of,
    labels_on_one_machine,
    on_one_machine,
    shuffled,
    untidy_graph,
)
from tests.stoc.spark.sessions import labels_locally

PATH = pa.table({"source": np.arange(3000), "target": np.arange(3000) + 1})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("selection", "options"),
    [
        ({}, {}),
        ({"members": ["Person"]}, {"max_degree": 2}),
        ({"members": ["Vip"], "exclude_labels": ["Bot"]}, {"max_degree": 1, "min_size": 2}),
        ({"relationship_types": ["USES"]}, {}),
        ({"members": ["Person"]}, {"method": "wcc", "threshold": 1, "max_degree": 2}),
    ],
)
def test_the_partition_is_that_of_one_machine_and_no_limit_shows_in_the_ids(
    seed, selection, options
):
    nodes, edges = untidy_graph(seed)
    options = {"method": "components"} | options
    expected = labels_on_one_machine(on_one_machine(nodes, edges, **selection), **options)
    labels = labels_locally(nodes, edges, partitions=1, **selection, **options)
    assert groups_of(labels) == groups_of(expected)
    for limits in (
        {"partitions": 4, "driver_budget": 1, "hub_degree": 2},
        {"partitions": 7, "driver_budget": 20},
    ):
        again = labels_locally(shuffled(nodes), shuffled(edges), **limits, **selection, **options)
        assert again == labels


def test_a_long_path_takes_few_rounds():
    limits = {"partitions": 8, "driver_budget": 1, "max_rounds": 16}
    assert set(labels_locally(None, PATH, method="components", **limits).values()) == {0}


def test_the_cap_on_rounds_names_the_cure():
    with pytest.raises(StocError, match=r"after 2 rounds.*Raise max_rounds or driver_budget"):
        labels_locally(None, PATH, method="components", driver_budget=1, max_rounds=2)


def test_a_graph_may_be_empty_or_smaller_than_the_number_of_blocks():
    assert labels_locally(None, PATH[:0], method="components") == {}
    assert labels_locally(None, PATH[:1], method="wcc", partitions=9) == {"0": 0, "1": 0}
