"""`place`, against really adding the node."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import stoc
from stoc_core.engine.place.placement import Encoded
from stoc_core.errors import InputError
from tests.effort import thorough
from tests.stoc.near.graphs import (
    GROUPS,
    SIZE,
    Rows,
    accounts,
    add,
    friends_in,
    group_of,
    keys,
    people,
    values_in,
)

NEWCOMERS = 24


@pytest.fixture(scope="module")
def result():
    return stoc.cluster(people().graph())


def agreement(live, level=0):
    """A community that is new counts as none. Every sixth node has values alone."""
    random, hits = Random(5), 0
    for number in range(NEWCOMERS):
        group, known = number % GROUPS, live.communities(level=level)
        links, values = friends_in(group, random) if number % 6 else [], values_in(group, random)
        foretold = live.place(links, values, level=level)["communityId"]
        add(live, f"new{number}", links, values)
        label = live.community(f"new{number}", level=level)
        hits += foretold == (label if label in known else None)
    return hits / NEWCOMERS


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 0.95),
        ({"levels": 1}, 0.75),
        ({"communities": 3}, 0.95),
        ({"max_size": SIZE + 2}, 0.75),
        ({"method": "components"}, 1),
        ({"method": "stoc", "tau": 0.7, "hops": 2}, 0.7),
        ({"method": "stoc", "mode": "sc", "tau": 0.2}, 0.85),
        thorough({"method": "stoc", "tau": 0.7, "hops": 2, "exact": True}, 0.7),
        thorough({"resolution": "auto"}, 0.95),
        thorough({"attribute_weight": 8}, 0.95),
        thorough({"attribute_weight": 0}, 0.9),
        *(thorough({"method": each}, 0.85) for each in ("bcmag", "clamp", "hascop", "sa-cluster")),
    ],
    ids=str,
)
def test_it_agrees_with_adding_the_node(options, least):
    live = stoc.Live(people().graph(), **options)
    assert agreement(live, options.get("levels", 0)) >= least


def test_the_published_totals_of_blend_follow_changes():
    live, random = stoc.Live(people().graph(), levels=2), Random(2)
    for _ in range(12):
        one, other, gone = (f"p{random.randrange(GROUPS * SIZE)}" for _ in range(3))
        add(live, one, [other], values_in(random.randrange(GROUPS), random))
        live.apply([{"op": "delete-node", "id": gone}])
        method = live._labeling.method
        for level, published in zip(method._levels, method.model.levels, strict=True):
            nodes = live._engine.graph.nodes()
            groups = level.groups.of[nodes]
            assert (published.of[nodes] == groups).all()
            assert published.sizes.sum() == len(nodes)
            assert (published.totals[groups] == level.groups.totals[groups].astype("f")).all()


def test_a_result_and_a_live_one_answer_alike_in_any_order():
    one, other = stoc.cluster(people().graph(1), levels=1), stoc.Live(people().graph(2), levels=1)
    random = Random(0)
    for group in range(GROUPS):
        links, values = friends_in(group, random), values_in(group, random)
        found = one.place(links, values, level=1)
        assert found == other.place(links[::-1], values, level=1)
        assert found["parentId"] == one.place(links, values)["communityId"]


def test_nothing_is_left_behind():
    asked, spared = (stoc.Live(people().graph()) for _ in range(2))
    with pytest.warns(UserWarning, match="ignored"):
        asked.place([("p1", "UNSEEN"), "stranger"], {"city": "Nowhere", "new": 1}, labels=["New"])
    graph = asked._engine.graph
    assert ("UNSEEN" in graph.types, "new" in graph.properties) == (False, False)
    assert (graph.find(["stranger"])[0], len(graph.label_sets)) == (-1, 2)
    for live in asked, spared:
        add(live, "x", ["p1", "p40"], {"city": "Nowhere"})
    assert (asked.labels, asked.near(["x"])) == (spared.labels, spared.near(["x"]))


def test_the_nearest_are_those_that_it_would_have():
    live, links, values = stoc.Live(people().graph()), ["p61", "p70"], {"city": "city2", "age": 50}
    found = live.place(links, values)
    add(live, "new", links, values)
    assert set(keys(found["nearest"])[:2]) == set(links)
    assert len(set(keys(found["nearest"])) & set(keys(live.near(["new"])))) >= 8
    assert found["size"] == len(live.members("new"))
    assert found["ring"] is None


@pytest.mark.parametrize(
    "links",
    [
        [("p1", 3), "p100", "p101"],
        [("p1", "KNOWS", 3), ("p100", "KNOWS"), ["p101"]],
        [{"node": "p1", "weight": np.float32(3)}, {"target": "p100"}, {"key": "p101"}],
        [{"node": "p1", "properties": {"weight": 3}}, "p100", "p101"],
        {"p1": 3, "p100": 1, "p101": 1},
        ["p1", "p1", "p1", "p100", "p101"],
        np.array(["p1", "p2"]),
        "p1",
    ],
    ids=str,
)
def test_forms_of_links(result, links):
    assert result.place(links)["communityId"] == result.community("p1")
    assert result.place(["p1", "p100", "p101"])["communityId"] == result.community("p100")


def test_tuples_may_be_nodes():
    grid = stoc.cluster(stoc.from_networkx(nx.grid_2d_graph(2, 2)), "components")
    found = grid.place([(0, 0), ((1, 1), 2.0)])
    assert (keys(found["nearest"])[0], found["ring"]["members"]) == ((1, 1), sorted(grid.labels))

    table = pd.DataFrame({"tenant": ["x", "x"], "name": ["a", "b"]})
    result = stoc.cluster(stoc.from_pandas(table, key=["tenant", "name"]), "components")
    with pytest.warns(UserWarning, match="no such node"):
        found = result.place([("x", "a"), (("x", "b"), 2), ("x", "new")])
    assert (found["ring"]["members"], keys(found["ignoredLinks"])) == (["x/a", "x/b"], ["x/new"])
    with pytest.raises(KeyError, match="'x/new'"):
        result.near(("x", "new"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"links": [("p1", -1)]}, "weight -1"),
        ({"links": [("p1", float("nan"))]}, "finite number"),
        ({"links": [{"node": "p1", "wieght": 2}]}, "Did you mean 'weight'"),
        ({"links": [{"type": "KNOWS"}]}, "is no link"),
        ({"links": [("p1", "A", "B")]}, "is no link"),
        ({"links": [None]}, "is no link"),
        ({"links": ["p1"] * 1001}, "at most 1,000"),
        ({"properties": ["age"]}, "properties is a map"),
        ({"labels": [1]}, "labels is a list"),
        ({"level": 1}, "no level 1"),
    ],
)
def test_refusals(result, arguments, message):
    with pytest.raises(InputError, match=message):
        result.place(**arguments)


def test_what_does_not_count_is_told(result):
    with pytest.warns(UserWarning, match="ignored") as caught:
        found = result.place(["p1", "p999", ("p100", 0)], {"citty": "city3", "age": "old"})
    assert found["communityId"] == result.community("p1")
    assert [each["node"] for each in found["ignoredLinks"]] == ["p999", "p100"]
    assert found["warnings"] == [str(each.message) for each in caught]
    assert "Did you mean 'city'" in found["warnings"][0]
    assert "'age' is ignored" in found["warnings"][1]
    nothing = result.place()
    assert (nothing["communityId"], nothing["size"], nothing["nearest"]) == (None, 1, [])


TOPICS = "river boat water fish", "engine wheel road fuel", "piano song chord", "bread oven flour"
KINDS = {
    "text": lambda group, random: " ".join(["the", *random.sample(TOPICS[group].split(), 3)]),
    "set": lambda group, random: [*random.sample(TOPICS[group].split(), 2), str(random.random())],
    "vector": lambda group, random: [random.gauss(axis == group, 0.1) for axis in range(8)],
    "numeric": lambda group, random: date(2000 + 5 * group, 1, 1) + timedelta(random.randrange(99)),
    "point": lambda group, random: {"latitude": 20 * group + random.random(), "longitude": 5},
}


@pytest.mark.parametrize("method", ["blend", "stoc"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_value_finds_its_like(kind, method):
    rows, random = people(), Random(0)
    for key in list(rows.nodes):
        rows.node(key, value=KINDS[kind](group_of(key), random))
    result = stoc.cluster(rows.graph(attributes={"value": kind}), method)
    found = result.place(properties={"value": KINDS[kind](2, random)})
    assert ([group_of(key) for key in keys(found["nearest"])], found["warnings"]) == ([2] * 10, [])


def test_rare_attributes_count():
    rows = Rows()
    for number in range(200):
        rows.node(f"n{number}", **{f"rare{number % 20}": number // 20})
    attributes = {f"rare{each}": "numeric" for each in range(20)}
    result = stoc.cluster(rows.graph(attributes=attributes), "stoc")
    assert result._labeling.space.features.rare.names
    assert keys(result.place(properties={"rare3": 2.2}, top=2)["nearest"]) == ["n43", "n63"]


def test_values_that_a_refit_overtakes_are_encoded_again(monkeypatch):
    rows, random, encode = people(), Random(0), Encoded.of
    for row in rows.nodes.values():
        row |= {f"noise{each}": random.random() for each in range(4)}
    live, calls = stoc.Live(rows.graph()), []

    def overtaken(labeling, admission):
        calls.append(encode(labeling, admission))
        if len(calls) == 2:
            live.retune()
        return calls[-1]

    monkeypatch.setattr(Encoded, "of", overtaken)
    for count in 1, 3:
        found = live.place(properties={"city": "city2", "age": 50})
        assert (found["communityId"], len(calls)) == (live.community("p70"), count)


def test_rings_are_those_that_adding_gives():
    """Identifiers come to the limit and pass it, in chains of carriers too."""
    random, rows = Random(3), Rows()
    phones = [f"phone{number}" for number in range(40)]
    for phone in phones:
        rows.node(phone, "Phone")
    for _ in range(6):
        rows.link(*random.sample(phones, 2))
    rows.node("first", "Account")
    live = stoc.Live(rows.graph(members=["Account"]), "components", max_degree=3, min_size=2)
    seen = Counter()
    for number in range(70):
        links, key = random.choices(phones, k=random.randint(1, 3)), f"a{number}"
        found = live.place(links)
        ring, before = found["ring"], live.labels
        add(live, key, links, labels=["Account"])
        members = live.members(key)
        assert (sorted([*ring["members"], key]), ring["size"]) == (members, len(members))
        assert {each["communityId"] for each in ring["joins"]} == {*map(before.get, members)} - {
            None
        }
        assert found["communityId"] == ring["communityId"]
        assert ring["communityId"] in (None, live.community(key))
        ignored = live.explain(key)["ignoredCarriers"]
        assert ring["ignoredCarriers"] == sorted(keys(ignored))
        seen.update(
            merged=len(ring["joins"]) > 1,
            outgrown=bool(ring["outgrownCarriers"]),
            named=ring["communityId"] is not None,
        )
    assert min(seen["merged"], seen["outgrown"], seen["named"]) >= 3


def test_partitions():
    rows = accounts({"shared": "a1 b1 a2", "own": "b2 c2"}, tenant=lambda key: f"t{key[1]}")
    graph = rows.graph(members=["Account"])
    result = stoc.cluster(graph, "components", partition_by="tenant", max_degree=2)
    assert result.place(["shared", "own"], {"tenant": "t2"})["ring"]["members"] == ["a2"]
    assert result.place(["shared"], {"tenant": "t1"})["ring"]["outgrownCarriers"] == ["shared"]
    for each in result, stoc.cluster(graph, partition_by="tenant"):
        with pytest.warns(UserWarning, match="not in this partition"):
            assert set(keys(each.place(["a1", "a2"], {"tenant": "t1"})["nearest"])) == {"a1", "b1"}
        with pytest.warns(UserWarning, match="not in this partition"):
            found = each.place(["shared"], {"tenant": "new"})
        assert (found["communityId"], found["size"], found["nearest"]) == (None, 1, [])
        with pytest.warns(UserWarning, match="no single value of 'tenant'"):
            assert each.place(["a1"])["size"] == 0


def test_conditions():
    rows, now = people(active=True), datetime.now(UTC)
    rows.nodes["p100"]["active"] = False
    for edge in rows.edges:
        edge["time"] = now - timedelta(1)
    where = {"Person": {"active": True}, "KNOWS": {"time": {"last": "P7D"}}}
    result = stoc.cluster(rows.graph(where=where))
    old, new = ({"type": "KNOWS", "properties": {"time": now + timedelta(d)}} for d in (-9, 0.01))
    links = [old | {"node": "p40"}, old | {"node": "p41"}, new | {"node": "p1"}, "p100"]
    with pytest.warns(UserWarning, match="under where"):
        found = result.place(links, {"active": True})
    assert found["communityId"] == result.community("p1")
    assert keys(found["ignoredLinks"]) == ["p40", "p41", "p100"]
    for properties, cause in ({"active": False}, "does not meet"), ({}, "lacks 'active'"):
        with pytest.warns(UserWarning, match=cause):
            assert result.place(["p1"], properties)["communityId"] is None


def test_a_via_attribute_comes_from_a_link_or_by_name():
    rows = people()
    for key, row in list(rows.nodes.items()):
        rows.node(row["city"], "City", name=row["city"].upper())
        rows.link(key, row["city"], "LIVES_IN")
        rows.node(key)
    town = {"town": {"via": "LIVES_IN", "property": "name"}}
    result = stoc.cluster(rows.graph(node_labels=["Person"], attributes=town))
    found = result.place([("city2", "LIVES_IN")])
    assert found["communityId"] == result.community("p70")
    assert found == result.place(["city2"]) == result.place(properties={"town": "CITY2"})
    with pytest.warns(UserWarning, match="no members with the labels"):
        assert result.place(["p1"], labels="City")["size"] == 0


def test_together_binds():
    rows = people()
    rows.link("p1", "p2", "SAME_AS")
    result = stoc.cluster(rows.graph(), together="SAME_AS")
    found = result.place([("p1", "SAME_AS"), "p100", "p101", "p102"])
    assert found["communityId"] == result.community("p1")
