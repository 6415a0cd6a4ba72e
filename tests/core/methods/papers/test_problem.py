"""A graph as the solvers get it."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from stoc_core.graph.selection import Selection
from stoc_core.methods.papers.problem import problem_from
from tests.changes import apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of
from tests.model import Model


def posed(graph):
    space = engine_of(graph, attributes=ATTRIBUTES, tau=0.5, hops=1).labelings["main"].space
    problem, slots = problem_from(graph, space.features, 3)
    return problem, graph.keys.texts(slots)


def plain(problem):
    columns = [
        (each.name, each.present, each.tokens.toarray() if each.numbers is None else each.numbers)
        for each in problem.columns
    ]
    return [problem.is_member, problem.edges, problem.type_names, columns]


@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_graph_whatever_its_order_and_history(seed):
    random = Random(seed)
    churn = Churn(random, 30)
    model = Model(churn.start(2), Selection(members=("Kept",)))
    graph = model.graph()
    for _ in range(3):
        batch = churn.batch(model, 15)
        model.apply(batch)
        graph.settle(apply(graph, batch))
    problem, keys = posed(graph)
    shuffled, shuffled_keys = posed(model.graph(random))
    assert keys == shuffled_keys
    np.testing.assert_equal(plain(problem), plain(shuffled))

    weights = Counter()
    for edge in model.edges:
        weights[edge.type, edge.source, edge.target] += edge.weight
    assert weights == {
        (problem.type_names[kind], keys[source], keys[target]): weight
        for kind, source, target, weight in zip(*problem.edges, strict=True)
    }
    assert problem.adjacency().sum() == 2 * problem.adjacency(directed=True).sum()
    values = [model.properties[key] if "Kept" in model.labels[key] else {} for key in keys]
    columns = {column.name: column for column in problem.columns}
    for name, column in columns.items():
        assert column.present.tolist() == [name in each for each in values]
    tags = [set(each.get("tags", ())) for each in values]
    shared = (columns["tags"].tokens @ columns["tags"].tokens.T).toarray()
    assert shared.tolist() == [[len(one & other) for other in tags] for one in tags]
    ages = np.clip([(each.get("age", 0) - 20) / 40 for each in values], 0, 1)
    assert columns["age"].numbers[:, 0] == pytest.approx(ages)


@pytest.mark.parametrize("size", [0, 2])
def test_without_edges(size):
    problem, _ = posed(Model(Churn(Random(0), size).start(0)).graph())
    assert (problem.size, problem.type_names) == (size, [])
    assert problem.adjacency().toarray().tolist() == np.zeros((size, size)).tolist()
