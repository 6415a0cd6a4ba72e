"""Communities under changes."""

from itertools import product
from random import Random

import pytest

import stoc
from stoc_core.engine.engine import Engine
from stoc_core.engine.labeling import WarmStart
from stoc_core.methods.registry import parse_options
from tests.changes import PutEdge, PutNode, apply
from tests.core.churn import engine_of, labels_of
from tests.core.methods.blend.graphs import clique_messages, edge_messages, planted, recovery
from tests.model import Model, clique, linked


def backdrop():
    """So large that the changes of a test bring no new learning."""
    return planted(100, 10, 4, 0.2)


def kinds(live, since):
    return [event["kind"] for event in live.history(since=since)["events"]]


def test_communities_are_born_merge_split_and_die_by_repairs_alone():
    live = stoc.Live(backdrop().graph())
    large, small = [f"a{n}" for n in range(9)], [f"b{n}" for n in range(6)]
    bridges = list(product(large, small))

    version = live.version
    live.apply(clique_messages(large) + clique_messages(small))
    first, second = live.community("a0"), live.community("b0")
    assert (live.members("a0"), live.members("b0")) == (large, small)
    assert kinds(live, version) == ["birth", "birth"]

    version = live.version
    assert live.apply(edge_messages(bridges)) == dict.fromkeys(small, first)
    assert kinds(live, version) == ["merge"]

    version = live.version
    moved = live.apply(edge_messages(bridges, "delete-edge"))
    assert sorted(moved) == small == live.members("b0")
    assert live.community("a0") == first
    assert live.community("b0") > max(first, second)
    assert kinds(live, version) == ["split"]

    version = live.version
    live.apply({"op": "delete-node", "id": key} for key in small)
    assert kinds(live, version) == ["death"]
    assert live.summary()["freshRuns"] == 1


def test_a_large_community_splits_as_its_halves_drift_apart():
    model, random = planted(2, 150, 5, 0), Random(0)
    keys = list(model.properties)
    bridges = list({(random.choice(keys[:150]), random.choice(keys[150:])) for _ in range(500)})
    others = [(f"x{n // 400}-{n % 20}", f"x{n // 400}-{n // 20 % 20}") for n in range(24_000)]
    graph = linked([*((e.source, e.target) for e in model.edges), *bridges, *others]).graph()
    live = stoc.Live(graph)
    assert len(live.members("0.0")) == 300
    for start in range(0, len(bridges), 10):
        live.apply(edge_messages(bridges[start : start + 10], "delete-edge"))
    assert recovery(live.labels) > 0.95
    assert live.summary()["freshRuns"] == 1


def test_changes_in_one_group_leave_the_others_alone():
    model = planted(100, 20, 4, 0.5, lambda group, random: {"age": group + random.random()})
    live, random = stoc.Live(model.graph()), Random(0)
    moved = {}
    for _ in range(10):
        moved |= live.apply(edge_messages([(f"7.{n}" for n in random.sample(range(20), 2))]))
    assert all(key.startswith("7.") for key in moved)
    assert live.summary()["freshRuns"] == 1


def test_a_changed_value_moves_a_node():
    model = planted(4, 100, 1.2, 0.2, lambda group, random: {"kind": f"k{group}"})
    live = stoc.Live(model.graph())
    for group in 1, 3:
        live.apply({"op": "node", "id": "new", "properties": {"kind": f"k{group}"}})
        assert sum(key.startswith(f"{group}.") for key in live.members("new")) > 90


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_an_empty_graph_grows_into_what_a_fresh_run_finds(seed):
    model = planted(10, 60, 3, 0.7, lambda group, random: {"kind": f"k{group}"}, seed)
    messages = [{"op": "node", "id": key, "properties": p} for key, p in model.properties.items()]
    messages += edge_messages((edge.source, edge.target) for edge in model.edges)
    Random(seed).shuffle(messages)
    live = stoc.Live(Model().graph())
    for start in range(0, len(messages), 50):
        live.apply(messages[start : start + 50])
    assert recovery(live.labels) > recovery(stoc.cluster(model.graph()).labels) - 0.03 > 0.9


def test_stale_learning_is_renewed_and_other_labelings_stay_frozen():
    model = planted(4, 50, 4, 0.3, lambda group, random: {"age": random.random()})
    options = {"community": parse_options({}), "circle": parse_options({"method": "stoc"})}
    engine = Engine(model.graph(), options)
    before, tuned = (
        engine.labelings["community"].labels()[0],
        engine.labelings["circle"].space.tuned,
    )
    assert engine.labelings["community"].learned.attribute_weight == 0

    changes = [PutNode(key, (), {"age": int(key[0])}) for key in model.properties]
    apply(engine, changes[:10])
    assert not engine.is_stale
    apply(engine, changes[10:])
    assert engine.is_stale
    engine.renew()
    assert not engine.is_stale
    assert engine.labelings["community"].learned.attributes["age"].agreement > 0.8
    assert (engine.labelings["community"].labels()[0] == before).mean() > 0.98
    assert engine.labelings["circle"].space.tuned == tuned


def test_held_labels_are_kept_if_they_are_as_good_and_replaced_if_not():
    ring = Model(
        change for group in range(30) for change in clique([f"{group}.{n}" for n in "abc"])
    )
    ring.edges += linked((f"{group}.a", f"{(group + 1) % 30}.b") for group in range(30)).edges
    graph = ring.graph()
    first = engine_of(graph, method="blend", seed=1)
    held = first.labelings["main"].labels()
    assert labels_of(engine_of(graph, method="blend", seed=2)) != labels_of(first)
    assert labels_of(engine_of(graph, WarmStart(held), method="blend", seed=2)) == labels_of(first)

    lumped = engine_of(graph, WarmStart([held[0] * 0]), method="blend")
    assert lumped.labelings["main"].communities.count > 5


@pytest.mark.parametrize("options", [{}, {"resolution": "auto"}, {"attribute_weight": 1}])
def test_what_loses_all_its_ties_leaves(options):
    model = planted(100, 10, 4, 0.2, lambda group, random: {"kind": f"k{group}"} if group else {})
    live = stoc.Live(model.graph(), **options)
    ties = [
        (edge.source, edge.target) for edge in model.edges if "0.0" in (edge.source, edge.target)
    ]
    live.apply(edge_messages(ties, "delete-edge"))
    assert live.members("0.0") == ["0.0"]


@pytest.mark.parametrize(("stale", "runs"), [(0.5, 1), (0.01, 2)])
def test_a_batch_that_rewires_most_nodes_is_a_fresh_run_if_a_fit_is_due(monkeypatch, stale, runs):
    monkeypatch.setattr("stoc_core.methods.blend.method._FEW", 100)
    monkeypatch.setattr("stoc_core.methods.blend.method._STALE", stale)
    engine = engine_of(planted(30, 10, 4, 0.2).graph(), method="blend")
    before = labels_of(engine)
    apply(engine, [PutEdge(f"{g}.{m}", f"{g}.{m + 1}") for g in range(30) for m in (0, 2, 4)])
    assert [each.fresh_runs for each in engine.labelings.values()] == [runs]
    assert labels_of(engine) == before
