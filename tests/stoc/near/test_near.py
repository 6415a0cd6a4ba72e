"""`near`, through the Python API."""

from collections import Counter
from random import Random

import networkx as nx
import numpy as np
import pytest

import stoc
from stoc_core.engine.near import walk as walking
from stoc_core.errors import InputError, NotFoundError
from stoc_core.graph.samples import sample_of, some_neighbours
from stoc_core.methods.model import Model
from tests.effort import thorough
from tests.stoc.near.graphs import SIZE, Rows, accounts, add, group_of, keys, people, values_in

PAPERS = [thorough(each) for each in ("bcmag", "clamp", "hascop", "sa-cluster")]


@pytest.fixture(scope="module")
def result():
    return stoc.cluster(people().graph())


def test_scores_are_those_of_the_manual():
    """Against NetworkX's PageRank, on a graph small enough for the pushes to converge."""
    network = nx.karate_club_graph()
    for _, _, data in network.edges(data=True):
        data["weight"] = 1 + data["weight"] % 2
    result, seeds = stoc.cluster(stoc.from_networkx(network), attribute_weight=0), [0, 1, 33]
    ranks = nx.pagerank(network, 0.85, dict.fromkeys(seeds, 1), tol=1e-12, max_iter=500)
    highest = max(rank for node, rank in ranks.items() if node not in seeds)
    votes = Counter(map(result.community, seeds))
    expected = {
        node: (votes[result.community(node)] / 3 + (rank / highest) ** 0.5) / 2
        for node, rank in ranks.items()
        if node not in seeds
    }
    found = result.near(seeds, 100)
    assert dict(found) == pytest.approx(expected, abs=0.01)
    assert [each.score for each in found] == sorted(dict(found).values(), reverse=True)


@pytest.mark.parametrize("method", ["blend", "stoc", "components", *PAPERS])
def test_every_method_finds_the_group_whatever_the_order_of_rows(method):
    one, other = (stoc.cluster(people().graph(order), method) for order in (1, 2))
    for seeds in ["p3"], ["p31", "p40", "p55"]:
        found = one.near(seeds, 15)
        assert found == other.near(seeds[::-1], 15) == one.near(seeds, 1000)[:15]
        assert sum(group_of(key) == group_of(seeds[0]) for key in keys(found)) >= 11
        assert all(0 < score <= 1 and key not in seeds for key, score in found)


def test_seeds_in_two_communities_bring_both(result):
    assert {group_of(key) for key in keys(result.near(["p3", "p100"], 20))} == {0, 3}


def test_odd_seeds(result):
    assert result.near("p3") == result.near(["p3", "p3"]) == result.near({"p3"})
    assert result.near([]) == result.near(["p3"], 0) == []
    with pytest.raises(NotFoundError, match="No node has the key 'nobody'"):
        result.near(["p3", "nobody"])
    with pytest.raises(InputError, match="top is -1"):
        result.near(["p3"], -1)
    with pytest.raises(InputError, match="at most 1,000"):
        result.near(range(1001))
    grid = stoc.cluster(stoc.from_networkx(nx.grid_2d_graph(3, 3)), "components")
    assert set(keys(grid.near((0, 0), 2))) == {(0, 1), (1, 0)}
    assert keys(grid.near(((0, 0), (0, 2)), 1)) == [(0, 1)]


@pytest.mark.parametrize("method", ["blend", "stoc"])
def test_attributes_answer_for_an_isolated_seed(method):
    rows = people()
    rows.node("alone", city="city2", age=50)
    rows.node("blank")
    result = stoc.cluster(rows.graph(), method)
    assert [group_of(key) for key in keys(result.near(["alone"]))] == [2] * 10
    assert result.near(["blank"]) == []


def test_a_heavy_link_and_a_telling_type_count_more():
    rows, random = people(), Random(1)
    rows.edges += people(1).edges + people(2).edges + people(3).edges
    for _ in range(600):
        rows.link(*(f"p{random.randrange(120)}" for _ in "ab"), "SPAMS")
    for key in "seed", "friend", "spammed", "close":
        rows.node(key)
    rows.link("seed", "friend")
    rows.link("seed", "close", weight=3)
    rows.link("seed", "spammed", "SPAMS")
    result = stoc.cluster(rows.graph())
    assert result.learned["relationshipTypes"]["SPAMS"]["weight"] < 0.5
    assert keys(result.near(["seed"], 3)) == ["close", "friend", "spammed"]


