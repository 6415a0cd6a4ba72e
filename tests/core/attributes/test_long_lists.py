import tracemalloc

import numpy as np
import pyarrow as pa
import pytest

import stoc
from benchmarks.graphs import embeddings, generate
from stoc_core.attributes.encoding import tokens_of
from stoc_core.graph.values import Values


@pytest.mark.parametrize("size", [23, 24, 64, 1000])
def test_a_large_set_has_the_distinct_tokens_of_its_items_in_order(size):
    items = [f"w{number}" for number in np.random.default_rng(0).integers(size, size=size)]
    singly = np.unique(tokens_of(Values.from_objects(items)).items)
    assert tokens_of(Values.from_objects([items])).items.tolist() == singly.tolist()


@pytest.mark.parametrize("odd_one", [[0.5], [np.nan, 1.0], [None, 2.0], [], None])
def test_long_lists_are_read_in_blocks_as_they_are_one_by_one(monkeypatch, odd_one):
    monkeypatch.setattr("stoc_core.graph.values._ITEMS_AT_ONCE", 8)
    lists = [[row + 0.25] * (1 + row % 20) for row in range(40)]
    lists.insert(17, odd_one)
    assert not Values.from_arrow(pa.array(lists)).differs_from(Values.one_by_one(lists)).any()


def test_reading_embeddings_holds_little_more_than_the_table_and_the_graph(tmp_path):
    generated = generate(2000, 4000)
    stoc.read_files(*generated.write(tmp_path))  # loads the kernels
    generated.columns["embedding"] = embeddings(generated.groups, 512)
    files = generated.write(tmp_path)
    tracemalloc.start()
    graph = stoc.read_files(*files)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.6 * 8 * 2000 * 512
    stored = graph.properties.take("embedding", graph.nodes()).numbers.items
    assert np.array_equal(stored, generated.columns["embedding"].flatten())
