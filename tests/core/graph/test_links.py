"""Views of the links, against what the edge table says."""

from collections import Counter
from random import Random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.weights import STEPS
from tests.changes import apply
from tests.core.churn import Churn
from tests.model import Model

seeds, sizes = st.integers(0, 2**32), st.sampled_from([3, 12, 80])


def pairs_in(adjacency):
    starts, degrees, neighbours = adjacency
    return {
        (node, int(other))
        for node, (start, degree) in enumerate(zip(starts, degrees, strict=True))
        for other in neighbours[start : start + degree]
    }


@given(seeds, sizes)
def test_the_neighbours_before_a_batch_can_be_had_after_it(seed, size):
    churn = Churn(Random(seed), size)
    model = Model(churn.start(3))
    graph = model.graph()
    before = pairs_in(graph.links.adjacency)
    delta = apply(graph, churn.batch(model, size))
    assert pairs_in(graph.links.adjacency_before(delta.linked, delta.unlinked)) == before


@given(seeds, sizes)
def test_all_ties_are_sorted_and_sum_parallel_edges(seed, size):
    churn = Churn(Random(seed), size)
    model = Model(churn.start(8))
    graph = model.graph()
    scale = Scale(np.array([[1, 1, np.inf]]), np.empty(0), np.empty(0))  # weights as they are
    graph.settle(apply(graph, churn.batch(model, size)))
    order = np.random.default_rng(seed).permutation(graph.nodes())
    position = {node: place for place, node in enumerate(order)}
    rows, expected = graph.links.rows(), Counter()
    weights = graph.links.arrays.weights[rows]
    for ends, weight in zip(graph.links.arrays.ends[rows], weights, strict=True):
        for one, other in ends, ends[::-1]:
            expected[position[one], position[other]] += weight * STEPS

    ties = scale.whole_adjacency(graph, order)
    found = zip(zip(ties.sources, ties.neighbours, strict=True), ties.weights, strict=True)
    assert list(found) == sorted(expected.items())