def test_a_carrier_is_a_seed_and_one_above_the_limit_leads_nowhere():
    rows = accounts({"home": "a b", "work": "b c", "centre": "a d e f", "other": "g h"})
    result = stoc.cluster(rows.graph(members=["Account"]), "components", max_degree=3)
    assert keys(result.near(["a"])) == ["b", "c"]
    assert keys(result.near(["work"])) == ["b", "c", "a"]
    assert set(keys(result.near(["centre"], 4))) == set("adef")


def test_partitions_and_conditions_hold():
    rows = accounts(
        {"shared": "a1 b1 x1 a2 b2", "own": "b2 c2"},
        tenant=lambda key: key[1],
        active=lambda key: key != "x1",
    )
    graph = rows.graph(members=["Account"], where={"Account": {"active": True}})
    result = stoc.cluster(graph, partition_by="tenant")
    assert keys(result.near(["a1"])) == keys(result.near(["shared", "a1"])) == ["b1"]
    assert set(keys(result.near(["own"], 2))) == {"b2", "c2"}
    with pytest.raises(InputError, match="different partitions"):
        result.near(["a1", "a2"])
    with pytest.raises(InputError, match="Add a member"):
        result.near(["shared"])
    with pytest.raises(NotFoundError, match="conditions under where"):
        result.near(["x1"])


def test_a_finer_level_puts_its_own_community_first():
    result = stoc.cluster(people().graph(), levels=1, attribute_weight=0)
    members = set(result.members("p3", level=1)) - {"p3"}
    assert 0 < len(members) < SIZE - 5
    assert set(keys(result.near(["p3"], len(members), level=1))) == members


def test_answers_follow_changes_and_a_repair_under_way_shows_nothing(monkeypatch):
    live = stoc.Live(people().graph())
    gone, method, during = live.near(["p3"])[0].node, live._labeling.method, []

    def repair(*arguments, whole=method.repair):
        moved = whole(*arguments)
        during.extend(keys(live.near(["p3"], 200)))
        during.extend(keys(live.place(["p3", "new"], top=200)["nearest"]))
        return moved

    monkeypatch.setattr(method, "repair", repair)
    newcomers = [{"op": "edge", "source": f"n{each}", "target": "p100"} for each in range(20)]
    live.apply(
        [
            {"op": "delete-node", "id": gone},
            {"op": "node", "id": "new", "properties": values_in(0, Random(0))},
            {"op": "edge", "source": "new", "target": "p3"},
            *newcomers,
        ]
    )
    monkeypatch.undo()
    assert len(during) > SIZE
    assert not {gone, "new", "n0"} & set(during)
    assert "new" in keys(live.near(["p3"], SIZE))
    add(live, "alone", [], {"city": "city2", "age": 50})
    assert {group_of(key) for key in keys(live.near(["alone"]))} == {2}


@pytest.fixture(scope="module")
def stars():
    """One hub beyond the walk's budget, loaded in two orders."""
    rows = Rows()
    for number in range(60_000):
        rows.node(f"n{number}")
        if number % 2:
            rows.link("n0", f"n{number}")
    return [stoc.cluster(rows.graph(order), "components") for order in (1, 2)]


def test_a_hub_is_sampled_alike_in_any_order_and_never_crossed(stars):
    for seed in "n0", "n1":
        one, other = (each.near([seed], 100) for each in stars)
        assert one == other
        assert len(one) == 100
        assert all(key == "n0" or int(key[1:]) % 2 for key in keys(one))
    graph = stars[0]._engine.graph
    visits = walking.walk(graph, Model().link_scale(graph), graph.find(["n1"]), np.ones(1), None)
    assert graph.keys.texts(visits.nodes) == ["n1", "n0"]


def test_a_sample_is_the_same_by_the_index_and_by_the_list(stars):
    graph = stars[0]._engine.graph
    leaves = graph.find([f"n{number}" for number in range(1, 60_000, 2)])
    by_index = sample_of(graph, 30_000, 1000, pytest.fail, lambda nodes: np.isin(nodes, leaves))
    by_list = sample_of(graph, 32, 1, lambda: leaves, pytest.fail)  # the same stride
    assert 800 < len(by_list) < 1100
    assert sorted(by_index) == sorted(by_list)
    assert sorted(by_list) == [*some_neighbours(graph, graph.find(["n0"])[0], 1000)]
    fewer = sample_of(graph, 64, 1, lambda: leaves, pytest.fail)
    assert sorted(fewer) == [*some_neighbours(graph, graph.find(["n0"])[0], 500)]  # by the index
