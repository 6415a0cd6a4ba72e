"""The method `components`, against a search in plain Python."""

import csv
import math
from collections import Counter
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc.sources.files import read_tables
from stoc_core.distance import space
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection
from tests.changes import DeleteEdge, DeleteNode, PutEdge, PutNode, apply
from tests.core.churn import Churn, engine_of, labels_of
from tests.model import Model, partition

PEOPLE = Selection(members=["Person"])


def rings_of(graph, **options):
    """Without neighbourhoods, whose upkeep could cause a fresh run of its own."""
    return engine_of(graph, method="components", mode="sc", attributes={}, **options)


def expected_rings(model, max_degree):
    neighbours = model.neighbours()
    members = {key for key in neighbours if model.selection.takes_member(model.labels[key])}
    free = members | {key for key in neighbours if len(neighbours[key]) <= (max_degree or math.inf)}
    rings = set()
    while free:
        ring = [free.pop()]
        for node in ring:
            ring += neighbours[node] & free
            free -= neighbours[node]
        rings.add(frozenset(ring) & members)
    return rings - {frozenset()}


def follow_changes(random, members, max_degree):
    churn = Churn(random, random.choice([4, 15, 60]))
    model = Model(churn.start(random.choice([0, 1, 1.5, 3])), Selection(members=members))
    engine, twin = (rings_of(model.graph(order), max_degree=max_degree) for order in (None, random))
    for _ in range(15):
        assert partition(labels_of(engine)) == expected_rings(model, max_degree)
        assert labels_of(twin) == labels_of(engine)
        carriers = engine.graph.alive & ~engine.graph.is_member
        assert engine.outputs["main"].sizes.sum() == engine.graph.node_count - carriers.sum()
        batch = churn.batch(model, random.choice([1, 1, 3, 20]))
        model.apply(batch)
        apply(engine, batch)
        apply(twin, batch)
    return engine.labelings["main"]


@pytest.mark.slow
@given(
    st.integers(0, 2**32).map(Random),
    st.sampled_from([["Other"], ["Kept"], []]),
    st.sampled_from([None, 1, 2, 3, 5]),
)
def test_repair_equals_the_reference_whatever_the_row_order(random, members, max_degree):
    assert follow_changes(random, members, max_degree).fresh_runs == 1


def test_giving_up_on_a_repair_equals_the_reference(monkeypatch):
    monkeypatch.setattr(space, "SMALL_REPAIR", 0)
    assert sum(follow_changes(Random(seed), ["Other"], 5).fresh_runs for seed in range(10)) > 15


def test_an_identifier_crosses_the_limit_both_ways():
    people = [PutNode(key, ("Person",), {}) for key in "abc"]
    repeated = [PutEdge("a", "phone", "HAS"), PutEdge("a", "phone", "HAD"), PutEdge("b", "phone")]
    engine = rings_of(Model(people + repeated, PEOPLE).graph(), max_degree=2)
    assert labels_of(engine) == {"a": 0, "b": 0, "c": 1}

    apply(engine, [PutEdge("c", "phone")])
    assert len(partition(labels_of(engine))) == 3

    apply(engine, [DeleteNode("a")])
    assert partition(labels_of(engine)) == {frozenset("bc")}


def test_a_giant_component_loses_edges_without_being_searched(monkeypatch):
    monkeypatch.setattr("stoc_core.methods.components.method.repair_budget", lambda graph: 100)
    keys = [str(index) for index in range(3000)]
    model = Model(PutNode(key, (), {}) for key in ["hub", *keys])
    model.edges = [PutEdge("hub", key, "") for key in keys[:1000]] + [
        PutEdge(keys[index], keys[index + step], "")
        for index in range(999, 2998)
        for step in (1, 2)
    ]
    engine = rings_of(model.graph())
    for index in range(0, 100, 10):
        leaf, far_apart = DeleteEdge("hub", keys[index]), [keys[1100 + index], keys[2800 + index]]
        apply(engine, [leaf, *map(DeleteNode, far_apart)])
    assert sorted(map(len, partition(labels_of(engine)))) == [1] * 10 + [2971]
    assert engine.labelings["main"].fresh_runs == 1


def test_duplicate_records_of_chicago_sites(shared_data):
    folder = shared_data / "chicago_sites"
    selection = Selection(members=["Record"])
    graph = Graph(read_tables(folder / "nodes.csv", folder / "edges.csv", selection), selection)
    labels = labels_of(rings_of(graph, max_degree=10))
    with (folder / "truth.csv").open() as file:
        rows = [(labels[row["id"]], row["label"]) for row in csv.DictReader(file)]

    def pairs(groups):
        return sum(math.comb(size, 2) for size in Counter(groups).values())

    f1 = 2 * pairs(rows) / sum(map(pairs, zip(*rows, strict=True)))
    assert f1 == pytest.approx(0.79, abs=0.005)
