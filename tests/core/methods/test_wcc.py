"""What `wcc` adds to `components`."""

from random import Random

import networkx as nx

from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import Churn, engine_of, labels_of
from tests.model import Model, partition


def test_only_edges_above_the_threshold_connect_under_changes():
    churn = Churn(Random(3), 20)
    model = Model(churn.start(4))
    engine = engine_of(model.graph(), method="wcc", threshold=1, mode="sc", attributes={})
    counts = set()
    for _ in range(25):
        network = nx.Graph((each.source, each.target) for each in model.edges if each.weight > 1)
        network.add_nodes_from(model.properties)
        assert partition(labels_of(engine)) == {*map(frozenset, nx.connected_components(network))}
        counts.add(network.number_of_edges())
        batch = churn.batch(model, 10)
        batch += [PutEdge(each.source, each.target, weight=3) for each in model.edges[:1]]
        model.apply(batch)
        apply(engine, batch)
    assert len(counts) > 2


def test_a_component_takes_its_lowest_seed():
    seeds = {"a": 9, "b": 9, "c": 4, "d": None, "e": 7, "f": None}
    model = Model(PutNode(key, (), {"old": seed} if seed else {}) for key, seed in seeds.items())
    model.apply(PutEdge(*pair) for pair in ("ab", "bc", "cd"))
    labels = labels_of(engine_of(model.graph(), method="wcc", seed_property="old"))
    assert labels.pop("f") not in (4, 7)
    assert labels == {"a": 4, "b": 4, "c": 4, "d": 4, "e": 7}
