"""After any changes, graph, sketches and partition are those of a fresh run."""

import tracemalloc
from collections import Counter
from copy import deepcopy
from dataclasses import replace as replace_fields
from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.distance import nearest_members as nearest_members
from stoc_core.distance import space
from stoc_core.graph.selection import Selection
from tests.changes import DeleteNode, PutEdge, PutNode, apply
from tests.core.churn import ATTRIBUTES, Churn, engine_of, labels_of, seeds_of, tuned_of
from tests.core.distance.searching import around
from tests.core.reference import EMPTY, Reference
from tests.effort import thorough
from tests.model import Model, partition

randoms = st.integers(0, 2**32).map(Random)
selections = st.sampled_from(
    [Selection(), Selection(node_labels=["Kept"]), Selection(relationship_types=["A"])]
)
options = st.fixed_dictionaries(
    {
        "seed": st.integers(-3, 3),
        "tau": st.sampled_from([0.21, 0.4, 0.5, 0.63, 0.8, 0.95, 1.0]),
        "hops": st.integers(1, 4),
        "sketch_size": st.sampled_from([1, 3, 8, 64]),
        "attributes": st.sampled_from([ATTRIBUTES, ATTRIBUTES, {"city": "categorical"}, {}]),
    }
)


def edges_of(graph):
    arrays, rows = graph.links.arrays, graph.links.rows()
    sources, targets = (graph.keys.texts(arrays.ends[rows, side].copy()) for side in (0, 1))
    types = [list(graph.types)[code] for code in arrays.types[rows]]
    return Counter(
        zip(sources, targets, types, arrays.weights[rows], graph.links.ids_of(rows), strict=True)
    )


def assert_same_graph(graph, model):
    keys = graph.keys.texts(graph.nodes())
    labels = [list(graph.label_sets)[code] for code in graph.labels[graph.nodes()]]
    assert dict(zip(keys, labels, strict=True)) == model.labels
    assert edges_of(graph) == Counter(
        (edge.source, edge.target, edge.type, edge.weight, edge.id) for edge in model.edges
    )
    assert (graph.node_count, graph.edge_count) == (len(model.labels), len(model.edges))


def assert_same_sketches(engine, reference):
    nodes = engine.graph.nodes()
    levels = engine.labelings["main"].space.sketches.levels
    assert len(levels) == len(reference.balls)
    for hops, level in enumerate(levels):
        for key, row in zip(engine.graph.keys.texts(nodes), level[nodes].tolist(), strict=True):
            assert [rank for rank in row if rank != EMPTY] == reference.sketch(key, hops)


def follow_changes(random, selection, given_options):
    churn = Churn(random, random.choice([4, 15, 50]))
    model = Model(churn.start(random.choice([0, 1, 2, 4])), selection)
    engine = engine_of(model.graph(), **given_options)
    tuned = tuned_of(engine)
    for _ in range(12):
        before, keys_before = labels_of(engine), set(model.labels)
        seeds = sorted(seeds_of(engine).values())  # with repeats: large clusters lose theirs most
        batch = churn.batch(model, random.choice([1, 1, 3, 12]), seeds)
        model.apply(batch)
        update = apply(engine, batch)

        reference = Reference(model, **tuned)
        assert_same_graph(engine.graph, model)
        if tuned["mode"] != "sc" and not tuned["exact"]:
            assert_same_sketches(engine, reference)
        assert seeds_of(engine) == reference.seeds()

        after = labels_of(engine)
        assert partition(after) == partition(seeds_of(engine))
        living = update.relabelled["main"][engine.graph.alive[update.relabelled["main"]]]
        assert sorted(engine.graph.keys.texts(living)) == sorted(
            key for key in model.labels if after.get(key) != before.get(key)
        )
        assert set(update.dead_keys) == keys_before - model.labels.keys()
    assert seeds_of(engine_of(model.graph(random), **tuned)) == seeds_of(engine)
    return engine.labelings["main"]


@pytest.mark.slow
@pytest.mark.parametrize("variant", [{}, {"mode": "toc"}, {"mode": "sc"}, {"exact": True}], ids=str)
@given(randoms, selections, options)
def test_local_repair_equals_the_reference(variant, random, selection, given_options):
    assert follow_changes(random, selection, given_options | variant).fresh_runs == 1


@pytest.mark.slow
@given(
    st.sampled_from([{}, {}, {"mode": "toc"}, {"mode": "sc"}, {"exact": True}]),
    randoms,
    st.sampled_from(["Kept", "Other"]),
    st.sampled_from([1, 2, 4, 32]),
    options,
)
def test_repair_through_carriers_equals_the_reference(variant, random, label, size, given_options):
    with patch.object(
        nearest_members, "NEAREST_MEMBERS", size
    ):  # so that small graphs fill the lists
        labeling = follow_changes(random, Selection(members=[label]), given_options | variant)
    assert labeling.fresh_runs == 1


