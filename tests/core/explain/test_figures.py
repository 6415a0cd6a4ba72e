"""Figures through carriers equal a slow walk on every route, or say that they are estimates."""

from collections import Counter
from random import Random

import numpy as np
import pytest

import stoc
from stoc.queries.browsing import Browsing
from stoc_core.explain import paths
from tests.changes import PutEdge, PutNode
from tests.core.churn import engine_of
from tests.core.explain.shops import MEMBERS, links_of, shop
from tests.model import Model, clique


def arrivals(links, source, previous, node, weight, crossed=0):
    """The members that this weight reaches, with their parts of it."""
    if node.startswith("c"):
        yield node, weight
    elif crossed < 3:
        onward = [(other, own) for other, own in links[node] if other not in (previous, source)]
        for other, own in onward:
            part = weight * own / sum(each for _, each in onward)
            yield from arrivals(links, source, node, other, part, crossed + 1)


def near(links, member):
    first = {other for other, _ in links[member] if not other.startswith("c")}
    return first | {far for each in first for far, _ in links[each] if not far.startswith("c")}


@pytest.mark.parametrize("seed", range(3))
def test_all_routes_equal_a_slow_walk(seed):
    model = shop(Random(seed), loyalty=0.5)
    engine, links = engine_of(model.graph(Random(seed)), method="blend"), links_of(model)
    asked, [labeling] = Browsing(engine), engine.labelings.values()
    members = [key for key in model.properties if key.startswith("c")]
    label = {key: asked.community(key).community_id for key in members}
    inner, totals, edges = Counter(), Counter(), Counter()
    for key in members:
        for other, weight in links[key]:
            reached = list(arrivals(links, key, key, other, weight))
            stays = sum(part for end, part in reached if label[end] == label[key])
            whole = sum(part for _, part in reached)
            inner[key], totals[key] = inner[key] + stays, totals[key] + whole
            edges[key] += stays / (whole or 1)

    listed = asked.communities(None).communities
    assert len(listed) > 1
    for found in listed:
        own = [key for key in members if label[key] == found.community_id]
        inside, whole = (sum(sums[key] for key in own) for sums in (inner, totals))
        assert found.estimates == []
        assert (found.cohesion, found.internal_weight, found.external_weight) == pytest.approx(
            (inside / whole, inside / 2, whole - inside), rel=1e-5
        )
        alone = asked.describe(found.community_id, 0).model_dump()
        assert alone == alone | found.model_dump()

        holders = Counter(carrier for key in own for carrier in near(links, key))
        shared = {carrier: count for carrier, count in holders.items() if count > 1}
        assert {each.node: each.member_count for each in found.carriers} == shared
        for trait in found.traits:
            everywhere = sum(trait.node in near(links, key) for key in members)
            assert (trait.attribute, trait.value) == (
                "Product",
                model.properties[trait.node]["name"],
            )
            assert (trait.share_inside, trait.share_overall) == pytest.approx(
                (holders[trait.node] / len(own), everywhere / len(members)), rel=1e-5
            )

        drawn = {each.node: each for each in asked.subgraph(found.community_id, 100).members}
        for key in own:
            why, [written] = asked.explain(key), labeling.link_shares(engine.graph.find([key]), 0)
            shares = why.link_share, drawn[key].link_share, written
            assert shares == pytest.approx([inner[key] / totals[key]] * 3, rel=1e-5)
            assert abs(why.links - edges[key]) <= 0.5 + 1e-6
            assert why.traits == [each for each in found.traits if each.node in near(links, key)]
    assert any(found.traits for found in listed)


def test_cut_lists_give_their_length_and_go_on():
    changes = [PutNode(key, ("Customer",), {}) for key in "abcdefgh"]
    changes += [PutEdge(key, f"phone {number}") for key in "ab" for number in range(69)]
    result = stoc.cluster(Model(changes, MEMBERS).graph(), method="components")
    first, whole = (result.describe(0, top=top) for top in (None, 100))
    for field, count, usual in ("carriers", "carrierCount", 20), ("traits", "traitCount", 10):
        assert (len(first[field]), first[count], len(whole[field])) == (usual, 69, 69)
        assert whole[field][:usual] == first[field]
        why = result.explain("a", top=30)
        assert (why[field], why[count]) == (whole[field][:30], 69)
    assert first["name"] == whole["name"]
    with pytest.raises(stoc.InputError, match="top is -1"):
        result.describe(0, top=-1)


def test_a_small_budget_gives_estimates_that_say_so(monkeypatch):
    model = shop(Random(1), customers=40)
    exact = stoc.cluster(model.graph()).describe(0)
    monkeypatch.setattr(paths, "_BUDGET_IF_SMALL", 4000)
    found, shuffled = (stoc.cluster(model.graph(rows)).describe(0) for rows in (None, Random(2)))
    assert "cohesion" in found["estimates"]
    assert "cohesion" not in exact["estimates"]
    assert 0 < abs(found["cohesion"] - exact["cohesion"]) < 0.08
    assert found["internalWeight"] == pytest.approx(exact["internalWeight"], rel=0.2)
    assert shuffled["cohesion"] == found["cohesion"]
    drawn = Browsing(engine_of(model.graph(), method="blend")).subgraph(0, 100)
    assert any(each.estimated for each in drawn.members)


def test_nothing_is_estimated_in_a_graph_of_a_few_thousand():
    changes = [PutNode(str(at), (), {"city": f"city {at // 300}"}) for at in range(1500)]
    changes += [PutEdge(str(at), str(at // 300 * 300)) for at in range(1500) if at % 300]
    why = stoc.cluster(Model(changes).graph(), attribute_weight=1).explain("1")
    assert (why["estimates"], why["likeness"]) == ([], 1)


def test_a_walk_that_has_spent_its_budget_leaves_the_next_community(monkeypatch):
    groups = [[f"{letter}{number}" for number in range(30)] for letter in "ab"]
    graph = Model([edge for group in groups for edge in clique(group)]).graph()
    monkeypatch.setattr(paths, "_BUDGET_IF_SMALL", 2000)
    terrain = paths.Terrain.of(graph, np.zeros(graph.capacity, np.int32), None)
    nodes, owners = graph.find(groups[0] + groups[1]), np.repeat([0, 1], 30)
    assert paths.follow(graph, terrain, nodes, owners, is_bounded=True).inner.tolist() == [29] * 30
    listed = stoc.cluster(graph, method="components").describe_all()["communities"]
    assert [each["internalWeight"] for each in listed] == [435, 435]
