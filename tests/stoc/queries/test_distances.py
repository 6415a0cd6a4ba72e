"""`similar`, `around` and `distance` under the default method, and while the graph changes."""

from contextlib import contextmanager
from itertools import combinations

import networkx as nx
import pytest

import stoc
from stoc.queries import Queries, distances, members
from stoc_core.errors import NotFoundError
from stoc_core.runtime import pacing

CASTS = {"Alps": "ada bo cy", "Bay": "ada bo di", "Cove": "ada eve", "Dune": "eve fay gus"}


@pytest.fixture(scope="module")
def films():
    graph = nx.Graph((film, name) for film, cast in CASTS.items() for name in cast.split())
    for number, name in enumerate(["ada", "bo", "cy", "di", "eve", "fay"]):  # gus has none
        graph.nodes[name]["born"] = 1960 + number
    for number, film in enumerate(CASTS):
        graph.nodes[film]["released"] = 1990 + number
    graph.add_node("hermit", born=1961)
    return stoc.from_networkx(graph)


def test_nodes_with_other_attributes_are_not_similar(films):
    result = stoc.cluster(films)
    assert result.similar("ada", 1)[0].node == "bo"
    assert not {each.node for each in result.similar("ada", 99)} & CASTS.keys()
    assert {each.node for each in result.similar("Alps", 99)} <= {*CASTS, "gus"}
    assert result.distance("ada", "Dune") == 1
    assert [each.node for each in result.around("ada", tau=0.99)] == ["ada"]


def test_the_method_stoc_keeps_the_papers_distance(films):
    result = stoc.cluster(films, "stoc", hops=6, tau=0.5, sketch_size=16)
    assert result.distance("ada", "Dune") == 0
    assert result.distance("ada", "hermit") == 1
    assert len(result.similar("ada", 99)) == films.node_count - 1
    circle = stoc.around(films, "ada", method="stoc", hops=6, tau=0.5, sketch_size=16)
    assert circle == result.around("ada")


def test_a_node_without_links_or_attributes_is_compared_by_what_it_has(films):
    result = stoc.cluster(films)
    assert result.similar("hermit", 1) == [stoc.Neighbour("bo", pytest.approx(0.9))]
    assert {each.node for each in result.similar("gus", 2)} == {"Dune", "fay"}
    assert 0.9 <= result.distance("gus", "fay") < 1


def test_all_three_queries_agree(films):
    result = stoc.cluster(films)
    for one, other in combinations(result.labels, 2):
        listed = dict(result.similar(one, 99)).get(other, 1)
        assert listed == result.distance(one, other) == result.distance(other, one)
    assert all(each.distance < 1 for each in result.similar("ada", 99))
    assert stoc.around(films, "ada") == result.around("ada")


def test_a_small_graph_is_compared_exactly():
    graph = stoc.from_networkx(nx.gnp_random_graph(70, 0.3, seed=1))
    sketched, exact = stoc.cluster(graph), stoc.cluster(graph, exact=True)
    assert all(sketched.similar(node) == exact.similar(node) for node in range(70))


@pytest.mark.parametrize(("steps", "hops"), [(0, 1), (1, 2), (2, 3)])
def test_the_hops_reach_what_members_share_and_no_further(steps, hops):
    graph = nx.Graph()
    for buyer in range(40):
        path = [buyer, *(f"step{step}-{buyer}" for step in range(steps)), f"item{buyer % 8}"]
        nx.add_path(graph, path)
        graph.add_edge("shop", path[-1])
    nx.set_node_attributes(graph, dict.fromkeys(graph, "Thing"), "kind")
    nx.set_node_attributes(graph, dict.fromkeys(range(40), "Buyer"), "kind")
    result = stoc.cluster(stoc.from_networkx(graph, labels="kind", members=["Buyer"]))
    assert result.tuned["hops"] == hops
    assert {each.node for each in result.similar(0)} == {8, 16, 24, 32}


class Interrupted(Queries):
    """Applies changes before one of its turns."""

    def __init__(self, live, turn, changes):
        super().__init__(live._engine)
        self.live, self.turns, self.due, self.changes = live, 0, turn, changes

    @contextmanager
    def _reading(self):
        self.turns += 1
        if self.turns == self.due:
            for change in self.changes:
                self.live.apply([change])
        with super()._reading() as labeling:
            yield labeling


@pytest.fixture
def ring(monkeypatch):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)
    monkeypatch.setattr(distances, "_FIRST_COMPARISONS", 16)
    monkeypatch.setattr(members, "_FEW", 16)
    return stoc.Live(stoc.from_networkx(nx.cycle_graph(100)), "components", hops=32)


# The newcomer takes the slot of the node that goes.
REPLACEMENT = [{"op": "delete-node", "id": "1"}, {"op": "node", "id": "new"}]


@pytest.mark.parametrize("turn", [2, 5])
def test_a_long_answer_lists_no_stranger_in_a_reused_slot(ring, turn):
    circle = Interrupted(ring, turn, REPLACEMENT).around("0", 1, None)
    assert {each.node for each in circle.nodes} == {str(node) for node in range(100)} - {"1"}


def test_a_long_search_notices_that_its_node_has_gone(ring):
    with pytest.raises(NotFoundError):
        Interrupted(ring, 2, REPLACEMENT).similar("1", 5)


def test_a_large_community_is_paged_in_several_turns(ring):
    asked = Interrupted(ring, 2, REPLACEMENT)
    keys = sorted({str(node) for node in range(100)} - {"1"})
    assert asked.members("0", 30, 5).members == keys[5:35]
    assert asked.turns > 3
