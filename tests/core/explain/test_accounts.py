"""An explanation follows what the method did."""

from itertools import combinations
from random import Random

import networkx as nx
import pytest

import stoc
from tests.changes import PutEdge, PutNode
from tests.core.explain.shops import shop
from tests.model import Model, clique, linked, two_cliques


def is_outscored(why):
    return bool(why["runnerUp"]) and why["runnerUp"]["score"] > why["firmness"]


def assert_gains_are_modularity(result, graph, level=0):
    """The lead of each node's community is what modularity would lose by the move."""
    labels, rivals = result.labels_at(level), 0
    for node in graph:
        why = result.explain(node, level=level)
        if not why["runnerUp"]:
            continue
        within = graph.subgraph(result.members(node, level=level - 1)) if level else graph

        def score(labels, within=within):
            groups = nx.utils.groups({each: labels[each] for each in within}).values()
            return nx.community.modularity(within, groups) * within.number_of_edges()

        lost = score(labels) - score(labels | {node: why["runnerUp"]["communityId"]})
        own, rival = why["account"]["own"], why["account"]["runnerUp"]
        assert own["gain"] - rival["gain"] == pytest.approx(lost, abs=1e-3)
        assert why["firmness"] + why["runnerUp"]["score"] == pytest.approx(1, abs=1e-5)
        assert is_outscored(why) == (lost < -1e-4) == bool(why["account"]["obstacle"])
        rivals += 1
    assert rivals > 3


def test_under_blend_the_scores_are_the_objective_also_after_changes():
    graph = nx.Graph(nx.karate_club_graph().edges)
    assert_gains_are_modularity(stoc.cluster(stoc.from_networkx(graph)), graph)
    live = stoc.Live(stoc.from_networkx(graph), levels=1)
    new = [(0, 33), (5, 24), (16, 26), (9, 11)]
    graph.add_edges_from(new)
    live.apply([{"op": "edge", "source": one, "target": other} for one, other in new])
    assert_gains_are_modularity(live, graph)
    assert_gains_are_modularity(live, graph, level=1)


def test_customers_are_scored_with_their_orders():
    result = stoc.cluster(shop(Random(3), segments=4, customers=10, loyalty=0.4).graph())
    found = [result.explain(key) for key in result.labels]
    assert sum(bool(why["runnerUp"]) for why in found) > len(found) / 2
    assert sum(map(is_outscored, found)) <= len(found) / 10
    assert all(bool(why["account"]["obstacle"]) == is_outscored(why) for why in found)
    assert "that no other member links to" in found[0]["account"]["reason"]


def test_attributes_count_as_the_method_weighs_them():
    changes = [*two_cliques({"city": "Oslo"}, {"city": "Rome"}), PutNode("z", (), {"city": "Rome"})]
    result = stoc.cluster(Model(changes).graph(), attribute_weight=1)
    why = result.explain("z")
    assert why["communityId"] == result.community("b0")
    assert why["account"]["own"]["linkWeight"] == 0 < why["account"]["own"]["attributeGain"]
    assert not is_outscored(why)


def test_a_rule_that_overrides_the_score_is_named():
    ones, others = ([f"{letter}{at}" for at in range(6)] for letter in "ab")
    edges = [*clique(ones), *clique(others), *(PutEdge("z", key) for key in others[:2])]
    bound = Model([*edges, PutEdge("z", "a0", "SAME_AS")]).graph()
    why = stoc.cluster(bound, together="SAME_AS").explain("z")
    assert is_outscored(why)
    assert "together" in why["account"]["obstacle"]
    why = stoc.cluster(Model(edges).graph(), max_size=6).explain("z")
    assert is_outscored(why)
    assert "max_size" in why["account"]["obstacle"]


def test_stoc_tells_of_seeds():
    graph = linked(Random(0).sample(list(combinations(range(25), 2)), 90)).graph()
    result, obstacles = stoc.cluster(graph, "stoc", tau=0.8, hops=1, exact=True), set()
    for key in result.labels:
        why, seed = result.explain(key), result.seed(key)
        account = why["account"]
        assert account["own"]["seedDistance"] == pytest.approx(result.distance(key, seed), abs=1e-5)
        assert account["reason"].startswith("It is the seed") == (key == seed)
        assert bool(account["obstacle"]) == is_outscored(why)
        if account["obstacle"]:
            assert ("beyond tau" in account["obstacle"]) == (
                account["runnerUp"]["seedDistance"] > 0.8
            )
            obstacles.add("beyond tau" in account["obstacle"])
    assert obstacles == {True, False}


def test_components_ignore_attributes():
    changes = [*clique("abc"), *(PutNode(key, (), {"city": "Oslo"}) for key in "abcz")]
    changes += [*clique("uvw"), *(PutNode(key, (), {"city": "Rome"}) for key in "uvw")]
    why = stoc.cluster(Model(changes).graph(), "components").explain("z")
    assert (why["firmness"], why["likeness"], why["runnerUp"]) == (0, None, None)
    assert why["account"]["reason"] == "No path leads from it to another member."


def test_a_fuzzy_method_gives_its_memberships():
    graph = Model(two_cliques({"city": "Oslo"}, {"city": "Rome"})).graph()
    result = stoc.cluster(graph, "clamp", communities=2, fuzzifier=2)
    why, shares = result.explain("a0"), list(result.memberships_of("a0").values())
    assert [why["firmness"], why["runnerUp"]["score"]] == pytest.approx(shares, abs=1e-5)
