"""`leiden` and `louvain`, against networkx."""

from itertools import pairwise
from random import Random

import networkx as nx
import pytest

from stoc_core.engine.engine import Engine
from stoc_core.methods.registry import parse_options
from tests.changes import DeleteEdge, PutEdge, PutNode, apply
from tests.core.churn import engine_of, labels_of
from tests.core.methods.blend.graphs import of_tenants, planted
from tests.model import Model, clique, partition, two_cliques

NO_DISTANCES = {"mode": "sc", "attributes": {}}
each_method = pytest.mark.parametrize("method", ["leiden", "louvain"])


def sparse_model():
    """With weights over five orders of magnitude, parallel edges, and a node alone."""
    model, random = planted(12, 25, 1.5, 0.5), Random(1)
    model.edges += [PutEdge(edge.target, edge.source, "") for edge in model.edges[:40]]
    for edge in model.edges:
        edge.weight = 10 ** random.uniform(-2, 3)
    model.apply([PutNode("alone", (), {})])
    return model


def network_of(model):
    network = nx.MultiGraph()
    network.add_nodes_from(model.properties)
    network.add_weighted_edges_from((each.source, each.target, each.weight) for each in model.edges)
    return network


def levels_of(graph, **options):
    """Each level's groups, finest first, and the dendrogram."""
    engine = Engine(graph, {"main": parse_options(NO_DISTANCES | options)}, follows=False)
    method, nodes = engine.labelings["main"].method, graph.members()
    keys = graph.keys.texts(nodes)
    finer = [dict(zip(keys, each.tolist(), strict=True)) for each in method.finer_groups(nodes)]
    return [*map(partition, finer), partition(labels_of(engine))], method.dendrogram


@each_method
@pytest.mark.parametrize("gamma", [1, 2.5])
def test_levels_nest_and_score_as_they_say(method, gamma):
    network = network_of(model := sparse_model())
    levels, dendrogram = levels_of(model.graph(), method=method, gamma=gamma)
    scores = [nx.community.modularity(network, each, resolution=gamma) for each in levels]
    assert len(levels) > 1
    assert dendrogram.modularities == pytest.approx(scores, abs=1e-6)
    assert scores == sorted(set(scores))
    for fine, coarse in pairwise(levels):
        assert all(any(group <= other for other in coarse) for group in fine)
    theirs = nx.community.louvain_communities(network, resolution=gamma, seed=0)
    assert scores[-1] > nx.community.modularity(network, theirs, resolution=gamma) - 0.01
    assert frozenset(["alone"]) in levels[-1]
    assert levels_of(model.graph(Random(2)), method=method, gamma=gamma)[0] == levels


@each_method
def test_max_levels_ends_the_run_early(method):
    graph = sparse_model().graph()
    levels, whole = levels_of(graph, method=method)
    first, cut = levels_of(graph, method=method, max_levels=1)
    assert (first, whole.is_complete, cut.is_complete) == (levels[:1], True, False)
    [warning] = engine_of(graph, method=method, max_levels=1, **NO_DISTANCES).warnings
    assert "repairs go on merging" in warning


def test_attributes_have_no_say():
    def labels(properties):
        return labels_of(engine_of(planted(4, 20, 1, 1, properties).graph(), method="leiden"))

    assert labels(lambda group, _: {"city": f"city {group}"}) == labels(lambda *_: {})


@each_method
def test_seeds_decide_between_equal_partitions_and_lend_their_ids(method):
    for shift in 0, 1:
        seeds = {str(node): 70 + (node + shift) % 12 // 3 for node in range(12)}
        ring = Model(PutNode(key, (), {"old": seed}) for key, seed in seeds.items())
        ring.apply(PutEdge(str(node), str((node + 1) % 12)) for node in range(12))
        assert labels_of(engine_of(ring.graph(), method=method, seed_property="old")) == seeds


@each_method
def test_a_labeling_follows_changes_from_an_empty_graph(method):
    engine = engine_of(Model().graph(), method=method, **NO_DISTANCES)
    apply(engine, two_cliques())
    before = labels_of(engine)
    assert sorted(map(len, partition(before))) == [5, 5]
    apply(engine, [DeleteEdge("a1", f"a{other}") for other in (2, 3, 4)])
    apply(engine, [PutEdge("a1", f"b{other}") for other in range(5)])
    assert labels_of(engine) == before | {"a1": before["b0"]}
    engine.renew(retune=True)
    assert labels_of(engine) == before | {"a1": before["b0"]}


def test_tenants_are_clustered_apart():
    model = of_tenants(x=Model(two_cliques()), y=Model(clique(["a0", "a1", "a2"])))
    model.apply([PutEdge("x-a0", "y-a0", weight=50)])
    engine = engine_of(model.graph(), method="leiden", partition_by="tenant", **NO_DISTANCES)
    assert sorted(map(len, partition(labels_of(engine)))) == [3, 5, 5]