@pytest.mark.slow
@pytest.mark.parametrize("members", [thorough([]), ["Kept"]], ids=str)
def test_giving_up_on_a_repair_equals_the_reference(monkeypatch, members):
    monkeypatch.setattr(space, "SMALL_REPAIR", 0)
    given_options = {"tau": 0.7, "hops": 2, "sketch_size": 4, "attributes": ATTRIBUTES}
    selection = Selection(members=members)
    runs = [follow_changes(Random(seed), selection, given_options) for seed in range(15)]
    assert sum(labeling.fresh_runs for labeling in runs) > 50


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, thorough(1)])
def test_large_clusters_are_repaired_without_a_fresh_run(seed):
    random = Random(seed)
    churn = Churn(random, 2500)
    churn.reach, churn.hub_share = 2500, 0.02
    model = Model([churn.node(key) for key in churn.keys])
    model.edges = [PutEdge(*random.sample(churn.keys, 2), "A") for _ in range(4000)] + [
        PutEdge(churn.keys[0], key, "A") for key in random.sample(churn.keys[1:], 200)
    ]
    engine = engine_of(model.graph(), attributes=ATTRIBUTES, alpha_s=0.7, alpha_t=0.6)
    assert max(map(len, partition(labels_of(engine)))) > 600
    for _ in range(40):
        batch = churn.batch(model, 5)
        model.apply(batch)
        apply(engine, batch)
        assert seeds_of(engine) == seeds_of(engine_of(model.graph(), **tuned_of(engine)))
    assert engine.labelings["main"].fresh_runs < 15


@pytest.mark.parametrize("members", [[], ["Kept"]], ids=str)
def test_queries_see_the_old_graph_while_sketches_are_rebuilt(monkeypatch, members):
    monkeypatch.setattr(space, "SMALL_REPAIR", 0)
    churn = Churn(Random(1), 40)
    model = Model(churn.start(3), Selection(members=members))
    engine = engine_of(model.graph(), tau=0.8, hops=2, attributes=ATTRIBUTES)
    graph, view = engine.graph, engine.labelings["main"].space
    present, nodes = graph.nodes(), graph.members()
    before = [around(view, node, 0.8, None)[0].tolist() for node in nodes]

    delta = apply(graph, [*churn.batch(model, 60), PutEdge("new", churn.keys[3])])

    assert view.repair(delta) is None
    assert np.flatnonzero(view.present).tolist() == present.tolist()
    assert np.flatnonzero(view.members).tolist() == nodes.tolist()
    assert [around(view, node, 0.8, None)[0].tolist() for node in nodes] == before


@pytest.mark.slow
@pytest.mark.parametrize("turnovers", [20, thorough(50)])
def test_memory_does_not_grow_under_churn(monkeypatch, turnovers):
    monkeypatch.setattr("stoc_core.communities.history.MOST_EVENTS", 200)
    random, size = Random(0), 300

    def replace(index):
        properties = {"note": f"text {index}", "tags": [f"t{index}", "all"], f"own{index // 50}": 1}
        others = random.sample(range(max(index - size + 1, 0), max(index, 3)), 3)
        edges = [
            PutEdge(f"n{index}", f"n{other}", id=3 * index + position)
            for position, other in enumerate(others)
        ]
        return [DeleteNode(f"n{index - size}"), PutNode(f"n{index}", (), properties), *edges]

    def churn(start, end):
        for first in range(start, end, 25):
            apply(
                engine, [change for index in range(first, first + 25) for change in replace(index)]
            )

    def memory_of_a_copy():
        tracemalloc.start()
        labeling = replace_fields(engine.labelings["main"], baseline=None)  # holds a lock
        copy = deepcopy((engine.graph, labeling))
        used = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert copy[0].node_count == size
        return used

    attributes = {"note": "categorical", "tags": "set"}
    engine = engine_of(Model().graph(), tau=0.9, hops=2, attributes=attributes)
    churn(0, 5 * size)
    settled = memory_of_a_copy()
    churn(5 * size, turnovers * size)
    assert memory_of_a_copy() < 1.15 * settled


def test_a_batch_in_which_every_edge_moves_and_is_then_deleted():
    keys, kept = [str(index) for index in range(1500)], ("Kept",)
    nodes = [PutNode(key, kept, {}) for key in ["old", "new", *keys]]
    edges = [PutEdge("old", key, id=int(key)) for key in keys]
    engine = engine_of(Model(nodes + edges, Selection(node_labels=kept)).graph())

    update = apply(engine, [*(PutEdge("new", key, id=int(key)) for key in keys), DeleteNode("new")])

    assert (len(update.delta.unlinked), len(update.delta.linked)) == (1500, 0)
    assert len(partition(labels_of(engine))) == 1501
