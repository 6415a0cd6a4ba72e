import networkx as nx
import numpy as np
import pytest

import stoc
from tests.stoc.api.helpers import attributes, edges, outcome
from tests.stoc.service.planted import PLANTED_OPTIONS, edges_of, properties_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Person:
    """Equals only itself, and prints as its address."""


def planted(kind=nx.Graph):
    network = kind()
    network.add_nodes_from((node, properties_of(node)) for node in reversed(range(24)))
    network.add_edges_from(edges_of(3))
    return network


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_each_class_gives_what_files_give(graph, kind):
    assert outcome(stoc.from_networkx(planted(kind))) == outcome(graph)


NODES = {
    "tuples": lambda node: divmod(node, 5),
    "sets": lambda node: frozenset([node, "a"]),
    "objects": lambda _: Person(),
    "numpy": np.int32,
    "alike as text": lambda node: ["", "1#2", *range(11), *map(str, range(11))][node],
}


@pytest.mark.parametrize("kind", NODES)
def test_results_hold_the_graphs_own_nodes(kind):
    own = [NODES[kind](node) for node in range(24)]
    network = nx.relabel_nodes(planted(), dict(enumerate(own)))
    graph = stoc.from_networkx(network)
    result = stoc.cluster(graph, "stoc", **PLANTED_OPTIONS)
    assert set(map(frozenset, result.to_sets())) == {frozenset(own[at:][:8]) for at in (0, 8, 16)}
    assert [*result.labels] == [*result.memberships] == [*result.to_pandas().index] == [*network]
    assert set(result.members(own[0])) == set(own[:8])
    assert {result.seed(own[3]), result.similar(own[3], 1)[0].node} <= set(own[:8])
    assert stoc.around(graph, own[1], **PLANTED_OPTIONS)[0].node == own[1]
    assert stoc.measures.density(graph, result.labels) == pytest.approx(84 / 86)


def test_keys_do_not_depend_on_addresses():
    graph = stoc.from_networkx(nx.path_graph([Person(), Person(), frozenset("bca")]))
    assert graph.keys.texts(graph.nodes()) == ["Person", "Person#2", "{a, b, c}"]


def test_networkx_measures_the_same_modularity():
    network = nx.MultiGraph(nx.les_miserables_graph())
    network.add_edge("Valjean", "Javert", weight=30)
    network.add_node("nobody")
    result = stoc.cluster(stoc.from_networkx(network), min_size=8)
    sets = result.to_sets()
    assert nx.community.modularity(network, sets) == pytest.approx(result.summary()["modularity"])
    labelled = {node: at for at, each in enumerate(sets) for node in each if len(each) >= 8}
    assert result.labels == dict.fromkeys(network) | labelled
    assert sets[-1] == {"nobody"}


def test_edges_keep_direction_type_and_weight():
    network = nx.MultiDiGraph()
    network.add_edge("b", "a", "KNOWS", weight=2, type="old", id=1)
    network.add_edge("b", "a", "PAYS", id=1)
    network.add_edge("a", "a", "PAYS")
    assert edges(stoc.from_networkx(network)) == [("b", "a", "", 1), ("b", "a", "old", 2)]
    with pytest.warns(UserWarning, match="not used: 'weight', 'type'"):
        graph = stoc.from_networkx(network, edge_type="key", weight=None)
    assert edges(graph) == [("b", "a", "KNOWS", 1), ("b", "a", "PAYS", 1)]


def test_attributes_that_only_some_nodes_have():
    network = nx.path_graph(4)
    network.nodes[0].update(age=30, source="web", pos=np.array([0.5, 1]), id="x")
    network.nodes[1].update({"age": "31", "source": "web", "pos": (1, 0.5), 7: {"a", "b"}})
    network.nodes[2].update(age=float("nan"))
    assert attributes(stoc.from_networkx(network)) == {
        "7": ("set", 1),
        "age": ("numeric", 2),
        "pos": ("vector", 2),
        "source": ("categorical", 2),
    }


def test_one_side_of_a_bipartite_graph():
    network = nx.davis_southern_women_graph()
    result = stoc.cluster(stoc.from_networkx(network, labels="bipartite", members=["0"]))
    assert set().union(*result.to_sets()) == set(network.graph["top"])


def test_changes_name_nodes_by_their_objects():
    ada, bo, cy = Person(), Person(), Person()
    graph = stoc.from_networkx(nx.Graph([(ada, bo)]))
    live = stoc.Live(graph, "components")
    assert live.apply({"op": "edge", "source": bo, "target": (1, 2)}) == {(1, 2): 0}
    assert live.apply({"op": "node", "id": cy}) == {cy: 1}
    assert live.apply({"op": "delete-node", "id": ada}) == {ada: None}
    assert stoc.cluster(live.graph, "components").to_sets() == [{bo, (1, 2)}, {cy}]
    with pytest.raises(stoc.UnknownNodeError):
        live.community(Person())


def test_faults_are_named():
    with pytest.raises(stoc.InputError, match="A dict is no graph of NetworkX"):
        stoc.from_networkx({})
    with pytest.raises(stoc.InputError, match="Did you mean 'city'"):
        stoc.from_networkx(planted(), labels="citty")
    with pytest.raises(stoc.InputError, match=r"Read it with stoc\.from_networkx"):
        stoc.cluster(planted())
    assert stoc.cluster(stoc.from_networkx(nx.Graph())).to_sets() == []
