"""Carriers that cross `max_degree`, in the history and in explanations."""

from random import Random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoc
from stoc.queries import Queries
from stoc_core.graph.selection import Selection
from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import Churn, engine_of, labels_of
from tests.model import Model

ACCOUNTS = Selection(members=["Account"])


def rings(uses, tenants=None, **options):
    """`uses` has the neighbours of each identifier. Those of one letter are accounts."""
    keys = dict.fromkeys(
        [*uses, *(key for keys in uses.values() for key in keys), *(tenants or "")]
    )
    nodes = [
        PutNode(key, ("Account",), {"bank": tenants[key]} if tenants else {})
        if len(key) == 1
        else PutNode(key, ("Identifier",), {})
        for key in keys
    ]
    edges = [PutEdge(key, shared) for shared, keys in uses.items() for key in keys]
    graph = Model(nodes + edges, ACCOUNTS).graph()
    return stoc.Live(graph, "components", max_degree=3, min_size=2, **options)


def use(shared, accounts, op="edge"):
    return [{"op": op, "source": account, "target": shared} for account in accounts]


def crossings(live, **filters):
    fields = "kind", "carrier", "communityId", "size"
    return [tuple(map(event.get, fields)) for event in live.history(**filters)["crossings"]]


def ignored(answer):
    return [
        (each["node"], each["memberCount"], each["links"]) for each in answer["ignoredCarriers"]
    ]


@pytest.mark.slow
def test_a_ring_dissolves_and_comes_back():
    live = rings({"phone": "abc", "tablet": "d", "call centre": "wxyz"})
    first, start = live.community("a"), live.version
    assert crossings(live) == ignored(live.explain("a")) == []
    assert ignored(live.explain("w")) == [("call centre", 1, 4)]

    live.apply(use("phone", "d"))
    assert live.community("a") is None
    assert crossings(live) == [("outgrown", "phone", first, 3)]
    assert ignored(live.explain("a")) == ignored(live.explain("d")) == [("phone", 1, 4)]
    assert [event["kind"] for event in live.history()["events"]] == ["death"]
    asked = live.history(kind=["death", "outgrown"], community_id=first)
    assert [event["kind"] for event in asked["events"]] == ["outgrown", "death"]
    assert live.describe_all(since=start)["retired"] == [first]

    version = live.version
    live.retune()
    live.apply(use("phone", "w") + use("phone", "w", "delete-edge"))
    assert live.version == version
    live.apply(use("phone", "ab", "delete-edge"))
    assert crossings(live, since=version) == [("restored", "phone", live.community("d"), 2)]
    assert ignored(live.explain("d")) == []


def test_a_ring_that_lasts_lists_what_it_has_lost_and_is_not_retired():
    live = rings({"phone": "ab", "laptop": "ab", "tablet": "cde"})
    ring, start = live.community("a"), live.version
    live.apply(use("phone", "cde"))
    live.apply(use("phone", "cde", "delete-edge"))
    assert [event[0] for event in crossings(live)] == ["outgrown", "restored"]
    assert crossings(live)[1] == ("restored", "phone", ring, 2)
    changes = live.describe_all(since=start)
    assert changes["retired"] == changes["communities"] == []

    live.apply(use("laptop", "cd"))
    assert ignored(live.describe(ring)) == [("laptop", 2, 4)]
    assert [each["node"] for each in live.describe(ring)["carriers"]] == ["phone"]


def test_the_ring_that_falls_apart_is_named_and_not_a_larger_one_that_came():
    live = rings({"phone": "ab", "tablet": "cde"})
    ring = live.community("a")
    live.apply(use("phone", "cde"))
    assert crossings(live) == [("outgrown", "phone", ring, 2)]


def test_behind_other_carriers_and_without_a_ring():
    live = rings({"login 1": "a", "login 2": "b", "address": ["login 1", "login 2"], "card": "z"})
    ring = live.community("a")
    live.apply(use("address", ["login 3", "login 4"]) + use("new", ["card", "k1", "k2", "k3"]))
    assert crossings(live) == [("outgrown", "address", ring, 2), ("outgrown", "new", None, 0)]
    assert ignored(live.explain("b")) == [("address", 1, 4)]
    live.apply({"op": "delete-node", "id": "new"})
    assert crossings(live, limit=1) == [("restored", "new", None, 0)]


def test_each_partition_has_crossings_of_its_own():
    tenants = dict.fromkeys("abcd", "north") | dict.fromkeys("wxyz", "south")
    live = rings({"phone": "abcwxy"}, tenants, partition_by="bank")
    north, south = live.community("a"), live.community("w")

    def after(changes):
        version = live.version
        live.apply(changes)
        events = live.history(since=version)["crossings"]
        assert {event["carrier"] for event in events} == {"phone"}
        return [(event["kind"], event["partition"], event["communityId"]) for event in events]

    assert after(use("phone", "d")) == [("outgrown", "north", north)]
    assert (ignored(live.explain("a")), ignored(live.explain("w"))) == ([("phone", 1, 4)], [])
    moved = after({"op": "node", "id": "d", "properties": {"bank": "south"}})
    assert moved == [("outgrown", "south", south), ("restored", "north", live.community("a"))]
    assert after([{"op": "delete-node", "id": key} for key in "dwxy"]) == [
        ("restored", "south", None)
    ]


@pytest.mark.slow
@given(st.integers(0, 2**32).map(Random), st.sampled_from([1, 2, 4]))
def test_crossings_and_explanations_agree_with_the_graph(random, max_degree):
    churn = Churn(random, random.choice([6, 25]))
    model = Model(churn.start(1.5), Selection(members=["Other"]))
    options = {"method": "components", "mode": "sc", "attributes": {}, "max_degree": max_degree}
    engine, twin = (engine_of(model.graph(order), **options) for order in (None, random))

    def outgrown():
        is_member = model.selection.takes_member
        around = model.neighbours().items()
        return {k for k, its in around if len(its) > max_degree and not is_member(model.labels[k])}

    def events(engine):
        found = Queries(engine).history(None, since=0).crossings
        return [(each.kind, each.carrier, each.community_id, each.size) for each in found]

    for _ in range(8):
        before, count = outgrown(), len(events(engine))
        model.apply(batch := churn.batch(model, random.choice([1, 3, 20])))
        apply(engine, batch)
        apply(twin, batch)
        expected = [("outgrown", key) for key in outgrown() - before]
        expected += [("restored", key) for key in before - outgrown()]
        assert sorted(event[:2] for event in events(engine)[count:]) == sorted(expected)
        assert events(twin) == events(engine)
    for key in list(labels_of(engine))[:2]:
        listed = {each.node for each in Queries(engine).explain(key).ignored_carriers}
        assert model.neighbours()[key] & outgrown() <= listed <= outgrown()


def test_other_labelings_answer_as_they_did():
    live = stoc.Live(stoc.from_networkx(nx.path_graph(3)), "components")
    live.apply({"op": "delete-node", "id": 1})
    history = live.history()
    assert history.keys() == {"version", "complete", "eventCount", "events"}
    assert len(history["events"][0]) == 7
    with pytest.raises(stoc.InputError, match="outgrown"):
        live.history(kind="outgrow")
